"""Priors in the terms of the DSGE literature: a family, a mean and a standard deviation."""

import functools
import math
import numbers
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob import transforms
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile.mode import Mode
from pytensor.graph.traversal import ancestors
from scipy import optimize, special, stats

from ops._op import Tensor
from zoo.errors import ModelError

# For graphs that run once or on whole arrays, where compiling would cost more than it saves.
UNCOMPILED = Mode(linker="py", optimizer=None)


class Prior(ABC):
    """The prior of one scalar parameter."""

    mean: float
    sd: float
    support: tuple[float, float]
    # The keyword arguments that rebuild it.
    arguments: dict[str, float]

    @abstractmethod
    def dist(self) -> Tensor:
        """A fresh, unregistered PyMC distribution."""

    @abstractmethod
    def log_density(self, x: Tensor) -> Tensor:
        """The log density inside the support, in NumPy functions so that `x` may be symbolic."""

    @abstractmethod
    def quantile(self, probability: Any) -> Any:
        """The inverse of the distribution function."""

    def log_density_at(self, x: Any) -> NDArray[np.float64]:
        """The log density at numbers."""
        x = np.asarray(x, float)
        inside = (self.support[0] <= x) & (x <= self.support[1])
        with np.errstate(all="ignore"):
            values = self._evaluate(np.where(inside, x, self.centre))
        return np.where(inside & ~np.isnan(values), values, -np.inf)

    def _evaluate(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.log_density(x)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return self.quantile(rng.random(size))

    @property
    def centre(self) -> float:
        return self.mean if math.isfinite(self.mean) else float(self.quantile(0.5))

    @property
    def family(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self.family}({', '.join(f'{name}={value:g}' for name, value in self.arguments.items())})"

    def _declare(self, remedy: str, valid: Any, **arguments: float) -> None:
        if not (all(isinstance(value, numbers.Real) for value in arguments.values()) and valid()):
            given = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
            raise ModelError(f"{self.family}({given}) is not a distribution: it needs {remedy}.")
        self.arguments = {name: float(value) for name, value in arguments.items()}


class Normal(Prior):
    """A normal prior."""

    support = (-math.inf, math.inf)

    def __init__(self, mean: float, sd: float) -> None:
        self._declare(
            "a finite mean and sd > 0", lambda: sd > 0 and math.isfinite(mean + sd), mean=mean, sd=sd
        )
        self.mean, self.sd = self.arguments.values()

    def dist(self) -> Tensor:
        return pm.Normal.dist(self.mean, self.sd)

    def log_density(self, x: Tensor) -> Tensor:
        return -math.log(self.sd * math.sqrt(2 * math.pi)) - (x - self.mean) ** 2 * (0.5 / self.sd**2)

    def quantile(self, probability: Any) -> Any:
        return self.mean + self.sd * special.ndtri(probability)


class Gamma(Prior):
    """A gamma prior with this mean and standard deviation."""

    support = (0.0, math.inf)

    def __init__(self, mean: float, sd: float) -> None:
        self._declare("mean > 0 and sd > 0", lambda: 0 < mean < math.inf > sd > 0, mean=mean, sd=sd)
        self.mean, self.sd = self.arguments.values()
        self.shape, self.rate = (mean / sd) ** 2, mean / sd**2

    def dist(self) -> Tensor:
        return pm.Gamma.dist(self.shape, self.rate)

    def log_density(self, x: Tensor) -> Tensor:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant + (self.shape - 1) * np.log(x) - self.rate * x

    def quantile(self, probability: Any) -> Any:
        return special.gammaincinv(self.shape, probability) / self.rate


class Beta(Prior):
    """A beta prior with this mean and standard deviation."""

    support = (0.0, 1.0)

    def __init__(self, mean: float, sd: float) -> None:
        self._declare(
            "0 < sd² < mean·(1 − mean)", lambda: sd > 0 and sd**2 < mean * (1 - mean), mean=mean, sd=sd
        )
        self.mean, self.sd = self.arguments.values()
        size = mean * (1 - mean) / sd**2 - 1
        self.a, self.b = mean * size, (1 - mean) * size

    def dist(self) -> Tensor:
        return pm.Beta.dist(self.a, self.b)

    def log_density(self, x: Tensor) -> Tensor:
        return (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x) - float(special.betaln(self.a, self.b))

    def quantile(self, probability: Any) -> Any:
        return special.betaincinv(self.a, self.b, probability)


class Uniform(Prior):
    """A uniform prior."""

    def __init__(self, lower: float, upper: float) -> None:
        self._declare("finite lower < upper", lambda: 0 < upper - lower < math.inf, lower=lower, upper=upper)
        self.support = (float(lower), float(upper))
        self.mean, self.sd = (lower + upper) / 2, (upper - lower) / math.sqrt(12)

    def dist(self) -> Tensor:
        return pm.Uniform.dist(*self.support)

    def log_density(self, x: Tensor) -> Tensor:
        return 0 * x - math.log(self.support[1] - self.support[0])

    def quantile(self, probability: Any) -> Any:
        return self.support[0] + probability * (self.support[1] - self.support[0])


class InverseGamma1(Prior):
    """The type 1 inverse gamma for a standard deviation: p(σ) ∝ σ^(−ν−1)·exp(−ν·s²/2σ²).

    Give `mean` and `sd`, where sd = inf means ν = 2, or `s` and `nu`. It is σ², not σ, that follows
    `pm.InverseGamma`.
    """

    support = (0.0, math.inf)

    def __init__(
        self,
        mean: float | None = None,
        sd: float | None = None,
        *,
        s: float | None = None,
        nu: float | None = None,
    ) -> None:
        remedy = "a positive mean and sd, or else a positive s and nu"
        if mean is not None and sd is not None and s is None and nu is None:
            self._declare(remedy, lambda: 0 < mean < math.inf and sd > 0, mean=mean, sd=sd)
            self.mean, self.sd = self.arguments.values()
            self.nu = 2.0 if math.isinf(sd) else self._degrees_of_freedom(sd / mean)
            self.s = mean / self._mean_over_s(self.nu)
        elif s is not None and nu is not None and mean is None and sd is None:
            self._declare(remedy, lambda: 0 < s < math.inf > nu > 0, s=s, nu=nu)
            self.s, self.nu = self.arguments.values()
            self.mean = s * self._mean_over_s(nu) if nu > 1 else math.inf
            self.sd = math.sqrt(s**2 * nu / (nu - 2) - self.mean**2) if nu > 2 else math.inf
        else:
            raise ModelError(f"InverseGamma1 needs {remedy}.")

    @staticmethod
    def _mean_over_s(nu: float) -> float:
        return math.sqrt(nu / 2) * float(special.poch(nu / 2, -0.5))

    @classmethod
    def _degrees_of_freedom(cls, variation: float) -> float:
        def mismatch(log_excess: float) -> float:  # of ν over 2
            nu = 2 + math.exp(log_excess)
            return math.log(nu / cls._mean_over_s(nu) ** 2) - log_excess - math.log1p(variation**2)

        if mismatch(-200) * mismatch(25) > 0:
            raise ModelError(
                f"No InverseGamma1 has sd/mean = {variation:g}. Fix the parameter, or use sd=inf."
            )
        return 2 + math.exp(optimize.brentq(mismatch, -200, 25, xtol=1e-14))

    @property
    def mode(self) -> float:
        return self.s * math.sqrt(self.nu / (self.nu + 1))

    def dist(self) -> Tensor:
        return pt.sqrt(pm.InverseGamma.dist(self.nu / 2, self.nu * self.s**2 / 2))

    def log_density(self, x: Tensor) -> Tensor:
        scale = self.nu * self.s**2 / 2
        constant = math.log(2) + self.nu / 2 * math.log(scale) - math.lgamma(self.nu / 2)
        return constant - (self.nu + 1) * np.log(x) - scale / x**2

    def quantile(self, probability: Any) -> Any:
        return self.s * np.sqrt(self.nu / stats.chi2.isf(probability, self.nu))


class UniformShare(Prior):
    """The prior of a weight λ > `lower` under which the share λ/(1 + λ) is uniform."""

    mean = sd = math.inf

    def __init__(self, lower: float) -> None:
        self._declare("lower ≥ 0", lambda: 0 <= lower < math.inf, lower=lower)
        self.support = (float(lower), math.inf)

    def dist(self) -> Tensor:
        return self.quantile(pm.Uniform.dist(0, 1))

    def log_density(self, x: Tensor) -> Tensor:
        return math.log1p(self.support[0]) - 2 * np.log1p(x)

    def quantile(self, probability: Any) -> Any:
        return (1 + self.support[0]) / (1 - probability) - 1


class FromPyMC(Prior):
    """Any scalar, continuous PyMC distribution. Its mean, sd and quantiles come from simulation."""

    def __init__(self, distribution: Tensor) -> None:
        self.distribution, self.arguments = distribution, {}
        node = distribution.owner
        transform = _default_transform(node.op, distribution)
        limits: tuple[Any, Any] = (None, None)
        if isinstance(transform, transforms.LogTransform):
            limits = (0, None)
        elif isinstance(transform, transforms.LogOddsTransform):
            limits = (0, 1)
        elif isinstance(transform, transforms.IntervalTransform):
            limits = transform.args_fn(*node.inputs)
        lower, upper = (
            default if limit is None else float(pt.as_tensor(limit).eval(mode=UNCOMPILED))
            for limit, default in zip(limits, (-math.inf, math.inf), strict=True)
        )
        self.support = (lower, upper)
        self._sample = self.draw(40_000, np.random.default_rng(0))
        self.mean, self.sd = float(self._sample.mean()), float(self._sample.std())

    def dist(self) -> Tensor:
        return change_dist_size(self.distribution, ())

    def log_density(self, x: Tensor) -> Tensor:
        return pm.logp(self.distribution, x, warn_rvs=False)

    @functools.cached_property
    def _density_graph(self) -> tuple[Tensor, Tensor]:
        x = pt.dvector()
        return x, self.log_density(x)

    def _evaluate(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        symbol, density = self._density_graph
        return density.eval({symbol: x.ravel()}, mode=UNCOMPILED).reshape(x.shape)

    def quantile(self, probability: Any) -> Any:
        return np.quantile(self._sample, probability)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return pm.draw(change_dist_size(self.distribution, (size,)), random_seed=rng, mode="FAST_COMPILE")

    @property
    def centre(self) -> float:
        return float(self.quantile(0.5))

    @property
    def family(self) -> str:
        op = self.distribution.owner.op
        return getattr(op, "_print_name", (type(op).__name__,))[0]

    def __repr__(self) -> str:
        return f"pm.{self.family}"


def as_prior(prior: Any, name: str) -> Prior:
    if isinstance(prior, Prior):
        return prior
    node = getattr(prior, "owner", None)
    if not (
        node and isinstance(node.op, MeasurableOp) and prior.ndim == 0 and prior.dtype.startswith("float")
    ):
        raise ModelError(
            f"The prior of {name} must be one of the zoo's, such as zoo.Gamma(0.3, 0.1), or a scalar, continuous "
            f"PyMC distribution made with `.dist`, not {prior!r}. A number goes in `value=` or `fixed=`."
        )
    if any(x.name and x.owner and isinstance(x.owner.op, MeasurableOp) for x in ancestors([prior])):
        raise ModelError(
            f"The prior of {name} uses a variable of another model. Make it with `.dist`, from numbers, as in "
            "pm.Gamma.dist(mu=0.3, sigma=0.1)."
        )
    return FromPyMC(prior)
