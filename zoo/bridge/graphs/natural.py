"""Parts of any `pm.Model` as functions of its free variables on their natural scale."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import rvs_in_graph
from pytensor.graph import ancestors

from ops.runtime import INTERPRETED, UNCOMPILED, Tensor, simplified, unguarded
from zoo.bridge.graphs.flat import BAD_PARAMETERS_AS_MINUS_INFINITY
from zoo.common import Array, ModelError


def observed_value(model: pm.Model, variable: Tensor) -> Array:
    """As it is now, since `pm.set_data` can change it."""
    value = model.rvs_to_values[variable]
    return np.asarray(value.data if isinstance(value, pt.TensorConstant) else value.eval(mode=UNCOMPILED))


class NaturalFunction:
    """Gives the `values` of tensors, and then the log `densities` of variables and Potentials, each one summed.

    `arguments` names the free variables on which they depend.
    """

    def __init__(self, model: pm.Model, values: Sequence[Tensor] = (), densities: Sequence[Tensor] = ()) -> None:
        symbols = {variable: variable.type(variable.name) for variable in model.free_RVs}
        symbols |= {variable: model.rvs_to_values[variable] for variable in model.observed_RVs}
        untransformed = {"rvs_to_values": symbols, "rvs_to_transforms": dict.fromkeys(symbols)}
        variables = [term for term in densities if term in symbols]
        potentials = [term for term in densities if term not in symbols]
        terms = transformed_conditional_logp(variables, **untransformed) if variables else []
        terms = [*terms, *replace_rvs_by_values(potentials, **untransformed)]
        outputs = [*replace_rvs_by_values(values, **untransformed), *(term.sum() for term in terms)]
        if rvs_in_graph(outputs):
            raise ModelError(
                "The model uses a distribution that is not one of its variables, as after pm.do with a `.dist`, so it "
                "has no density. To change a prior, build the model with `priors=`."
            )
        used = set(ancestors(outputs))
        inputs = [symbols[variable] for variable in model.free_RVs if symbols[variable] in used]
        self.arguments = [symbol.name for symbol in inputs]
        if outputs:
            outputs = simplified(unguarded(outputs), BAD_PARAMETERS_AS_MINUS_INFINITY)
        self._function = pytensor.function(
            inputs, outputs, mode=INTERPRETED, on_unused_input="ignore", allow_input_downcast=True
        )

    def __call__(self, point: Mapping[str, Any]) -> list[Array]:
        with np.errstate(all="ignore"):
            return self._function(*(point[name] for name in self.arguments))
