"""nutpie's NUTS on a plain function. The only user of nutpie's internals."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from zoo.common import Array

_POLL_SECONDS = 0.1


def sample_function(
    with_gradient: Callable[[Array], tuple[float, Array]],
    recorded: Callable[[Array], Array],
    start: Array,
    random_seed: Any,
    go_on: Callable[[Callable[[], xr.DataTree]], bool] = lambda _: True,
    **options: Any,
) -> xr.DataTree:
    """One chain's draws of `recorded(z)`, named "x", which is called for warm-up draws too.

    `go_on` is asked now and then, and may call its argument, there and then, for the draws so far. The `options` are
    those of `nutpie.sample`.
    """
    rng, tries = np.random.default_rng(random_seed), iter([start])
    target = from_pyfunc(
        len(start),
        lambda: with_gradient,
        lambda *_: lambda z: {"x": recorded(z)},
        [np.dtype(float)],
        [recorded(start).shape],
        ["x"],
        # nutpie refuses a start at which a slope is zero.
        make_initial_point_fn=lambda _: next(tries, start + 1e-3 * rng.normal(size=len(start))).copy(),
    )
    fixed = {"chains": 1, "cores": 1, "save_warmup": False, "progress_bar": False, "blocking": False}
    sampler = nutpie.sample(target, seed=int(rng.integers(2**31)), **fixed, **options)
    try:
        while go_on(sampler.inspect):
            with contextlib.suppress(TimeoutError):
                return sampler.wait(timeout=_POLL_SECONDS)
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    return sampler.abort()
