"""The base of the step methods that a zoo model brings with it."""

from typing import Any

import pymc as pm

from zoo.common import ModelError
from zoo.contracts import added_terms, estimator_of
from zoo.graphs import ClaimedStep, is_claimed


class OwnStep(ClaimedStep):
    """It takes its densities from the model's estimator, and not from the graph."""

    def __init__(self, vars: Any = None, *, model: pm.Model | None = None, rng: Any = None, **_: Any) -> None:
        self.model = pm.modelcontext(model)
        self.estimator: Any = estimator_of(self.model)
        if added := added_terms(self.model):
            raise ModelError(
                f"The sampler of {self.estimator.label} knows only the model's own terms, and would ignore "
                f"{added[0]}. Remove it, and change priors with `priors=`."
            )
        if others := [x.name for x in self.model.free_RVs if not is_claimed(x)]:
            raise ModelError(
                f"{self.estimator.label} needs NUTS for {others[0]}, and NUTS cannot cross between the Economy's "
                "regimes. Hold the parameters that decide the regime with `fixed=`, or use zoo.dsge_var."
            )
        super().__init__(self.model, rng)
