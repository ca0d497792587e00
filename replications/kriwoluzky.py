"""Kriwoluzky's (2008) experiment, other readings of it, and the paper's Figures 1 to 8.

    python -m replications.kriwoluzky [PART ...] [--seeds 3] [--out results/ftpl]

The parts are the tables of docs/replication/kriwoluzky.md. By default all are run.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.figure import Figure

import zoo

type Row = dict[str, Any]

POLICY = ["alpha", "gamma_b"]
TRUTH = {"II": {"alpha": 0.0, "gamma_b": 0.0}, "I": {"alpha": 1.308, "gamma_b": 0.0136}}
WRONG_START = {"II": TRUTH["I"], "I": {"alpha": 0.522, "gamma_b": -0.0094}}
SHOCKS = ("e_fiscal", "e_monetary")
OPEN = [("e_monetary", "inflation")]
FIRST_SEED = 2008  # gives zoo.datasets.ftpl_simulated()
QUIET = {"cores": 1, "quiet": True, "compute_convergence_checks": False}

# He gives no values for the prior of equations 13 and 14, so it has no weight here.
HIS_VAR = {"constant": False, "var_prior": zoo.NormalInverseWishart(mean=0, precision=0, covariance=0, degrees=0)}
PAPER = HIS_VAR | {"mismatch": 0, "moves": "prior"}
CLIMBING = HIS_VAR | {"mismatch": 0}
DEFAULT = HIS_VAR | {"mismatch": 0.5}


def with_printed_phi_1() -> zoo.Economy:
    """The FTPL model with φ1 as his appendix simplifies it, which multiplies real balances by consumption."""
    from zoo.models.ftpl import alpha, c_ss, debt, fiscal_root, inflation, m_ss, phi_1, phi_3, phi_4, pi_ss, tax, z

    printed = phi_1 + (c_ss - 1) * m_ss / pi_ss**2
    equations = list(zoo.ftpl.equations)
    owed = fiscal_root * debt(-1) - phi_4 * (z(-1) + alpha * inflation(-1))
    equations[1] = debt + printed * inflation + phi_3 * z + tax == owed
    return zoo.Economy(equations, [inflation, debt], regimes=zoo.ftpl.regimes, name="ftpl with the printed φ1")


def built(regime: str, seed: int, economy: zoo.Economy = zoo.ftpl, **options: Any) -> pm.Model:
    data = economy.solve(TRUTH[regime]).simulate(200, random_seed=seed)
    return zoo.irf_matching(economy, data, **{"lags": 1, "leave_open": OPEN, "tries": 20_000} | options)


class Experiment(NamedTuple):
    idata: xr.DataTree
    model: pm.Model
    row: Row


def experiment(
    regime: str, seed: int, draws: int, chains: int = 4, start: dict[str, float] | None = None, **options: Any
) -> Experiment:
    """Data from `regime`, and chains that start in the other one."""
    began = time.process_time()
    start = start or WRONG_START[regime]
    with built(regime, seed, **options) as model:
        idata = pm.sample(draws, tune=500, chains=chains, initvals=start, random_seed=seed, **QUIET)
    seconds = time.process_time() - began
    posterior = idata["posterior"]
    responses = zoo.irf(idata, model, options.get("horizon", 12), draws=1000, progressbar=False)
    gaps = (responses["var"] - responses["dsge"]).sel(variable=["inflation", "debt"])
    singular_values = np.linalg.svdvals(gaps.transpose(..., "horizon", "variable").to_numpy())
    inflation = responses["var"].sel(shock="e_monetary", variable="inflation")
    slope = posterior["coefficients"].sel(regressor="debt(-1)", equation="inflation")
    row = {
        "true_regime": regime,
        "seed": seed,
        "probability": zoo.regime_probabilities(idata, model)[regime],
        "rises_at_1_to_4": float((inflation.sel(horizon=[1, 2, 3, 4]) > 0).all("horizon").mean()),
        "rises_on_impact": float((inflation.sel(horizon=0) > 0).mean()),
        "alpha": float(posterior["alpha"].mean()),
        "inflation_on_debt": float(abs(slope).median()),
        # Zero if, for either shock, the gaps of the two series are proportional.
        "off_proportion": float(np.median((singular_values[..., 1] / singular_values[..., 0]).min(axis=-1))),
        "prior_accepted": float(idata["sample_stats"]["prior_accepted"].sum("draw").mean()),
        "r_hat": max(float(x) for x in az.rhat(idata, var_names=POLICY).values()),
        "ess_bulk": min(float(x) for x in az.ess(idata, var_names=POLICY).values()),
        "cpu_seconds": seconds,
    }
    return Experiment(idata, model, row)


def results(seeds: range, out: Path) -> Iterator[Row]:
    """The three methods, on his experiment and on its mirror image."""
    methods = {"paper": (5000, PAPER), "climbing": (250, CLIMBING), "default": (1000, DEFAULT)}
    for method, (draws, options) in methods.items():
        for regime in ["II"] if method == "climbing" else TRUTH:
            for seed in seeds:
                idata, model, row = experiment(regime, seed, draws, **options)
                if (regime, seed) == ("II", FIRST_SEED) and method != "climbing":
                    for number, figure in enumerate(posterior_figures(idata, model), 6):
                        figure.savefig(out / f"figure_{number}_{method}.png", dpi=110)
                yield {"method": method} | row


def proposals(seed: int, count: int = 4000, **options: Any) -> tuple[np.ndarray, pd.DataFrame]:
    """What his sampler proposes: the gaps (draw, shock, horizon, variable), and what else a reading may need.

    With the matching off, the sampler accepts every proposal, and so its draws are those.
    """
    with built("II", seed, **PAPER | {"mismatch": np.inf} | options) as model:
        idata = pm.sample(count, tune=0, chains=1, random_seed=seed, **QUIET)
    responses = zoo.irf(idata, model, 40, progressbar=False).sel(variable=["inflation", "debt"], shock=list(SHOCKS))
    responses = responses.isel(chain=0).transpose("draw", "shock", "horizon", "variable")
    posterior = idata["posterior"].to_dataset().isel(chain=0)
    table = posterior[POLICY].to_dataframe()[POLICY]
    points = table.to_dict("records")
    densities = zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated())
    table["right"] = [zoo.ftpl.regime(point) == "II" for point in points]
    table["log_prior"] = [zoo.log_prior(densities, point) for point in points]
    # The share of rotations that give the fiscal shock's two impacts their signs, at each draw of Σ.
    covariance = posterior["covariance"].to_numpy()
    impact = responses["var"].to_numpy()[:, 0, 0]
    correlation = covariance[:, 0, 1] / np.sqrt(covariance[:, 0, 0] * covariance[:, 1, 1])
    table["share"] = np.where(table["right"], 0.5 + np.sign(impact.prod(axis=1)) * np.arcsin(correlation) / np.pi, 0.5)
    return (responses["var"] - responses["dsge"]).to_numpy(), table


def concentrated(gaps: np.ndarray, first: int = 0, last: int = 12, omega: str = "full") -> np.ndarray:
    """The log of equation 26 at the estimate of Ω, less a constant."""
    gaps = gaps[:, :, first : last + 1]
    products = np.einsum("dshi,dshj->dsij", gaps, gaps)
    if omega == "diagonal":
        products = products * np.eye(2)
    elif omega == "shared":
        products = products.sum(axis=1, keepdims=True).repeat(2, axis=1)
    return -gaps.shape[2] / 2 * np.linalg.slogdet(products)[1].sum(axis=1)


LIKELIHOODS: dict[str, Callable[[np.ndarray, pd.DataFrame], np.ndarray]] = {
    "as in the zoo": lambda gaps, _: concentrated(gaps),
    "step 5 as printed": lambda gaps, table: concentrated(gaps) + table["log_prior"].to_numpy(),
    "equation 23 as printed": lambda gaps, table: concentrated(gaps) + 2 * table["log_prior"].to_numpy(),
    "step 3 redraws only Q": lambda gaps, table: concentrated(gaps) - np.log(2 * table["share"].to_numpy()),
    "horizons 1 to 12": lambda gaps, _: concentrated(gaps, first=1),
    "horizons 0 to 4": lambda gaps, _: concentrated(gaps, last=4),
    "horizons 0 to 40": lambda gaps, _: concentrated(gaps, last=40),
    "diagonal omega": lambda gaps, _: concentrated(gaps, omega="diagonal"),
    "one omega for both shocks": lambda gaps, _: concentrated(gaps, omega="shared"),
    "determinant not raised to K": lambda gaps, _: concentrated(gaps) / 13,
}


def designs() -> dict[str, Row]:
    return {
        "a constant and Jeffreys' prior": {"constant": True, "var_prior": None},
        "signs at horizons 0 to 4": {"restrict": 4},
        "no response left open": {"leave_open": []},
        "the printed phi_1": {"economy": with_printed_phi_1()},
    }


def his_chain(logs: np.ndarray, right: np.ndarray, rng: np.random.Generator) -> Row:
    """Step 5 on these proposals. It starts at the best one of the wrong regime, which is the hardest to leave."""
    current = np.flatnonzero(~right)[logs[~right].argmax()]
    path = []
    for proposal, threshold in enumerate(-rng.exponential(size=len(logs))):
        if logs[proposal] - logs[current] > threshold:
            current = proposal
        path.append(current)
    return {
        "share_in_II": right[path][len(path) // 10 :].mean(),
        "last_in_I": np.flatnonzero(~right[path]).max(initial=-1) + 1,
        "accepted": np.count_nonzero(np.diff(path)),
        "lead_of_II": logs[right].max() - logs[~right].max(),
    }


def spike_order(likelihood: Callable[[np.ndarray, pd.DataFrame], np.ndarray], table: pd.DataFrame) -> float:
    """The k in L ∝ |b|^(−k), as the VAR's coefficient b of inflation on lagged debt goes to zero in regime I."""
    model = built("II", FIRST_SEED, **PAPER)
    logs = []
    # The fiscal shock has no impact on inflation. The other values are arbitrary.
    impact = np.array([[-0.95, 0.0], [0.002, -0.025]])
    for slope in (1e-5, 1e-6):
        var = {"coefficients": np.array([[-0.1, 0.001], [slope, 0.8]]), "covariance": impact @ impact.T}
        responses = zoo.irf(TRUTH["I"] | var | {"impact": impact}, model, 40, progressbar=False)
        gaps = (responses["var"] - responses["dsge"]).sel(variable=["inflation", "debt"]).isel(chain=0)
        logs.append(likelihood(gaps.transpose("draw", "shock", "horizon", "variable").to_numpy(), table[:1])[0])
    return (logs[1] - logs[0]) / np.log(10)


def readings(seeds: range, out: Path) -> Iterator[Row]:
    """His sampler, under each reading of the paper."""
    for seed in seeds:
        gaps, table = proposals(seed)
        rng = np.random.default_rng(seed)
        for name, likelihood in LIKELIHOODS.items():
            row = his_chain(likelihood(gaps, table), table["right"].to_numpy(), rng)
            order = round(spike_order(likelihood, table), 2) if seed == FIRST_SEED else np.nan
            yield {"reading": name, "seed": seed} | row | {"spike_order": order}
        for name, options in designs().items():
            gaps, table = proposals(seed, **options)
            yield {"reading": name, "seed": seed} | his_chain(concentrated(gaps), table["right"].to_numpy(), rng)


def spikes(seeds: range, out: Path) -> Iterator[Row]:
    """His likelihood under the sampler that takes small steps, with one thing changed at a time."""
    changes = designs() | {
        "horizons 0 to 4": {"horizon": 4},
        "horizons 0 to 40": {"horizon": 40},
        "a start at the truth": {"start": TRUTH["II"]},
        "no exact zero": {"leave_open": [*OPEN, ("e_fiscal", "inflation")]},
    }
    for name, options in changes.items():
        yield {"change": name} | experiment("II", FIRST_SEED, 250, chains=2, **CLIMBING | options).row


def mismatch(seeds: range, out: Path) -> Iterator[Row]:
    for size in (0.001, 0.1, 2):
        yield {"mismatch": size} | experiment("II", FIRST_SEED, 500, **DEFAULT | {"mismatch": size}).row


def signs(seeds: range, out: Path) -> Iterator[Row]:
    """The share of each regime's prior in which an impact is positive, for his section 5.2. Also Figures 1 to 5."""
    for economy in (zoo.ftpl, with_printed_phi_1()):
        with zoo.dsge(economy, zoo.datasets.ftpl_simulated()) as dsge:
            prior = pm.sample_prior_predictive(4000, var_names=POLICY, random_seed=0)["prior"].to_dataset()
        drawn = [histograms(prior, "The prior of the policy parameters")]
        regimes = [economy.regime(x) for x in prior[POLICY].isel(chain=0).to_dataframe()[POLICY].to_dict("records")]
        for regime in economy.regimes:
            responses = zoo.irf(prior.isel(draw=[x == regime for x in regimes]), dsge, progressbar=False)
            responses.attrs["model"] = f"ftpl, prior of regime {regime}"
            drawn += [zoo.plot_irf(responses, shocks=shock, probs=[0.68]) for shock in SHOCKS]
            impact = responses["dsge"].sel(horizon=0, variable=["inflation", "debt"])
            shares = (impact > 1e-10).mean(["chain", "draw"]).transpose("shock", "variable").to_series()
            yield {"model": economy.name, "regime": regime} | {":".join(x): share for x, share in shares.items()}
        for number, figure in enumerate(drawn if economy is zoo.ftpl else [], 1):
            figure.savefig(out / f"figure_{number}.png", dpi=110)
        plt.close("all")


def us(seeds: range, out: Path) -> Iterator[Row]:
    """A monetary shock in US data, which is not in the paper."""
    data = zoo.datasets.us_small("1959Q4", "1996Q4")
    with zoo.irf_matching(zoo.small_nk, data, shocks="e_r", restrict=1, leave_open=[("e_r", "output_growth")]) as model:
        idata = pm.sample(600, tune=600, chains=2, random_seed=FIRST_SEED, **QUIET)
    impact = zoo.irf(idata, model, 0, progressbar=False)["var"].sel(variable=list(data)).median(["chain", "draw"])
    summary = az.summary(idata, kind="diagnostics", round_to="none")
    worst = {"r_hat": summary["r_hat"].max(), "ess_bulk": summary["ess_bulk"].min()}
    yield impact.squeeze().to_series().to_dict() | worst


def histograms(draws: xr.Dataset, title: str) -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    figure.suptitle(title)
    for axis, name in zip(axes, POLICY, strict=True):
        axis.hist(draws[name].to_numpy().ravel(), bins=50, density=True, color="#0072B2")
        axis.set(xlabel=name, yticks=[])
        axis.locator_params("x", nbins=6)
    return figure


def posterior_figures(idata: xr.DataTree, model: pm.Model) -> list[Figure]:
    responses = zoo.irf(idata, model, 12, draws=4000, progressbar=False)
    policy = histograms(idata["posterior"].to_dataset(), "The posterior of the policy parameters")
    return [policy, *(zoo.plot_irf(responses, shocks=shock, probs=[0.68]) for shock in SHOCKS)]


PARTS = {part.__name__: part for part in (results, spikes, readings, mismatch, signs, us)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=3, help="the number of data sets for results and readings")
    parser.add_argument("--out", type=Path, default=Path("results/ftpl"))
    arguments = parser.parse_args()
    unknown = set(arguments.parts) - set(PARTS)
    if unknown:
        parser.error(f"There is no part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings("ignore", "With mismatch=0")
    plt.switch_backend("agg")
    for name in arguments.parts or PARTS:
        table = pd.DataFrame(PARTS[name](range(FIRST_SEED, FIRST_SEED + arguments.seeds), arguments.out))
        table.to_csv(arguments.out / f"{name}.csv", index=False)
        print(f"\n{name}\n{table.to_string(index=False, float_format='{:.4g}'.format)}", flush=True)
    print(f"\nThe tables and figures are in {arguments.out}.")


if __name__ == "__main__":
    main()
