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
from zoo.common import ModelError
from zoo.estimators.volatility.kinds import Setting
from zoo.estimators.volatility.latent import Latent
from zoo.priors import is_random, model_variables_in


class Custom(Latent):
    """The function runs once in a scratch model, to show its variables and its formula, and again in each real one."""

    def __init__(self, function: Callable[..., Any], setting: Setting) -> None:
        self.declared, self.setting = function, setting
        self.coords = {"period": time_coordinate(setting.index), "shock": list(setting.shocks)}
        with pm.Model(coords=self.coords, model=None) as self._scratch:
            scales = self._called()
        own = self._scratch.free_RVs
        if foreign := [x.name for x in model_variables_in(scales) if x not in own]:
            raise ModelError(f"The `volatility` function uses {foreign[0]}, which it does not create. Create it there.")
        if any(map(is_random, set(ancestors([scales], blockers=own)) - set(own))):
            raise ModelError("The `volatility` function uses a `.dist`. Give that distribution a name, as a variable.")
        if self._scratch.discrete_value_vars or self._scratch.observed_RVs:
            raise ModelError("The `volatility` function may create only continuous, unobserved variables. Change it.")
        self.names = [x.name for x in own]
        self._start = {}
        if own:
            flat = FlatPosterior(self._scratch)
            self._start = {name: x[0] for name, x in flat.natural(flat.start[None]).items()}
        self._symbols = [x.type() for x in own]
        # Data and lengths of dims are shared variables, which the observed variable's own graph cannot hold.
        held = {x: pt.constant(x.get_value()) for x in ancestors([scales], blockers=own) if hasattr(x, "get_value")}
        self._formula = graph_replace(scales, dict(zip(own, self._symbols, strict=True)) | held, strict=False)
        at_start = self._formula.eval(
            dict(zip(self._symbols, self._start.values(), strict=True)), mode=UNCOMPILED, on_unused_input="ignore"
        )
        rows, count = len(setting.index), len(setting.shocks)
        if at_start.ndim != 2 or len(at_start) < rows or at_start.shape[1] not in (1, count):
            raise ModelError(
                f"The `volatility` function returns the shape {at_start.shape}. It needs a row for each of the {rows} "
                f"periods, presample included, and a column for each of the shocks {', '.join(setting.shocks)}."
            )
        if not (np.isfinite(at_start) & (at_start >= 0)).all():
            raise ModelError("The `volatility` function returns negative or missing scales. Return, say, their exp.")
        self._rows = len(at_start)

    def _called(self) -> Tensor:
        arguments = (self.setting.index, tuple(self.setting.shocks))
        needed = [x for x in inspect.signature(self.declared).parameters.values() if x.default is x.empty]
        if len(needed) not in (0, 2):
            raise ModelError("The `volatility` function takes the periods and the shocks, or no arguments.")
        result = self.declared(*arguments[: len(needed)])
        if not (is_symbolic(result) or isinstance(result, np.ndarray | list)):
            raise ModelError(f"The `volatility` function returns a {type(result).__name__}. Return a tensor of scales.")
        return pt.as_tensor(result).astype("float64")

    def register(self, values: Values) -> dict[str, Tensor]:
        model = pm.modelcontext(None)
        if model.prefix:  # the function names its dims without the submodel's prefix
            model.add_coords(dict(self.coords))
        self._called()
        return {name: model[name] for name in self.names}

    @functools.cached_property
    def _density(self) -> NaturalFunction:
        return NaturalFunction(self._scratch, densities=self._scratch.free_RVs)

    @functools.cached_property
    def _numeric(self) -> Callable[..., Any]:
        return pytensor.function(self._symbols, self._formula, INTERPRETED, on_unused_input="ignore")

    def log_prior(self, values: Values) -> float:
        return float(np.sum(self._density(values)))

    def scales(self, values: Values, rows: int, rng: np.random.Generator | None) -> Tensor:
        given = [values.get(name, self._start[name]) for name in self.names]
        if is_symbolic(*given):
            scales = graph_replace(self._formula, dict(zip(self._symbols, given, strict=True)), strict=False)
        else:
            scales = self._numeric(*given)
        return scales[np.arange(rows).clip(max=self._rows - 1)] * np.ones((rows, len(self.setting.shocks)))
