"""The state of a run of chains, and the file from which it is resumed."""

import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from zoo.common import Array, DataError, ModelError, written_whole
from zoo.samplers.transforms import Charts

CHECKPOINT_FORMAT = 1
# The draws on the sampler's scale, beside the sampler's statistics.
POINTS = "points"

type Draws = dict[str, Array]


class Plan(NamedTuple):
    """What the user asks for. `tune` and `target_accept` are None if they are left to the sampler."""

    draws: int
    most_draws: int
    tune: int | None
    chains: int
    cores: int = 1
    target_accept: float | None = None
    starts: int = 4


def length(draws: Draws) -> int:
    return len(draws.get(POINTS, ()))


def joined(first: Draws, second: Draws) -> Draws:
    if not (length(first) and length(second)):
        return first if length(first) else second
    return {name: np.concatenate([x, second[name]]) for name, x in first.items()}


@dataclass
class Run:
    # Numbers that change with the model and its data.
    fingerprint: list[float]
    seed: int
    wanted: int
    chains: list[Draws]
    # Where each chain starts while it has no draws, and the coordinates in which NUTS moves. Both come from warm-up.
    starts: Array = field(default_factory=lambda: np.empty(0))
    charts: Charts = field(default_factory=lambda: Charts.plain(0))
    # A row for each mode: its chart or −1, its log density, its mass by Laplace's method, and its place.
    modes: Array = field(default_factory=lambda: np.empty((0, 3)))
    target_accept: float = 0.0
    rounds: int = 0
    searches: int = 0
    seconds: float = 0.0

    def next_seeds(self) -> list[np.random.SeedSequence]:
        """One for each chain, and never the same again."""
        self.rounds += 1
        return np.random.SeedSequence([self.seed, self.rounds]).spawn(len(self.chains))

    def last_points(self) -> list[Array | None]:
        starts = self.starts if len(self.starts) else [None] * len(self.chains)
        return [x[POINTS][-1] if length(x) else start for x, start in zip(self.chains, starts, strict=True)]

    def discard_draws(self) -> None:
        self.starts, self.chains = np.array(self.last_points()), [{} for _ in self.chains]


_IN_HEADER = ("fingerprint", "seed", "wanted", "target_accept", "rounds", "searches", "seconds")


def write_checkpoint(run: Run, path: Path) -> None:
    header = {name: getattr(run, name) for name in _IN_HEADER} | {
        "format": CHECKPOINT_FORMAT,
        "chains": len(run.chains),
    }
    arrays: dict[str, Any] = {f"{i}.{name}": x for i, chain in enumerate(run.chains) for name, x in chain.items()}
    with written_whole(path, overwrite=True) as temporary, temporary.open("wb") as file:
        np.savez(file, header=json.dumps(header), starts=run.starts, modes=run.modes, **run.charts._asdict(), **arrays)


def read_checkpoint(path: Path, fingerprint: list[float], chains: int) -> Run:
    afresh = "Delete it, or name another file, to start afresh."
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(str(arrays["header"]))
        if header["format"] > CHECKPOINT_FORMAT:
            raise DataError(f"{path} was written by a later dsge-zoo. Upgrade to resume it.")
        run = Run(
            chains=[
                {key.partition(".")[2]: x for key, x in arrays.items() if key.startswith(f"{i}.")}
                for i in range(header["chains"])
            ],
            charts=Charts(*(arrays[name] for name in Charts._fields)),
            **{name: arrays[name] for name in ("starts", "modes")},
            **{name: header[name] for name in _IN_HEADER},
        )
    except DataError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise DataError(f"{path} is damaged, or is not a checkpoint of zoo.sample. {afresh}") from None
    if len(run.fingerprint) != len(fingerprint) or not np.allclose(run.fingerprint, fingerprint, 1e-10, 1e-6):
        raise ModelError(f"{path} holds the draws of another model, or of other data or priors. {afresh}")
    if len(run.chains) != chains:
        raise ModelError(f"{path} holds {len(run.chains)} chains, not {chains}. Ask for that many. {afresh}")
    return run
