"""The matrices of a structural VARMA at each draw."""

import pymc as pm
import xarray as xr

from zoo.common import Array
from zoo.contracts import Draws, Results
from zoo.estimators.varma.estimator import Svarma
from zoo.graphs import Values


def svarma_draws(
    idata: Results,
    model: pm.Model | None = None,
    *,
    group: str = "posterior",
    draws: int | None = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """The `transition` A and the `impact` H of a model from `zoo.svarma`, one pair for each draw."""
    sample = Draws(idata, model, Svarma, group, draws, "svarma_draws")
    estimator = sample.estimator
    layout = estimator.layout

    def at_draw(values: Values) -> tuple[Array, Array]:
        centre, *relaxed = estimator.relaxed(values)
        transition, impact = layout.state_equation(*relaxed)
        return layout.in_levels(centre, transition), impact

    A, H = sample.compute(at_draw, "VARMA draws", progressbar)
    return xr.Dataset(
        {
            "transition": sample.label(A, "transition", state=layout.names, lagged=layout.names),
            "impact": sample.label(H, "impact", state=layout.names, shock=list(estimator.shocks)),
        }
    )
