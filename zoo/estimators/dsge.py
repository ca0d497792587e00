"""The DSGE model itself, with the Kalman likelihood."""

import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import ops
from ops.runtime import array_module
from zoo.common import PACKAGE, DataWarning, ModelError, ReliabilityWarning, check_known
from zoo.contracts import Process, build
from zoo.economy import Economy, Parameter, matrices_of
from zoo.graphs import Values
from zoo.parts import FilteredEstimator, lower_bound, observed_data

_WIDE_VARIANCE = 10.0


def dsge(
    economy: Economy,
    data: pd.DataFrame,
    *,
    presample: int = 0,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    measurement_error: Any = None,
    initial: str = "stationary",
) -> pm.Model:
    """Build the PyMC model of an Economy, with its exact Kalman likelihood.

    Parameters
    ----------
    economy : Economy
        The model, with its observables and priors.
    data : pandas.DataFrame
        A column for each observable, matched by name. NaN marks a gap.
    presample : int, default 0
        The number of first rows that are conditioned on and not scored.
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.
    measurement_error : float, prior or dict, default None
        For each observable named, the standard deviation of an independent error: a number, or a prior to estimate it
        as `sigma_me_<observable>`. One number or prior, without names, applies to all.
    initial : {"stationary", "wide"}, default "stationary"
        "stationary" starts the filter from the model's own distribution. "wide" gives the first period's lagged and
        observed variables independent variances of 10, as Dynare's `lik_init=2` does, and allows unit roots.

    Returns
    -------
    pymc.Model
        It has a variable for each estimated parameter, and the observed variable `observations`.

    Raises
    ------
    DataError
        If the data lack an observable, or cannot be used as they are.
    StochasticSingularityError
        If fewer independent shocks move the observables than there are observables.

    Warns
    -----
    DataWarning
        If a column seems to be in other units than the model's, or has no scored value.

    Notes
    -----
    Let θ be the parameters, s the lagged variables, y the observables and e independent standard normal shocks. The
    solution at θ gives the matrices A, B, C and D and the mean μ of

        s(t) = A·s(t−1) + B·e(t)
        y(t) = μ + C·s(t−1) + D·e(t)

    The Kalman filter gives the error v(t) of the forecast of y(t) from the earlier rows, and its covariance F(t). With
    n(t) series observed in period t, the log likelihood is a sum over the scored rows:

        log p(Y | θ) = −½·Σ [n(t)·log 2π + log|F(t)| + v(t)′·F(t)⁻¹·v(t)]

    It is −inf where the Economy has no unique stable solution.

    References
    ----------
    Klein (2000), for the solution by QZ. Huber (2022), for the augmented steady-state Kalman filter.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> model = zoo.dsge(zoo.small_nk, data, presample=4, fixed={"rho_z": 0.2})
    >>> len(model.free_RVs)
    12
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    return build(Dsge(economy, data, presample, priors, fixed, measurement_error, initial))


def _error_parameter(observable: str, size: Any) -> Parameter:
    name = f"sigma_me_{observable}"
    if isinstance(size, numbers.Real):
        if size < 0:
            raise ModelError(f"The measurement error of {observable} is {size}. A standard deviation is not negative.")
        return Parameter(name, value=float(size))
    prior = Parameter(name, size).prior
    assert prior is not None
    return Parameter(name, prior, prior.centre if prior.support[0] >= 0 else float(prior.quantile(0.75)))


class Dsge(FilteredEstimator):
    method = "dsge"

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        presample: int = 0,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        measurement_error: Any = None,
        initial: str = "stationary",
    ) -> None:
        if initial not in ("stationary", "wide"):
            raise ModelError(f"`initial` must be 'stationary' or 'wide', not {initial!r}.")
        self.needs_stationarity = initial == "stationary"
        super().__init__(observed_data(economy, data), presample)
        if empty := [name for name, column in self.scored.items() if column.isna().all()]:
            message = f"Every scored value of {', '.join(map(str, empty))} is missing. Check the span and the columns."
            warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)
        if not isinstance(measurement_error, Mapping):
            measurement_error = dict.fromkeys(() if measurement_error is None else self.data, measurement_error)
        check_known(measurement_error, economy.observables, "measurement_error", "observable")
        self.errors = {x: _error_parameter(x, measurement_error[x]) for x in self.data if x in measurement_error}
        self.shocks = (*economy.shocks, *(f"me_{name}" for name in self.errors))
        sizes = {name: error.prior or error.value for name, error in self.errors.items()}
        self.settings = {"presample": self.presample, "measurement_error": sizes, "initial": initial}
        own = tuple(self.errors.values())
        self.declare(economy, priors, fixed, own, tuple(lower_bound(error, 0) for error in own))
        self.variables = self.responding

    def observed_system(self, values: Values, series: Sequence[str] | None = None) -> ops.StateSpace:
        system = self.economy_system(values, series)
        if not self.errors:
            return system
        selection = np.equal.outer(series or self.economy.observables, list(self.errors)).astype(float)
        sd = self.parameters.vector(values, [error.name for error in self.errors.values()])
        return system.with_measurement_error(sd * selection)

    def started(self, values: Values, series: Sequence[str] | None = None) -> Process:
        system = self.observed_system(values, series)
        if self.needs_stationarity:
            start = np.zeros(len(matrices_of(self.economy).lagged))
            return Process(system, start, ops.stationary_covariance(system.A, system.B))
        # Extra states, alive for the first period only, top the shocks' variance up to the wide one.
        matrices, xp = matrices_of(self.economy), array_module(*system)
        lagged, rows = (matrices.lagged, matrices.series_rows(series or self.economy.observables, measured=False))
        covered = np.union1d(lagged, rows[: len(self.economy.observables)])
        impact = matrices.policy(self.parameters.vector(values)).H[covered]
        old, new = np.split(np.eye(len(lagged) + len(covered)), [len(lagged)])
        into_state, into_series = (np.equal.outer(x, covered) @ new for x in (lagged, rows))
        A = xp.dot(old.T, xp.dot(system.A, old) + into_state)
        widened = system._replace(A=A, B=xp.dot(old.T, system.B), C=xp.dot(system.C, old) + into_series)
        spread = xp.dot(new.T, impact)
        return Process(widened, np.zeros(new.shape[1]), _WIDE_VARIANCE * new.T @ new - xp.dot(spread, spread.T))

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        process = self.started(values, self.variables)
        if not self.needs_stationarity and np.linalg.eigvalsh(np.nan_to_num(process.covariance))[0] < -1e-8:
            message = "The shocks' variance exceeds the wide start's, so the first simulated periods vary too much."
            warnings.warn(
                f"{message} Pass simulate=False, or rescale the model.", ReliabilityWarning, skip_file_prefixes=PACKAGE
            )
        return process

    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        return {self.method: self.observed_system(values, self.variables)}
