"""What any law of motion promises, checked for each kind of model: its abilities must agree with one another."""

import warnings

import numpy as np
import pytest
from scipy import stats

from tests.recorded.cases import CASES
from tests.recorded.results import draws_near_the_start
from zoo.bridge import Request, estimator_of
from zoo.dynamics import Causes, Steering

KINDS = ["gaps", "everything", "everything_wide", "diffuse_changes", "long", "var_outliers", "dsge_favar", "svarma"]


@pytest.fixture(scope="module", params=KINDS)
def law_and_rows(request):
    with warnings.catch_warnings(action="ignore"):
        model = CASES[request.param]()
    draws, _ = draws_near_the_start(model, spread=0.02)
    point = {name: values.to_numpy()[0, 0] for name, values in draws.items()}
    estimator = estimator_of(model)
    return estimator.law_of_motion(point, Request(np.random.default_rng(0))), estimator.history.to_numpy()


def test_filtering_in_two_steps_gives_the_same_later_scores(law_and_rows):
    law, rows = law_and_rows
    later = law.filter(rows[:9]).filter(rows[9:25])
    np.testing.assert_allclose(later.score(rows[25:]), law.score(rows)[25:], atol=1e-7)


@pytest.mark.parametrize("known", [-4, -1])
def test_a_prediction_is_the_density_that_the_law_scores(law_and_rows, known):
    """Some of these periods are at the bound, and the last ones lie after it and after the data."""
    law, rows = law_and_rows
    later = law.filter(rows[:known])
    prediction = later.predict(7, law.variables[:1])
    for period in range(7):
        alone = np.full((period + 1, 1), np.nan)
        alone[-1] = 0.7
        expected = stats.norm(prediction.mean[period, 0], prediction.sd[period, 0]).logpdf(0.7)
        assert later.score(alone)[-1] == pytest.approx(expected, abs=1e-7)


def test_smoothed_causes_give_back_the_data(law_and_rows):
    law, rows = law_and_rows
    for rng in (None, np.random.default_rng(0)):
        path = law.simulate(law.smooth(rows, rng)).values[:, : rows.shape[1]]
        np.testing.assert_allclose(np.where(np.isnan(rows), np.nan, path), rows, atol=1e-6)


def test_each_row_is_predicted_from_the_earlier_ones(law_and_rows):
    law, rows = law_and_rows
    each = law.predict_each_row(rows)
    for row in (12, len(rows) - 1):
        alone = law.filter(rows[:row]).predict(1, law.variables[: rows.shape[1]])
        np.testing.assert_allclose([each.mean[row], each.sd[row]], [alone.mean[0], alone.sd[0]], atol=1e-6)


def test_responses_are_the_effects_of_shocks_after_the_data(law_and_rows):
    law, rows = law_and_rows
    later = law.filter(rows)
    calm = later.draw(4, None)
    responses = later.respond(3).values
    scales = later.shock_scales(1)
    for shock in range(calm.shocks.shape[1]):
        impulse = np.zeros_like(calm.shocks)
        impulse[0, shock] = 1 if scales is None else 1 / scales[0, shock]
        effect = later.simulate(Causes(calm.start, impulse)).values - later.simulate(calm).values
        np.testing.assert_allclose(effect, responses[..., shock], atol=1e-9)


def test_the_shocks_that_steer_a_path_bring_it_about(law_and_rows):
    law, rows = law_and_rows
    later = law.filter(rows)
    causes = later.draw(3, np.random.default_rng(0))
    targets = np.full((3, len(law.variables)), np.nan)
    targets[[0, 2], 0] = 1.5
    is_used = np.isfinite(targets[:, :1])
    path = later.steer(causes, Steering(targets, [0], is_used, anticipated=False))
    np.testing.assert_allclose(path.values[[0, 2], 0], 1.5)

    shocks = causes.shocks.copy()
    shocks[:, :1] = path.controls
    np.testing.assert_allclose(later.simulate(Causes(causes.start, shocks)).values, path.values, atol=1e-7)
