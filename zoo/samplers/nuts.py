"""nutpie's NUTS on a plain function. The only user of nutpie's internals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from zoo.common import Array


def sample_function(
    size: int,
    with_gradient: Callable[[Array], tuple[float, Array]],
    recorded: Callable[[Array], Array],
    initial_point: Callable[[int], Array],
    random_seed: Any,
    **options: Any,
) -> xr.DataTree:
    """Draws of `recorded(z)`, named "x", with the chains one after another. The `options` are `nutpie.sample`'s."""
    target = from_pyfunc(
        size,
        lambda: with_gradient,
        lambda *_: lambda z: {"x": recorded(z)},
        [np.dtype(float)],
        [(size,)],
        ["x"],
        make_initial_point_fn=initial_point,
    )
    seed = int(np.random.default_rng(random_seed).integers(2**31))
    return nutpie.sample(target, cores=1, seed=seed, save_warmup=False, progress_bar=False, **options)
