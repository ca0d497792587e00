"""How `pm.sample` comes to choose the zoo's step method for a model, and how the model refuses NUTS."""

from collections.abc import Iterable
from typing import Any

import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.arraystep import ArrayStepShared
from pymc.step_methods.compound import Competence

from ops.runtime import NoGradient, NoValue, Tensor
from zoo.common import ModelError


class WrongSamplerError(ModelError, NotImplementedError):
    """Also a NotImplementedError, which is how PyMC expects to hear that there is no gradient."""


_REMEDY = "Call zoo.sample(), or pm.sample() with no `step` or `nuts_sampler`, and it picks the right one."
_NO_GRADIENT = "NUTS, variational fits and the search for a mode do not apply."


class ClaimedStep(ArrayStepShared):
    """A step method that is the ideal one for the variables that `claim` gave it, and updates them all."""

    # Whether NUTS can do its job, if less well. Then only `zoo.sample` picks it, since `pm.sample` refuses NUTS's
    # options for a model that has another step.
    is_optional = False

    def __init__(self, model: pm.Model, rng: Any) -> None:
        super().__init__(model.value_vars, {}, rng=rng)

    @classmethod
    def competence(cls, var: Tensor, has_grad: bool) -> Competence:
        return Competence.IDEAL if getattr(var.tag, "zoo_step", None) is cls else Competence.INCOMPATIBLE

    def astep(self, q0: Any) -> Any:
        raise NotImplementedError("These step methods work on the point itself, in `step`.")


def claim(variables: Iterable[Tensor], step: type[ClaimedStep]) -> None:
    """Mark the variables as this step method's and, unless it is optional, offer it to `pm.sample`."""
    for variable in variables:
        variable.tag.zoo_step = step
    if not step.is_optional and step not in STEP_METHODS:
        STEP_METHODS.append(step)


def is_claimed(variable: Tensor) -> bool:
    return hasattr(variable.tag, "zoo_step")


def has_own_step(model: pm.Model) -> bool:
    return any(map(is_claimed, model.free_RVs))


def own_step_of(model: pm.Model) -> type[ClaimedStep]:
    return next(variable.tag.zoo_step for variable in model.free_RVs if is_claimed(variable))


def without_gradient(tensor: Tensor, reason: str) -> Tensor:
    """The tensor, but differentiating it raises an error that gives the reason."""
    return NoGradient(WrongSamplerError, f"{_NO_GRADIENT} {reason}. {_REMEDY}")(tensor)


def without_density(value: Tensor, reason: str) -> Tensor:
    """A term of a logp that can be built, as `pm.sample` needs, but neither evaluated nor differentiated."""
    term = NoValue(WrongSamplerError, f"{reason}. {_REMEDY}")(value.sum())
    return without_gradient(term, reason)
