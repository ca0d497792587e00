"""Every estimator with every entry, and every analysis of the result, works or says why it does not apply."""

import numpy as np
import pytest

import zoo
from tests.test_storage import one_draw
from zoo.estimators.base import estimator_of
from zoo.models import ENTRIES, SIMULATED

ESTIMATORS = {
    "dsge": zoo.dsge,
    "dsge_var": lambda economy, data: zoo.dsge_var(economy, data, lags=1),
    "vecm": lambda economy, data: zoo.dsge_var(economy, data, lags=1, form="vecm"),
    "levels": lambda economy, data: zoo.dsge_var(economy, data, lags=1, form="levels"),
    "dsge_favar": lambda economy, data: zoo.dsge_var(economy, data, lags=1, factors=zoo.datasets.us_panel()),
    "svarma": zoo.svarma,
    "irf_matching": lambda economy, data: zoo.irf_matching(economy, data, lags=1, horizon=2, shocks=economy.shocks[:1]),
    "var": lambda _, data: zoo.var(data, lags=1),
    "bvar": lambda _, data: zoo.bvar(data, lags=1),
    "favar": lambda _, data: zoo.favar(data, zoo.datasets.us_panel(), lags=1),
}
ANALYSES = ["irf", "fevd", "smooth", "shock_decomposition", "forecast", "var_draws", "svarma_draws"]
UNDATED = ["ftpl", "asset_price"]
CANNOT_BUILD = {
    **{(name, "vecm"): "declares no error-correction" for name in ["small_nk", *UNDATED]},
    **{(name, "levels"): "declares no trends" for name in UNDATED},
    **{(name, method): "periods in common" for name in UNDATED for method in ("favar", "dsge_favar")},
}
CANNOT_ANALYSE = {
    **{("irf_matching", analysis): "identifies only" for analysis in ("smooth", "shock_decomposition")},
    **{(method, "svarma_draws"): "Use a model from zoo.svarma" for method in ESTIMATORS if method != "svarma"},
    **{(method, "var_draws"): "has no VAR" for method in ("dsge", "svarma")},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize("name", ENTRIES)
def test_pair(name, method):
    economy, entry = getattr(zoo, name), ENTRIES[name]
    simulated = entry.dataset == SIMULATED
    data = (
        economy.solve().simulate(99, random_seed=1)
        if simulated
        else getattr(zoo.datasets, entry.dataset)(entry.start, entry.end)
    )
    if name in ("small_nk", "smets_wouters"):
        data = data.loc["1965Q1":]
    if reason := CANNOT_BUILD.get((name, method)):
        with pytest.raises(zoo.ZooError, match=reason):
            ESTIMATORS[method](economy, data)
        return
    model = ESTIMATORS[method](economy, data)
    idata = one_draw(model)
    assert estimator_of(model).label
    for analysis in ANALYSES:
        # The asset price has one shock, so matching identifies them all.
        if (reason := CANNOT_ANALYSE.get((method, analysis))) and (name, reason) != ("asset_price", "identifies only"):
            with pytest.raises(zoo.ModelError, match=reason):
                getattr(zoo, analysis)(idata, model)
        else:
            result = getattr(zoo, analysis)(idata, model)
            arrays = list(result.values()) if hasattr(result, "data_vars") else [result]
            assert all(np.isfinite(array).mean() > 0.5 for array in arrays), analysis
