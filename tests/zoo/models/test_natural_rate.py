"""`natural_rate` against statsmodels, from matrices that are written out here."""

import numpy as np
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import zoo

DATA = zoo.datasets.us_levels("1960Q1")
SCALES = {"2020Q1": 2.0, "2020Q2": 15.0, "2020Q3": 12.0, "2020Q4": 3.0}
OTHER = {"rho_y": 0.95, "a_dy": 0.3, "a_r": 0.06, "b_pi": 0.7, "b_y": 0.07, "rho_r": 0.9, "sigma_z": 0.25}
STATES = [
    *("potential", "g", "z", "gap", "gap_1", "real_rate", "rate_gap_1"),
    *("inflation", "inflation_1", "inflation_2", "inflation_3"),
]


def smoothed_by_statsmodels(p):
    """A suffix is a lag, and `rate_gap` is the real rate less r*."""
    e = dict(zip(STATES, np.eye(len(STATES)), strict=True))
    rate_gap, older = e["real_rate"] - e["g"] - e["z"], e["inflation_1"] + e["inflation_2"] + e["inflation_3"]
    transition = {
        "potential": e["potential"] + e["g"] / 4,
        "g": e["g"],
        "z": e["z"],
        "gap": (p["rho_y"] + p["a_dy"]) * e["gap"]
        - p["a_dy"] * e["gap_1"]
        - p["a_r"] / 2 * (rate_gap + e["rate_gap_1"]),
        "gap_1": e["gap"],
        "real_rate": p["rho_r"] * e["real_rate"],
        "rate_gap_1": rate_gap,
        "inflation": p["b_pi"] * e["inflation"] + (1 - p["b_pi"]) * older / 3 + p["b_y"] * e["gap"],
        "inflation_1": e["inflation"],
        "inflation_2": e["inflation_1"],
        "inflation_3": e["inflation_2"],
    }
    T = np.array(list(transition.values()))
    moved = {"gap": "gap", "inflation": "pi", "potential": "y", "g": "g", "z": "z", "real_rate": "r"}
    R = np.transpose([p[f"sigma_{size}"] * e[state] for state, size in moved.items()])
    Q = np.repeat(np.eye(6)[..., None], len(DATA), axis=2)
    for period, scale in SCALES.items():  # statsmodels dates a shock one period before the state that it moves
        Q[[0, 1], [0, 1], DATA.index.get_loc(period) - 1] = scale**2

    Z = np.array([e["potential"] + e["gap"], e["inflation"], e["real_rate"] + (e["inflation"] + older) / 4])

    # In the Schur basis the first four states hold the unit roots, and the others are stationary by themselves.
    form, basis, count = linalg.schur(T, sort=lambda real, imaginary: np.hypot(real, imaginary) > 0.999)
    assert count == 4
    model = KalmanSmoother(3, len(STATES), 6, tolerance=0)
    model.bind(np.ascontiguousarray(DATA.to_numpy() - [0, 0, p["r_bar"]]))
    model["design"], model["transition"], model["selection"], model["state_cov"] = Z @ basis, form, basis.T @ R, Q
    start = Initialization(len(STATES))
    start.set((0, 4), "diffuse")
    start.set((4, len(STATES)), "stationary")
    model.initialize(start)
    result = model.smooth()
    states = dict(zip(STATES, basis @ result.smoothed_state, strict=True))
    # The real rate was measured from r_bar, and so z was too.
    return result.llf_obs, states | {x: states[x] + p["r_bar"] for x in ("z", "real_rate")}


@pytest.mark.parametrize("change", [{}, OTHER])
def test_likelihood_and_smoothed_states_are_those_of_statsmodels(change, record_property):
    point = zoo.natural_rate.parameters | change
    outliers = zoo.Outliers(list(SCALES), ["e_gap", "e_pi"], scale=list(SCALES.values()), common=True)
    model = zoo.dsge(zoo.natural_rate, DATA, presample=4, initial="diffuse", volatility=outliers)
    densities, theirs = smoothed_by_statsmodels(point)
    theirs["r_star"] = theirs["g"] + theirs["z"]
    ours = zoo.smooth(point, model, simulate=False)["states"].isel(chain=0, draw=0).to_pandas()
    gap = max(
        np.abs(ours[x] - theirs[x][-len(ours) :]).max() for x in ("r_star", "potential", "g", "z", "gap", "real_rate")
    )
    record_property("gaps", (zoo.log_likelihood(model, point) - densities[4:].sum(), gap))
    assert zoo.log_likelihood(model, point) == pytest.approx(densities[4:].sum(), abs=1e-6)
    assert gap < 1e-6


def test_a_stationary_start_is_refused_with_the_remedy():
    with pytest.raises(zoo.NonStationaryError, match="diffuse"):
        zoo.dsge(zoo.natural_rate, DATA)
