"""Results that can be worked out by hand."""

import numpy as np
import pytest
import xarray as xr

import zoo
from tests.seeds import seed

QUIET = {"progressbar": False}


def two_shocks():
    (y, a), (e, u) = zoo.variables("y a"), zoo.shocks("e u")
    economy = zoo.Economy([a == 0.5 * a(-1) + e, y == a + u], [y])
    return zoo.dsge(economy, economy.solve().simulate(10, random_seed=seed()))


def test_fevd_at_finite_horizons():
    # By hand: e gives 1, 1.25 and 1.3125 of the forecast error's variance, and u always gives 1.
    shares = zoo.fevd({}, two_shocks(), 2, **QUIET)["dsge"].sel(shock="e").squeeze()
    np.testing.assert_allclose(shares, [1 / 2, 1.25 / 2.25, 1.3125 / 2.3125])


def test_a_90_percent_band_runs_from_5_to_95():
    one = zoo.irf({}, two_shocks(), 1, **QUIET)
    draws = one.isel(draw=[0] * 101).assign_coords(draw=range(101))
    draws["dsge"].data[:] = np.linspace(0, 1, 101)[None, :, None, None, None]
    edges = zoo.plot_irf(draws, probs=[0.9]).axes[0].collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose([edges.min(), edges.max()], [0.05, 0.95])


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
def test_a_bound_holds_under_larger_shocks():
    # Here r = max(0, 1 + e), so no forecast is negative, whatever the scale of e.
    (r,), (e,), rho = zoo.variables("r"), zoo.shocks("e"), zoo.Parameter("rho", zoo.Beta(0.5, 0.2))
    economy = zoo.Economy([r == 1 + rho * (r(-1) - 1) + 0.1 * e], [r], lower_bound=zoo.LowerBound(r))
    data = economy.solve().simulate(12, random_seed=seed(), start="2000Q1")
    model = zoo.dsge(economy, data, volatility=zoo.Breaks("2002Q1", scale=20), durations={})
    draws = xr.Dataset({"rho": (("chain", "draw"), np.full((1, 100), 0.5))})
    assert float(zoo.forecast(draws, model, 4, random_seed=seed(), **QUIET).min()) == pytest.approx(0, abs=1e-9)
