"""A user's own PyMC distribution as a Prior."""

import functools
import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph import ancestors
from pytensor.tensor.random.op import RandomVariable

from ops.runtime import UNCOMPILED, Tensor, simplified
from zoo.common import ModelError
from zoo.priors.distributions import Prior, midpoint_probabilities

_DRAWS = 40_000
_LINKED_DRAWS = 1000


def is_random(variable: Any) -> bool:
    node = getattr(variable, "owner", None)
    return node is not None and isinstance(node.op, RandomVariable | pm.SymbolicRandomVariable)


def _support(distribution: Tensor) -> tuple[float, float]:
    """Where the transform that PyMC gives the distribution takes the two ends of the real line."""
    with pm.Model(model=None) as scratch:
        variable = scratch.register_rv(distribution, "x")
    transform = scratch.rvs_to_transforms[variable]
    if transform is None or transform.name not in ("log", "logodds", "interval"):
        return -math.inf, math.inf
    with np.errstate(all="ignore"):
        real_line = np.array([-np.inf, np.inf])
        ends = [transform.backward(pt.constant(end), *distribution.owner.inputs) for end in real_line]
        lower, upper = sorted(float(end.eval(mode=UNCOMPILED)) for end in ends)
    return lower, upper


class _Simulated(Prior):
    """A prior whose mean, sd and quantiles are those of a sample."""

    def _summarise(self, sample: NDArray[np.float64]) -> None:
        self._sample = sample
        self.mean = float(sample.mean())
        self.sd = float(sample.std())

    def quantile(self, probability: Any) -> Any:
        return np.quantile(self._sample, probability)

    @property
    def centre(self) -> float:
        return float(self.quantile(0.5))


class FromPyMC(_Simulated):
    """Any scalar, continuous PyMC distribution. Its mean, sd and quantiles come from simulation."""

    def __init__(self, distribution: Tensor) -> None:
        self.distribution = distribution
        self.arguments = {}
        self.support = _support(self.dist())
        self._summarise(self.draw(_DRAWS, np.random.default_rng(0)))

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

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return pm.draw(change_dist_size(self.distribution, (size,)), random_seed=rng, mode="FAST_COMPILE")

    @property
    def family(self) -> str:
        op = self.distribution.owner.op
        return getattr(op, "_print_name", (type(op).__name__,))[0]

    def __repr__(self) -> str:
        return f"pm.{self.family}"


class Linked(_Simulated):
    """A prior in terms of the variables of a larger model. Checks and tables see it through draws of its marginal.

    It is a `.dist` with such variables among its arguments, or else it `is_shared`: the parameter is that very tensor.
    """

    def __init__(self, tensor: Tensor, stand_in: Prior | None, name: str) -> None:
        self.tensor = tensor
        self.arguments = {}
        self.is_shared = bool(tensor.name) or not is_random(tensor)
        self.support = (-math.inf, math.inf)
        try:
            sample = np.sort(pm.draw(tensor, _LINKED_DRAWS, random_seed=0, mode=UNCOMPILED))
        except NotImplementedError:
            if stand_in is None:
                raise ModelError(
                    f"The prior of {name} cannot be drawn from. Give a proper one, however wide."
                ) from None
            sample = stand_in.quantile(midpoint_probabilities(_LINKED_DRAWS))
        self._summarise(sample)

    def dist(self) -> Tensor:
        return self.tensor if self.is_shared else change_dist_size(self.tensor, ())

    def log_density(self, x: Tensor) -> Tensor:
        return 0 * x  # the larger model has it

    @property
    def family(self) -> str:
        return "shared" if self.is_shared else "hierarchical"

    def __repr__(self) -> str:
        return self.family


def model_variables_in(prior: Any) -> list[Tensor]:
    """The named random variables on which a prior depends. Only those of a model have names."""
    if not isinstance(prior, pt.TensorVariable):
        return []
    return [variable for variable in ancestors([prior]) if variable.name and is_random(variable)]


def as_prior_or_link(prior: Any, name: str, declared: Prior | None) -> Prior:
    """`as_prior` for an estimator's `priors=`, which may use the variables of a larger model."""
    if not model_variables_in(prior):
        return as_prior(prior, name)
    if prior.ndim or not prior.dtype.startswith("float"):
        raise ModelError(f"The prior of {name} must be one continuous number. Pick an entry, as in slopes[0].")
    return Linked(prior, declared, name)


def as_prior(prior: Any, name: str) -> Prior:
    """One of the zoo's priors as it is, or a PyMC distribution wrapped. `name` is the parameter's, for errors."""
    if isinstance(prior, Prior):
        return prior
    if not (is_random(prior) and prior.ndim == 0 and prior.dtype.startswith("float")):
        raise ModelError(
            f"The prior of {name} must be one of the zoo's, such as zoo.Gamma(0.3, 0.1), or a scalar, continuous "
            f"PyMC distribution made with `.dist`, not {prior!r}. A number goes in `value=` or `fixed=`."
        )
    if model_variables_in(prior):
        raise ModelError(
            f"The prior of {name} uses a variable of another model. Make it with `.dist`, from numbers, as in "
            "pm.Gamma.dist(mu=0.3, sigma=0.1)."
        )
    try:
        log_density = simplified(pm.logp(prior, pt.dscalar(), warn_rvs=False))
        if any(map(is_random, ancestors([log_density]))):
            raise ModelError(
                f"The prior of {name} has another distribution among its arguments, so it has no density of its own. "
                "Give its arguments as numbers."
            )
        return FromPyMC(prior)
    except NotImplementedError as error:
        raise ModelError(
            f"The prior of {name} must have a density and be possible to draw from, which a flat one is not "
            f"({error}). Give a proper prior, however wide."
        ) from None
