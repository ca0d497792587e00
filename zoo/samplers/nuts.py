"""nutpie's NUTS on a plain function. The only user of nutpie's internals."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from zoo.common import Array
from zoo.diagnostics import Density

_POLL_SECONDS = 0.1


def sample_function(
    density: Density,
    recorded: Callable[[Array], Array],
    start: Array,
    random_seed: Any,
    should_continue: Callable[[Callable[[], xr.DataTree]], bool] = lambda _: True,
    **options: Any,
) -> xr.DataTree:
    """One chain's draws of `recorded(z)`, named "x", which is called for warm-up draws too.

    `should_continue` is asked now and then, and may call its argument, there and then, for the draws so far. The
    `options` are those of `nutpie.sample`.
    """
    rng = np.random.default_rng(random_seed)
    untried = iter([start])

    def initial_point(_: int) -> Array:
        # nutpie refuses a start at which a derivative is zero, and then asks again.
        jittered = start + 1e-3 * rng.normal(size=len(start))
        return next(untried, jittered).copy()

    compiled = from_pyfunc(
        ndim=len(start),
        make_logp_fn=lambda: density,
        make_expand_fn=lambda *_: lambda z: {"x": recorded(z)},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[recorded(start).shape],
        expanded_names=["x"],
        make_initial_point_fn=initial_point,
    )
    sampler = nutpie.sample(
        compiled,
        seed=int(rng.integers(2**31)),
        chains=1,
        cores=1,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
        **options,
    )
    try:
        while should_continue(sampler.inspect):
            with contextlib.suppress(TimeoutError):
                return sampler.wait(timeout=_POLL_SECONDS)
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    return sampler.abort()
