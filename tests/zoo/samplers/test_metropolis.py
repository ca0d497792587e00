import pymc as pm
import pytest

import zoo
from tests.seeds import seed


@pytest.mark.parametrize(
    ("step", "draws", "tolerance"),
    [
        (zoo.RandomWalkMetropolis, 3000, 0.6),
        (zoo.TailoredBlockMetropolis, 150, 0.6),
        pytest.param(zoo.RandomWalkMetropolis, 30_000, 0.15, marks=pytest.mark.slow),
        pytest.param(zoo.TailoredBlockMetropolis, 1500, 0.15, marks=pytest.mark.slow),
    ],
)
def test_metropolis_samplers_agree_with_nuts(dsge_var_fit, step, draws, tolerance):
    nuts, model = dsge_var_fit[0]["posterior"].to_dataset(), dsge_var_fit[1]
    with model:
        idata = pm.sample(draws, tune=draws // 5, step=step(), cores=1, random_seed=seed(1), quiet=True)
    ours = idata["posterior"].to_dataset()
    assert float(abs((ours.mean() - nuts.mean()) / nuts.std()).to_dataarray().max()) < tolerance
    assert float(abs(ours.std() / nuts.std() - 1).to_dataarray().max()) < tolerance
