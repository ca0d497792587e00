"""The matrices of a structural VARMA at each draw."""

import pymc as pm
import xarray as xr

from zoo.bridge import Draws, Results, meeting
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.estimators.varma.estimator import Svarma


def svarma_draws(
    idata: Results,
    model: pm.Model | None = None,
    *,
    group: str = "posterior",
    draws: int | None = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Give the matrices of y(t) = A·y(t−1) + H·e(t) at each draw of a model from `zoo.svarma`.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    group : str, default "posterior"
        The group of `idata` to use. "prior" uses the draws of `pm.sample_prior_predictive`.
    draws : int, default None
        Thin the draws to about this many in all. By default every draw is used.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    xarray.Dataset
        `transition` is A, with dims (chain, draw, state, lagged). `impact` is H, with dims (chain, draw, state, shock).

    Examples
    --------
    >>> model = zoo.svarma(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"), tightness=np.inf)
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> zoo.svarma_draws(point, model, progressbar=False)["impact"].dims
    ('chain', 'draw', 'state', 'shock')
    """
    sample = Draws(idata, model, "svarma_draws", group=group, draws=draws)
    estimator = meeting(sample.estimator, Svarma)
    layout = estimator.layout

    def at_draw(values: Values) -> dict[str, Array]:
        solved = estimator.solve(values)
        transition, impact = layout.state_equation(solved.rows, solved.impact)
        return {"transition": layout.in_levels(solved.centre, transition), "impact": impact}

    results = sample.compute(at_draw, "VARMA draws", progressbar)
    return xr.Dataset(
        {
            "transition": sample.label(results["transition"], "transition", state=layout.names, lagged=layout.names),
            "impact": sample.label(results["impact"], "impact", state=layout.names, shock=list(estimator.shocks)),
        }
    )
