"""The euro-area paper's exercises on 1986Q1-2002Q4: `python -m replications.euro_area`.

It prints Table 2 for all three forms, Tables 3 and 4 and the flexible-price comparison, and draws Figure 1.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import zoo

WEIGHTS, LAGS = (0.6, 0.75, 1, 2, 5, 10), (3, 4)
PAPER = {
    3: (-334.61, -332.94, -351.05, -420.08, -597.45, -726.24),
    4: (-392.42, -366.41, -364.99, -426.23, -589.21, -737.64),
}
PAPER_FLEXIBLE = (-466.71, -473.89, -486.35)
# The paper says only that this prior "concentrates near zero".
FLEXIBLE_PRICES = {"zeta_p": zoo.Beta(0.01, 0.005)}


def figure_1(data: pd.DataFrame, path: Path) -> None:
    logs = data.cumsum()
    nominal_output = logs["output_growth"] + logs["inflation"]
    ratios = pd.DataFrame(
        {
            "Consumption over output": logs["consumption_growth"] - logs["output_growth"],
            "Investment over output": logs["investment_growth"] - logs["output_growth"],
            "Hours": data["hours"],
            "Velocity of money": nominal_output - logs["money_growth"],
            "Real wage over output": logs["wage_growth"] - nominal_output,
        }
    )
    figure, axes = plt.subplots(1, 5, figsize=(14, 2.6), layout="constrained")
    for axis, (name, ratio) in zip(axes, ratios.to_timestamp().items(), strict=True):
        (ratio - ratio.mean()).plot(ax=axis, title=name, xlabel="", xticks=["1986", "1994", "2002"])
    axes[0].set_ylabel("% from the mean")
    figure.savefig(path, dpi=90)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--draws", type=int, default=1000, help="for each of two chains")
    options.add_argument("--workers", type=int, default=2)
    options.add_argument("--out", type=Path, default=Path("results/euro_area"))
    arguments = options.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    # Five rows of presample, which four lags in levels need, so that every fit scores 1986Q1-2002Q4.
    data = zoo.datasets.euro_area("1984Q4", "2002Q4")
    figure_1(data.iloc[5:], arguments.out / "figure_1.png")
    with ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")) as executor:
        shared = {"presample": 5, "draws": arguments.draws, "executor": executor, "random_seed": 1}
        forms = ("differences", "vecm", "levels")
        grids = {form: zoo.weight_grid(zoo.euro_area, data, WEIGHTS, LAGS, form=form, **shared) for form in forms}
        flexible = zoo.weight_grid(zoo.euro_area, data, WEIGHTS[:3], 3, priors=FLEXIBLE_PRICES, **shared)

    everything = pd.concat({form: grid.table for form, grid in grids.items()} | {"flexible": flexible.table})
    everything.to_csv(arguments.out / "evidence.csv")
    table = pd.concat({form: grid.table["log_evidence"].unstack("lags") for form, grid in grids.items()}, axis=1)
    for lags, values in PAPER.items():
        table["paper", lags] = values
    print("Table 2: log evidence", table.round(1).to_string(), sep="\n")
    print("Worst of any fit:", everything[["se", "r_hat", "divergences"]].max().round(3).to_dict())

    summaries = {f"λ = {x}": zoo.summary(*grids["differences"].fits[3, x], ci_prob=0.9) for x in (0.75, 5)}
    columns = pd.concat({name: x[["mean", "eti90_lb", "eti90_ub"]] for name, x in summaries.items()}, axis=1)
    print("\nTables 3 and 4: three lags, in differences", columns.round(2).to_string(), sep="\n")
    comparison = flexible.table[["log_evidence"]].assign(paper=PAPER_FLEXIBLE)
    print("\nFlexible prices", comparison.round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
