"""Checkpoints that a released version wrote resume with their draws."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import zoo
from tests import autoregression

FOLDER = Path(__file__).parents[2] / "fixtures/format_1_checkpoints"
MODELS = {
    "nuts": (autoregression.model, "logp"),
    "regimes": (lambda: zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated()), "lp"),
}


@pytest.mark.filterwarnings("error::zoo.ZooWarning")
@pytest.mark.parametrize("name", ["nuts", pytest.param("regimes", marks=pytest.mark.thorough)])
def test_format_1_resumes(name, tmp_path):
    build, statistic = MODELS[name]
    model = build()
    path = shutil.copy(FOLDER / f"{name}.npz", tmp_path)
    with np.load(path) as file:
        stored = [file[f"{chain}.{statistic}"] for chain in range(2)]

    options = {"chains": 2, "cores": 1, "tune": 60, "quiet": True, "compute_convergence_checks": False}
    idata = zoo.sample(model, 30, checkpoint=path, **options)

    assert idata.posterior.sizes["draw"] == 30
    np.testing.assert_array_equal(idata.sample_stats[statistic][:, :20], stored)
    zoo.irf(idata, model, draws=2)  # which would warn of draws from another model
