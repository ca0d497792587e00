"""How far `pm.sample` has come, whichever sampler it picks."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import pymc as pm
from pymc.sampling import mcmc

from zoo.graphs.claims import has_own_step


@contextlib.contextmanager
def counting_draws(model: pm.Model, report: Callable[[int], None]) -> Iterator[dict[str, Any]]:
    """Yield options with which `pm.sample` draws no bar, and reports all chains' draws so far, tuning included."""
    if has_own_step(model):
        count = itertools.count(1)
        yield {"progressbar": False, "callback": lambda **_: report(next(count))}
        return
    # A `callback` would make PyMC pass over nutpie, whose own callback PyMC keeps for its bar.
    usual: Any = mcmc.NutpieProgressBarManager

    class Counting(usual):
        def update(self, chains: Any) -> None:
            report(sum(chain.finished_draws for chain in chains))

    mcmc.NutpieProgressBarManager = Counting
    try:
        yield {"progressbar": False}
    finally:
        mcmc.NutpieProgressBarManager = usual
