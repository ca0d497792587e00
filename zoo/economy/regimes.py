"""Regimes: disconnected regions of the parameter space, each with priors of its own."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ops.runtime import Tensor
from zoo.common import Array, ModelError
from zoo.economy.calculus import compile_column
from zoo.economy.expressions import Bound, Dated, Parameter, named
from zoo.economy.priors import Prior
from zoo.economy.pymc_priors import FromPyMC

NO_REGIME = -1


class ByRegime(Prior):
    """A prior that differs between an Economy's regimes.

    The regimes are equally likely, and an estimator truncates each prior to its regime and normalises it there. On its
    own this object describes the mixture before truncation.

    Parameters
    ----------
    **priors : prior
        One of the zoo's priors for each regime, under the name that the regime has in `Economy(regimes=...)`.

    Raises
    ------
    ModelError
        If a prior is not one of the zoo's families. A PyMC `.dist` does not serve here.

    Notes
    -----
    Let there be R regimes, and let p(θ | r) be the prior of the parameters θ for regime r, with the mass m(r) inside
    that regime. The density that an estimator uses at a point θ in regime r is p(θ | r)/(R·m(r)).

    Examples
    --------
    >>> prior = zoo.ByRegime(smooth=zoo.Normal(0.6, 0.2), jagged=zoo.Normal(-0.6, 0.2))
    >>> rho, (x,), (e,) = zoo.Parameter("rho", prior, 0.5), zoo.variables("x"), zoo.shocks("e")
    >>> economy = zoo.Economy([x == rho * x(-1) + e], [x], regimes={"smooth": [rho > 0.2], "jagged": [rho < -0.2]})
    >>> economy.regime({"rho": -0.5})
    'jagged'
    """

    def __init__(self, **priors: Prior) -> None:
        if not priors or any(not isinstance(x, Prior) or isinstance(x, ByRegime | FromPyMC) for x in priors.values()):
            raise ModelError("ByRegime needs one of the zoo's priors for each regime, as in I=zoo.Normal(1.3, 0.25).")
        self.parts, self.arguments = priors, {}
        self.support = (min(x.support[0] for x in priors.values()), max(x.support[1] for x in priors.values()))
        self.mean = float(np.mean([x.mean for x in priors.values()]))
        self.sd = math.sqrt(np.mean([x.sd**2 + (x.mean - self.mean) ** 2 for x in priors.values()]))
        self._sample = np.concatenate([x.quantile((np.arange(4000) + 0.5) / 4000) for x in priors.values()])

    def summarising(self, sample: Array) -> "ByRegime":
        """Give a copy of the prior that reports the moments and quantiles of draws from its truncated form.

        Parameters
        ----------
        sample : numpy.ndarray
            Draws of the parameter, with each regime's prior truncated to its regime.

        Returns
        -------
        ByRegime
            The same prior, with the `mean`, `sd` and `quantile` of `sample`.

        Examples
        --------
        >>> prior = zoo.ByRegime(low=zoo.Normal(0, 1), high=zoo.Normal(2, 1))
        >>> prior.mean, prior.summarising(np.array([0.0, 3.0])).mean
        (1.0, 1.5)
        """
        other = copy.copy(self)
        other._sample, other.mean, other.sd = sample, float(sample.mean()), float(sample.std())
        return other

    def dist(self) -> Tensor:
        return pt.stack([x.dist() for x in self.parts.values()])[pm.Uniform.dist(0, len(self.parts)).astype("int64")]

    def log_density(self, x: Tensor) -> Tensor:
        return np.logaddexp.reduce([part.log_density_at(x) for part in self.parts.values()]) - math.log(len(self.parts))

    def quantile(self, probability: Any) -> Any:
        return np.quantile(self._sample, probability)

    def __repr__(self) -> str:
        return f"ByRegime({', '.join(f'{name}={prior!r}' for name, prior in self.parts.items())})"


def checked_regimes(regimes: Mapping[str, Iterable[Bound]] | None) -> dict[str, tuple[Bound, ...]]:
    result = {str(name): (x,) if isinstance(x, Bound) else tuple(x) for name, x in (regimes or {}).items()}
    for name, conditions in result.items():
        if not conditions or not all(
            isinstance(x, Bound) and not named([x.larger, x.smaller], Dated) for x in conditions
        ):
            raise ModelError(f"Regime {name} must be a list of inequalities in the parameters, such as [alpha > 1].")
    return result


def check_regime_prior(name: str, prior: Prior | None, regimes: Iterable[str]) -> None:
    if isinstance(prior, ByRegime) and set(prior.parts) != set(regimes):
        raise ModelError(
            f"The prior of {name} is for the regimes {', '.join(prior.parts)}, but the Economy has "
            f"{', '.join(regimes) or 'none'}. Use the names in Economy(regimes=...)."
        )


class Regimes:
    """The regimes' conditions, as functions of the `parameters` that they use."""

    def __init__(self, regimes: Mapping[str, Sequence[Bound]]) -> None:
        self.names = list(regimes)
        self.slacks = [x.larger - x.smaller for conditions in regimes.values() for x in conditions]
        self.owners = np.array([i for i, conditions in enumerate(regimes.values()) for _ in conditions])
        self.parameters = [x.name for x in named(self.slacks, Parameter)]
        self._formula = compile_column(self.slacks, self.parameters)
        self._membership = np.equal.outer(self.owners, np.arange(len(self.names)))
        self._known: dict[bytes, int] = {}

    def conditions(self, values: Mapping[str, Any]) -> Any:
        """Whether each condition holds, on a last axis. The values are numbers or arrays."""
        columns = [values[name] for name in self.parameters]
        if all(isinstance(x, float) for x in columns):
            return self._formula(np.array(columns))[:, 0] > 0
        points = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float)
        slacks = [self._formula(point)[:, 0] for point in points.reshape(-1, len(self.parameters))]
        return np.reshape(slacks, (*points.shape[:-1], len(self.slacks))) > 0

    def index(self, values: Mapping[str, Any]) -> Any:
        """The position of each point's regime, or NO_REGIME."""
        holds = self.conditions(values)
        if holds.ndim > 1:
            return self._index(holds)
        if (key := holds.tobytes()) not in self._known:  # a sampler asks about one point at a time
            self._known[key] = int(self._index(holds))
        return self._known[key]

    def _index(self, holds: Any) -> Any:
        inside = ~(~holds @ self._membership)
        if (inside.sum(axis=-1) > 1).any():
            raise ModelError(f"The regimes {', '.join(self.names)} overlap. Make their conditions exclude each other.")
        return np.where(inside.any(axis=-1), inside.argmax(axis=-1), NO_REGIME)
