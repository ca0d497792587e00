"""One test for each thing that zoo/samplers/nuts.py assumes about nutpie, on a standard normal."""

import json
import threading

import numpy as np
import pytest

from tests.ops.runtime.assumptions import relied_on_by
from tests.seeds import seed
from zoo.samplers.nuts import sample_function

NUTS = "zoo/samplers/nuts.py"
CHAINS = "zoo/samplers/automatic/nuts_chains.py"


def normal(z):
    return -z @ z / 2, -z


def sample(density=normal, recorded=lambda z: z + 100, start=0.375, **options):
    return sample_function(density, recorded, np.full(2, start), seed(), **{"draws": 20, "tune": 30} | options)


@relied_on_by(NUTS, CHAINS)
def test_nutpie_samples_a_python_function_and_records_another():
    """`from_pyfunc` takes makers of (logp, gradient) and of the recorded values, which it asks for at every draw."""
    calls = []
    trace = sample(recorded=lambda z: calls.append(z) or z + 100)
    draws = trace["posterior/x"].to_numpy()
    assert (draws.shape, len(calls)) == ((1, 20, 2), 1 + 30 + 20)
    assert not any(name.startswith("warmup") for name in trace.children)
    np.testing.assert_allclose(trace["sample_stats/logp"], -((draws - 100) ** 2).sum(axis=2) / 2, atol=1e-9)


@relied_on_by(CHAINS)
def test_nutpie_s_statistics_have_their_names():
    """`sample_stats` has these, each by chain and draw."""
    statistics, names = sample()["sample_stats"], "diverging logp energy n_steps depth step_size mean_tree_accept"
    assert {statistics[x].dims for x in names.split()} == {("chain", "draw")}
    assert statistics["diverging"].dtype == bool
    assert (statistics["energy"] >= -statistics["logp"] - 1e-9).all()


@relied_on_by(NUTS)
def test_nutpie_starts_where_it_is_told_and_rejects_impossible_points():
    """`make_initial_point_fn` gives the first point, and a logp of −inf is never accepted."""
    visited = []

    def half_normal(z):
        visited.append(z[0])
        return normal(z) if z[0] > 0 else (-np.inf, np.zeros(2))

    assert (sample(half_normal)["posterior/x"][..., 0] > 100).all()
    assert visited[0] == 0.375
    assert sample(start=0.0)["posterior"].sizes["draw"] == 20, "a start at the very mode must do too"


@pytest.mark.parametrize(("adaptation", "has_low_rank"), [("low_rank", True), ("diag", False)])
@relied_on_by(CHAINS)
def test_nutpie_takes_our_settings(adaptation, has_low_rank):
    """`adaptation` and `target_accept` reach the sampler under these names."""
    statistics = sample(adaptation=adaptation, target_accept=0.8625)["sample_stats"]
    settings = json.dumps(json.loads(statistics.attrs["inference_library_settings"]))
    assert '"target_accept": 0.8625' in settings
    assert ("eigval_cutoff" in settings) == has_low_rank


@relied_on_by(NUTS)
def test_nutpie_shows_its_draws_while_it_runs_and_stops_when_asked():
    """`wait` times out, `inspect` gives the draws so far, and `abort` gives them at the end."""
    under_way, calls, seen = threading.Event(), [], []

    def recorded(z):
        calls.append(None)
        if len(calls) > 100:
            under_way.set()
        return z

    def should_continue(so_far):
        assert under_way.wait(60)
        seen.append(so_far()["posterior/x"].to_numpy()[0])
        return len(seen) < 2

    draws = sample(recorded=recorded, draws=10_000_000, should_continue=should_continue)["posterior/x"].to_numpy()[0]
    assert 50 < len(seen[0]) <= len(draws) < 10_000_000
    np.testing.assert_array_equal(draws[: len(seen[0])], seen[0])
