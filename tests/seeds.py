"""Every seed in the tests goes through `seed`, so that `pytest --seed-shift N` moves them all."""

import os

# In the environment, so that worker processes and subprocesses see it too.
VARIABLE = "ZOO_TEST_SEED_SHIFT"


def seed(number=0):
    return number + 1_000_003 * int(os.environ.get(VARIABLE, 0))
