"""A prior that differs between an Economy's regimes."""

import copy
import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ops.runtime import Tensor
from zoo.common import Array, ModelError
from zoo.priors.distributions import Prior, midpoint_probabilities
from zoo.priors.from_pymc import FromPyMC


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
        parts = list(priors.values())
        if not parts or any(not isinstance(part, Prior) or isinstance(part, ByRegime | FromPyMC) for part in parts):
            raise ModelError("ByRegime needs one of the zoo's priors for each regime, as in I=zoo.Normal(1.3, 0.25).")
        self.parts = priors
        self.arguments = {}
        lowers, uppers = zip(*(part.support for part in parts), strict=True)
        self.support = (min(lowers), max(uppers))
        self.mean = float(np.mean([part.mean for part in parts]))
        # The variance within the regimes, and that between them.
        self.sd = math.sqrt(np.mean([part.sd**2 + (part.mean - self.mean) ** 2 for part in parts]))
        self._sample = np.concatenate([part.quantile(midpoint_probabilities(4000)) for part in parts])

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
        other._sample = sample
        other.mean = float(sample.mean())
        other.sd = float(sample.std())
        return other

    def dist(self) -> Tensor:
        by_regime = pt.stack([part.dist() for part in self.parts.values()])
        regime = pm.Uniform.dist(0, len(self.parts)).astype("int64")
        return by_regime[regime]

    def log_density(self, x: Tensor) -> Tensor:
        by_regime = [part.log_density_at(x) for part in self.parts.values()]
        return np.logaddexp.reduce(by_regime) - math.log(len(self.parts))

    def quantile(self, probability: Any) -> Any:
        return np.quantile(self._sample, probability)

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}={prior!r}" for name, prior in self.parts.items())
        return f"ByRegime({parts})"
