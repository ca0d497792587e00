"""Sims' (2008) example, and the experiments behind docs/replication/sims.md.

    python -m replications.sims [example order weight us sampling] [--seeds 2] [--out results/sims]

On one core the first three parts take seconds, `us` about seven minutes, and `sampling` about fifteen.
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
from scipy import linalg, special

import zoo
from zoo.symbolic import Equation, Expression, substitute

type Tables = Iterator[tuple[str, pd.DataFrame]]

BOTH = zoo.asset_price.observing("price", "dividend")
QUIET: dict[str, Any] = {"chains": 2, "cores": 1, "quiet": True, "compute_convergence_checks": False}


class Fit(NamedTuple):
    idata: xr.DataTree
    model: pm.Model


def example(_: argparse.Namespace) -> Tables:
    """Section IV."""
    dummies = zoo.dummy_observations(zoo.asset_price)
    eigen = zoo.dummy_observations(zoo.asset_price, basis="eigen")
    yield "solution", pd.concat({"A*": dummies.transition, "H*": dummies.impact}, axis=1)
    yield "eigenvectors", eigen.basis.set_axis(eigen.roots.round(3), axis=1)
    yield "moments", pd.concat({"E[yy']": dummies.second_moments, "M": dummies.scale}, axis=1)
    yield "type_1", pd.concat(dummies.type1._asdict(), axis=1)


def reordered(economy: zoo.Economy, rng: np.random.Generator) -> zoo.Economy:
    """The same linear model, with its variables and shocks declared, and its equations listed, in a random order."""
    symbols: dict[str, Any] = {str(name): zoo.Variable(str(name)) for name in rng.permutation(economy.variables)}
    symbols |= {str(name): zoo.Shock(str(name)) for name in rng.permutation(economy.shocks)}

    def redeclared(leaf: Expression) -> Expression:
        return symbols[leaf.name](leaf.offset) if isinstance(leaf, zoo.Variable | zoo.Shock) else leaf

    equations = [Equation(*substitute([old.left, old.right], redeclared)) for old in economy.equations]
    return zoo.Economy([equations[i] for i in rng.permutation(len(equations))], economy.observables[::-1])


def order(_: argparse.Namespace) -> Tables:
    """The largest relative change in a prior sd of A, over 20 random orders of the equations, variables and shocks."""

    def sds(economy: zoo.Economy, basis: str) -> pd.Series:
        lagged = zoo.dummy_observations(economy, basis=basis, frequency_weights="business_cycle").type1.lagged
        return pd.Series(np.linalg.norm(np.linalg.inv(lagged), axis=0), lagged.index)

    rng = np.random.default_rng(0)
    rows = {}
    for economy in (zoo.small_nk, zoo.smets_wouters, zoo.euro_area):
        others = [reordered(economy, rng) for _ in range(20)]
        rows[economy.name] = {}
        for basis in ("schur", "eigen"):
            original = sds(economy, basis)
            largest = max(abs(sds(other, basis) / original - 1).max() for other in others)
            rows[economy.name][basis] = f"{largest:.0e}"
    yield "order", pd.DataFrame(rows).T


def weight(_: argparse.Namespace) -> Tables:
    """Prior draws of the dividend's equation, with θ at the paper's values."""
    data = zoo.asset_price.solve().simulate(10, random_seed=1)
    rows = {}
    choices: list[dict[str, Any]] = [{"tightness": 1}, {"tightness": 1, "scaling": 10}, {"tightness": 100}]
    for options in [*choices, {"repetitions": 100}]:
        model = zoo.svarma(zoo.asset_price, data, types=(1, 2), fixed=dict(zoo.asset_price.parameters), **options)
        prior = pm.sample_prior_predictive(4000, model, [x.name for x in model.free_RVs], random_seed=1)
        draws = zoo.svarma_draws(prior, model, group="prior", progressbar=False).sel(state="dividend")
        rows[str(options)] = {
            "sd of persistence": float(draws["transition"].sel(lagged="dividend").std()),
            "mean of shock size": float(draws["impact"].mean()),
            "sd of shock size": float(draws["impact"].std()),
        }
    yield "weight", pd.DataFrame(rows).T


def diagnostics(idata: xr.DataTree) -> dict[str, float]:
    return {
        "r_hat": max(float(x.max()) for x in az.rhat(idata).values()),
        "ess": min(float(x.min()) for x in az.ess(idata).values()),
        "divergent": float(idata["sample_stats/diverging"].mean()),
    }


def monetary_responses(idata: Any, model: pm.Model) -> xr.DataArray:
    return zoo.irf(idata, model, 12, variables=list(zoo.small_nk.observables), progressbar=False)["svarma"]


def summaries(fit: Fit, log_weights: Any = None) -> dict[str, float]:
    """Posterior means, with the draws reweighted if there are weights."""
    responses = monetary_responses(*fit).sel(shock="e_r")
    columns = {name: fit.idata["posterior"][name] for name in ("tightness", "rho_g")} | {
        f"{name} at {horizon}": responses.sel(variable=name, horizon=horizon)
        for name in zoo.small_nk.observables
        for horizon in (0, 4)
    }
    weights = None if log_weights is None else special.softmax(log_weights)
    return {name: float(np.average(np.ravel(x), weights=weights)) for name, x in columns.items()}


def to_moving_directions(idata: xr.DataTree, reference: dict[str, float]) -> Any:
    """Log importance weights from `follow=True` to the prior whose whole dummies are rebuilt at each θ."""
    fixed = zoo.dummy_observations(zoo.small_nk, reference)
    found = []
    Q = fixed.basis.to_numpy()
    roots = fixed.roots.to_numpy()
    same_group = np.isclose(roots[:, None], roots) | np.isclose(roots[:, None], roots.conj())
    draws = idata["posterior"].to_dataset().stack(sample=("chain", "draw")).transpose("sample", ...)
    points = pd.DataFrame({name: draws[name].to_numpy() for name in reference}).to_dict("records")
    for point, Z in zip(points, draws["transition_noise"].to_numpy(), strict=True):
        moving = zoo.dummy_observations(zoo.small_nk, {str(name): x for name, x in point.items()})
        used = Q @ linalg.sqrtm(Q.T @ moving.scale.to_numpy() @ Q * same_group)
        ratio = np.linalg.solve(used, moving.type1.lagged)
        found.append(len(Z) * np.linalg.slogdet(ratio)[1] + ((Z**2).sum() - ((Z @ ratio) ** 2).sum()) / 2)
    return np.array(found)


def us(arguments: argparse.Namespace) -> Tables:
    """`small_nk` on 1960Q4-1996Q4, under each choice of prior."""
    data = zoo.datasets.us_small("1959Q4", "1996Q4")
    rows = {}
    responses = {}

    def fit(name: str, **options: Any) -> Fit:
        model = zoo.svarma(zoo.small_nk, data, presample=4, **options)
        nuts = {"adaptation": "low_rank", "target_accept": 0.9}
        idata = pm.sample(1500, model=model, nuts=nuts, random_seed=1, **QUIET)
        evidence = zoo.log_evidence(idata, model, random_seed=1, progressbar=False)
        rows[name] = {"log evidence": evidence.value, "se": evidence.se, "prior mass": evidence.prior_mass}
        rows[name] |= diagnostics(idata) | summaries(Fit(idata, model))
        responses[name] = monetary_responses(idata, model)
        return Fit(idata, model)

    cycle = zoo.dummy_observations(zoo.small_nk, frequency_weights="business_cycle").weights
    first, _ = fit("default")
    fit("cycle", frequency_weights="business_cycle")
    fit("cycle, constant 0.2", frequency_weights=[*cycle[:-1], 0.2])
    fit("cointegration", keep_cointegration=True)
    fit("follow", follow=True)
    means = {name: float(first["posterior"][name].mean()) for name in zoo.small_nk.priors}
    last = fit("follow, from the mean", follow=True, reference=means)
    log_weights = to_moving_directions(last.idata, means)
    evidence = rows["follow, from the mean"]["log evidence"] + special.logsumexp(log_weights, b=1 / len(log_weights))
    rows["directions too"] = {"log evidence": evidence, "ess": 1 / (special.softmax(log_weights) ** 2).sum()}
    rows["directions too"] |= summaries(last, log_weights)
    figure = zoo.plot_irf({x: responses[x] for x in ("default", "cycle", "follow")}, shocks="e_r", probs=[0.68])
    figure.savefig(arguments.out / "responses.png", dpi=110)
    yield "cycle_weights", pd.DataFrame({"root": zoo.dummy_observations(zoo.small_nk).roots, "weight": cycle})
    yield "us", pd.DataFrame(rows)


def noisy_prices(periods: int) -> pd.DataFrame:
    data = BOTH.solve().simulate(periods, random_seed=1)
    return data.assign(price=data["price"] + np.random.default_rng(2).normal(size=periods))


def without_spending() -> zoo.Economy:
    """`small_nk` with two shocks for its three series."""
    nk = zoo.small_nk
    (g,) = zoo.variables("g")
    return zoo.Economy([*nk.equations[:3], g == 0, *nk.equations[4:]], nk.observables, bounds=nk.bounds)


def sampling(arguments: argparse.Namespace) -> Tables:
    """`zoo.sample` on models with extra shocks: two chains of 1,000 draws."""
    data = zoo.datasets.us_small("1959Q4", "1996Q4")
    rows = {}
    cases: dict[str, Callable[[], pm.Model]] = {
        "noisy price, 60 periods": lambda: zoo.svarma(BOTH, noisy_prices(60), tightness=5),
        "noisy price, 200 periods": lambda: zoo.svarma(BOTH, noisy_prices(200)),
        "small_nk, a fourth shock": lambda: zoo.svarma(zoo.small_nk, data, presample=4, extra_shocks=1),
        "small_nk, no spending": lambda: zoo.svarma(without_spending(), data, presample=4),
    }
    plain = {"nuts_sampler": arguments.nuts_sampler} if arguments.nuts_sampler else {}
    for name, build in cases.items():
        model = build()
        for seed in range(1, arguments.seeds + 1):
            began = time.process_time()
            idata = zoo.sample(model, 1000, random_seed=seed, **plain, **QUIET)
            cost = {"steps": float(idata["sample_stats/n_steps"].mean()), "seconds": time.process_time() - began}
            rows[name, seed] = diagnostics(idata) | cost
            print(name, seed, pd.Series(rows[name, seed]).round(3).to_dict(), flush=True)
    yield "sampling", pd.DataFrame(rows).T


PARTS = {part.__name__: part for part in (example, order, weight, us, sampling)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", choices=list(PARTS), help="default: all")
    parser.add_argument("--seeds", type=int, default=2, help="for each case of `sampling`")
    parser.add_argument("--nuts-sampler", choices=["nutpie", "pymc"], help="run `sampling` with plain NUTS")
    parser.add_argument("--out", type=Path, default=Path("results/sims"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings("ignore", category=zoo.DataWarning)
    plt.switch_backend("agg")
    for part in arguments.parts or PARTS:
        for name, table in PARTS[part](arguments):
            table.to_csv(arguments.out / f"{name}.csv")
            print(f"\n{name}\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
