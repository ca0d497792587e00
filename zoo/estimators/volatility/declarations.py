"""What users pass as `volatility=`. Each only holds its arguments until it meets a model and its data."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Declared:
    @property
    def arguments(self) -> dict[str, Any]:
        """Those that rebuild it."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True)
class Outliers(Declared):
    """Shocks that are larger in some named periods, such as those of 2020. Pass it to an estimator as `volatility=`.

    Parameters
    ----------
    periods : period, list of periods, or slice
        Such as `["2020Q2", "2020Q3"]` or `slice("2020Q1", "2020Q4")`. A year such as "2020" stands for all its periods.
    shocks : str or list of str, default None
        The shocks that are larger then. None takes all of them, as a VAR must.
    scale : float, prior or list, default None
        The factor on their standard deviations: a number, a prior to estimate it, or a list with one of those for each
        period. None estimates it under the density 1/s² for s > 1.
    decay : bool, float or prior, default False
        The share ρ of the excess over 1 that is left a period later. True estimates it as `outlier_decay`.
    common : bool, default False
        Give the shocks one scale a period, as in `outlier_2020Q2`, and not one each, as in `outlier_2020Q2_e_z`. In a
        VAR they always share one.

    Notes
    -----
    If s is the scale of the last named period, the scale j periods later is 1 + (s − 1)·ρ^j, in forecasts too.

    References
    ----------
    Lenza and Primiceri (2022).

    Examples
    --------
    >>> data = zoo.datasets.us_small("1984Q1", "2022Q2")
    >>> model = zoo.dsge(zoo.small_nk, data, volatility=zoo.Outliers("2020", common=True))
    >>> [x.name for x in model.free_RVs if "outlier" in x.name]
    ['outlier_2020Q1', 'outlier_2020Q2', 'outlier_2020Q3', 'outlier_2020Q4']
    """

    periods: Any
    shocks: Any = None
    _: KW_ONLY
    scale: Any = None
    decay: Any = False
    common: bool = False


@dataclass(frozen=True)
class Breaks(Declared):
    """Standard deviations that change at known dates, as in the Great Moderation. Pass it as `volatility=`.

    Parameters
    ----------
    periods : period or list of periods
        The first period after each break.
    shocks : str or list of str, default None
        The shocks that change. None takes all of them.
    scale : float, prior or list, default None
        The standard deviation from a break on, relative to that before the first break: a number, a prior to estimate
        it, or a list with one of those for each break. None gives its log a normal prior with mean 0 and sd 0.7.
    common : bool, default False
        Give the shocks one scale, as in `break_1984Q1`, and not one each, as in `break_1984Q1_e_z`.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1960Q1", "2004Q4")
    >>> "break_1984Q1_e_r" in zoo.dsge(zoo.small_nk, data, volatility=zoo.Breaks("1984Q1")).named_vars
    True
    """

    periods: Any
    shocks: Any = None
    _: KW_ONLY
    scale: Any = None
    common: bool = False


@dataclass(frozen=True)
class FatTails(Declared):
    """Shocks with Student's t distribution. Pass it to `zoo.dsge` as `volatility=`.

    Parameters
    ----------
    shocks : str or list of str, default None
        The shocks that have fat tails. None takes all of them.
    dof : float or prior, default None
        The degrees of freedom ν: a number above 2, or a prior to estimate one for each shock, as in `dof_e_z`. None
        takes a gamma prior above 2, with mean 6 and sd 3.

    Notes
    -----
    Each shock has a scale s in each period, and ν/s² is chi-square with ν degrees of freedom. The scales are the
    variable `tail_scales`. The shock's variance is ν/(ν − 2) times the square of its usual standard deviation.

    References
    ----------
    Cúrdia, Del Negro and Greenwald (2014).

    Examples
    --------
    >>> data = zoo.datasets.us_small("1984Q1", "2022Q2")
    >>> zoo.dsge(zoo.small_nk, data, volatility=zoo.FatTails())["tail_scales"].type.shape
    (154, 3)
    """

    shocks: Any = None
    _: KW_ONLY
    dof: Any = None


@dataclass(frozen=True)
class StochasticVolatility(Declared):
    """Standard deviations whose logs follow random walks. Pass it to `zoo.dsge` as `volatility=`.

    Parameters
    ----------
    shocks : str or list of str, default None
        The shocks whose volatility drifts. None takes all of them.
    step : float or prior, default None
        The standard deviation ω of a period's change in the log scale: a number, or a prior to estimate one for each
        shock, as in `volatility_step_e_z`. None takes a gamma prior with mean 0.1 and sd 0.05.

    Notes
    -----
    A shock's scale is s(t) = exp h(t), where h(t) − h(t−1) is normal with mean 0 and standard deviation ω. These
    changes are the variable `volatility_changes`. The level of h is such that its mean over the data is zero, so that
    the shock's own standard deviation is the geometric mean over the sample.

    References
    ----------
    Justiniano and Primiceri (2008).

    Examples
    --------
    >>> data = zoo.datasets.us_small("1984Q1", "2022Q2")
    >>> zoo.dsge(zoo.small_nk, data, volatility=zoo.StochasticVolatility())["volatility_changes"].type.shape
    (153, 3)
    """

    shocks: Any = None
    _: KW_ONLY
    step: Any = None


DECLARATIONS = {declaration.__name__: declaration for declaration in (Outliers, Breaks, FatTails, StochasticVolatility)}
