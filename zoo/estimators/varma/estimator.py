"""The structural VARMA as a `pm.Model`.

Given θ, (A, H) is a function of standard normal variables. That makes the prior normalised by construction, and
removes the funnel that a tight prior would make. With r the repetitions:

    H = (H* + strays·E/√r)·M     E from type 3; M·M′ is inverse-Wishart around I, from type 2
    A = A* + H·Z·Y₀⁻¹/√r         so each type 1 residual is N(0, H·H′/r); type 4 shrinks Z further
"""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import ops
from ops.runtime import Tensor, array_module
from ops.solve import cancel
from zoo.common import Array, ModelError, by_name, whole_number
from zoo.contracts import Joined, Process, Unknowns, build
from zoo.economy import Economy, Gamma, Parameter, matrices_of
from zoo.estimators.varma.dummies import Emphasis, FrequencyWeights, make_dummies
from zoo.estimators.varma.layout import Centre, Layout
from zoo.graphs import Values
from zoo.parts import FilteredEstimator, lower_bound, observed_data

# Its entries are half-normal, which fixes the signs of the extra shocks.
_POSITIVE = "extra_shock_size"


def svarma(
    economy: Economy,
    data: pd.DataFrame,
    *,
    tightness: float | None = None,
    lags: int = 1,
    extra_shocks: int | None = None,
    identities: Iterable[str] | None = None,
    types: Iterable[int] = (1, 3),
    basis: str = "schur",
    kappa: float = 0.01,
    frequency_weights: FrequencyWeights = None,
    emphasis: Emphasis | None = None,
    reference: Mapping[str, float] | None = None,
    initial: str = "stationary",
    presample: int | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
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
        How many times each dummy observation is repeated: roughly how many periods of data the prior is worth. None
        estimates it, under the prior `zoo.Gamma(60, 40)`, and `np.inf` gives the DSGE model.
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
        Multiplies the type 1 observation of each root of A*. Give a positive number for each root, or a function of
        the root's (modulus, angle). "business_cycle" favours periods of 6 to 32 quarters. By default all are 1.
    emphasis : dict, default None
        The type 4 observations. `{"r": 3}` repeats those of type 1 three more times for the equation of r alone, and
        `{"r": {"x": 3}}` only for its coefficient on x(−1).
    reference : dict of str to float, default None
        The dummies' lagged values are set once, at the Economy's default values overridden by `fixed` and by these.
        Their current values follow the estimated parameters.
    initial : {"stationary", "diffuse"}, default "stationary"
        "stationary" starts the filter from the Economy's own distribution, so A need not be stationary. "diffuse" is
        for an Economy with unit roots: the start is almost flat along them, and M̂ is conditional on the first row.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. By default none, or one if "diffuse".
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.

    Returns
    -------
    pymc.Model
        Its variables are the estimated parameters and the noise of which (A, H) is a function. `zoo.svarma_draws` turns
        their draws into A and H.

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

    This prior is normalised at every value of the Economy's parameters, so they keep their own prior.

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
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    dummies = basis, kappa, frequency_weights, emphasis, reference
    return build(
        Svarma(
            economy, data, tightness, lags, extra_shocks, identities, types, *dummies, presample, priors, fixed, initial
        )
    )


class _Noises(Unknowns):
    """The standard normal variables of which (A, H) is a function."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = shapes

    @property
    def names(self) -> list[str]:
        return list(self.shapes)

    def register(self) -> dict[str, Tensor]:
        return {x: (pm.HalfNormal if x == _POSITIVE else pm.Normal)(x, shape=shape) for x, shape in self.shapes.items()}

    def log_prior(self, values: Values) -> float:
        noise = np.concatenate([np.ravel(values[name]) for name in self.shapes] or [np.empty(0)])
        if np.any(values.get(_POSITIVE, 0) < 0):
            return -math.inf
        folding = np.size(values.get(_POSITIVE, ())) * math.log(2)
        return folding - (noise @ noise + len(noise) * math.log(2 * math.pi)) / 2


class Svarma(FilteredEstimator):
    lacking = "has no (A, H) of its own. Use a model from zoo.svarma."
    method = "svarma"
    singularity_remedy = "Raise `extra_shocks`, with a finite `tightness`, or observe fewer series."

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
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
    ) -> None:
        if initial not in ("stationary", "diffuse"):
            raise ModelError(f"`initial` must be 'stationary' or 'diffuse', not {initial!r}.")
        self.needs_stationarity, diffuse = initial == "stationary", initial == "diffuse"
        super().__init__(observed_data(economy, data), int(diffuse) if presample is None else presample)
        if diffuse and not self.presample:
            raise ModelError("A diffuse start gives the first row no density. Set `presample` to 1 or more.")
        if tightness is not None and not (isinstance(tightness, numbers.Real) and float(tightness) > 0):
            raise ModelError(f"`tightness` must be a positive number, np.inf or None, not {tightness!r}.")
        self.tightness, self.types, self.layout = tightness, sorted(set(types)), Layout(economy, lags, identities)
        if not set(self.types) <= {1, 2, 3}:
            raise ModelError(f"`types` takes 1, 2 and 3, not {self.types}. Type 4 comes from `emphasis`.")
        point = {name: x for name, x in by_name(fixed, "fixed").items() if name in economy.parameters}
        point |= by_name(reference, "reference")
        first_row = self.data.iloc[0] if diffuse else None
        self.dummies = make_dummies(
            economy, self.layout, point, basis, kappa, frequency_weights, emphasis, 1, first_row
        )
        self.from_dummies = np.linalg.inv(self.dummies.type1.lagged)

        k = len(economy.shocks)
        self.complement = self.dummies.type3.to_numpy()[:, k:]
        room, lacking = self.complement.shape[1], max(len(economy.observables) - k, 0)
        self.extra = extra = min(lacking, room) if extra_shocks is None else whole_number(extra_shocks, "extra_shocks")
        if extra > room:
            raise ModelError(
                f"The free equations have room for {room} extra shocks, not {extra}. Hold fewer identities."
            )
        self.shocks = (*economy.shocks, *(f"e_extra_{i + 1}" for i in range(extra)))
        # An extra column's entries outside the model's columns are triangular, which fixes their rotation.
        is_free = np.tri(k + room, extra, k=-k - 1, dtype=bool) | (np.arange(k + room) < k)[:, None]
        self.extra_cells = np.eye(is_free.size)[:, is_free.ravel()]
        shapes = {
            "transition_noise": (k + extra, len(self.layout.names)) if 1 in self.types else (0,),
            "covariance_noise": (k * (k + 1) // 2 * (2 in self.types),),
            "impact_noise": (k + room, k) if 3 in self.types else (0,),
            "extra_shock_noise": (is_free.sum(),),
            _POSITIVE: (extra,),
        }
        self.noise_shapes = {
            name: shape for name, shape in shapes.items() if math.prod(shape) and tightness != math.inf
        }

        self.settings = {
            "tightness": tightness,
            "lags": lags,
            "extra_shocks": extra,
            "identities": self.layout.identities,
            "types": self.types,
            "basis": basis,
            "kappa": kappa,
            "emphasis": emphasis,
            "reference": reference,
            "frequency_weights": self.dummies.weights.tolist(),
            "presample": self.presample,
            "initial": initial,
        }
        own = (Parameter("tightness", Gamma(60, 40)),) if tightness is None else ()
        self.hyperparameters = tuple(x.name for x in own)
        self.declare(economy, priors, fixed, own, tuple(lower_bound(x, 0) for x in own))
        self.variables, self.unknowns = self.responding, Joined(self.parameters, _Noises(self.noise_shapes))

    def _shock_factor(self, noise: Tensor, repetitions: Tensor) -> Tensor:
        """M, by Bartlett's decomposition, with Wilson and Hilferty's cube root for its chi-square variables."""
        k, xp = len(self.economy.shocks), array_module(noise)
        size = k * (repetitions + 1) + 2
        df = size - np.arange(k)[::-1]
        diagonal = xp.sqrt(df / size * xp.abs(1 - 2 / (9 * df) + noise[:k] * xp.sqrt(2 / (9 * df))) ** 3)
        below = xp.dot(np.eye(k * k)[:, np.tri(k, k=-1, dtype=bool).ravel()], noise[k:]).reshape((k, k))
        return cancel(np.eye(k) * diagonal + below / xp.sqrt(size), -np.eye(k))

    def _emphasised(self, Z: Tensor, impact: Tensor) -> Tensor:
        """Z with the precision that the type 4 observations add."""
        xp, precision = array_module(Z), np.eye(math.prod(self.noise_shapes["transition_noise"]))
        coordinates, equations = (
            self.from_dummies @ self.dummies.type4.lagged.to_numpy(),
            np.array(self.dummies.type4_equations),
        )
        for equation in dict.fromkeys(self.dummies.type4_equations):
            row, own = impact[self.layout.free_names.index(equation)], coordinates[:, equations == equation]
            along = xp.outer(row, row) / xp.dot(row, row)
            precision = precision + (along[:, None, :, None] * (own @ own.T)[None, :, None, :]).reshape(precision.shape)
        return cancel(xp.linalg.cholesky(precision).T, -Z.reshape((-1, 1))).reshape(Z.shape)

    def relaxed(self, values: Values) -> tuple[Centre, Tensor, Tensor]:
        """The DSGE's solution, and the rows and impact of all variables once the deviations are added."""
        centre = self.layout.centre(self.parameters.vector(values))
        xp, k = array_module(*values.values()), len(self.economy.shocks)
        own = centre.impact[np.array(self.layout.free)]
        repetitions = self.parameters.vector(values, ["tightness"])[0] if self.tightness is None else self.tightness
        strays = xp.concatenate([own, self.complement], axis=1) / np.sqrt(repetitions)
        impact = own + xp.dot(strays, values["impact_noise"]) if "impact_noise" in values else own
        if "covariance_noise" in values:
            impact = xp.dot(impact, self._shock_factor(values["covariance_noise"], repetitions))
        widen = np.eye(k, k + self.extra)
        impact = xp.dot(impact, widen)
        if _POSITIVE in values:
            entries = xp.dot(self.extra_cells, values["extra_shock_noise"]).reshape((-1, self.extra))
            entries = entries + np.eye(k + self.complement.shape[1], self.extra, k=-k) * values[_POSITIVE]
            impact = impact + xp.dot(xp.dot(strays, entries), np.eye(self.extra, k + self.extra, k=k))
        rows = centre.rows
        if "transition_noise" in values:
            Z = values["transition_noise"]
            Z = self._emphasised(Z, impact) if self.dummies.type4_equations else Z
            change = xp.dot(xp.dot(impact, Z), xp.dot(self.from_dummies, centre.to_levels)) / np.sqrt(repetitions)
            rows = rows + xp.dot(centre.lift, change)
        return centre, rows, xp.dot(centre.impact, widen) + xp.dot(centre.lift, impact - xp.dot(own, widen))

    def started(self, values: Values, series: Sequence[str] | None = None) -> Process:
        (centre, rows, impact), matrices = self.relaxed(values), matrices_of(self.economy)
        seen, means = (matrices.series_rows(series or self.economy.observables, measured=x) for x in (True, False))
        system = ops.StateSpace(
            *self.layout.state_equation(rows, impact), rows[seen], impact[seen], centre.steady_state[means]
        )
        return Process(
            system, self.layout.shift[-1], self.layout.covariance(centre, diffuse=not self.needs_stationarity)
        )

    def _generic_system(self, values: Values) -> ops.StateSpace:
        rng = np.random.default_rng(0)
        generic: dict[str, Array] = {name: rng.uniform(0.1, 0.3, shape) for name, shape in self.noise_shapes.items()}
        return self.started({**values, **generic}).system

    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        own = self.economy_system(values, self.variables).with_measurement_error(
            np.zeros((len(self.variables), self.extra))
        )
        return {self.method: self.started(values, self.variables).system, "dsge": own}
