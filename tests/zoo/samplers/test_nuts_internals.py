"""One test for each thing that zoo/samplers/nuts.py assumes about nutpie, on a standard normal."""

import json
import threading

import numpy as np
import pytest

from tests.ops.runtime.assumptions import relied_on_by
from tests.seeds import seed
from zoo.samplers.nuts import sample_function

NUTS, REFITS = "zoo/samplers/nuts.py", "zoo/samplers/refits.py"


def normal(z):
    return -z @ z / 2, -z


def start(number):
    return np.random.default_rng(number).uniform(0.1, 1, 2)


def sample(density=normal, initial_point=start, **options):
    options = {"draws": 20, "tune": 30, "chains": 2} | options
    return sample_function(2, density, lambda z: z + 100, initial_point, seed(), **options)


@relied_on_by(NUTS)
def test_nutpie_samples_a_python_function_and_records_another():
    """`from_pyfunc` takes makers of (logp, gradient) and of the recorded values, and keeps no tuning draws."""
    trace = sample()
    draws = trace["posterior/x"].to_numpy()
    assert draws.shape == (2, 20, 2)
    assert not any(name.startswith("warmup") for name in trace.children)
    np.testing.assert_allclose(trace["sample_stats/logp"], -((draws - 100) ** 2).sum(axis=2) / 2, atol=1e-9)


@relied_on_by(NUTS, REFITS)
def test_nutpie_s_statistics_have_their_names():
    """`sample_stats` has diverging, logp, energy and n_steps, each by chain and draw."""
    statistics = sample()["sample_stats"]
    assert {statistics[x].dims for x in ("diverging", "logp", "energy", "n_steps")} == {("chain", "draw")}
    assert statistics["diverging"].dtype == bool
    assert (statistics["energy"] >= -statistics["logp"] - 1e-9).all()


@relied_on_by(NUTS, REFITS)
def test_nutpie_starts_where_it_is_told_and_tries_again():
    """`make_initial_point_fn` gets a new seed for each try, and a start with a logp of −inf is passed over."""
    seeds, visited = [], []

    def initial_point(number):
        seeds.append(number)
        return np.full(2, -1.0 if len(seeds) == 1 else 0.375)

    def half_normal(z):
        visited.append(z[0])
        return normal(z) if z[0] > 0 else (-np.inf, np.zeros(2))

    trace = sample(half_normal, initial_point, chains=1)
    assert list(dict.fromkeys(visited))[:2] == [-1.0, 0.375]
    assert len(set(seeds)) == 2
    assert (trace["posterior/x"][..., 0] > 100).all(), "a point with a logp of −inf was accepted"


@relied_on_by(NUTS)
def test_nutpie_runs_one_chain_at_a_time_on_one_core():
    """With `cores=1` the function, which is not thread-safe, is never entered twice at once."""
    lock, overlaps = threading.Lock(), []

    def density(z):
        if lock.acquire(blocking=False):
            threading.Event().wait(1e-5)  # lets another thread in, if there is one
            lock.release()
        else:
            overlaps.append(z)
        return normal(z)

    sample(density)
    assert not overlaps


@pytest.mark.parametrize(("adaptation", "has_low_rank"), [("low_rank", True), ("diag", False)])
@relied_on_by(REFITS, "zoo/cli/estimate.py")
def test_nutpie_takes_our_settings(adaptation, has_low_rank):
    """`adaptation` and `target_accept` reach the sampler under these names."""
    statistics = sample(adaptation=adaptation, target_accept=0.8625)["sample_stats"]
    settings = json.dumps(json.loads(statistics.attrs["inference_library_settings"]))
    assert '"target_accept": 0.8625' in settings
    assert ("eigval_cutoff" in settings) == has_low_rank


@relied_on_by(NUTS, REFITS)
def test_nutpie_returns_an_incomplete_trace_when_interrupted(monkeypatch):
    """On Ctrl-C, `nutpie.sample` returns what it has: fewer draws, or NaN in `logp` for the rest."""
    under_way, calls = threading.Event(), []

    def density(z):
        calls.append(None)
        if len(calls) > 2000:
            under_way.set()
        return normal(z)

    def interrupted(*_, **__):
        assert under_way.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(type(sample(blocking=False, draws=1)), "wait", interrupted)
    logp = sample(density, draws=1_000_000)["sample_stats/logp"]
    assert logp.shape != (2, 1_000_000) or logp.isnull().any()
