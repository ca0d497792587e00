"""What a checkpoint holds, and under which names."""

import json
from pathlib import Path

import numpy as np
import pytest

from zoo.samplers.automatic.checkpoints import read_checkpoint, write_checkpoint
from zoo.samplers.automatic.runs import Modes, Run
from zoo.samplers.transforms import Components

RELEASED = Path(__file__).parents[2] / "fixtures/format_1_checkpoints"


def test_a_checkpoint_keeps_the_transform_and_the_modes(tmp_path):
    rng = np.random.default_rng(0)
    components = Components(rng.random((2, 1)), rng.random((2, 1, 1)), rng.random(2), skews=rng.random((2, 3, 1)))
    modes = Modes(np.array([1, -1, 0]), rng.random(3), rng.random(3), rng.random((3, 1)))
    write_checkpoint(Run([1.0], 0, 10, [{}], components=components, modes=modes), tmp_path / "run.npz")
    run = read_checkpoint(tmp_path / "run.npz", [1.0], chains=1)
    np.testing.assert_equal(tuple(run.components), tuple(components))
    np.testing.assert_equal(tuple(run.modes), tuple(modes))


@pytest.mark.parametrize("name", ["nuts.npz", "regimes.npz"])
def test_a_released_checkpoint_is_written_back_as_it_was(name, tmp_path):
    with np.load(RELEASED / name) as file:
        released = dict(file)
    header = json.loads(str(released["header"]))
    write_checkpoint(read_checkpoint(RELEASED / name, header["fingerprint"], header["chains"]), tmp_path / name)
    with np.load(tmp_path / name) as file:
        np.testing.assert_equal(dict(file), released)
