"""`zoo.dsge`"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import pymc as pm

from zoo.bridge import build_for_user
from zoo.economy import Economy
from zoo.estimators.kalman.building import dsge_estimator
from zoo.estimators.kalman.options import DsgeOptions


def dsge(
    economy: Economy,
    data: pd.DataFrame,
    *,
    presample: int = 0,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    measurement_error: Any = None,
    initial: str = "stationary",
    observation_trends: Mapping[str, Any] | None = None,
    changes: Mapping[Any, Sequence[str] | str] | None = None,
    volatility: Any = None,
    trend_origin: Any = None,
    endogenous_prior: bool = False,
    durations: Any = None,
    name: str | None = None,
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
    initial : {"stationary", "diffuse", "wide"}, default "stationary"
        "stationary" starts the filter from the model's own distribution, and allows only unit roots that no observable
        loads on. "diffuse" is for data in levels: it is flat along the unit roots, as Dynare's `diffuse_filter` is.
        "wide" gives the first period's lagged and observed variables independent variances of 10, as `lik_init=2` does.
    observation_trends : dict, default None
        For each observable named, the slope of a linear trend that is added to it: a number, a prior to estimate it as
        `trend_<observable>`, or the name of a parameter or of a `Derived` quantity.
    changes : dict, default None
        For each date, the names of the parameters that take new values from then on, as a surprise. With
        `{"1979Q3": ["psi_1"]}` the new parameter is `psi_1_1979Q3`. It has the old one's prior, unless it is named in
        `priors` or `fixed`.
    volatility : Outliers, Breaks, FatTails, StochasticVolatility, dict, function or list, default None
        Factors on the shocks' standard deviations in each period. A dict gives known ones, as in
        `{"e_z": {"2020Q2": 10}}`. A function of the periods and the shocks may create PyMC variables, and returns a
        tensor (period, shock). The factors in a list multiply.
    trend_origin : period, default None
        The period in which the time of `observation_trends` is 1. By default it is the first row.
    endogenous_prior : bool, default False
        Also ask the model's variances to be near the data's (Christiano, Trabandt and Walentin 2011). That term counts
        as part of the likelihood. It uses the data twice, so the model has no evidence.
    durations : dict, pandas.Series or "model", default None
        For each period at the Economy's lower bound, the number of periods for which it is expected to bind, that one
        included, as in `{"2009Q1": 4}`. The bounded series counts as a gap then. "model" finds the periods from the
        data, and takes the durations that the model itself implies at a first estimate.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.
        `priors` may then use that model's variables.

    Returns
    -------
    pymc.Model
        It has a variable for each estimated parameter, and the observed variable `observations`.

    Raises
    ------
    DataError
        If the data lack an observable, or cannot be used as they are.
    NonStationaryError
        If an observable has a unit root and the start is stationary.
    StochasticSingularityError
        If fewer independent shocks move the observables than there are observables.

    Warns
    -----
    DataWarning
        If a column seems to be in other units than the model's, has no scored value, or lies far outside a wide start.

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
    Klein (2000), for the solution by QZ. Huber (2022), for the augmented steady-state Kalman filter. Durbin
    and Koopman (2012), for the diffuse start. Kulish, Morley and Robinson (2017), for the durations.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> model = zoo.dsge(zoo.small_nk, data, presample=4, fixed={"rho_z": 0.2})
    >>> len(model.free_RVs)
    12
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    options = DsgeOptions(
        presample=presample,
        priors=priors,
        fixed=fixed,
        measurement_error=measurement_error,
        initial=initial,
        observation_trends=observation_trends,
        changes=changes,
        volatility=volatility,
        trend_origin=trend_origin,
        endogenous_prior=endogenous_prior,
        durations=durations,
    )
    return build_for_user(dsge_estimator(economy, data, options), name)
