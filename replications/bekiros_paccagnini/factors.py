"""The joint system of equations 39 and 40, and why factors raise our evidence so much more than theirs."""

import numpy as np
import pandas as pd
import pymc as pm

import zoo
from replications.bekiros_paccagnini.sample import ENTRIES, PRESAMPLE, fitted, sample
from replications.tables import show
from zoo.bridge import estimator_of, meeting
from zoo.datasets.bundle import bundled_levels
from zoo.datasets.panel import us_panel_from
from zoo.estimators.var import DsgeVar


def joint_systems() -> None:
    """The panel begins in 1960Q1, so on this sample the factors can have three lags at most."""
    panel = zoo.datasets.us_panel()
    rows = {}
    for name in ENTRIES:
        for lags in (1, 2, 3):
            options = {"lags": lags, "presample": PRESAMPLE, "factors": panel, "factor_lags": lags}
            apart = zoo.dsge_var(getattr(zoo, name), sample(name), joint=False, **options)
            joint = zoo.dsge_var(getattr(zoo, name), sample(name), joint=True, **options)
            least = meeting(estimator_of(joint), DsgeVar).customary_minimum
            fits = {"Observables": fitted(apart), "Joint": fitted(joint)}
            rows[f"`{name}`", lags] = {key: fit["evidence"] for key, fit in fits.items()} | {
                "Joint λ": f"{fits['Joint']['weight']:.2f}",
                "Its minimum": f"{least:.3f}",
                "R-hat": f"{max(fit['r_hat'] for fit in fits.values()):.2f}",
            }
    show("DSGE-FAVAR with all lags of the factors", pd.DataFrame(rows).T.rename_axis(["Model", "Lags"]))


def least_squares_gains(data: pd.DataFrame, panel: pd.DataFrame) -> np.ndarray:
    """For each equation alone, by how much the factors raise the maximised log likelihood."""

    def sums_of_squares(model: pm.Model) -> np.ndarray:
        prior = estimator_of(model).unknowns
        _, squares, _, _ = np.linalg.lstsq(prior.x, prior.y)
        return squares

    without = sums_of_squares(zoo.var(data, lags=3, presample=PRESAMPLE))
    with_factors = sums_of_squares(zoo.favar(data, panel, lags=3, presample=PRESAMPLE))
    return (len(data) - PRESAMPLE) / 2 * np.log(without / with_factors)


def timing() -> None:
    """Each quarter takes its last month, so shifting the months gives the other timings."""
    monthly = bundled_levels("us_monthly")
    options = {"lags": 3, "presample": PRESAMPLE}
    rows = {}
    without = {}
    timings = {"First month": monthly.shift(2), "Average": monthly.rolling(3).mean(), "Last month": monthly}
    pairs = [("First month", "Last month"), ("Average", "Last month"), *((same, same) for same in reversed(timings))]
    for rate, dated in [*pairs, ("Last month", "First month")]:
        rates = timings[rate]["FEDFUNDS"][monthly.index.month % 3 == 0]
        data = sample("small_nk").assign(interest_rate=rates.set_axis(rates.index.asfreq("Q")))
        panel = us_panel_from(timings[dated])
        if rate not in without:
            without[rate] = fitted(zoo.dsge_var(zoo.small_nk, data, **options))["evidence"]
        gain = fitted(zoo.dsge_var(zoo.small_nk, data, factors=panel, **options))["evidence"] - without[rate]
        rows[rate, dated] = {"Gain in evidence": gain} | dict(zip(data, least_squares_gains(data, panel), strict=True))
    show("The gain from factors, by timing", pd.DataFrame(rows).T.rename_axis(["Funds rate", "Panel"]))


def main() -> None:
    timing()
    joint_systems()
