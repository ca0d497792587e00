"""Kriwoluzky's (2008) experiment, its mirror image, and the paper's Figures 1 to 8.

    python -m replications.kriwoluzky [--seeds 3] [--mismatch 0.5 ...] [--out results/ftpl]

Each seed simulates its own data, and every chain starts in the wrong regime.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import arviz as az
import matplotlib.pyplot as plt
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.figure import Figure

import zoo

POLICY = ["alpha", "gamma_b"]
TRUTH = {"II": {"alpha": 0.0, "gamma_b": 0.0}, "I": {"alpha": 1.308, "gamma_b": 0.0136}}
WRONG_START = {"II": TRUTH["I"], "I": {"alpha": 0.522, "gamma_b": -0.0094}}
SHOCKS = ("e_fiscal", "e_monetary")
FIRST_SEED = 2008  # gives zoo.datasets.ftpl_simulated()


def experiment(regime: str, seed: int, mismatch: float, draws: int) -> tuple[xr.DataTree, pm.Model, dict[str, Any]]:
    data, began = zoo.ftpl.solve(TRUTH[regime]).simulate(200, random_seed=seed), time.process_time()
    with zoo.irf_matching(zoo.ftpl, data, lags=1, leave_open=[("e_monetary", "inflation")], mismatch=mismatch) as model:
        options = {"cores": 1, "quiet": True, "compute_convergence_checks": False}
        idata = pm.sample(draws, tune=500, chains=4, initvals=WRONG_START[regime], random_seed=seed, **options)
    seconds = time.process_time() - began
    inflation = zoo.irf(idata, model, 4, progressbar=False)["var"].sel(shock="e_monetary", variable="inflation")
    row = {
        "true_regime": regime,
        "seed": seed,
        "mismatch": mismatch,
        "probability": zoo.regime_probabilities(idata, model)[regime],
        "rises_on_impact": float((inflation.sel(horizon=0) > 0).mean()),
        "rises_at_1_to_4": float((inflation.sel(horizon=[1, 2, 3, 4]) > 0).all("horizon").mean()),
        **{name: float(idata["posterior"][name].mean()) for name in POLICY},
        "r_hat": max(float(x) for x in az.rhat(idata, var_names=POLICY).values()),
        "ess_bulk": min(float(x) for x in az.ess(idata, var_names=POLICY).values()),
        "cpu_seconds": seconds,
    }
    return idata, model, row


def histograms(draws: xr.Dataset, title: str) -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    figure.suptitle(title)
    for axis, name in zip(axes, POLICY, strict=True):
        axis.hist(draws[name].to_numpy().ravel(), bins=50, density=True, color="#0072B2")
        axis.set(xlabel=name, yticks=[])
        axis.locator_params("x", nbins=6)
    return figure


def figures(idata: xr.DataTree, model: pm.Model) -> list[Figure]:
    with zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated()) as dsge:
        prior = pm.sample_prior_predictive(4000, var_names=POLICY, random_seed=0)["prior"].to_dataset()
    drawn = [histograms(prior, "The prior of the policy parameters")]
    points = prior[POLICY].isel(chain=0).to_dataframe()[POLICY].to_dict("records")
    regimes = [zoo.ftpl.regime(point) for point in points]
    for regime in zoo.ftpl.regimes:
        responses = zoo.irf(prior.isel(draw=[x == regime for x in regimes]), dsge, progressbar=False)
        responses.attrs["model"] = f"ftpl, prior of regime {regime}"
        drawn += [zoo.plot_irf(responses, shocks=shock, probs=[0.68]) for shock in SHOCKS]
    drawn.append(histograms(idata["posterior"].to_dataset(), "The posterior of the policy parameters"))
    responses = zoo.irf(idata, model, 12, progressbar=False)
    return drawn + [zoo.plot_irf(responses, shocks=shock, probs=[0.68]) for shock in SHOCKS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--regimes", nargs="+", choices=list(TRUTH), default=list(TRUTH))
    parser.add_argument("--mismatch", type=float, nargs="+", default=[0.5])
    parser.add_argument("--draws", type=int, default=1000, help="for each of four chains")
    parser.add_argument("--out", type=Path, default=Path("results/ftpl"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings("ignore", "With mismatch=0")
    plt.switch_backend("agg")

    fits = [
        experiment(regime, FIRST_SEED + i, mismatch, arguments.draws)
        for regime in arguments.regimes
        for mismatch in arguments.mismatch
        for i in range(arguments.seeds)
    ]
    table = pd.DataFrame([row for *_, row in fits])
    table.to_csv(arguments.out / "experiments.csv", index=False)
    print(table.round(3).to_string(index=False))
    for number, figure in enumerate(figures(*fits[0][:2]), 1):
        figure.savefig(arguments.out / f"figure_{number}.png", dpi=110)
    print(f"Figures 1 to 8 are in {arguments.out}; 6 to 8 show the first row.")


if __name__ == "__main__":
    main()
