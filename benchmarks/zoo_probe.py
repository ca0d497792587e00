"""Our side of the comparison. Each measurement is a process of its own, and prints one line of JSON."""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

STARTED = time.perf_counter()

import numpy as np  # noqa: E402

import zoo  # noqa: E402

type Figures = dict[str, Any]


def sample_data() -> Any:
    return zoo.datasets.us_medium("1965Q1", "2004Q4")


def seconds(function: Callable[[], Any], budget: float = 1.5) -> float:
    """The median time of a call."""
    function()
    ticks = [time.perf_counter()]
    while ticks[-1] - ticks[0] < budget or len(ticks) < 6:
        function()
        ticks.append(time.perf_counter())
    return float(np.median(np.diff(ticks)))


def evaluation(model: Any, *, gradient: bool = True) -> Callable[[], Any]:
    """A call of the whole model's logp, as PyMC compiles it."""
    function = model.logp_dlogp_function(ravel_inputs=True, compute_grads=gradient)
    x = np.hstack([x.ravel() for x in model.initial_point().values()])
    return lambda: function(x)


def start_up() -> Figures:
    evaluation(zoo.dsge(zoo.smets_wouters, sample_data()))()
    return {"start_up": time.perf_counter() - STARTED}


def in_levels(economy: Any, data: Any) -> Any:
    """The same model with each growth rate summed, so that four unit roots drift."""
    rates = [name for name in economy.observables if name.endswith("_growth")]
    levels = {name: zoo.Variable(name.replace("_growth", "_level")) for name in rates}
    equations = [*economy.equations, *(x == x(-1) + zoo.Variable(name) for name, x in levels.items())]
    summed = zoo.Economy(equations, [levels.get(name, name) for name in economy.observables], bounds=economy.bounds)
    return zoo.dsge(
        summed, data.assign(**{x.name: data[name].cumsum() for name, x in levels.items()}), initial="diffuse"
    )


def with_latent_scales(model: Any) -> Any:
    """The model with one more unknown for each shock and period."""
    import pymc as pm

    import ops
    from zoo.bridge import estimator_of

    estimator = estimator_of(model)
    with pm.Model() as scaled:
        system = estimator.observed_system(estimator.unknowns.register())
        logs = pm.Normal("log_scales", 0, 0.3, shape=(len(estimator.data), len(estimator.shocks)))
        varying = ops.VaryingSystem(system, scales=pm.math.exp(logs))
        pm.Potential("likelihood", ops.kalman_log_likelihood(varying, estimator.data.to_numpy()))
    return scaled


def calls() -> Figures:
    economy, data = zoo.smets_wouters, sample_data()
    model, gaps = zoo.dsge(economy, data), data.copy()
    gaps.iloc[:10, 0] = np.nan
    scattered = data.mask(np.random.default_rng(1).random(data.shape) < 0.05)
    euro = zoo.datasets.euro_area("1985Q1", "2002Q4")
    models = {
        "gradient": model,
        "dsge_var": zoo.dsge_var(economy, data, lags=4),
        "general": zoo.dsge(economy, gaps, measurement_error=0.05),
        "scattered": zoo.dsge(economy, scattered, measurement_error=0.05),
        "wide": zoo.dsge(economy, data, presample=4, initial="wide"),
        "diffuse": zoo.dsge(economy, data, initial="diffuse"),
        "in_levels": in_levels(economy, data),
        "scales": with_latent_scales(model),
        **{
            x: zoo.dsge_var(zoo.euro_area, euro, lags=3, presample=4, form=x) for x in ("differences", "vecm", "levels")
        },
    }
    functions = {name: evaluation(x) for name, x in models.items()} | {"logp": evaluation(model, gradient=False)}
    # Taking turns spreads any drift in the machine's speed over all of them.
    rounds = [{name: seconds(function, 0.3) for name, function in functions.items()} for _ in range(7)]
    figures = {name: float(np.median([times[name] for times in rounds])) for name in functions}
    return figures | {"log_likelihood": zoo.log_likelihood(model, {x: economy.parameters[x] for x in economy.priors})}


def ring_of_countries(count: int) -> Any:
    """Five variables a country, with each country's demand spilling over to the next."""
    kappa, rho = zoo.Parameter("kappa", zoo.Gamma(0.3, 0.1)), zoo.Parameter("rho", zoo.Beta(0.8, 0.1))
    x, infl, r, g, u = ([zoo.Variable(f"{name}{i}") for i in range(count)] for name in ("x", "infl", "r", "g", "u"))
    equations = []
    for i in range(count):
        equations += [
            x[i] == x[i](+1) - (r[i] - infl[i](+1)) + 0.01 * x[i - 1](-1) + g[i],
            infl[i] == 0.99 * infl[i](+1) + kappa * x[i] + u[i],
            r[i] == 0.7 * r[i](-1) + 0.3 * 1.5 * infl[i] + 0.2 * x[i],
            g[i] == rho * g[i](-1) + zoo.Shock(f"e_g{i}"),
            u[i] == 0.5 * u[i](-1) + zoo.Shock(f"e_u{i}"),
        ]
    return zoo.Economy(equations, [*x[:4], *infl[:3]])


def gradient_time(economy: Any, periods: int, gaps: float = 0, **options: Any) -> float:
    data = economy.solve().simulate(periods, random_seed=1)
    data = data.mask(np.random.default_rng(1).random(data.shape) < gaps)
    return seconds(evaluation(zoo.dsge(economy, data, **options)), 1.0)


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def periods() -> Figures:
    kinds = {"clean": {}, "errors": {"measurement_error": 0.05}, "gaps": {"measurement_error": 0.05, "gaps": 0.05}}
    return {kind: {n: gradient_time(zoo.smets_wouters, n, **x) for n in (160, 1600)} for kind, x in kinds.items()}


def variables() -> Figures:
    """It uses only public names, so that it also runs on an earlier version."""
    return {"seconds": {5 * n: gradient_time(ring_of_countries(n), 160) for n in (20, 80)}, "megabytes": megabytes()}


def sampling() -> Figures:
    import pymc as pm

    from zoo.diagnostics import Convergence

    model, figures = zoo.dsge(zoo.smets_wouters, sample_data(), presample=4), {}
    for name, sample in {"zoo": zoo.sample, "plain": pm.sample}.items():
        runs = []
        for seed in range(1, 5):  # the worst parameter's ESS varies much from seed to seed
            idata = sample(chains=4, cores=1, model=model, random_seed=seed, quiet=True)
            runs.append((Convergence.of(idata).ess, idata["posterior"].attrs["sampling_time"]))
        figures[name] = dict(zip(("ess", "seconds"), np.mean(runs, axis=0).tolist(), strict=True)) | {"runs": runs}
    figures["megabytes"] = megabytes()
    for function in (zoo.irf, zoo.forecast, zoo.log_evidence):
        figures[function.__name__] = seconds_once(lambda function=function: function(idata, model))
    # From the depth of the Great Recession, where the bound binds on most paths.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zoo.ZooWarning)
        slump, draws = zoo.dsge(zoo.smets_wouters, zoo.datasets.us_medium("1965Q1", "2008Q4")), idata["posterior"]
        for bounded in (False, True):
            start, paths = time.perf_counter(), zoo.forecast(draws, slump, bounded=bounded, progressbar=False)
            figures["bounded" if bounded else "unbounded"] = time.perf_counter() - start
    return figures | {"binding": float((paths["duration"] > 0).any("time").mean())}


def seconds_once(function: Callable[..., Any]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def random_walk(draws: int = 200_000) -> Figures:
    """The ESS a draw of Dynare's algorithm, run on our likelihood because Dynare would take two hours.

    It moves in the natural parameters, with the inverse Hessian at the mode, scaled to accept about a quarter.
    """
    import arviz as az

    from zoo.bridge import estimator_of

    model = zoo.dsge(zoo.smets_wouters, sample_data(), presample=4)
    mode, estimator, rng = zoo.find_mode(model, random_seed=1), estimator_of(model), np.random.default_rng(1)
    rows, priors = estimator.scored.to_numpy(), [estimator.unknowns.priors[name] for name in mode.params]

    def log_posterior(x: Any) -> float:
        if not all(prior.support[0] < value < prior.support[1] for prior, value in zip(priors, x, strict=True)):
            return -np.inf
        likelihood = estimator.log_likelihood(dict(zip(mode.params, x, strict=True)), rows, pointwise=False)
        return likelihood + sum(prior.log_density(value) for prior, value in zip(priors, x, strict=True))

    spread, x = 0.3 * np.linalg.cholesky(np.linalg.inv(-mode.hessian)), np.array(list(mode.params.values()))
    chain, value = np.empty((draws, len(x))), log_posterior(x)
    for i in range(draws):
        proposal = x + spread @ rng.normal(size=len(x))
        if (proposed := log_posterior(proposal)) - value > -rng.exponential():
            x, value = proposal, proposed
        chain[i] = x
    ess = min(float(az.ess(column[None])) for column in chain.T)
    return {"ess_per_draw": ess / draws, "acceptance": float(np.diff(chain[:, 0]).astype(bool).mean()), "draws": draws}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
