import numpy as np
import pymc as pm
import pytest
import xarray as xr

import zoo
from tests.reference import FIXTURES, with_gaps
from zoo.bridge import estimator_of
from zoo.bridge.graphs import FlatPosterior

BUILDERS = {
    "dsge": lambda us: zoo.dsge(
        zoo.small_nk,
        with_gaps(us),
        priors={"tau": zoo.Gamma(3, 1)},
        fixed={"rho_z": 0.2},
        measurement_error=zoo.Gamma(0.1, 0.05),
    ),
    "dsge_favar": lambda us: zoo.dsge_var(
        zoo.small_nk, us, lags=2, weight=np.inf, form="levels", factors=zoo.datasets.us_panel()
    ),
    "undated": lambda us: zoo.dsge_var(zoo.small_nk, us.reset_index(drop=True)[7:], lags=np.int64(1)),
    "bvar": lambda us: zoo.bvar(us, lags=1, tightness=0.1, levels=["inflation"]),
    "favar": lambda us: zoo.favar(us, zoo.datasets.us_panel(), lags=2),
    "svarma": lambda us: zoo.svarma(zoo.small_nk, us, frequency_weights=lambda size, _: 1 + size, emphasis={"r": 2}),
}


def thorough(*cases):
    return [pytest.param(case, marks=pytest.mark.thorough) for case in cases]


def one_draw(model):
    flat = FlatPosterior(model)
    values = flat.natural(flat.start[None] + 0.1)
    dims = {name: ["chain", "draw", *(f"{name}_{i}" for i in range(x.ndim - 1))] for name, x in values.items()}
    return xr.DataTree.from_dict({"posterior": xr.Dataset({name: (dims[name], x[None]) for name, x in values.items()})})


def log_posterior(idata, model):
    point = {name: idata["posterior"][name].to_numpy()[0, 0] for name in estimator_of(model).unknowns.names}
    return zoo.log_prior(model, point) + zoo.log_likelihood(model, point)


@pytest.mark.parametrize("kind", ["dsge", "undated", *thorough("dsge_favar", "bvar", "favar", "svarma")])
def test_model_comes_back_with_its_draws(us, kind, tmp_path):
    model = BUILDERS[kind](us)
    idata = one_draw(model)
    zoo.save(idata, model, tmp_path / "run.nc")
    stored, rebuilt = zoo.load(tmp_path / "run.nc")
    assert stored.equals(idata)
    assert rebuilt.coords == model.coords
    assert log_posterior(stored, rebuilt) == pytest.approx(log_posterior(idata, model), rel=1e-12)


@pytest.fixture
def draw(point, repeated):
    """One draw of the small model's parameters."""
    return xr.DataTree.from_dict({"posterior": repeated(point, 1)})


def test_pymc_priors_must_be_given_again(us, draw, tmp_path):
    priors = {"tau": pm.LogNormal.dist(1, 0.2)}
    model = zoo.dsge(zoo.small_nk, us, priors=priors)
    zoo.save(draw, model, tmp_path / "run.nc")
    with pytest.raises(zoo.ModelError, match="priors of tau"):
        zoo.load(tmp_path / "run.nc")
    assert log_posterior(*zoo.load(tmp_path / "run.nc", priors=priors)) == log_posterior(draw, model)
    with pytest.raises(FileExistsError):
        zoo.save(draw, model, tmp_path / "run.nc")


def test_file_from_a_later_format_is_refused(tmp_path):
    xr.Dataset(attrs={"zoo_format_version": 99}).to_netcdf(tmp_path / "run.nc")
    with pytest.raises(zoo.DataError, match="Upgrade"):
        zoo.load(tmp_path / "run.nc")


def test_posterior_file_of_format_1_opens():
    idata, model = zoo.load(FIXTURES / "format_1/posterior.nc")
    flat = FlatPosterior(model)
    draws = {name: idata["posterior"][name].to_numpy()[0] for name in flat.names}
    np.testing.assert_allclose([flat.log_density(x) for x in flat.unconstrained(draws)], idata["sample_stats/logp"][0])


def test_race_of_format_1_opens():
    race, data = zoo.load_race(FIXTURES / "format_1/race"), zoo.datasets.us_small()
    assert race.failures.empty
    assert race.windows["refitted"].tolist() == [True]
    np.testing.assert_allclose(race.results["actual"].squeeze(), data.loc["1997Q1"])


def test_term_added_by_hand_is_not_lost_silently(us, draw, tmp_path):
    with zoo.dsge(zoo.small_nk, us) as model:
        pm.Potential("penalty", -model["tau"])
    with pytest.warns(zoo.ReliabilityWarning, match="penalty"):
        zoo.save(draw, model, tmp_path / "run.nc")
    with pytest.raises(zoo.ModelError, match=r"cannot carry over.*penalty"):
        zoo.leave_future_out(draw, model)


def test_divergence_messages_and_ragged_stages_are_stored(us, draw, tmp_path):
    stages = np.array([[0.5, 1.0], [1.0]], dtype=object)
    draw["notes"] = xr.Dataset({"message": ("i", np.array([None, "Divergence"])), "beta": ("i", stages)})
    zoo.save(draw, zoo.dsge(zoo.small_nk, us), tmp_path / "run.nc")
    notes = zoo.load(tmp_path / "run.nc")[0]["notes"]
    assert notes["message"].values.tolist() == ["", "Divergence"]
    np.testing.assert_array_equal(notes["beta"], [[0.5, 1], [1, np.nan]])


@pytest.mark.parametrize(
    "name",
    [
        "format_1_methods/svarma",
        "format_2/timeline",
        *thorough("format_1_methods/dsge_favar", "format_2/offsets", "format_2/joint", "format_2/svarma"),
        *thorough("format_2/volatility", "format_2/durations"),
    ],
)
def test_stored_files_rebuild_the_model_that_made_them(name):
    idata, model = zoo.load(FIXTURES / f"{name}.nc")
    assert name.startswith(f"format_{idata.attrs['zoo_format_version']}")
    assert log_posterior(idata, model) == pytest.approx(float(idata["sample_stats/log_posterior"][0, 0]), rel=1e-8)
