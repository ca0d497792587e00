"""The cost of 56 forecast origins against that of one fit in a new process: `python -m benchmarks.race`."""

import os
import subprocess
import sys

_ONE_FIT = "pm.sample(model=build(data[:'1996Q4']), cores=1, quiet=True)"
_RACE = "zoo.rolling_forecast({'model': build}, data, '1996Q4', random_seed=1)"
_SETUP = """
import pymc as pm, zoo
data = zoo.datasets.us_small('1959Q4', '2010Q4')
build = lambda window: zoo.dsge_var(zoo.small_nk, window, lags=3, presample=4)
"""


def seconds(work: str) -> float:
    """Processor time, which other work on the machine distorts less than the clock."""
    before = os.times()
    subprocess.run([sys.executable, "-c", _SETUP + work], check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


if __name__ == "__main__":
    seconds(_ONE_FIT)  # fills the disk caches, which would otherwise flatter the ratio
    fit = seconds(_ONE_FIT)
    race = seconds(_RACE)
    print(f"One fit: {fit:.0f} s. 56 origins, each refitted: {race:.0f} s, or {race / fit:.1f} times as long.")
