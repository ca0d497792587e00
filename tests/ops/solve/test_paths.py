"""Constrained and steered paths, against the equations that they must satisfy."""

import numpy as np
import pytest

from ops.solve import Foresight, Outcome, Plan, foreseen_path
from ops.solve.spells import Spells

FLOOR = -1.0
OWNERS = np.zeros(1, int)


def with_a_floor():
    """x = 0.8·x(−1) + e + 0.5·(r − x), with r = max(x, FLOOR) and a further shock to x.

    The wedge y is r − x. The series are x, r, and the three that are watched.
    """
    loadings = np.array([1.0, 1.0, -1.0, -1.0, 1.0])  # on x
    H = np.outer(np.r_[1.0, loadings], [1.0, 1.0, 0.5])
    H[2, 2] += 1.0
    mean = np.array([0.0, 0.0, FLOOR, FLOOR, -FLOOR])
    none = np.zeros(0, int)
    return Foresight(np.array([[0.8]]), 0.8 * loadings[:, None], mean, H, H[:, :0], none, np.arange(1), np.arange(1, 6))


def linear_x(shocks):
    return np.array([0.8 ** np.arange(t, -1, -1) @ shocks[: t + 1, 0] for t in range(len(shocks))])


def test_the_path_solves_the_piecewise_linear_equation_and_counts_down_its_spell():
    shocks = np.zeros((8, 2))
    shocks[0, 0] = -8.0
    path = foreseen_path(with_a_floor(), np.zeros(1), shocks, OWNERS)
    x, r = linear_x(shocks) + path.added[:, :2].T
    assert path.outcome == Outcome.FOUND
    np.testing.assert_allclose(r, np.maximum(x, FLOOR), atol=1e-12)
    np.testing.assert_allclose(x, 0.8 * np.r_[0, x[:-1]] + shocks[:, 0] + 0.5 * (r - x), atol=1e-12)
    spell = np.count_nonzero(x < FLOOR)
    assert 1 < spell < 8
    assert path.durations[:, 0].tolist() == [max(spell - t, 0) for t in range(8)]


@pytest.mark.parametrize("anticipated", [False, True])
def test_a_condition_is_met_while_the_constraint_binds(anticipated):
    gaps = np.full((3, 5), np.nan)
    gaps[1, 0] = -3.0
    plan = Plan(gaps, [1], np.zeros((3, 1)), np.ones((3, 1)), anticipated)
    path = foreseen_path(with_a_floor(), np.zeros(1), np.zeros((3, 2)), OWNERS, plan)
    np.testing.assert_allclose(path.added[1, :2], [-3.0, FLOOR])
    np.testing.assert_allclose(path.controls[:, 0], [0, -3.0 - 0.5 * (FLOOR + 3.0), 0], atol=1e-12)


def test_where_guessing_fails_the_shortest_spell_is_taken():
    """A spell of one period and one of three are both equilibria. From no spell, the guesses reach the last period."""
    periods = 20
    M = np.zeros((periods, 3, periods, 1))
    q = np.zeros((periods, 3))
    q[:, 0] = 1.0
    q[[0, -1], 1] = 1.0
    q[3:, 2] = 1.0
    q[-1, 2] = 0.0
    M[-1, 1, 0] = -2.0  # a spell now averts the one in the last period
    M[2, 1, 1] = 2.0  # a spell that has a second period has a third
    spells = Spells(M, OWNERS)
    lengths = sorted(binding.sum() for binding in spells.single_spells(q, may_start_later=True))
    assert lengths == [1, 3]
    shortest = spells.equilibrium(q, np.zeros((periods, 1), bool))
    assert np.flatnonzero(shortest).tolist() == [0]
    assert spells.has_another_equilibrium(q, shortest, may_start_later=False)
