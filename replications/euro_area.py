"""The euro-area draft's exercises on 1986Q1-2002Q4: `python -m replications.euro_area`.

It prints its Tables 2 to 4 and our tests of why they differ, and draws its Figure 1.
"""

import argparse
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import zoo
from replications.tables import number, show

WEIGHTS = (0.6, 0.75, 1, 2, 5, 10)
LAGS = (3, 4)
FORMS = ("differences", "vecm", "levels")
# Four lags in levels need five rows of presample. Every fit then scores 1986Q1-2002Q4.
PRESAMPLE = 5
DRAFT = {
    3: (-334.61, -332.94, -351.05, -420.08, -597.45, -726.24),
    4: (-392.42, -366.41, -364.99, -426.23, -589.21, -737.64),
}
DRAFT_FLEXIBLE = (-466.71, -473.89, -486.35)
# Its Tables 3 and 4: the mean and the 90% interval at λ = 0.75, and the same at λ = 5.
DRAFT_POSTERIOR = {
    "zeta_p": (0.75, 0.72, 0.77, 0.70, 0.68, 0.72),
    "upsilon": (0.12, 0.07, 0.17, 0.16, 0.09, 0.22),
    "fixed_cost": (1.36, 1.31, 1.43, 1.14, 1.01, 1.24),
    "s2": (3.73, 3.66, 3.77, 3.93, 3.83, 4.03),
    "h": (0.47, 0.41, 0.55, 0.44, 0.41, 0.47),
    "a2": (0.12, 0.04, 0.20, 0.05, 0.03, 0.08),
    "nu": (2.54, 2.48, 2.58, 2.49, 2.43, 2.61),
    "zeta_w": (0.74, 0.70, 0.77, 0.59, 0.54, 0.64),
    "r_star": (0.96, 0.90, 1.03, 1.06, 0.93, 1.16),
    "psi_1": (1.59, 1.53, 1.63, 1.61, 1.53, 1.68),
    "psi_2": (0.28, 0.20, 0.36, 0.32, 0.25, 0.38),
    "rho_r": (0.91, 0.89, 0.93, 0.88, 0.86, 0.90),
    "pi_star": (0.67, 0.65, 0.71, 0.78, 0.67, 0.89),
    "gamma_star": (0.56, 0.51, 0.61, 0.50, 0.46, 0.54),
    "l_adj": (5.70, 5.64, 5.76, 5.56, 5.47, 5.64),
    "rho_phi": (0.62, 0.57, 0.67, 0.39, 0.31, 0.46),
    "rho_chi": (0.90, 0.86, 0.94, 0.74, 0.67, 0.80),
    "rho_mu": (0.70, 0.60, 0.76, 0.81, 0.75, 0.86),
    "sigma_z": (0.29, 0.26, 0.33, 0.51, 0.44, 0.56),
    "sigma_phi": (1.77, 1.71, 1.85, 2.04, 1.98, 2.12),
    "sigma_chi": (1.88, 1.85, 1.92, 1.92, 1.83, 1.96),
    "sigma_lambda": (6.84, 6.75, 6.93, 6.76, 6.72, 6.80),
    "sigma_mu": (1.38, 1.32, 1.42, 1.35, 1.31, 1.41),
    "sigma_b": (0.27, 0.22, 0.31, 0.48, 0.43, 0.55),
    "sigma_g": (0.17, 0.15, 0.19, 0.29, 0.27, 0.32),
    "sigma_r": (0.04, 0.03, 0.04, 0.07, 0.06, 0.09),
}
DRAFT_TABLES = {
    weight: pd.DataFrame(DRAFT_POSTERIOR).iloc[rows].T.set_axis(["mean", "eti90_lb", "eti90_ub"], axis=1)
    for weight, rows in {0.75: slice(0, 3), 5: slice(3, 6)}.items()
}
# The draft says only that this prior "concentrates near zero".
FLEXIBLE_PRICES = {"zeta_p": zoo.Beta(0.01, 0.005)}

type Grid = Callable[..., zoo.WeightGrid]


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


def table_2(grids: dict[str, zoo.WeightGrid]) -> None:
    table = pd.concat({form: grid.table["log_evidence"].unstack("lags") for form, grid in grids.items()}, axis=1)
    for lags, values in DRAFT.items():
        table["draft", lags] = values
    show("Table 2: log evidence, by form and lags", table)


def tables_3_and_4(fits: dict[float, Any]) -> None:
    columns = {}
    for weight, fit in fits.items():
        theirs = DRAFT_TABLES[weight]
        ours = zoo.summary(*fit, ci_prob=0.9).loc[theirs.index, theirs.columns]
        for title, table in ((f"λ = {weight:g}", ours), (f"The draft, {weight:g}", theirs)):
            rows = table.map(number, digits=2).itertuples()
            columns[title] = {f"`{name}`": f"{mean} ({lower}, {upper})" for name, mean, lower, upper in rows}
    show("Tables 3 and 4: three lags, in differences", pd.DataFrame(columns).rename_axis("Parameter"))


def stuck_chain(grid: zoo.WeightGrid) -> None:
    """Two signs of a chain that barely moved: too narrow intervals, and evidence that falls as if θ were held."""
    idata, _ = grid.fits[3, 0.75]
    draws = idata["posterior"].to_dataset().to_dataframe()[list(DRAFT_POSTERIOR)]
    # Holding all other parameters fixed gives the narrowest interval that a normal posterior allows.
    narrowest = 2 * 1.645 / np.sqrt(np.diag(np.linalg.inv(draws.cov())))
    draft = DRAFT_TABLES[0.75]
    widths = pd.DataFrame({"draft": draft["eti90_ub"] - draft["eti90_lb"], "narrowest": narrowest})
    show("Intervals under a quarter of our narrowest", widths.query("4 * draft < narrowest"), 2)
    # Our hours are centred, so their mean is not the draft's.
    point = DRAFT_TABLES[5]["mean"].to_dict() | {"l_adj": 0.0}
    models = [model for (lags, _), (_, model) in grid.fits.items() if lags == 3]
    rows = {
        "The draft's evidence": DRAFT[3],
        "Our evidence": grid.table.loc[3, "log_evidence"].to_numpy(),
        "Our likelihood at the draft's means": [zoo.log_likelihood(model, point) for model in models],
    }
    table = pd.DataFrame(rows, WEIGHTS)
    show("Change from λ = 0.75", (table - table.loc[0.75]).T, 0)


def without_drift(data: pd.DataFrame) -> pd.DataFrame:
    """Each ratio loses its least-squares trend, through the growth rate of its numerator."""
    changed = data.copy()
    for terms in zoo.euro_area.error_corrections.values():
        ratio = (data[list(terms)] @ pd.Series(terms)).cumsum()
        changed[max(terms, key=terms.__getitem__)] -= np.polyfit(np.arange(len(ratio)), ratio, 1)[0]
    return changed


def drift(data: pd.DataFrame, grids: dict[str, zoo.WeightGrid], grid: Grid) -> None:
    """Whether the forms with error correction lose because the ratios drift."""
    idata, _ = grids["differences"].fits[3, 5]
    means = idata["posterior"].mean().to_dataset().to_pandas()
    samples = {"Without the ratios' trends": without_drift(data)}
    for seed in (1, 2):
        simulated = zoo.euro_area.solve(means.to_dict()).simulate(len(data), random_seed=seed, start="1984Q4")
        samples[f"Simulated from the model, seed {seed}"] = simulated
    rows = {"As they are": {form: grids[form].table.loc[(3, 1), "log_evidence"] for form in grids}}
    for name, sample in samples.items():
        rows[name] = {form: grid(sample, 1, 3, form=form).table["log_evidence"].item() for form in FORMS}
    table = pd.DataFrame(rows).T.rename_axis("Data")
    show("Log evidence less that in differences, at λ = 1", table.sub(table["differences"], axis=0).iloc[:, 1:])


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--draws", type=int, default=1000, help="for each of two chains")
    options.add_argument("--workers", type=int, default=2)
    options.add_argument("--out", type=Path, default=Path("results/euro_area"))
    arguments = options.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    data = zoo.datasets.euro_area("1984Q4", "2002Q4")
    tables = []
    figure_1(data.iloc[PRESAMPLE:], arguments.out / "figure_1.png")
    with ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")) as executor:
        shared = {"presample": PRESAMPLE, "draws": arguments.draws, "executor": executor, "random_seed": 1}

        def grid(sample: pd.DataFrame, weights: Any, lags: Any, **settings: Any) -> zoo.WeightGrid:
            result = zoo.weight_grid(
                zoo.euro_area, sample, weights, lags, **{"offsets": "estimated"} | shared | settings
            )
            tables.append(result.table.dropna())
            return result

        grids = {"differences": grid(data, WEIGHTS, LAGS)}
        tables_3_and_4({weight: grids["differences"].fits[3, weight] for weight in DRAFT_TABLES})
        stuck_chain(grids["differences"])
        grids |= {form: grid(data, WEIGHTS, LAGS, form=form) for form in FORMS[1:]}
        table_2(grids)
        flexible = grid(data, WEIGHTS[:3], 3, priors=FLEXIBLE_PRICES).table.loc[3, ["log_evidence"]]
        show("Flexible prices", flexible.assign(draft=DRAFT_FLEXIBLE).T)
        choices = {(form, "centred"): grid(data, (0.75, 2), 3, form=form, offsets="centred") for form in FORMS[1:]}
        choices["levels", "λT"] = grid(data, (0.75, 2), 3, form="levels", averaged_over="dummies")
        changes = {}
        for (form, choice), result in choices.items():
            changes[form, choice] = (result.table - grids[form].table).loc[3, "log_evidence"].dropna()
        show("Change in the log evidence", pd.DataFrame(changes).T)
        drift(data, grids, grid)
    everything = pd.concat(tables)
    show(f"Worst of {len(everything)} fits", everything[["se", "r_hat", "divergences"]].max().to_frame().T, 3)


if __name__ == "__main__":
    main()
