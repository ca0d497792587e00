"""A PyMC step method as a move of one vector."""

from abc import abstractmethod
from typing import Any

import pymc as pm
from pymc.blocking import RaveledVars
from pymc.step_methods.arraystep import ArrayStepShared

from zoo.common import Array


class VectorStep(ArrayStepShared):
    """Updates all of a model's variables at once, laid out as in `FlatPosterior`."""

    def __init__(self, model: pm.Model, rng: Any) -> None:
        super().__init__(model.value_vars, {}, rng=rng)

    @abstractmethod
    def advance(self, x: Array) -> tuple[Array, dict[str, Any]]:
        """The next point, and the sampler's statistics there."""

    def astep(self, q0: RaveledVars) -> tuple[RaveledVars, list[dict[str, Any]]]:
        x, statistics = self.advance(q0.data)
        return RaveledVars(x, q0.point_map_info), [statistics]
