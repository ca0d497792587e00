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
    point = np.hstack([value.ravel() for value in model.initial_point().values()])
    return lambda: function(point)


def start_up() -> Figures:
    evaluation(zoo.dsge(zoo.smets_wouters, sample_data()))()
    return {"start_up": time.perf_counter() - STARTED}


def in_levels(economy: Any, data: Any) -> Any:
    """The same model with each growth rate summed, so that four unit roots drift."""
    rates = [name for name in economy.observables if name.endswith("_growth")]
    levels = {name: zoo.Variable(name.replace("_growth", "_level")) for name in rates}
    equations = [*economy.equations, *(level == level(-1) + zoo.Variable(name) for name, level in levels.items())]
    summed = zoo.Economy(equations, [levels.get(name, name) for name in economy.observables], bounds=economy.bounds)
    data = data.assign(**{level.name: data[name].cumsum() for name, level in levels.items()})
    return zoo.dsge(summed, data, initial="diffuse")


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
    economy = zoo.smets_wouters
    data = sample_data()
    model = zoo.dsge(economy, data)
    gaps = data.copy()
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
    }
    for form in ("differences", "vecm", "levels"):
        models[form] = zoo.dsge_var(zoo.euro_area, euro, lags=3, presample=4, form=form)
    functions = {name: evaluation(variant) for name, variant in models.items()}
    functions["logp"] = evaluation(model, gradient=False)
    # Taking turns spreads any drift in the machine's speed over all of them.
    rounds = [{name: seconds(function, 0.3) for name, function in functions.items()} for _ in range(7)]
    figures = {name: float(np.median([times[name] for times in rounds])) for name in functions}
    point = {name: economy.parameters[name] for name in economy.priors}
    return figures | {"log_likelihood": zoo.log_likelihood(model, point)}


def ring_of_countries(count: int) -> Any:
    """Five variables a country, with each country's demand spilling over to the next."""

    def by_country(name: str) -> list[zoo.Variable]:
        return [zoo.Variable(f"{name}{i}") for i in range(count)]

    kappa = zoo.Parameter("kappa", zoo.Gamma(0.3, 0.1))
    rho = zoo.Parameter("rho", zoo.Beta(0.8, 0.1))
    x = by_country("x")
    infl = by_country("infl")
    r = by_country("r")
    g = by_country("g")
    u = by_country("u")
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
    figures = {}
    for kind, options in kinds.items():
        figures[kind] = {length: gradient_time(zoo.smets_wouters, length, **options) for length in (160, 1600)}
    return figures


def variables() -> Figures:
    """It uses only public names, so that it also runs on an earlier version."""
    return {"seconds": {5 * n: gradient_time(ring_of_countries(n), 160) for n in (20, 80)}, "megabytes": megabytes()}


def sampling() -> Figures:
    import pymc as pm

    from zoo.diagnostics import Convergence

    model = zoo.dsge(zoo.smets_wouters, sample_data(), presample=4)
    figures = {}
    for name, sample in {"zoo": zoo.sample, "plain": pm.sample}.items():
        runs = []
        for seed in range(1, 5):  # the worst parameter's ESS varies much from seed to seed
            idata = sample(chains=4, cores=1, model=model, random_seed=seed, quiet=True)
            runs.append((Convergence.of(idata).ess, idata["posterior"].attrs["sampling_time"]))
        mean_ess, mean_seconds = np.mean(runs, axis=0).tolist()
        figures[name] = {"ess": mean_ess, "seconds": mean_seconds, "runs": runs}
    figures["megabytes"] = megabytes()
    for function in (zoo.irf, zoo.forecast, zoo.log_evidence):
        figures[function.__name__] = seconds_once(lambda function=function: function(idata, model))
    # From the depth of the Great Recession, where the zero lower bound binds on most paths.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zoo.ZooWarning)
        slump = zoo.dsge(zoo.smets_wouters, zoo.datasets.us_medium("1965Q1", "2008Q4"))
        for bounded in (False, True):
            start = time.perf_counter()
            paths = zoo.forecast(idata["posterior"], slump, bounded=bounded, progressbar=False)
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
    mode = zoo.find_mode(model, random_seed=1)
    estimator = estimator_of(model)
    rng = np.random.default_rng(1)
    rows = estimator.scored.to_numpy()
    priors = [estimator.unknowns.priors[name] for name in mode.params]

    def log_posterior(point: Any) -> float:
        if not all(prior.support[0] < value < prior.support[1] for prior, value in zip(priors, point, strict=True)):
            return -np.inf
        likelihood = estimator.log_likelihood(dict(zip(mode.params, point, strict=True)), rows, pointwise=False)
        return likelihood + sum(prior.log_density(value) for prior, value in zip(priors, point, strict=True))

    spread = 0.3 * np.linalg.cholesky(np.linalg.inv(-mode.hessian))
    current = np.array(list(mode.params.values()))
    current_density = log_posterior(current)
    chain = np.empty((draws, len(current)))
    for i in range(draws):
        proposal = current + spread @ rng.normal(size=len(current))
        proposed_density = log_posterior(proposal)
        if proposed_density - current_density > -rng.exponential():
            current = proposal
            current_density = proposed_density
        chain[i] = current
    ess = min(float(az.ess(column[None])) for column in chain.T)
    return {"ess_per_draw": ess / draws, "acceptance": float(np.diff(chain[:, 0]).astype(bool).mean()), "draws": draws}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
