"""Scales from a function of the user's own, which adds its variables to the model and returns a tensor."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import ancestors, graph_replace

from ops.runtime import INTERPRETED, UNCOMPILED, Tensor, is_symbolic
from zoo.bridge import time_coordinate
from zoo.bridge.graphs import FlatPosterior, NaturalFunction, Values
from zoo.common import Array, ModelError
from zoo.estimators.volatility.kinds import Setting
from zoo.estimators.volatility.latent import LatentScales
from zoo.priors import is_random, model_variables_in


class CustomScales(LatentScales):
    """The function runs once in a scratch model, to show its variables and its formula, and again in each real one."""

    def __init__(self, function: Callable[..., Any], setting: Setting) -> None:
        self.declared = function
        self.setting = setting
        self.coords = {"period": time_coordinate(setting.index), "shock": list(setting.shocks)}
        with pm.Model(coords=self.coords, model=None) as self._scratch:
            scales = self._call_function()
        _check_variables(scales, self._scratch)
        variables = self._scratch.free_RVs
        self.names = [variable.name for variable in variables]
        self._start = _starting_values(self._scratch)

        self._inputs = [variable.type() for variable in variables]
        replacements = dict(zip(variables, self._inputs, strict=True))
        # Data and lengths of dims are shared variables, which the observed variable's own graph cannot hold.
        for node in ancestors([scales], blockers=variables):
            if hasattr(node, "get_value"):
                replacements[node] = pt.constant(node.get_value())
        self._formula = graph_replace(scales, replacements, strict=False)

        start = dict(zip(self._inputs, self._start.values(), strict=True))
        at_start = self._formula.eval(start, mode=UNCOMPILED, on_unused_input="ignore")
        _check_scales(at_start, setting)
        self._last_row = len(at_start) - 1

    def _call_function(self) -> Tensor:
        parameters = inspect.signature(self.declared).parameters.values()
        required = [parameter for parameter in parameters if parameter.default is parameter.empty]
        if not required:
            result = self.declared()
        elif len(required) == 2:
            result = self.declared(self.setting.index, tuple(self.setting.shocks))
        else:
            raise ModelError("The `volatility` function takes the periods and the shocks, or no arguments.")
        if not (is_symbolic(result) or isinstance(result, np.ndarray | list)):
            raise ModelError(f"The `volatility` function returns a {type(result).__name__}. Return a tensor of scales.")
        return pt.as_tensor(result).astype("float64")

    def register(self, values: Values) -> dict[str, Tensor]:
        model = pm.modelcontext(None)
        if model.prefix:  # the function names its dims without the submodel's prefix
            model.add_coords(dict(self.coords))
        self._call_function()
        return {name: model[name] for name in self.names}

    @functools.cached_property
    def _log_densities(self) -> NaturalFunction:
        return NaturalFunction(self._scratch, densities=self._scratch.free_RVs)

    @functools.cached_property
    def _compiled_formula(self) -> Callable[..., Any]:
        return pytensor.function(self._inputs, self._formula, INTERPRETED, on_unused_input="ignore")

    def log_prior(self, values: Values) -> float:
        return float(np.sum(self._log_densities(values)))

    def scales(self, values: Values, rows: int, rng: np.random.Generator | None) -> Tensor:
        """After the function's last row, the scales stay as they were in it."""
        arguments = [values.get(name, self._start[name]) for name in self.names]
        if is_symbolic(*arguments):
            scales = graph_replace(self._formula, dict(zip(self._inputs, arguments, strict=True)), strict=False)
        else:
            scales = self._compiled_formula(*arguments)
        source_rows = np.arange(rows).clip(max=self._last_row)
        return scales[source_rows] * np.ones((rows, len(self.setting.shocks)))


def _check_variables(scales: Tensor, scratch: pm.Model) -> None:
    variables = scratch.free_RVs
    for variable in model_variables_in(scales):
        if variable not in variables:
            raise ModelError(
                f"The `volatility` function uses {variable.name}, which it does not create. Create it there."
            )
    other_nodes = set(ancestors([scales], blockers=variables)) - set(variables)
    if any(map(is_random, other_nodes)):
        raise ModelError("The `volatility` function uses a `.dist`. Give that distribution a name, as a variable.")
    if scratch.discrete_value_vars or scratch.observed_RVs:
        raise ModelError("The `volatility` function may create only continuous, unobserved variables. Change it.")


def _starting_values(scratch: pm.Model) -> dict[str, Array]:
    if not scratch.free_RVs:
        return {}
    flat = FlatPosterior(scratch)
    return {name: draws[0] for name, draws in flat.natural(flat.start[None]).items()}


def _check_scales(scales: Array, setting: Setting) -> None:
    periods = len(setting.index)
    if scales.ndim != 2 or len(scales) < periods or scales.shape[1] not in (1, len(setting.shocks)):
        raise ModelError(
            f"The `volatility` function returns the shape {scales.shape}. It needs a row for each of the {periods} "
            f"periods, presample included, and a column for each of the shocks {', '.join(setting.shocks)}."
        )
    if not (np.isfinite(scales) & (scales >= 0)).all():
        raise ModelError("The `volatility` function returns negative or missing scales. Return, say, their exp.")
