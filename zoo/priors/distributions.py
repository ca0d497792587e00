"""Priors in the terms of the DSGE literature: a family, a mean and a standard deviation."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from scipy import optimize, special, stats

from ops.runtime import Tensor
from zoo.common import ModelError


class Prior(ABC):
    """The prior of one scalar parameter, with its `mean`, `sd` and `support`. A moment that it lacks is inf."""

    mean: float
    sd: float
    support: tuple[float, float]
    # The keyword arguments that rebuild it.
    arguments: dict[str, float]

    @abstractmethod
    def dist(self) -> Tensor:
        """Give the prior as a PyMC distribution.

        Returns
        -------
        pytensor.tensor.TensorVariable
            A fresh distribution that is registered in no model, like those that `.dist` makes in PyMC.

        Examples
        --------
        >>> zoo.Gamma(2, 0.5).dist().ndim
        0
        """

    @abstractmethod
    def log_density(self, x: Tensor) -> Tensor:
        """Give the log density inside the support. For points that may lie outside it, use `log_density_at`.

        Parameters
        ----------
        x : float, array or tensor
            The points. The formula is written in NumPy functions, so that they may be symbolic.

        Returns
        -------
        float, array or tensor
            The log density at each point.

        Examples
        --------
        >>> round(zoo.Normal(0, 1).log_density(0.0), 4)
        -0.9189
        """

    @abstractmethod
    def quantile(self, probability: Any) -> Any:
        """Give the inverse of the distribution function.

        Parameters
        ----------
        probability : float or numpy.ndarray
            Between 0 and 1.

        Returns
        -------
        float or numpy.ndarray
            The value below which the prior has that probability.

        Examples
        --------
        >>> zoo.Normal(0, 1).quantile(np.array([0.05, 0.95])).round(3)
        array([-1.645,  1.645])
        """

    def log_density_at(self, x: Any) -> NDArray[np.float64]:
        """Give the log density at numbers, which may lie outside the support.

        Parameters
        ----------
        x : float or array_like
            The points.

        Returns
        -------
        numpy.ndarray
            The log density at each point, and −inf outside the support.

        Examples
        --------
        >>> zoo.Uniform(0, 2).log_density_at([1, 3]).round(3).tolist()
        [-0.693, -inf]
        """
        x = np.asarray(x, float)
        lower, upper = self.support
        inside = (lower <= x) & (x <= upper)
        with np.errstate(all="ignore"):
            values = self._evaluate(np.where(inside, x, self.centre))
        return np.where(inside & ~np.isnan(values), values, -np.inf)

    def _evaluate(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.log_density(x)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
        """Draw from the prior.

        Parameters
        ----------
        size : int
            The number of draws.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        numpy.ndarray
            `size` independent draws.

        Examples
        --------
        >>> zoo.Beta(0.8, 0.1).draw(5, np.random.default_rng(1)).shape
        (5,)
        """
        return self.quantile(rng.random(size))

    @property
    def centre(self) -> float:
        """A typical value: the mean, or the median where the mean is infinite or only simulated."""
        return self.mean if math.isfinite(self.mean) else float(self.quantile(0.5))

    @property
    def family(self) -> str:
        """The name of the distribution, as tables and stored results have it."""
        return type(self).__name__

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:g}" for name, value in self.arguments.items())
        return f"{self.family}({arguments})"

    def _declare(self, requirement: str, valid: Callable[[], bool], **arguments: float) -> None:
        """Check and keep the arguments. `valid` is deferred because it may be asked only about numbers."""
        if not (all(isinstance(value, numbers.Real) for value in arguments.values()) and valid()):
            given = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
            raise ModelError(f"{self.family}({given}) is not a distribution: it needs {requirement}.")
        self.arguments = {name: float(value) for name, value in arguments.items()}


def midpoint_probabilities(count: int) -> NDArray[np.float64]:
    """The midpoints of `count` equal parts of (0, 1). The quantiles at these are a sample with no noise."""
    return (np.arange(count) + 0.5) / count


def _unusual_limits(lower: float, upper: float = 1.0) -> dict[str, float]:
    """The ends of a support that differ from the usual 0 and 1, which need no mention."""
    limits = {}
    if lower != 0:
        limits["lower"] = lower
    if upper != 1:
        limits["upper"] = upper
    return limits


class _HalfLine(Prior):
    """A family on the positive numbers, shifted to begin at `lower`. The mean is that of the shifted variable."""

    def _declare_moments(self, mean: float, sd: float, lower: float, *, finite_sd: bool = True) -> None:
        self._declare(
            f"mean > {lower!r} and sd > 0",
            lambda: 0 < mean - lower < math.inf and sd > 0 and not (finite_sd and math.isinf(sd)),
            mean=mean,
            sd=sd,
            **_unusual_limits(lower),
        )
        self.mean = float(mean)
        self.sd = float(sd)
        self._start_at(lower)

    def _start_at(self, lower: float) -> None:
        self.lower = float(lower)
        self.support = (self.lower, math.inf)

    def _shifted(self, distribution: Tensor) -> Tensor:
        return self.lower + distribution if self.lower else distribution


class Normal(Prior):
    """A normal prior with this mean and standard deviation.

    Parameters
    ----------
    mean : float
        The mean of the parameter.
    sd : float
        Its standard deviation.

    Raises
    ------
    ModelError
        If no such distribution exists.

    Notes
    -----
    The density is p(x) ∝ exp(−(x − mean)²/(2·sd²)).

    Examples
    --------
    >>> round(float(zoo.Normal(0.5, 0.25).quantile(0.975)), 2)
    0.99
    """

    support = (-math.inf, math.inf)

    def __init__(self, mean: float, sd: float) -> None:
        self._declare("a finite mean and sd > 0", lambda: sd > 0 and math.isfinite(mean + sd), mean=mean, sd=sd)
        self.mean = float(mean)
        self.sd = float(sd)

    def dist(self) -> Tensor:
        return pm.Normal.dist(self.mean, self.sd)

    def log_density(self, x: Tensor) -> Tensor:
        return -math.log(self.sd * math.sqrt(2 * math.pi)) - (x - self.mean) ** 2 * (0.5 / self.sd**2)

    def quantile(self, probability: Any) -> Any:
        return self.mean + self.sd * special.ndtri(probability)


class Gamma(_HalfLine):
    """A gamma prior above `lower`, with this mean and standard deviation.

    Parameters
    ----------
    mean : float
        The mean of the parameter. It must exceed `lower`.
    sd : float
        Its standard deviation.
    lower : float, default 0
        The lower end of the support.

    Raises
    ------
    ModelError
        If no such distribution exists.

    Notes
    -----
    Let z be the parameter less `lower`, and m = mean − lower. The density is

        p(z) ∝ z^(shape − 1)·exp(−rate·z),    shape = m²/sd²,    rate = m/sd²

    Examples
    --------
    >>> prior = zoo.Gamma(2, 0.5)
    >>> prior.shape, prior.rate
    (16.0, 8.0)
    """

    def __init__(self, mean: float, sd: float, *, lower: float = 0) -> None:
        self._declare_moments(mean, sd, lower)
        self.shape = ((mean - lower) / sd) ** 2
        self.rate = (mean - lower) / sd**2

    def dist(self) -> Tensor:
        return self._shifted(pm.Gamma.dist(self.shape, self.rate))

    def log_density(self, x: Tensor) -> Tensor:
        z = x - self.lower
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant + (self.shape - 1) * np.log(z) - self.rate * z

    def quantile(self, probability: Any) -> Any:
        return self.lower + special.gammaincinv(self.shape, probability) / self.rate


class Beta(Prior):
    """A beta prior between `lower` and `upper`, with this mean and standard deviation.

    Parameters
    ----------
    mean : float
        The mean of the parameter.
    sd : float
        Its standard deviation. It needs 0 < sd² < (mean − lower)·(upper − mean).
    lower : float, default 0
        The lower end of the support.
    upper : float, default 1
        The upper end of the support.

    Raises
    ------
    ModelError
        If no such distribution exists.

    Notes
    -----
    Let z be the parameter rescaled to lie between 0 and 1, with the mean m and the standard deviation s. With
    c = m·(1 − m)/s² − 1, the density is

        p(z) ∝ z^(a − 1)·(1 − z)^(b − 1),    a = m·c,    b = (1 − m)·c

    Examples
    --------
    >>> prior = zoo.Beta(0.8, 0.1)
    >>> round(prior.a, 6), round(prior.b, 6)
    (12.0, 3.0)
    """

    def __init__(self, mean: float, sd: float, *, lower: float = 0, upper: float = 1) -> None:
        room_below = "mean" if lower == 0 else "(mean − lower)"
        room_above = "(1 − mean)" if upper == 1 else "(upper − mean)"
        self._declare(
            f"0 < sd² < {room_below}·{room_above}",
            lambda: sd > 0 and lower < upper and sd**2 < (mean - lower) * (upper - mean) < math.inf,
            mean=mean,
            sd=sd,
            **_unusual_limits(lower, upper),
        )
        self.mean = float(mean)
        self.sd = float(sd)
        self.support = (float(lower), float(upper))
        self.lower = float(lower)
        self.width = float(upper - lower)

        rescaled_mean = (mean - lower) / self.width
        concentration = (mean - lower) * (upper - mean) / sd**2 - 1
        self.a = rescaled_mean * concentration
        self.b = (1 - rescaled_mean) * concentration

    def dist(self) -> Tensor:
        share = pm.Beta.dist(self.a, self.b)
        return share if self.support == (0, 1) else self.lower + self.width * share

    def log_density(self, x: Tensor) -> Tensor:
        z = (x - self.lower) / self.width
        constant = float(special.betaln(self.a, self.b)) + math.log(self.width)
        return (self.a - 1) * np.log(z) + (self.b - 1) * np.log1p(-z) - constant

    def quantile(self, probability: Any) -> Any:
        return self.lower + self.width * special.betaincinv(self.a, self.b, probability)


class Uniform(Prior):
    """A uniform prior between `lower` and `upper`. Unlike the other priors, it is given by its limits.

    Parameters
    ----------
    lower, upper : float
        The ends of the support, both finite.

    Raises
    ------
    ModelError
        If no such distribution exists.

    Notes
    -----
    The density between the limits is 1/(upper − lower).

    Examples
    --------
    >>> prior = zoo.Uniform(0, 2)
    >>> prior.mean, round(prior.sd, 3)
    (1.0, 0.577)
    """

    def __init__(self, lower: float, upper: float) -> None:
        self._declare("finite lower < upper", lambda: 0 < upper - lower < math.inf, lower=lower, upper=upper)
        self.support = (float(lower), float(upper))
        self.mean = (lower + upper) / 2
        self.sd = (upper - lower) / math.sqrt(12)

    def dist(self) -> Tensor:
        return pm.Uniform.dist(*self.support)

    def log_density(self, x: Tensor) -> Tensor:
        lower, upper = self.support
        return 0 * x - math.log(upper - lower)  # in the shape of x, be it an array or a tensor

    def quantile(self, probability: Any) -> Any:
        lower, upper = self.support
        return lower + probability * (upper - lower)


class InverseGamma1(_HalfLine):
    """The type 1 inverse gamma prior, for a standard deviation. Give either `mean` and `sd`, or `s` and `nu`.

    Parameters
    ----------
    mean : float, default None
        The mean of the parameter. It must exceed `lower`.
    sd : float, default None
        Its standard deviation. `np.inf` means ν = 2.
    s : float, default None
        The scale.
    nu : float, default None
        The degrees of freedom, ν.
    lower : float, default 0
        The lower end of the support.

    Raises
    ------
    ModelError
        If no such distribution exists.

    Notes
    -----
    Let σ be the parameter less `lower`. The density is

        p(σ) ∝ σ^(−ν − 1)·exp(−ν·s²/(2·σ²))

    It is σ², not σ, that follows `pm.InverseGamma`, with the shape ν/2 and the scale ν·s²/2.

    Examples
    --------
    >>> round(zoo.InverseGamma1(s=0.2, nu=4).mean, 3)
    0.251
    >>> zoo.InverseGamma1(0.1, np.inf).nu
    2.0
    """

    def __init__(
        self,
        mean: float | None = None,
        sd: float | None = None,
        *,
        s: float | None = None,
        nu: float | None = None,
        lower: float = 0,
    ) -> None:
        if mean is not None and sd is not None and s is None and nu is None:
            self._declare_moments(mean, sd, lower, finite_sd=False)
            self.nu = 2.0 if math.isinf(sd) else self._degrees_of_freedom(sd / (mean - lower))
            self.s = (mean - lower) / self._mean_over_s(self.nu)
        elif s is not None and nu is not None and mean is None and sd is None:
            self._declare(
                "a positive s and nu",
                lambda: 0 < s < math.inf and 0 < nu < math.inf and math.isfinite(lower),
                s=s,
                nu=nu,
                **_unusual_limits(lower),
            )
            self.s = float(s)
            self.nu = float(nu)
            self._start_at(lower)
            unshifted_mean = s * self._mean_over_s(nu) if nu > 1 else math.inf
            self.mean = lower + unshifted_mean
            self.sd = math.sqrt(s**2 * nu / (nu - 2) - unshifted_mean**2) if nu > 2 else math.inf
        else:
            raise ModelError("InverseGamma1 needs a positive mean and sd, or else a positive s and nu.")

    @staticmethod
    def _mean_over_s(nu: float) -> float:
        """E σ/s = √(ν/2)·Γ((ν − 1)/2)/Γ(ν/2)."""
        return math.sqrt(nu / 2) * float(special.poch(nu / 2, -0.5))

    @classmethod
    def _degrees_of_freedom(cls, variation: float) -> float:
        """The ν at which sd/mean is `variation`. As E σ² = s²·ν/(ν − 2), it solves E σ²/(E σ)² = 1 + variation²."""

        def mismatch(log_excess: float) -> float:  # log(ν − 2), which stays exact as ν nears 2
            nu = 2 + math.exp(log_excess)
            return math.log(nu / cls._mean_over_s(nu) ** 2) - log_excess - math.log1p(variation**2)

        if mismatch(-200) * mismatch(25) > 0:
            raise ModelError(f"No InverseGamma1 has sd/mean = {variation:g}. Fix the parameter, or use sd=inf.")
        return 2 + math.exp(optimize.brentq(mismatch, -200, 25, xtol=1e-14))

    @property
    def mode(self) -> float:
        """The most likely value."""
        return self.lower + self.s * math.sqrt(self.nu / (self.nu + 1))

    def dist(self) -> Tensor:
        return self._shifted(pt.sqrt(pm.InverseGamma.dist(self.nu / 2, self.nu * self.s**2 / 2)))

    def log_density(self, x: Tensor) -> Tensor:
        sigma = x - self.lower
        scale = self.nu * self.s**2 / 2
        constant = math.log(2) + self.nu / 2 * math.log(scale) - math.lgamma(self.nu / 2)
        return constant - (self.nu + 1) * np.log(sigma) - scale / sigma**2

    def quantile(self, probability: Any) -> Any:
        return self.lower + self.s * np.sqrt(self.nu / stats.chi2.isf(probability, self.nu))


class InverseGamma2(_HalfLine):
    """The type 2 inverse gamma prior, for a variance: `pm.InverseGamma` above `lower`.

    Parameters
    ----------
    mean : float
        The mean of the parameter. It must exceed `lower`.
    sd : float
        Its standard deviation. `np.inf` means a shape of 2.
    lower : float, default 0
        The lower end of the support.

    Raises
    ------
    ModelError
        If no such distribution exists.

    Notes
    -----
    Let z be the parameter less `lower`, and m = mean − lower. The density is

        p(z) ∝ z^(−shape − 1)·exp(−scale/z),    shape = 2 + m²/sd²,    scale = m·(shape − 1)

    Examples
    --------
    >>> prior = zoo.InverseGamma2(1, 0.5)
    >>> prior.shape, prior.scale
    (6.0, 5.0)
    """

    def __init__(self, mean: float, sd: float, *, lower: float = 0) -> None:
        self._declare_moments(mean, sd, lower, finite_sd=False)
        self.shape = 2 + ((mean - lower) / sd) ** 2
        self.scale = (mean - lower) * (self.shape - 1)

    def dist(self) -> Tensor:
        return self._shifted(pm.InverseGamma.dist(self.shape, self.scale))

    def log_density(self, x: Tensor) -> Tensor:
        z = x - self.lower
        constant = self.shape * math.log(self.scale) - math.lgamma(self.shape)
        return constant - (self.shape + 1) * np.log(z) - self.scale / z

    def quantile(self, probability: Any) -> Any:
        return self.lower + self.scale / special.gammainccinv(self.shape, probability)


class Weibull(_HalfLine):
    """A Weibull prior above `lower`, with this mean and standard deviation.

    Parameters
    ----------
    mean : float
        The mean of the parameter. It must exceed `lower`.
    sd : float
        Its standard deviation.
    lower : float, default 0
        The lower end of the support.

    Raises
    ------
    ModelError
        If no such distribution exists, or sd/(mean − lower) is not between 0.0001 and 10,000.

    Notes
    -----
    Let z be the parameter less `lower`. The shape and the scale are those that give this mean and standard deviation to

        p(z) ∝ z^(shape − 1)·exp(−(z/scale)^shape)

    Examples
    --------
    >>> round(zoo.Weibull(2, 2).shape, 6)  # the exponential distribution
    1.0
    """

    def __init__(self, mean: float, sd: float, *, lower: float = 0) -> None:
        self._declare_moments(mean, sd, lower)
        variation = sd / (mean - lower)
        if not 1e-4 < variation < 1e4:
            raise ModelError(f"A Weibull with sd/mean = {variation:g} cannot be computed. Choose another family.")

        # E z²/(E z)² = Γ(1 + 2/shape)/Γ(1 + 1/shape)² must be 1 + variation².
        def mismatch(inverse_shape: float) -> float:
            return math.lgamma(1 + 2 * inverse_shape) - 2 * math.lgamma(1 + inverse_shape) - math.log1p(variation**2)

        self.shape = 1 / optimize.brentq(mismatch, 0, 50, xtol=1e-16)
        self.scale = (mean - lower) / math.gamma(1 + 1 / self.shape)

    def dist(self) -> Tensor:
        return self._shifted(pm.Weibull.dist(self.shape, self.scale))

    def log_density(self, x: Tensor) -> Tensor:
        log_ratio = np.log((x - self.lower) / self.scale)
        return math.log(self.shape / self.scale) + (self.shape - 1) * log_ratio - np.exp(self.shape * log_ratio)

    def quantile(self, probability: Any) -> Any:
        return self.lower + self.scale * (-np.log1p(-probability)) ** (1 / self.shape)


class Truncated(Prior):
    """Another prior between two limits, renormalised: for an estimator's parameter, which an Economy cannot bound."""

    def __init__(self, whole: Prior, lower: float, upper: float) -> None:
        self.whole = whole
        whole_lower, whole_upper = whole.support
        self.support = (max(lower, whole_lower), min(upper, whole_upper))
        self.mass_below = self._probability_below(self.support[0])
        self.mass = self._probability_below(self.support[1]) - self.mass_below
        self._declare(f"limits between which {whole!r} has mass", lambda: self.mass > 1e-9, lower=lower, upper=upper)
        # A table of quantiles stands in for the moments, and for symbolic draws.
        self._probabilities = midpoint_probabilities(4000)
        self._quantiles = self.quantile(self._probabilities)
        self.mean = float(self._quantiles.mean())
        self.sd = float(self._quantiles.std())

    def _probability_below(self, limit: float) -> float:
        """The distribution function of the whole prior, found by inverting its quantiles."""
        least, most = 1e-15, 1 - 1e-15
        if self.whole.quantile(least) < limit < self.whole.quantile(most):
            return optimize.brentq(lambda p: self.whole.quantile(p) - limit, least, most, xtol=1e-15)
        return 1.0 if limit > self.whole.quantile(0.5) else 0.0

    def dist(self) -> Tensor:
        return pt.interp(pm.Uniform.dist(0, 1), self._probabilities, self._quantiles)

    def log_density(self, x: Tensor) -> Tensor:
        return self.whole.log_density(x) - math.log(self.mass)

    def quantile(self, probability: Any) -> Any:
        return self.whole.quantile(self.mass_below + self.mass * probability)

    def __repr__(self) -> str:
        return f"{self.whole!r} between {self.support[0]:g} and {self.support[1]:g}"


class UniformShare(Prior):
    """The prior of a weight λ > `lower` under which the share λ/(1 + λ) is uniform."""

    mean = math.inf
    sd = math.inf

    def __init__(self, lower: float) -> None:
        self._declare("lower ≥ 0", lambda: 0 <= lower < math.inf, lower=lower)
        self.support = (float(lower), math.inf)

    def dist(self) -> Tensor:
        return self.quantile(pm.Uniform.dist(0, 1))

    def log_density(self, x: Tensor) -> Tensor:
        return math.log1p(self.support[0]) - 2 * np.log1p(x)

    def quantile(self, probability: Any) -> Any:
        return (1 + self.support[0]) / (1 - probability) - 1
