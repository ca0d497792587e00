"""The base of the step methods that a zoo model brings with it."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm

from zoo.bridge import SETTINGS_KEY, settings_key, variant_of
from zoo.bridge.graphs import ClaimedStep, is_claimed
from zoo.common import ModelError


class OwnStep(ClaimedStep):
    """It takes its densities from the model's estimator, and not from the graph."""

    # Every step reports `record` among its statistics, by which the draws can be told from another model's.
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {SETTINGS_KEY: (np.float64, [])}

    def __init__(self, vars: Any = None, *, model: pm.Model | None = None, rng: Any = None, **_: Any) -> None:
        self.model = pm.modelcontext(model)
        variant = variant_of(self.model)
        self.estimator: Any = variant.estimator
        variant.refuse(f"The sampler of {self.estimator.label} knows the model only as it was built")
        self.record = {SETTINGS_KEY: settings_key(self.estimator)}
        others = [variable.name for variable in self.model.free_RVs if not is_claimed(variable)]
        if others:
            raise ModelError(
                f"{self.estimator.label} needs NUTS for {others[0]}, and NUTS cannot cross between the Economy's "
                "regimes. Hold the parameters that decide the regime with `fixed=`, or use zoo.dsge_var."
            )
        super().__init__(self.model, rng)
