"""Everything that the zoo computes from a model at two fixed points, as named arrays and texts.

`python -m tests.recorded.results write FILE` keeps every number, and `... compare FILE` holds another checkout to them
on the same machine. `... fixture FILE` writes the sample of them that `test_recorded.py` reads.
"""

import hashlib
import json
import pickle
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import xarray as xr

import zoo
from ops.runtime import UNCOMPILED, unguarded
from tests.recorded.cases import CASES
from zoo.analysis import moment_checks, one_step

TOLERANCE = 1e-10
QUIET = {"progressbar": False}
SEEDED = {"random_seed": 1, "progressbar": False}
_SAMPLED_CELLS = 6
_DECIMAL = re.compile(r"-?\d+\.\d+(?:e[-+]\d+)?")
_WITHOUT_A_DENSITY = ("irf_matching", "probabilistic", "signs")


def draws_near_the_start(model, *, spread):
    """Two draws, and the same two on the sampler's scale."""
    rng = np.random.default_rng(0)
    start = model.initial_point()
    points = [{name: x + spread * rng.normal(size=np.shape(x)) for name, x in start.items()} for _ in range(2)]
    outputs = model.replace_rvs_by_values(model.free_RVs)
    natural = pytensor.function(model.value_vars, outputs, mode=UNCOMPILED, on_unused_input="ignore")
    rows = [natural(**point) for point in points]
    columns = {}
    for i, variable in enumerate(model.free_RVs):
        dims = ("chain", "draw", *(f"{variable.name}_{k}" for k in range(variable.ndim)))
        columns[variable.name] = dims, np.array([[row[i] for row in rows]])
    return xr.Dataset(columns), points


def density_and_gradient(model, point):
    (logp,) = unguarded([pt.stack([term.sum() for term in model.logp(sum=False)]).sum()])
    outputs = [logp, *pytensor.grad(logp, model.value_vars)]
    value, *gradient = pytensor.function(model.value_vars, outputs, mode=UNCOMPILED)(**point)
    return {"logp": value, "gradient": np.concatenate([np.ravel(x) for x in gradient])}


def stored_description(draws, model):
    with tempfile.TemporaryDirectory() as folder:
        zoo.save(xr.DataTree.from_dict({"posterior": draws}), model, Path(folder, "run.nc"))
        with xr.open_datatree(Path(folder, "run.nc")) as tree:
            text = tree.attrs["zoo_model"]
    # Apart, since numbers that were computed, such as factors, differ by rounding error between processors.
    return {"words": _DECIMAL.sub("#", text), "numbers": np.array([0, *_DECIMAL.findall(text)], float)}


def analyses(draws, model):
    """By name, each call that a user can make. One that the model refuses is recorded as refused."""
    point = {name: x.to_numpy()[0, 1] for name, x in draws.items()}
    column = min(len(model.coords["variable"]), 3) - 1
    series = model.coords["variable"][column]
    shocks = zoo.irf(point, model, 0, **SEEDED)["shock"].values.tolist()
    level = float(np.nanmean(model.rvs_to_values[model["observations"]].eval()[:, column]))
    held = {"conditions": {series: [level, np.nan, level]}}
    steered = held | {"controlled": shocks[0]}
    scalar = next((name for name, x in point.items() if np.ndim(x) == 0), None)
    other = {scalar: 1.02 * float(point[scalar])} if scalar else {"none": 1}
    late = pd.Index(model.coords["time"])[-2]
    late = pd.Period(late, "Q") if isinstance(late, pd.Timestamp) else int(late)
    return {
        "log_likelihood": lambda: zoo.log_likelihood(model, point),
        "log_prior": lambda: zoo.log_prior(model, point),
        "irf": lambda: zoo.irf(draws, model, 5, size={shocks[0]: -2}, cumulative=series, **SEEDED),
        "irf_prior": lambda: zoo.irf(xr.DataTree.from_dict({"prior": draws}), model, 2, group="prior", **SEEDED),
        "irf_bounded": lambda: zoo.irf(draws, model, 5, size=-3, bounded=True, **SEEDED),
        "fevd": lambda: zoo.fevd(draws, model, 4, shock_groups={"first": shocks[:2]}, **SEEDED),
        "fevd_infinite": lambda: zoo.fevd(draws, model, np.inf, **SEEDED),
        "smooth_mean": lambda: zoo.smooth(draws, model, simulate=False, **SEEDED),
        "smooth_random": lambda: zoo.smooth(draws, model, **SEEDED),
        "decomposition": lambda: zoo.shock_decomposition(draws, model, **SEEDED),
        "volatility": lambda: zoo.shock_volatility(draws, model, horizon=3, **SEEDED),
        "forecast_mean": lambda: zoo.forecast(draws, model, 4, simulate=False, **SEEDED),
        "forecast_random": lambda: zoo.forecast(draws, model, 4, **SEEDED),
        "conditions_mean": lambda: zoo.forecast(draws, model, 4, **held, bounded=False, simulate=False, **SEEDED),
        "conditions_random": lambda: zoo.forecast(draws, model, 4, **held, **SEEDED),
        "controlled_mean": lambda: zoo.forecast(draws, model, 4, **steered, simulate=False, **SEEDED),
        "controlled_random": lambda: zoo.forecast(draws, model, 4, **steered, bounded=False, **SEEDED),
        "announced_mean": lambda: zoo.forecast(draws, model, 4, **steered, anticipated=True, simulate=False, **SEEDED),
        "bounded_random": lambda: zoo.forecast(draws, model, 6, bounded=True, **SEEDED),
        "without_a_shock": lambda: zoo.counterfactual(draws, model, without=shocks[0], simulate=False, **SEEDED),
        "other_values_random": lambda: zoo.counterfactual(draws, model, params=other, start=late, **SEEDED),
        "replay_bounded": lambda: zoo.counterfactual(draws, model, bounded=True, start=late, simulate=False, **SEEDED),
        "replay_unbounded": lambda: zoo.counterfactual(draws, model, bounded=False, simulate=False, **SEEDED),
        "bound_durations": lambda: zoo.bound_durations(draws, model, **QUIET),
        "var_draws": lambda: zoo.var_draws(draws, model, **SEEDED),
        "svarma_draws": lambda: zoo.svarma_draws(draws, model, **QUIET),
        "one_step": lambda: one_step(draws, model, 2, 1),
        "stored": lambda: stored_description(draws, model),
    }


def race_results():
    """Of the models that draw directly, since a chain of NUTS magnifies rounding error."""
    builders = {
        "var": lambda window: zoo.var(window, lags=1, volatility=zoo.Outliers("1995Q4", scale=3, decay=0.5)),
        "favar": lambda window: zoo.favar(window, zoo.datasets.us_panel(), lags=1),
    }
    data = zoo.datasets.us_small("1985Q1", "1996Q4")
    race = zoo.rolling_forecast(builders, data, "1996Q1", horizon=2, draws=20, **SEEDED)
    return race.results[["forecast", "log_score", "pit"]]


def solution_results(economy):
    solution = economy.solve()
    return {
        "steady_state": lambda: solution.steady_state,
        "transition": lambda: solution.transition,
        "solution_irf": lambda: solution.irf(4, size=-3, bounded=bool(economy.constraints)),
        "moments": lambda: solution.moments(2)[["sd", "autocorrelation"]],
        "shares": solution.variance_decomposition,
        "simulate_random": lambda: solution.simulate(8, random_seed=1),
    }


def flattened(name, result):
    """Arrays of numbers and texts, with the labels of a labelled result."""
    if isinstance(result, dict | xr.Dataset):
        return {key: x for part in result for key, x in flattened(f"{name}.{part}", result[part]).items()}
    if isinstance(result, str):
        return {name: result}
    if isinstance(result, pd.Series | pd.DataFrame):
        return {name: result.to_numpy(float), f"{name} labels": str([list(map(str, x)) for x in result.axes])}
    if not isinstance(result, xr.DataArray):
        return {name: np.asarray(result, float)}
    numeric = {key: x for key, x in result.coords.items() if x.dtype.kind == "f" and key not in result.dims}
    labels = {str(key): x.values.tolist() for key, x in sorted(result.coords.items()) if key not in numeric}
    parts = {name: result.to_numpy().astype(float), f"{name} labels": str([result.dims, labels, result.attrs])}
    return parts | {f"{name}.{key}": x.to_numpy() for key, x in numeric.items()}


def outcome(name, function):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            parts = flattened(name, function())
        except zoo.ZooError as error:
            parts = {name: f"refused: {type(error).__name__}"}
    kinds = {x.category.__name__ for x in caught if issubclass(x.category, zoo.ZooWarning)}
    return parts | {f"{name} warnings": " ".join(sorted(kinds))}


def results_of(case):
    if case == "race":
        return outcome("race", race_results)
    with warnings.catch_warnings(action="ignore"):
        model = CASES[case]()
        has_density = case not in _WITHOUT_A_DENSITY
        draws, points = draws_near_the_start(model, spread=0.02 if has_density else 0)
        calls = analyses(draws, model)
    if has_density:
        calls["density"] = lambda: density_and_gradient(model, points[1])
    if case in ("dsge", "diffuse_drift", "var"):
        calls["moment_checks_random"] = lambda: moment_checks(draws, model, 1).drop(columns="outside")
    if case in ("dsge", "diffuse_changes", "long", "dsge_var"):
        calls["identification"] = lambda: float(zoo.identification(model).rank)
    estimator = model["observations"].owner.op.source
    if estimator.method == "dsge":
        calls |= solution_results(estimator.economy)
    return {key: x for name, call in calls.items() for key, x in outcome(name, call).items()}


def sampled(results):
    """Small enough to commit: each array's total size, its largest entry and a few cells, and a digest of each text."""
    kept = {}
    for name, x in results.items():
        if isinstance(x, str):
            if x:
                kept[name] = x if len(x) < 40 else hashlib.sha256(x.encode()).hexdigest()[:10]
            continue
        cells = np.ravel(x)
        finite = np.abs(cells[np.isfinite(cells)])
        chosen = np.unique(np.random.default_rng(0).integers(len(cells), size=_SAMPLED_CELLS))
        kept[name] = np.r_[finite.sum() / max(len(finite), 1), finite.max(initial=0), cells[chosen]]
    return kept


def differences(found, recorded, tolerance=TOLERANCE):
    """A line for each result that is off by more than the tolerance, times its largest entry if that exceeds one."""
    lines = [f"{name} is only in one of them" for name in found.keys() ^ recorded.keys()]
    for name in found.keys() & recorded.keys():
        new, old = found[name], recorded[name]
        if isinstance(new, str) or isinstance(old, str):
            if str(new) != str(old):
                lines.append(f"{name}: {new!s:.300} was {old!s:.300}")
            continue
        new, old = np.asarray(new, float), np.asarray(old, float)
        scale = np.abs(old[np.isfinite(old)]).max(initial=1)
        if new.shape != old.shape:
            lines.append(f"{name}: the shape {new.shape} was {old.shape}")
        elif not np.allclose(new, old, 0, tolerance * scale, equal_nan=True):
            lines.append(f"{name}: off by {np.nanmax(np.abs(new - old)) / scale:.2g}")
    return sorted(lines)


def main(verb, path, *cases):
    cases = cases or [*CASES, "race"]
    if verb == "compare":
        recorded = pickle.loads(Path(path).read_bytes())
        faults = [f"{case}: {line}" for case in cases for line in differences(results_of(case), recorded[case])]
        sys.exit("\n".join(faults) or None)
    results = {case: results_of(case) for case in cases}
    if verb == "write":
        Path(path).write_bytes(pickle.dumps(results))
        return
    lines = []
    for case, found in results.items():
        text = json.dumps(sampled(found), default=lambda array: [float(f"{x:.13g}") for x in array])
        lines.append(f'"{case}": {text}')
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
