"""How `pm.sample` comes to choose the zoo's step method for a model, and how the model refuses others."""

import inspect
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.arraystep import ArrayStepShared
from pymc.step_methods.compound import BlockedStep, Competence
from pytensor.graph.basic import Apply
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from ops._op import Tensor
from zoo.errors import ModelError
from zoo.estimators.base import added_terms, estimator_of


class WrongSamplerError(ModelError, NotImplementedError):
    """Also a NotImplementedError, which is how PyMC expects to hear that there is no gradient."""


def _refusal(reason: str) -> WrongSamplerError:
    return WrongSamplerError(
        f"{reason}. Call pm.sample() with no `step` or `nuts_sampler`, and it picks the right one."
    )


class ClaimedStep(ArrayStepShared):
    """A step method that is the ideal one for the variables that `claim` gave it, and updates them all."""

    def __init__(self, vars: Any = None, *, model: pm.Model | None = None, rng: Any = None, **_: Any) -> None:
        self.model = pm.modelcontext(model)
        self.estimator: Any = estimator_of(self.model)
        if added := added_terms(self.model):
            raise ModelError(
                f"The sampler of {self.estimator.label} knows only the model's own terms, and would ignore "
                f"{added[0]}. Remove it, and change priors with `priors=`."
            )
        if others := [x.name for x in self.model.free_RVs if not hasattr(x.tag, "zoo_step")]:
            raise ModelError(
                f"{self.estimator.label} needs NUTS for {others[0]}, and NUTS cannot cross between the Economy's "
                "regimes. Hold the parameters that decide the regime with `fixed=`, or use zoo.dsge_var."
            )
        super().__init__(self.model.value_vars, {}, rng=rng)

    @classmethod
    def competence(cls, var: Tensor, has_grad: bool) -> Competence:
        return Competence.IDEAL if getattr(var.tag, "zoo_step", None) is cls else Competence.INCOMPATIBLE

    def astep(self, q0: Any) -> Any:
        raise NotImplementedError("These step methods work on the point itself, in `step`.")


def claim(variables: Iterable[Tensor], step: type[ClaimedStep]) -> None:
    for variable in variables:
        variable.tag.zoo_step = step
    if step not in STEP_METHODS:
        STEP_METHODS.append(step)


def has_own_step(model: pm.Model) -> bool:
    return any(hasattr(variable.tag, "zoo_step") for variable in model.free_RVs)


def sample_quietly(model: pm.Model, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree:
    """One of the many fits of a grid or a rolling window."""
    options = {"cores": 1, "quiet": True, "compute_convergence_checks": False}
    return pm.sample(draws, tune=300, chains=chains, random_seed=rng, model=model, **options)


def refuse_other_steps(reason: str) -> None:
    """Raise if a step method other than ours is asking for the density.

    PyMC never consults a model about a `step=` that the user passes. Building the logp is the only moment at
    which the model's code runs, so the call stack is the only place to look.
    """
    frame = inspect.currentframe()
    while frame := frame.f_back if frame else None:
        caller = frame.f_locals.get("self") if frame.f_code.co_name == "__init__" else None
        if isinstance(caller, BlockedStep) and not isinstance(caller, ClaimedStep):
            raise _refusal(f"{type(caller).__name__} cannot sample this model. {reason}")


class _NoGradient(Op):
    __props__ = ("reason",)

    def __init__(self, reason: str) -> None:
        self.reason = reason

    def make_node(self, x: Tensor) -> Apply:
        return Apply(self, [x], [x.type()])

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        storage[0][0] = inputs[0].copy()

    def pullback(self, *_: Any) -> list[Tensor]:
        raise _refusal(f"NUTS, variational fits and the search for a mode do not apply. {self.reason}")


@register_funcify_default_op_cache_key(_NoGradient)
def _no_gradient_to_numba(op: _NoGradient, **_: Any) -> Any:
    return numba_njit(lambda x: x.copy())


class _NoDensity(_NoGradient):
    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        raise _refusal(self.reason)

    def do_constant_folding(self, *_: Any) -> bool:
        return False


@register_funcify_default_op_cache_key(_NoDensity)
def _no_density_to_numba(op: _NoDensity, **_: Any) -> Any:
    raise _refusal(op.reason)


def without_gradient(x: Tensor, reason: str) -> Tensor:
    """`x`, but differentiating it raises an error that gives the reason."""
    return _NoGradient(reason)(x)


def unguarded(outputs: list[Tensor]) -> list[Tensor]:
    """The graph without the nodes of `without_gradient`, which keep its formulas from being fused."""
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False)
    for node in graph.toposort():
        if type(node.op) is _NoGradient:
            graph.replace(node.outputs[0], node.inputs[0])
    return graph.outputs


def without_density(x: Tensor, reason: str) -> Tensor:
    """A term of a logp that can be built, as `pm.sample` needs, but neither evaluated nor differentiated."""
    return _NoDensity(reason)(x.sum())
