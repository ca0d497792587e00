"""Every estimator with every entry, and every analysis of the result, works or says why it does not apply."""

import tempfile
import warnings
from functools import partial

import arviz as az
import numpy as np
import pymc as pm
import pytest

import zoo
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.bridge.graphs import FlatPosterior
from zoo.estimators.matching.structural_var import StructuralVar
from zoo.models import ENTRY_NAMES, specification_of

ESTIMATORS = {
    "dsge": zoo.dsge,
    "dsge_var": lambda economy, data: zoo.dsge_var(economy, data, lags=1),
    "vecm": lambda economy, data: zoo.dsge_var(economy, data, lags=1, form="vecm"),
    "levels": lambda economy, data: zoo.dsge_var(economy, data, lags=1, form="levels"),
    "dsge_favar": lambda economy, data: zoo.dsge_var(economy, data, lags=1, factors=zoo.datasets.us_panel()),
    "offsets": lambda economy, data: zoo.dsge_var(economy, data, lags=1, form="vecm", offsets="estimated"),
    "joint": lambda economy, data: zoo.dsge_var(economy, data, lags=1, factors=zoo.datasets.us_panel(), joint=True),
    "svarma": zoo.svarma,
    "irf_matching": lambda economy, data: zoo.irf_matching(economy, data, lags=1, horizon=2, shocks=economy.shocks[:1]),
    "probabilistic": lambda economy, data: zoo.probabilistic_restrictions(economy, data, lags=1),
    "signs": lambda _, data: zoo.sign_restrictions(data, positive={("up", data.columns[0]): 0}, lags=1),
    "var": lambda _, data: zoo.var(data, lags=1),
    "bvar": lambda _, data: zoo.bvar(data, lags=1),
    "favar": lambda _, data: zoo.favar(data, zoo.datasets.us_panel(), lags=1),
}


def at_one_draw(function, idata, model):
    return function(idata, model, draws=1, random_seed=seed(2))


BY_SHOCK = ["irf", "fevd", "smooth", "shock_decomposition"]
BY_DRAW = [*BY_SHOCK, "forecast", "var_draws"]
ANALYSES = {name: partial(at_one_draw, getattr(zoo, name)) for name in BY_DRAW} | {
    "svarma_draws": partial(zoo.svarma_draws, draws=1),
    "summary": lambda idata, model: zoo.summary(idata, model, kind="stats")["mean"],
    "log_evidence": lambda idata, model: zoo.log_evidence(idata, model, renormalise=False, random_seed=seed(2)).value,
    "log_likelihood": lambda idata, model: zoo.log_likelihood(model, first_point(idata)),
    "log_prior": lambda idata, model: zoo.log_prior(model, first_point(idata)),
    "identification": lambda _, model: zoo.identification(model, lags=2).independence,
    "regime_probabilities": zoo.regime_probabilities,
    "load": lambda idata, model: zoo.log_likelihood(reloaded(idata, model), first_point(idata)),
}
ROTATED, REDUCED = ["irf_matching", "probabilistic", "signs"], ["var", "bvar", "favar", "probabilistic", "signs"]
LARGE, COSTLY = ["smets_wouters", "euro_area"], ["summary", "log_evidence", "load"]
# To save time, CI tries these entries only with `zoo.dsge`.
MOSTLY_SLOW = ["rbc", "an_schorfheide", "open_economy", "investment_shocks", "financial_frictions", "natural_rate"]
WITH_REGIMES = ["lubik_schorfheide", "fiscal_nk"]
MOSTLY_SLOW += WITH_REGIMES
NO_RATIOS = [*WITH_REGIMES, "small_nk", "rbc", "an_schorfheide", "open_economy", "natural_rate"]
MORE_SHOCKS_THAN_SERIES = [*WITH_REGIMES, "rbc", "financial_frictions", "natural_rate"]
DSGE_VARS = ["dsge_var", "vecm", "levels", "dsge_favar", "offsets", "joint"]
UNDATED = ["ftpl", "asset_price"]
CANNOT_BUILD = {
    **{(name, x): "declares no error-correction" for name in [*NO_RATIOS, *UNDATED] for x in ("vecm", "offsets")},
    **{(name, "levels"): "declares no trends" for name in [*UNDATED, "natural_rate", "lubik_schorfheide"]},
    **{
        ("natural_rate", method): "unit root"
        for method in ("dsge_var", "dsge_favar", "joint", "svarma", "irf_matching")
    },
    **{(name, "probabilistic"): "no more shocks than that" for name in MORE_SHOCKS_THAN_SERIES},
    **{(name, method): "periods in common" for name in UNDATED for method in ("favar", "dsge_favar", "joint")},
}
PAIRS = [(name, method) for name in ENTRY_NAMES for method in ESTIMATORS if (name, method) not in CANNOT_BUILD]
QUICK = [
    *(("small_nk", method) for method in ("dsge", "dsge_var", "svarma", "irf_matching", "var", "bvar", "favar")),
    ("euro_area", "vecm"),
    ("ftpl", "dsge"),
]
CANNOT_ANALYSE = {
    **{
        (method, x): "identifies only"
        for method in ("irf_matching", "signs")
        for x in ("smooth", "shock_decomposition")
    },
    **{(method, "svarma_draws"): "Use a model from zoo.svarma" for method in ESTIMATORS if method != "svarma"},
    **{(method, "var_draws"): "has no VAR" for method in ("dsge", "svarma")},
    **{(method, "log_evidence"): "flat prior" for method in ["var", "favar", *ROTATED]},
    **{(method, "log_prior"): "flat prior" for method in ROTATED},
    **{(method, "identification"): "no structural parameters" for method in REDUCED},
}


def refusal(name, method, analysis):
    if analysis == "regime_probabilities":
        return None if name in ["ftpl", *WITH_REGIMES] and method not in REDUCED else "no regimes"
    if name in MORE_SHOCKS_THAN_SERIES and method in DSGE_VARS and analysis in BY_SHOCK:
        return "identified only if"
    reason = CANNOT_ANALYSE.get((method, analysis))
    # The asset price has one shock, so identifying one identifies them all.
    return None if (name, reason) == ("asset_price", "identifies only") else reason


def draws_near_the_start(model):
    """Enough for the evidence. They are no posterior, so only whether a function applies is tested here."""
    flat = FlatPosterior(model)
    count = 4 * len(flat.start) + 20
    # A rotated VAR's matrices have no transform to keep them valid, so they stay where they are.
    spread = 0 if isinstance(estimator_of(model), StructuralVar) else 0.01
    values = flat.natural(flat.start + spread * np.random.default_rng(seed(1)).normal(size=(count, len(flat.start))))
    return az.from_dict({"posterior": {name: x[None] for name, x in values.items()}})


def first_point(idata):
    return {name: x.to_numpy()[0, 0] for name, x in idata["posterior"].items()}


def reloaded(idata, model):
    with tempfile.TemporaryDirectory() as folder:
        zoo.save(idata.isel(draw=[0]), model, f"{folder}/run.nc")
        return zoo.load(f"{folder}/run.nc")[1]


def built(name, method):
    entry = specification_of(name)
    start = entry.start and max(entry.start, "1965Q1")  # where the panel is complete
    options = {"initial": entry.initial} if method in ("dsge", "svarma") else {}
    return ESTIMATORS[method](entry.economy, entry.dataset().loc[start : entry.end], **options)


def refusals_by_tier():
    """The first pair with each reason is a quick test."""
    seen = set()
    for pair, reason in CANNOT_BUILD.items():
        yield pytest.param(*pair, marks=[pytest.mark.thorough] if reason in seen else [])
        seen.add(reason)


@pytest.mark.parametrize(("name", "method"), list(refusals_by_tier()))
def test_pair_that_does_not_apply_says_why(name, method):
    with pytest.raises(zoo.ZooError, match=CANNOT_BUILD[name, method]):
        built(name, method)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::zoo.ZooWarning")
@pytest.mark.parametrize(("name", "method"), PAIRS)
def test_pair_samples(name, method):
    model = built(name, method)
    options = {"tune": 40, "chains": 1, "random_seed": seed(1), "quiet": True, "compute_convergence_checks": False}
    if name in ["ftpl", *WITH_REGIMES] and method == "svarma":
        with pytest.raises(zoo.ModelError, match="fixed="):
            pm.sample(20, model=model, **options)
        model = zoo.svarma(zoo.ftpl, zoo.datasets.ftpl_simulated(), fixed={"alpha": 0, "gamma_b": 0})
    posterior = pm.sample(20, model=model, **options)["posterior"]
    assert all(np.isfinite(x).all() for x in posterior.values())
    assert any((x.std("draw") > 0).any() for x in posterior.values())


def by_tier(name, method):
    """The quick tests give the main estimators every analysis once. CI tries more pairs, and the rest are slow."""
    if name in MOSTLY_SLOW:
        in_ci = ["irf", "forecast"] if method == "dsge" else []
    elif name in LARGE and method in [*ROTATED, "offsets", "joint"]:
        in_ci = []
    else:
        in_full = name == "small_nk" or (name, method) in [("smets_wouters", "vecm"), ("ftpl", "dsge")]
        in_ci = [analysis for analysis in ANALYSES if in_full or analysis not in COSTLY]
    slow = [analysis for analysis in ANALYSES if analysis not in in_ci]
    if in_ci:
        marks = [] if (name, method) in QUICK else [pytest.mark.thorough]
        yield pytest.param(name, method, in_ci, id=f"{name}-{method}", marks=marks)
    if slow:
        yield pytest.param(name, method, slow, id=f"{name}-{method}-costly", marks=pytest.mark.slow)


@pytest.mark.filterwarnings("error", "ignore:The evidence is unreliable", "ignore:Under .* wildly improbable")
@pytest.mark.parametrize(("name", "method", "analyses"), [case for pair in PAIRS for case in by_tier(*pair)])
def test_pair_with_every_analysis(name, method, analyses):
    if name in MOSTLY_SLOW:  # their starting values, with no outliers, fit some quarters badly
        warnings.filterwarnings("ignore", ".*wildly improbable", zoo.ReliabilityWarning)
    model = built(name, method)
    idata = draws_near_the_start(model)
    for analysis in analyses:
        if reason := refusal(name, method, analysis):
            with pytest.raises(zoo.ModelError, match=reason):
                ANALYSES[analysis](idata, model)
        else:
            result = ANALYSES[analysis](idata, model)
            arrays = list(result.values()) if hasattr(result, "data_vars") else [result]
            assert all(np.size(array) and np.isfinite(array).all() for array in arrays), analysis


@pytest.mark.parametrize("analysis", [zoo.irf, zoo.fevd])
def test_nan_stands_exactly_for_the_variables_that_a_var_lacks(us, point, analysis):
    model, names = zoo.dsge_var(zoo.small_nk, us, lags=1, weight=1), ["x", "inflation", "g"]
    result = analysis(point, model, variables=names, random_seed=seed(1))
    assert np.isfinite(result["dsge"]).all()
    assert (result["dsge_var"].isnull() == (result["variable"] != "inflation")).all()
