"""The declaration of a model: equations, parameters, priors and observables."""

from __future__ import annotations

import copy
import dataclasses
import functools
import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from zoo.common import ModelError, by_name, check_known, finite_number, user_path, written_whole
from zoo.economy import display
from zoo.economy.anticipation import Anticipation
from zoo.economy.canonical import canonical_equations
from zoo.economy.constraints import constraints_of
from zoo.economy.diagnosis import checked_policy
from zoo.economy.matrices import LinearisedModel
from zoo.economy.parameters import Parameter
from zoo.economy.regimes import NO_REGIME, Regimes, check_regime_prior, checked_regimes
from zoo.economy.solution import Solution
from zoo.economy.sunspots import with_sunspot
from zoo.economy.trends import Combination, combinations
from zoo.priors import Prior
from zoo.symbolic import (
    Bound,
    Constant,
    Dated,
    Derived,
    Equation,
    Expression,
    Named,
    Operand,
    Shock,
    Variable,
    as_expression,
    is_constant,
    name_of,
    named,
    roots_in,
    walk,
    without_shocks,
)
from zoo.symbolic.compiled import compile_column

ROLES = ("monetary_shock", "output", "inflation", "policy_rate")

type Observables = Variable | Iterable[Variable | str] | Mapping[str, Expression]
type Formulas = Mapping[Any, Operand]  # by variable, or by its name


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
        rates. Cumulated, a trend wanders and an error-correction term is stationary.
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
        self.name, self.description, self.units = str(name), str(description), dict(units or {})
        if isinstance(observables, str):
            observables = observables.split()
        elif isinstance(observables, Variable):
            observables = [observables]
        measurements = observables.items() if isinstance(observables, Mapping) else ()
        self.equations = (
            *equations,
            *(Variable(key) == as_expression(formula) for key, formula in measurements),
        )
        self.bounds = tuple(bounds)
        for number, equation in enumerate(self.equations, 1):
            if not isinstance(equation, Equation):
                raise ModelError(f"Equation {number} is `{equation!r}`. Write it as `left == right`.")
        for bound in self.bounds:
            _check_bound(bound)

        sides = [side for equation in self.equations for side in (equation.left, equation.right)]
        sides += [side for bound in self.bounds for side in (bound.larger, bound.smaller)]
        self.loglinear, self.measurement_error = (
            bool(loglinear),
            _formulas_by_name(measurement_error, "measurement_error", Variable) or {},
        )
        self.steady_state, self.guess = (
            _formulas_by_name(steady_state, "steady_state", Dated),
            _formulas_by_name(guess, "guess", Dated),
        )
        sides += [
            x for given in (self.steady_state, self.guess, self.measurement_error) for x in (given or {}).values()
        ]
        self.regimes = checked_regimes(regimes)
        sides += [side for conditions in self.regimes.values() for x in conditions for side in (x.larger, x.smaller)]
        self.constraints = constraints_of(lower_bound, self.equations, self.loglinear)
        sides += [formula for x in self.constraints if not x.is_implicit for formula in x.formulas]
        sides += (parameters := list(parameters))
        self._roots = roots_in(sides)
        sides += [root.residual for root in self._roots]
        _check_names(sides)
        self._parameters = {parameter.name: parameter for parameter in named(sides, Parameter)}
        for key, prior in self.priors.items():
            check_regime_prior(key, prior, self.regimes)
        self._derived = named(sides, Derived)
        self.variables = tuple(variable.name for variable in named(sides, Variable))
        self.shocks = tuple(shock.name for shock in named(sides, Shock))
        self._symbols = {x.name: x(-x.offset) for x in named(sides, Dated)}
        self.observables = tuple(map(name_of, observables))
        if len(self.equations) != len(self.variables) or not self.equations:
            raise ModelError(
                f"There are {len(self.equations)} equations for {len(self.variables)} variables "
                f"({', '.join(self.variables)}). Each variable needs one equation."
            )
        check_known(self.observables, self.variables, "observables", "variable")
        check_known(self.measurement_error, self.observables, "measurement_error", "observable")
        for key, error in self.measurement_error.items():
            _check_measurement_error(key, error, self.parameters)
        check_known(self.steady_state or (), self.variables, "steady_state", "variable")
        check_known(self.guess or (), self.variables, "guess", "variable")
        check_known(self.units, self.variables, "units", "variable")
        if len(set(self.observables)) < len(self.observables):
            raise ModelError(f"An observable is listed twice in {', '.join(self.observables)}. List each once.")

        self.trends, self.error_corrections = (
            combinations(declared or {}, self.observables) for declared in (trends, error_corrections)
        )
        self.shock_groups = {
            str(key): grouped_shocks(groups, self.shocks)
            for key, groups in by_name(shock_groups, "shock_groups").items()
        }
        self._labels = {name_of(key): str(x) for key, x in (long_names or {}).items()}
        check_known(self._labels, [*self.variables, *self.shocks], "long_names", "variable or shock")
        self.long_names = {x.name: x.about for x in named(sides, Dated) if x.about} | self._labels
        self.roles = {role: name_of(x) for role, x in by_name(roles, "roles").items()}
        check_known(self.roles, ROLES, "roles", "role")
        for role, key in self.roles.items():
            check_known(
                [key], *((self.shocks, "roles", "shock") if role == ROLES[0] else (self.variables, "roles", "variable"))
            )
        self.check_steady_state, self._unused = (
            bool(check_steady_state),
            [x for x in parameters if isinstance(x, Derived)],
        )
        self._compile()

    def _compile(self) -> None:
        self._matrices = LinearisedModel(self)
        self._anticipations: dict[bool, Anticipation] = {}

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
        return {name: parameter.value for name, parameter in self._parameters.items()}

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of every estimated parameter."""
        return {name: x.prior for name, x in self._parameters.items() if x.prior is not None}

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
        other = copy.copy(self)
        other.observables = observables
        other.trends, other.error_corrections = (
            {key: terms for key, terms in declared.items() if set(terms) <= set(observables)}
            for declared in (self.trends, self.error_corrections)
        )
        other.measurement_error = {name: x for name, x in self.measurement_error.items() if name in observables}
        sides = [side for equation in self.equations for side in (equation.left, equation.right)]
        other.shocks = tuple(x.name for x in named([*sides, *other.measurement_error.values()], Shock))
        gone = set(self.shocks) - set(other.shocks)
        other._labels, other.long_names = (
            {k: x for k, x in each.items() if k not in gone} for each in (self._labels, self.long_names)
        )
        other.shock_groups = {
            key: {name: kept for name, members in groups.items() if (kept := [x for x in members if x not in gone])}
            for key, groups in self.shock_groups.items()
        }
        other._compile()
        return other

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
        floors = [x.floor for x in self.constraints if x.floor]
        if not self.constraints or (limit is not None and len(floors) != 1):
            raise ModelError(f"{self.name} needs one zoo.LowerBound for this. Declare it with `lower_bound=`.")
        change: dict[str, Any] = {"optional": False} | (
            {} if limit is None else {"limit": finite_number(limit, "limit")}
        )
        kept = [dataclasses.replace(x.floor, **change) if x.floor else x for x in self.constraints if not x.is_implicit]
        other = copy.copy(self)
        other.constraints, other._anticipations = constraints_of(kept, self.equations, self.loglinear), {}
        return other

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
        if (variable := self.roles.get("inflation") if variable is None else variable) is None:
            raise ModelError("Name the `variable` whose forecast error is the sunspot, such as inflation.")
        names = "name description steady_state guess loglinear measurement_error trends error_corrections units"
        kept = {key: getattr(self, key) for key in (*names.split(), "shock_groups", "check_steady_state", "roles")}
        kept["parameters"] = [*self._parameters.values(), *self._unused]
        kept["lower_bound"] = [x.floor or x for x in self.constraints if not x.is_implicit]
        return type(self)(
            observables=self.observables, **kept | with_sunspot(self, self.solve, variable, sd, correlation)
        )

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
        index = Regimes(self.regimes).index(self._values(params))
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
        values, matrices = self._values(params), self._matrices
        # A calibration with a separate start for estimation need not lie within the bounds of estimation.
        exempt = {name for name, x in self._parameters.items() if x.start is not None and values[name] == x.value}
        bounds = [x for x in self.bounds if not (isinstance(x.limit, Constant) and repr(x.subject) in exempt)]
        vector = np.array(list(values.values()))
        policy = checked_policy(matrices, vector, list(values), self.equations, bounds, self.constraints)
        true, measured = (matrices.state_space(policy, self.variables, measured=x) for x in (False, True))
        labels = self.variables, [matrices.variables[i] for i in matrices.lagged], self.shocks, self.observables
        ahead = functools.partial(anticipation_of, self, bounded=True)
        return Solution(
            true, measured, *labels, values, self.units, drift=policy.drift, economy=self, anticipation=ahead
        )

    def _values(self, params: Mapping[str, float] | None) -> dict[str, float]:
        params = by_name(params, "params")
        check_known(params, self._parameters, "params", "parameter")
        return self.parameters | {name: finite_number(value, name) for name, value in params.items()}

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
        # A shortcut into `zoo.dynare`, which is built on this folder, so it is looked up only when it is used.
        text = pkgutil.resolve_name("zoo.dynare.export:to_dynare")(self)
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


def linearise(economy: Economy) -> LinearisedModel:
    """The Economy's compiled form. Other folders use it, and users never need to."""
    return economy._matrices


def anticipation_of(economy: Economy, *, bounded: bool) -> Anticipation:
    if bounded not in economy._anticipations:
        economy._anticipations[bounded] = Anticipation(economy, economy._matrices, economy.constraints * bounded)
    return economy._anticipations[bounded]


def dated_symbols(economy: Economy) -> dict[str, Dated]:
    return economy._symbols


def given_labels(economy: Economy) -> dict[str, str]:
    return economy._labels


def declared_parameters(economy: Economy) -> dict[str, Parameter]:
    return economy._parameters


def derived_quantities(economy: Economy, *, unused: bool = False) -> dict[str, Derived]:
    """All of them, or only those that were given among `parameters`."""
    return {x.name: x for x in (economy._unused if unused else economy._derived)}


def grouped_shocks(groups: Any, shocks: Sequence[str]) -> dict[str, list[str]]:
    """Each group's shocks, which are checked to exist and to be in one group only."""
    if not isinstance(groups, Mapping):
        raise ModelError(f"`shock_groups` has {groups!r}. Write groups like {{'demand': ['e_g', 'e_r']}}.")
    result = {
        str(key): list(map(name_of, x if isinstance(x, list | tuple | set) else [x])) for key, x in groups.items()
    }
    check_known(members := [name for names in result.values() for name in names], shocks, "shock_groups", "shock")
    if repeated := [name for name in members if members.count(name) > 1]:
        raise ModelError(f"The shock {repeated[0]} is listed twice in `shock_groups`. Put it in one group.")
    return result


def _formulas_by_name(formulas: Formulas | None, argument: str, barred: type[Named]) -> dict[str, Expression] | None:
    if formulas is None:
        return None
    result = {name_of(key): as_expression(x) for key, x in formulas.items()}
    for name, formula in result.items():
        if found := named([formula], barred):
            raise ModelError(
                f"`{argument}` gives {name} in terms of {found[0].name}. Write that out in the parameters."
            )
    return result


def _check_bound(bound: Any) -> None:
    if not (isinstance(bound, Bound) and isinstance(bound.subject, Parameter)):
        raise ModelError(f"The bound `{bound!r}` must be a parameter, then < or >, then a formula.")
    if named([bound.limit], Dated) or any(x is bound.subject for x in named([bound.limit], Parameter)):
        raise ModelError(f"The right side of the bound `{bound!r}` may hold only other parameters.")


def _check_measurement_error(name: str, error: Expression, defaults: Mapping[str, float]) -> None:
    """Only an error's slopes reach the matrices, so a constant in it would be lost without a word."""
    mean = compile_column(without_shocks([error]), list(defaults))(list(defaults.values())).item()
    if abs(mean) > 0 or not (named([error], Shock) or is_constant(error, 0)):
        raise ModelError(
            f"The measurement error of {name} is `{error!r}`, which has a part with no shock in it. Write it as "
            "`sd * u` with a shock u of its own, and put any constant in the observable's equation."
        )


def _check_names(roots: Sequence[Expression]) -> None:
    first: dict[str, Named] = {}
    for node in walk(roots):
        if isinstance(node, Named):
            other = first.setdefault(node.name, node)
            if other is not node and not (isinstance(node, Dated) and type(other) is type(node)):
                raise ModelError(f"Two different things are named {node.name!r}. Declare it once, or rename one.")
