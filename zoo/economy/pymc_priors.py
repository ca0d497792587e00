"""A user's own PyMC distribution as a Prior."""

import functools
import math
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

from ops._op import Tensor
from zoo.economy.priors import Prior
from zoo.errors import ModelError

# For graphs that run once or on whole arrays, where compiling would cost more than it saves.
UNCOMPILED = Mode(linker="py", optimizer=None)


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
    """One of the zoo's priors as it is, or a PyMC distribution wrapped. `name` is the parameter's, for errors."""
    if isinstance(prior, Prior):
        return prior
    node = getattr(prior, "owner", None)
    if not (node and isinstance(node.op, MeasurableOp) and prior.ndim == 0 and prior.dtype.startswith("float")):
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
