import pytest

import zoo
from ops.runtime import functions
from tests.seeds import seed


def test_grid_compiles_once_skips_improper_weights_and_averages(us, dsge_var_fit):
    from concurrent.futures import ThreadPoolExecutor

    compiled = len(functions._COMPILED)
    with ThreadPoolExecutor(1) as executor:
        grid = zoo.weight_grid(
            zoo.small_nk,
            us,
            [0.05, 0.2, 0.5],
            [2, 3],
            presample=4,
            draws=400,
            tune=300,
            executor=executor,
            random_seed=seed(1),
        )
    assert len(functions._COMPILED) == compiled
    assert grid.table["admissible"].tolist() == [False, True, True] * 2
    assert grid.best == (3, 0.2)
    assert grid.table.loc[(3, 0.2), "log_evidence"] == pytest.approx(-508.1, abs=0.3)
    mixed = grid.average(zoo.irf, draws=400, horizon=2, random_seed=seed(1))
    assert float((mixed["weight"] == 0.2).mean()) == pytest.approx(
        grid.table["probability"].xs(0.2, level=1).sum(), abs=0.05
    )
    assert zoo.plot_weight_grid(grid).axes[0].get_ylabel() == "Log evidence"
