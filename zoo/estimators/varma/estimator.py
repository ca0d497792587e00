"""The structural VARMA as a `pm.Model`."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pymc as pm

import ops
from ops.runtime import Tensor, array_module
from zoo.bridge import Joined, PriorMass, Request, build_for_user
from zoo.bridge.graphs import Noise, Values
from zoo.common import Array, ModelError, NonStationaryError, by_name, finite_number, whole_number
from zoo.dynamics import InitialState, LawOfMotion, LinearLaw
from zoo.economy import Economy, Parameter
from zoo.estimators.structural import (
    RegimeParameters,
    Solver,
    StructuralEstimator,
    filtered_log_likelihood,
    lower_bound,
    observed_data,
    parameters_of,
    simulated_rows,
)
from zoo.estimators.varma.cointegration import Cointegration, Start
from zoo.estimators.varma.deviations import Deviations
from zoo.estimators.varma.dummies import Design, Dummies, Emphasis, FrequencyWeights
from zoo.estimators.varma.layout import Centre, Layout
from zoo.estimators.varma.noises import SIZE, Noises
from zoo.priors import Gamma
from zoo.samplers.ridge import RidgeStep

# Stored with the settings. A file without it has the first release's prior, which depends on the equations' order.
_REVISION = 2


def svarma(
    economy: Economy,
    data: pd.DataFrame,
    *,
    tightness: float | None = None,
    scaling: float = 1,
    repetitions: float | None = None,
    lags: int = 1,
    extra_shocks: int | None = None,
    identities: Iterable[str] | None = None,
    types: Iterable[int] = (1, 3),
    basis: str = "schur",
    kappa: float = 0.01,
    frequency_weights: FrequencyWeights = None,
    emphasis: Emphasis | None = None,
    reference: Mapping[str, float] | None = None,
    follow: bool = False,
    keep_cointegration: bool = False,
    initial: str = "stationary",
    presample: int | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model of Sims' structural VARMA, whose matrices are free around the Economy's solution.

    The model is y(t) = A·y(t−1) + H·e(t), where e holds independent standard normal shocks. The vector y holds the free
    variables, the other variables that the Economy lags, any extra lags, and a constant. The prior is a set of dummy
    observations that pull (A, H) towards the Economy's solution (A*, H*). The Kalman filter gives the likelihood.

    Parameters
    ----------
    economy : Economy
        The model, with its observables and priors.
    data : pandas.DataFrame
        A column for each observable, matched by name. NaN marks a gap.
    tightness : float, default None
        The precision of the whole prior: roughly how many periods of data it is worth. A tightness of r scales the
        type 1 observations by √r, and repeats those of types 2 and 3 r times. None estimates it, under the prior
        `zoo.Gamma(60, 40)`, and `np.inf` gives the DSGE model.
    scaling : float, default 1
        Multiplies the size of the observations of types 1 and 4. That tightens A alone, and leaves the prior of H.
    repetitions : float, default None
        In place of `tightness`: how many times each observation is repeated, at least once. The copies of type 1 fit
        perfectly, so they also shrink the covariance of the Economy's shocks. It needs types 1 and 2.
    lags : int, default 1
        The number of lags of the free variables, those that are not `identities`, on the right-hand side.
    extra_shocks : int, default None
        The number of further columns of H, centred on zero. By default there are just enough to have a shock for each
        observable.
    identities : list of str, default None
        The variables whose equations hold exactly. By default these are the observables that are defined with no
        leads or shocks, and the variables that are only lags of others.
    types : iterable of int, default (1, 3)
        The types of dummy observation to use. Type 1 frees A, type 2 the shocks' covariance, and type 3 each entry of
        H.
    basis : {"schur", "eigen"}, default "schur"
        The directions of the type 1 observations: the Schur vectors of A*, or its eigenvectors.
    kappa : float, default 0.01
        The lengths of the type 1 observations come from M̂, which is E[y·y′] with its eigenvalues raised to at least
        this share of the largest.
    frequency_weights : "business_cycle", callable or sequence of float, default None
        Multiplies the type 1 observation of each root of A*. Give a function of the root's (modulus, angle), or a
        positive number for each of the `roots` of `zoo.dummy_observations`. "business_cycle" favours periods of 6 to
        32 quarters, and leaves the constant's weight at 1. By default all are 1.
    emphasis : dict, default None
        The type 4 observations. `{"r": 3}` repeats those of type 1 three more times for the equation of r alone, and
        `{"r": {"x": 3}}` only for its coefficient on x(−1).
    reference : dict of str to float, default None
        The dummies' lagged values are set at the Economy's default values, overridden by `fixed` and by these. Their
        current values follow the estimated parameters.
    follow : bool, default False
        Let the lengths of the lagged values follow the estimated parameters too, through M̂. Their directions and
        frequency weights stay those of the reference point.
    keep_cointegration : bool, default False
        Give no prior mass to an A that changes which combinations of y are stationary. A keeps the Economy's unit
        roots and their eigenvectors, its other roots are stable, and the filter starts from the distribution under
        (A, H).
    initial : {"stationary", "diffuse"}, default "stationary"
        "stationary" starts the filter from the Economy's own distribution, so A need not be stationary. "diffuse" is
        for an Economy with unit roots: the start is almost flat along them, and M̂ is conditional on the first row.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. By default none, or one if "diffuse".
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.
        `priors` may then use that model's variables.

    Returns
    -------
    pymc.Model
        Its variables are the estimated parameters and the noise of which (A, H) is a function. `zoo.svarma_draws` turns
        their draws into A and H. With extra shocks use `zoo.sample`, which picks a sampler made for this posterior.
        `pm.sample` uses NUTS, which mixes far more slowly there.

    Raises
    ------
    NonStationaryError
        If the Economy has a unit root and `initial` is "stationary".
    StochasticSingularityError
        If the shocks, with the extra ones, are too few for the observables.

    Notes
    -----
    Let r be the tightness, Y₀ the lagged values of the type 1 observations, and S the directions in which a column of H
    may stray (`type3` of `zoo.dummy_observations`). E and Z are matrices of standard normal variables, and M·M′ is
    inverse-Wishart around the identity matrix. The free rows of the two matrices are

        H = (H* + S·E/√r)·M        with E from type 3 and M from type 2
        A = A* + H·Z·Y₀⁻¹/√r       so that each type 1 residual is N(0, H·H′/r)

    This prior is normalised at every value of the Economy's parameters, so they keep their own prior. The exception is
    `keep_cointegration`, which truncates the joint prior as indeterminacy does.

    References
    ----------
    Sims (2008).

    Examples
    --------
    >>> economy = zoo.asset_price.observing("price", "dividend")
    >>> data = economy.solve().simulate(60, random_seed=1)
    >>> model = zoo.svarma(economy, data, tightness=5)
    >>> "transition_noise" in model.named_vars
    True
    >>> idata = zoo.sample(model)  # doctest: +SKIP
    """
    estimator = Svarma(
        economy,
        data,
        tightness=tightness,
        lags=lags,
        extra_shocks=extra_shocks,
        identities=identities,
        types=types,
        basis=basis,
        kappa=kappa,
        frequency_weights=frequency_weights,
        emphasis=emphasis,
        reference=reference,
        presample=presample,
        priors=priors,
        fixed=fixed,
        initial=initial,
        scaling=scaling,
        repetitions=repetitions,
        follow=follow,
        keep_cointegration=keep_cointegration,
        revision=_REVISION,
    )
    return build_for_user(estimator, name)


def _tightness(tightness: float | None, repetitions: float | None, types: Sequence[int]) -> float | None:
    """r, from whichever of the two arguments gives it. None if it is estimated."""
    if not set(types) <= {1, 2, 3}:
        raise ModelError(f"`types` takes 1, 2 and 3, not {types}. Type 4 comes from `emphasis`.")
    if repetitions is None:
        if tightness is not None and not (isinstance(tightness, numbers.Real) and float(tightness) > 0):
            raise ModelError(f"`tightness` must be a positive number, np.inf or None, not {tightness!r}.")
        return tightness
    if tightness is not None:
        raise ModelError("`tightness` and `repetitions` both set the prior's weight. Give one, and `scaling` for A.")
    if not finite_number(repetitions, "`repetitions`") >= 1:
        raise ModelError(f"`repetitions` must be at least 1, not {repetitions!r}. For less weight, use `tightness`.")
    if not {1, 2} <= set(types):
        raise ModelError(
            "`repetitions` needs types 1 and 2, since copies of type 1 shrink H·H′ to zero unless type 2 holds it up. "
            "Pass types=(1, 2, 3), or use `tightness`."
        )
    return repetitions


def _number_of_extra_shocks(given: int | None, economy: Economy, dummies: Dummies) -> int:
    room = dummies.unreached.shape[1]
    if given is None:
        lacking = max(len(economy.observables) - len(economy.shocks), 0)
        return min(lacking, room)
    count = whole_number(given, "extra_shocks")
    if count > room:
        raise ModelError(f"The free equations have room for {room} extra shocks, not {count}. Hold fewer identities.")
    return count


class Solved(NamedTuple):
    """The VARMA at one point."""

    centre: Centre
    # Those of the `centre`, with the deviations added. They are NaN where the prior has no mass.
    rows: Tensor
    impact: Tensor
    start: Start


class Svarma(StructuralEstimator):
    lacking = "has no (A, H) of its own. Use a model from zoo.svarma."
    method = "svarma"
    singularity_remedy = "Raise `extra_shocks`, with a finite `tightness`, or observe fewer series."

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        *,
        tightness: float | None,
        lags: int,
        extra_shocks: int | None,
        identities: Iterable[str] | None,
        types: Iterable[int],
        basis: str,
        kappa: float,
        frequency_weights: FrequencyWeights,
        emphasis: Emphasis | None,
        reference: Mapping[str, float] | None,
        presample: int | None,
        priors: Mapping[str, Any] | None,
        fixed: Mapping[str, float] | None,
        initial: str = "stationary",
        scaling: float = 1,
        repetitions: float | None = None,
        follow: bool = False,
        keep_cointegration: bool = False,
        revision: int = 1,
    ) -> None:
        if initial not in ("stationary", "diffuse"):
            raise ModelError(f"`initial` must be 'stationary' or 'diffuse', not {initial!r}.")
        self.is_diffuse = initial == "diffuse"
        if presample is None:
            presample = 1 if self.is_diffuse else 0
        super().__init__(observed_data(economy, data), presample)
        if self.is_diffuse and not self.presample:
            raise ModelError("A diffuse start gives the first row no density. Set `presample` to 1 or more.")
        types = sorted(set(types))
        self.tightness = _tightness(tightness, repetitions, types)

        self.layout = Layout(economy, lags, identities, first_release=revision == 1)
        design = Design(
            basis=basis,
            kappa=kappa,
            frequency_weights=frequency_weights,
            emphasis=emphasis,
            scaling=scaling,
            first_row=self.data.iloc[0] if self.is_diffuse else None,
            first_release=revision == 1,
        )
        reference_point = {name: value for name, value in by_name(fixed, "fixed").items() if name in economy.parameters}
        reference_point |= by_name(reference, "reference")
        dummies = Dummies(economy, self.layout, reference_point, design)

        self.extra_shocks = _number_of_extra_shocks(extra_shocks, economy, dummies)
        self.shocks = (*economy.shocks, *(f"e_extra_{i + 1}" for i in range(self.extra_shocks)))
        self.cointegration = Cointegration(economy, self.layout, dummies.centre) if keep_cointegration else None
        self.deviations = Deviations(
            dummies,
            types,
            extra_shocks=self.extra_shocks,
            repeats=0 if repetitions is None else (repetitions - 1) * len(self.layout.names),
            follow=bool(follow),
            cointegration=self.cointegration,
        )
        self.noises = Noises({}, np.empty(0)) if tightness == math.inf else self.deviations.noises

        self.settings = {
            "tightness": tightness,
            "lags": lags,
            "extra_shocks": self.extra_shocks,
            "identities": self.layout.identities,
            "types": types,
            "basis": basis,
            "kappa": kappa,
            "emphasis": emphasis,
            "reference": reference,
            "frequency_weights": dummies.weights.tolist(),
            "presample": self.presample,
            "initial": initial,
        }
        if revision > 1:
            self.settings |= {
                "scaling": scaling,
                "repetitions": repetitions,
                "follow": bool(follow),
                "keep_cointegration": bool(keep_cointegration),
                "revision": revision,
            }

        own = (Parameter("tightness", Gamma(60, 40)),) if self.tightness is None else ()
        own_bounds = tuple(lower_bound(parameter, 0) for parameter in own)
        self.hyperparameters = tuple(parameter.name for parameter in own)
        parameters = parameters_of(economy, priors, fixed, own, own_bounds)
        self.adopt(Solver(parameters, needs_stationarity=not self.is_diffuse))
        # The sampler that jumps between regimes takes precedence.
        has_ridges = SIZE in self.noises.shapes and not isinstance(self.parameters, RegimeParameters)
        self.unknowns = Joined(self.parameters, self.noises, step=RidgeStep if has_ridges else None)
        self.variables = self.responding

    def solve(self, values: Values) -> Solved:
        centre = self.layout.centre(self.parameters.vector(values))
        tightness = self.parameters.vector(values, ["tightness"])[0] if self.tightness is None else self.tightness
        rows, impact = self.deviations.added_to(centre, values, tightness)
        if self.cointegration is None:
            start = Start(self.layout.constant_axis, self.layout.covariance(centre, diffuse=self.is_diffuse))
            return Solved(centre, rows, impact, start)
        start = self.cointegration.start(centre, rows, impact)
        # A draw that the prior excludes has no matrices, like one with no solution.
        xp = array_module(rows, impact)
        nan_if_excluded = xp.where(xp.isnan(start.covariance[0, 0]), np.nan, 1.0)
        return Solved(centre, nan_if_excluded * rows, nan_if_excluded * impact, start)

    def _has_unstable_root(self, values: Values) -> bool:
        """At a point where the Economy has a solution, whether `keep_cointegration` excludes A."""
        return bool(np.isnan(self.solve(values).rows).all())

    def _law(self, values: Values, series: tuple[str, ...]) -> LinearLaw:
        solved = self.solve(values)
        measured = self.solver.model.series_rows(series)
        mean = solved.centre.steady_state[self.solver.model.series_rows(series, measured=False)]
        A, B = self.layout.state_equation(solved.rows, solved.impact)
        system = ops.StateSpace(A, B, solved.rows[measured], solved.impact[measured], mean)
        return LinearLaw(series, system, InitialState(solved.start.mean, solved.start.covariance))

    def law_of_motion(self, values: Values, request: Request) -> LinearLaw:
        return self._law(values, self.variables)

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        return filtered_log_likelihood(self, self._law(values, self.economy.observables), scored, pointwise=pointwise)

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        return simulated_rows(self, self._law(values, self.economy.observables), noise)

    def without_hindsight(self) -> Self:
        return self

    def check(self, values: Values) -> None:
        super().check(values)
        if self.cointegration is None:
            return
        self.cointegration.check(self.layout.centre(self.parameters.vector(values)))
        if self.noises.shapes.keys() <= values.keys() and self._has_unstable_root(values):
            raise NonStationaryError(
                "At this point A has an unstable root that the Economy lacks, and `keep_cointegration` gives that no "
                "prior mass. Take a smaller transition_noise, or leave the option out."
            )

    def prior_mass(self, held: Mapping[str, float] | None = None) -> PriorMass:
        mass = super().prior_mass(held)
        if self.cointegration is None:
            return mass
        held = held or {}
        rng = np.random.default_rng(0)
        unstable = 0
        for parameters in self.parameters.draw(mass.draws, rng, held):
            point = {**parameters, **self.noises.draw(rng), **held}
            if self.parameters.inside(point, held) and self.has_solution(point) and self._has_unstable_root(point):
                unstable += 1
        lost = unstable / mass.draws
        return PriorMass(mass.share - lost, mass.lost | {"has an A with an unstable root": lost}, mass.draws)

    def _generic_system(self, values: Values) -> ops.StateSpace:
        rng = np.random.default_rng(0)
        generic: dict[str, Array] = {name: rng.uniform(0.1, 0.3, shape) for name, shape in self.noises.shapes.items()}
        if "transition_noise" in generic:  # A's deviation only feeds the shocks back, so it cannot change the rank
            generic["transition_noise"] *= 0
        return self._law({**values, **generic}, self.economy.observables).system

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        idle_shocks = np.zeros((len(self.variables), self.extra_shocks))
        solution = self.solver.system(values, self.variables).with_measurement_error(idle_shocks)
        economy_law = LinearLaw.from_steady_state(self.variables, solution)
        return {self.method: self.law_of_motion(values, request), self.economy_structure: economy_law}
