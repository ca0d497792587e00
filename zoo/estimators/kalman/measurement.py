"""Independent errors that `measurement_error=` adds to some observables."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import ops
from zoo.bridge.graphs import Values
from zoo.common import ModelError, check_known
from zoo.economy import Parameter
from zoo.estimators.structural import Parameters, lower_bound


class MeasurementErrors:
    def __init__(self, given: Any, observables: Sequence[str]) -> None:
        if given is None:
            given = {}
        elif not isinstance(given, Mapping):
            given = dict.fromkeys(observables, given)
        check_known(given, observables, "measurement_error", "observable")
        self.observables = [name for name in observables if name in given]
        self.shocks = tuple(f"me_{name}" for name in self.observables)
        # The parameters that it adds to the model, and their bounds.
        self.own = tuple(_standard_deviation(name, given[name]) for name in self.observables)
        self.bounds = tuple(lower_bound(sd, 0) for sd in self.own)
        self.settings = {name: sd.prior or sd.value for name, sd in zip(self.observables, self.own, strict=True)}

    def added_to(
        self, system: ops.StateSpace, series: Sequence[str], values: Values, parameters: Parameters
    ) -> ops.StateSpace:
        if not self.own:
            return system
        selection = np.equal.outer(series, self.observables).astype(float)
        sds = parameters.vector(values, [sd.name for sd in self.own])
        return system.with_measurement_error(sds * selection)


def _standard_deviation(observable: str, size: Any) -> Parameter:
    name = f"sigma_me_{observable}"
    if isinstance(size, numbers.Real):
        if size < 0:
            raise ModelError(f"The measurement error of {observable} is {size}. A standard deviation is not negative.")
        return Parameter(name, value=float(size))
    prior = Parameter(name, size).prior
    assert prior is not None
    lowest, _ = prior.support
    start = prior.centre if lowest >= 0 else float(prior.quantile(0.75))
    return Parameter(name, prior, start)
