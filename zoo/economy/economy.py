"""The declaration of a model: equations, parameters, priors and observables."""

from __future__ import annotations

import copy
import dataclasses
import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from zoo.common import ModelError, by_name, check_known, finite_number, user_path, written_whole
from zoo.economy import display
from zoo.economy.arguments import (
    Formulas,
    Observables,
    check_each_has_a_variable,
    check_linear,
    check_measurement_error,
    checked_bound,
    checked_equations,
    checked_formulas,
    checked_roles,
    grouped_shocks,
    observable_names,
)
from zoo.economy.canonical import canonical_equations
from zoo.economy.constraints import LowerBound, as_declared, constraints_of
from zoo.economy.regimes import NO_REGIME, Regimes, check_regime_prior, checked_regimes
from zoo.economy.sunspots import sunspot_changes
from zoo.economy.symbols import Symbols
from zoo.economy.trends import Combination, combinations, of_observables
from zoo.priors import Prior
from zoo.symbolic import Bound, Dated, Equation, Expression, Shock, Variable, name_of, named, sides_of

if TYPE_CHECKING:
    from zoo.solvers import Solution


class Economy:
    """A rational-expectations model, solved to first order. It holds no data and no estimator.

    Parameters
    ----------
    equations : iterable of equations
        One `left == right` for each variable, with any leads and lags.
    observables : list of Variable or str, or dict, default ()
        The variables that data are matched to by name, or a mapping from new names to their formulas.
    name, description : str, optional
        For displays, reports and exported files.
    bounds : iterable of inequalities, default ()
        Limits such as `psi_1 > formula`: a parameter on the left, a formula in others on the right. Sampling
        moves in the distance to the limit, so NUTS never meets it. The prior's density is unchanged.
    regimes : dict, default None
        Disconnected regions with a unique solution, by name: each is a list of inequalities in the parameters.
        The prior is truncated to them, and `pm.sample` jumps between them. See `ByRegime` for their priors.
    steady_state, guess : dict, default None
        A nonlinear model needs one of them: each variable's steady state as a formula in the parameters, or a
        starting point from which to search for it. Variables left out are zero.
    loglinear : bool, default False
        Linearise in the logs of all variables, and observe those logs.
    measurement_error : dict, default None
        For an observable, a formula in shocks that is added to what is observed, such as `sd * u`. Its mean is zero.
    parameters : iterable of Parameter, default ()
        Any parameters, or `Derived` quantities, that the model should have although no equation uses them.
    trends, error_corrections : dict, default None
        For the DSGE-VAR's levels and error-correction forms: names mapped to combinations of observed growth
        rates. Cumulated, a trend has a unit root and an error-correction term is stationary.
    units : dict, default None
        Labels of the observables, for plots.
    shock_groups : dict, default None
        Named ways to group the shocks for `zoo.shock_decomposition`, such as `{"kind": {"demand": ["e_g", "e_r"]}}`.
    check_steady_state : bool, default True
        If False, the model is linearised at `steady_state` even if that does not solve the equations.
    lower_bound : LowerBound or list of LowerBound, default None
        A floor under a variable, such as the interest rate, that binds now and then.
    long_names : dict, default None
        Plain labels of variables and shocks, for plots and reports.
    roles : dict, default None
        The names of the model's `monetary_shock`, `output`, `inflation` and `policy_rate`, for `zoo.compare_responses`.
        Give those variables `units`: "%" for a level, and "% a quarter" or "% a year" for a rate.

    Attributes
    ----------
    variables, shocks, observables : tuple of str
        The names, in the order of first use.
    parameters : dict
        The default value of every parameter.
    priors : dict
        The prior of every estimated parameter.
    long_names : dict
        The labels of the variables and shocks that have one.

    Notes
    -----
    With x the variables and e the shocks, which have unit variance, the equations are linearised to

        A·E x(t+1) + B·x(t) + C·x(t−1) + D·e(t) + c = 0

    Examples
    --------
    >>> rho, x = zoo.Parameter("rho", zoo.Beta(0.8, 0.1)), zoo.Variable("x")
    >>> zoo.Economy([x == rho * x(-1) + zoo.Shock("e")], observables=[x], name="ar")
    <Economy ar: 1 variables, 1 shocks, 1 observables, 1 estimated parameters>
    """

    def __init__(
        self,
        equations: Iterable[Equation],
        observables: Observables = (),
        *,
        name: str = "economy",
        description: str = "",
        bounds: Iterable[Bound] = (),
        regimes: Mapping[str, Iterable[Bound]] | None = None,
        steady_state: Formulas | None = None,
        guess: Formulas | None = None,
        loglinear: bool = False,
        measurement_error: Formulas | None = None,
        parameters: Iterable[Expression] = (),
        trends: Mapping[str, Combination] | None = None,
        error_corrections: Mapping[str, Combination] | None = None,
        units: Mapping[str, str] | None = None,
        shock_groups: Mapping[str, Mapping[str, Sequence[Shock | str]]] | None = None,
        check_steady_state: bool = True,
        lower_bound: Any = None,
        long_names: Mapping[Any, str] | None = None,
        roles: Mapping[str, Any] | None = None,
    ) -> None:
        self.name = str(name)
        self.description = str(description)
        self.equations = checked_equations(equations, observables)
        self.observables = observable_names(observables)
        self.bounds = tuple(map(checked_bound, bounds))
        self.loglinear = bool(loglinear)
        self.measurement_error = checked_formulas(measurement_error, "measurement_error", Variable) or {}
        self.steady_state = checked_formulas(steady_state, "steady_state", Dated)
        self.guess = checked_formulas(guess, "guess", Dated)
        self.check_steady_state = bool(check_steady_state)
        self.regimes = checked_regimes(regimes)
        self.constraints = constraints_of(lower_bound, self.equations, self.loglinear)
        self.units = dict(units or {})

        labels = {name_of(symbol): str(label) for symbol, label in (long_names or {}).items()}
        self._symbols = Symbols.found_in(self._formulas(), list(parameters), labels)
        self.variables = self._symbols.names(Variable)
        self.shocks = self._symbols.names(Shock)
        self.long_names = {key: symbol.about for key, symbol in self._symbols.dated.items() if symbol.about} | labels
        self._check()

        self.trends = combinations(trends or {}, self.observables)
        self.error_corrections = combinations(error_corrections or {}, self.observables)
        groupings = by_name(shock_groups, "shock_groups")
        self.shock_groups = {str(key): grouped_shocks(groups, self.shocks) for key, groups in groupings.items()}
        self.roles = checked_roles(roles, self.variables, self.shocks)

    def _formulas(self) -> list[Expression]:
        formulas = sides_of([*self.equations, *self.bounds])
        for by_variable in (self.steady_state, self.guess, self.measurement_error):
            formulas += (by_variable or {}).values()
        for conditions in self.regimes.values():
            formulas += sides_of(conditions)
        for constraint in self.constraints:
            if not constraint.is_implicit:
                formulas += constraint.formulas
        return formulas

    def _check(self) -> None:
        for name, prior in self.priors.items():
            check_regime_prior(name, prior, self.regimes)
        if len(self.equations) != len(self.variables) or not self.equations:
            raise ModelError(
                f"There are {len(self.equations)} equations for {len(self.variables)} variables "
                f"({', '.join(self.variables)}). Each variable needs one equation."
            )
        check_known(self.observables, self.variables, "observables", "variable")
        check_known(self.measurement_error, self.observables, "measurement_error", "observable")
        for name, error in self.measurement_error.items():
            check_measurement_error(name, error, self.parameters)
        check_known(self.steady_state or (), self.variables, "steady_state", "variable")
        check_known(self.guess or (), self.variables, "guess", "variable")
        check_known(self.units, self.variables, "units", "variable")
        check_known(self._symbols.labels, [*self.variables, *self.shocks], "long_names", "variable or shock")
        if len(set(self.observables)) < len(self.observables):
            raise ModelError(f"An observable is listed twice in {', '.join(self.observables)}. List each once.")
        check_each_has_a_variable(self.equations, self.variables)
        if self.steady_state is None and self.guess is None:
            check_linear(self.equations)

    def _with(self, **changes: Any) -> Economy:
        """Another Economy, declared with this one's arguments but for the changes."""
        arguments: dict[str, Any] = {
            "equations": self.equations,
            "observables": self.observables,
            "name": self.name,
            "description": self.description,
            "bounds": self.bounds,
            "regimes": self.regimes,
            "steady_state": self.steady_state,
            "guess": self.guess,
            "loglinear": self.loglinear,
            "measurement_error": self.measurement_error,
            "parameters": [*self._symbols.parameters.values(), *self._symbols.listed],
            "trends": self.trends,
            "error_corrections": self.error_corrections,
            "units": self.units,
            "shock_groups": self.shock_groups,
            "check_steady_state": self.check_steady_state,
            "lower_bound": as_declared(self.constraints),
            "long_names": self._symbols.labels,
            "roles": self.roles,
        }
        # A copy keeps a subclass and its attributes, whatever its own constructor takes.
        variant = copy.copy(self)
        Economy.__init__(variant, **arguments | changes)
        # A derived quantity stays known by name, as the parameters do, even if no formula uses it any longer.
        variant._symbols.derived.update(self._symbols.derived | variant._symbols.derived)
        return variant

    @classmethod
    def from_canonical(
        cls,
        gamma0: ArrayLike,
        gamma1: ArrayLike,
        c: ArrayLike | None,
        psi: ArrayLike,
        pi: ArrayLike | None,
        *,
        variables: Sequence[Variable | str],
        shocks: Sequence[Shock | str],
        observables: Observables = (),
        **options: Any,
    ) -> Economy:
        """Declare a model in the canonical form of Sims (2002).

        Parameters
        ----------
        gamma0, gamma1, c, psi, pi : array_like
            Γ0, Γ1, C, Ψ and Π. Their entries are numbers, or formulas in parameters. `c` and `pi` may be None.
        variables, shocks : list of str
            The names of y and of e. Variables and Shocks serve too.
        observables : list of Variable or str, or dict, default ()
            As in `Economy`.
        **options
            The other arguments of `Economy`.

        Returns
        -------
        Economy
            The model, with its forecast errors eliminated.

        Notes
        -----
        With y the variables, e the shocks and η the forecast errors,

            Γ0·y(t) = Γ1·y(t−1) + C + Ψ·e(t) + Π·η(t)

        Examples
        --------
        >>> zoo.Economy.from_canonical([[1]], [[0.9]], None, [[1]], None, variables=["y"], shocks=["e"]).variables
        ('y',)
        """
        return cls(canonical_equations(gamma0, gamma1, c, psi, pi, variables, shocks), observables, **options)

    @property
    def parameters(self) -> dict[str, float]:
        """The default value of every parameter."""
        return {name: parameter.value for name, parameter in self._symbols.parameters.items()}

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of every estimated parameter."""
        declared = self._symbols.parameters.values()
        return {parameter.name: parameter.prior for parameter in declared if parameter.prior is not None}

    def observing(self, *names: Variable | str) -> Economy:
        """Make a copy of the model with other observables.

        A series that is no longer observed loses its trends and its measurement error, with that error's shocks.

        Parameters
        ----------
        *names : Variable or str
            The variables to observe.

        Returns
        -------
        Economy
            The copy.

        Examples
        --------
        >>> zoo.small_nk.observing("inflation", "interest_rate").observables
        ('inflation', 'interest_rate')
        """
        observables = tuple(map(name_of, names))
        check_known(observables, self.variables, "observing", "variable")
        if not observables or len(set(observables)) < len(observables):
            raise ModelError("Name at least one observable, and each only once.")
        errors = {name: error for name, error in self.measurement_error.items() if name in observables}
        shocks = named([*sides_of(self.equations), *errors.values()], Shock)
        lost = set(self.shocks) - {shock.name for shock in shocks}
        return self._with(
            observables=observables,
            measurement_error=errors,
            trends=of_observables(self.trends, observables),
            error_corrections=of_observables(self.error_corrections, observables),
            shock_groups={key: _groups_without(groups, lost) for key, groups in self.shock_groups.items()},
            long_names={name: label for name, label in self._symbols.labels.items() if name not in lost},
            roles={role: name for role, name in self.roles.items() if name not in lost},
        )

    def bounded(self, limit: float | None = None) -> Economy:
        """Make a copy of the model with its lower bound turned on.

        Parameters
        ----------
        limit : float, default None
            A new limit, in the units of the bounded variable.

        Returns
        -------
        Economy
            The copy. Its simulations and forecasts respect the bound.

        Examples
        --------
        >>> rates = zoo.small_nk.bounded(-0.5).solve().simulate(3, shocks={"e_r": [-20]})["interest_rate"]
        >>> round(float(rates.min()), 6)
        -0.5
        """
        declared = as_declared(self.constraints)
        floor_count = sum(isinstance(constraint, LowerBound) for constraint in declared)
        if not self.constraints or (limit is not None and floor_count != 1):
            raise ModelError(f"{self.name} needs one zoo.LowerBound for this. Declare it with `lower_bound=`.")
        changes: dict[str, Any] = {"optional": False}
        if limit is not None:
            changes["limit"] = finite_number(limit, "limit")
        turned_on = [dataclasses.replace(x, **changes) if isinstance(x, LowerBound) else x for x in declared]
        return self._with(lower_bound=turned_on)

    def with_sunspots(
        self, variable: Variable | str | None = None, *, sd: Any = None, correlation: Any = None
    ) -> Economy:
        """Make a model that also solves where this one is indeterminate, with a sunspot that picks the equilibrium.

        It has the regimes "determinate" and "indeterminate", whose probabilities `zoo.regime_probabilities` gives. A
        bound that kept this model determinate, such as the Taylor principle, becomes the border between them. Without
        one, the sign of a new parameter `determinacy` tells the regime.

        Parameters
        ----------
        variable : Variable or str, default None
            The forward-looking variable whose forecast error is the sunspot. By default, the one in the role of
            inflation. The choice changes what the priors mean, but not which equilibria are possible.
        sd : prior or float, default None
            The sunspot's standard deviation, `sigma_sunspot`. None takes an inverse gamma with a mean of 0.25.
        correlation : prior or float, default None
            The sunspot's correlation with each shock, as in `corr_sunspot_e_r`. None spreads a prior over all that are
            possible.

        Returns
        -------
        Economy
            The model, with the further shock `e_sunspot`. Under determinacy that moves none of the old variables.

        Notes
        -----
        One sunspot covers one missing unstable root. A point that lacks more still has no likelihood.

        References
        ----------
        Bianchi and Nicolò (2021). Lubik and Schorfheide (2004).

        Examples
        --------
        >>> economy = zoo.small_nk.with_sunspots()
        >>> economy.regime({"psi_1": 0.8}), economy.solve({"psi_1": 0.8}).irf(4).sizes["shock"]
        ('indeterminate', 4)
        """
        if variable is None:
            variable = self.roles.get("inflation")
        if variable is None:
            raise ModelError("Name the `variable` whose forecast error is the sunspot, such as inflation.")
        return self._with(**sunspot_changes(self, name_of(variable), sd, correlation))

    def table(self) -> pd.DataFrame:
        """List the parameters with their priors and default values.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter.

        Examples
        --------
        >>> "kappa" in zoo.small_nk.table().index
        True
        """
        return display.parameter_table(self)

    def regime(self, params: Mapping[str, float] | None = None) -> str | None:
        """Say in which regime a point lies.

        Parameters
        ----------
        params : dict, default None
            Values that replace the parameters' defaults.

        Returns
        -------
        str or None
            The name of the regime, or None if the point is in none.

        Examples
        --------
        >>> zoo.ftpl.regime() in zoo.ftpl.regimes
        True
        """
        if not self.regimes:
            raise ModelError(f"{self.name} has no regimes. Declare them in Economy(regimes=...).")
        index = Regimes(self.regimes).index(parameter_values(self, params))
        return None if index == NO_REGIME else list(self.regimes)[index]

    def solve(self, params: Mapping[str, float] | None = None) -> Solution:
        """Solve the model to first order.

        Parameters
        ----------
        params : dict, default None
            Values that replace the parameters' defaults.

        Returns
        -------
        Solution
            It gives responses, moments and simulations.

        Raises
        ------
        SolutionError
            If there is no unique stable solution. The message names the cause.

        Notes
        -----
        With x̄ the steady state and e the shocks, the solution is x(t) = x̄ + G·(x(t−1) − x̄) + H·e(t).

        Examples
        --------
        >>> zoo.small_nk.solve({"psi_1": 2}).irf(8).sizes["horizon"]
        9
        """
        return _from_a_later_layer("zoo.solvers.solution:solve")(self, params)

    def to_dynare(self, path: str | Path | None = None) -> str:
        """Write the model as a `.mod` file that Dynare runs.

        Parameters
        ----------
        path : str or Path, default None
            Where to write the file. One that exists is never replaced. None writes nothing.

        Returns
        -------
        str
            The text of the file.

        Examples
        --------
        >>> "varobs" in zoo.small_nk.to_dynare()
        True
        """
        text = _from_a_later_layer("zoo.dynare.export:to_dynare")(self)
        if path is not None:
            with written_whole(user_path(path), overwrite=False) as temporary:
                temporary.write_text(text, encoding="utf-8")
        return text

    def __repr__(self) -> str:
        return (
            f"<Economy {self.name}: {len(self.variables)} variables, {len(self.shocks)} shocks, "
            f"{len(self.observables)} observables, {len(self.priors)} estimated parameters>"
        )

    def __str__(self) -> str:
        return display.as_plain_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)


def symbols_of(economy: Economy) -> Symbols:
    """For the rest of the package. Users know an Economy's symbols by name."""
    return economy._symbols


def parameter_values(economy: Economy, params: Mapping[str, float] | None) -> dict[str, float]:
    """Every parameter's value: the user's where one is given, and otherwise the default."""
    given = by_name(params, "params")
    check_known(given, economy.parameters, "params", "parameter")
    return economy.parameters | {name: finite_number(value, name) for name, value in given.items()}


def _from_a_later_layer(name: str) -> Any:
    """Solvers and exporters are built on Economy. Its shortcuts to them look them up only when they are used."""
    return pkgutil.resolve_name(name)


def _groups_without(groups: Mapping[str, list[str]], lost: set[str]) -> dict[str, list[str]]:
    kept = {group: [shock for shock in members if shock not in lost] for group, members in groups.items()}
    return {group: members for group, members in kept.items() if members}
