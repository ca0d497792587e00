"""The file from which a run is resumed, and the fingerprint that ties it to its model."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from zoo.bridge import find_variants, settings_key
from zoo.bridge.graphs import FlatPosterior, has_own_step, observed_value
from zoo.common import Array, DataError, ModelError, written_whole
from zoo.samplers.automatic.runs import Draws, Modes, Run
from zoo.samplers.transforms import Components

CHECKPOINT_FORMAT = 1
# These names are in users' files, and must stay whatever the code calls them. Each maps a key in the file to a field.
_HEADER_KEYS = {
    "fingerprint": "fingerprint",
    "seed": "seed",
    "wanted": "wanted",
    "target_accept": "target_accept",
    "rounds": "rounds",
    "searches": "searches",
    "seconds": "seconds",
}
_COMPONENT_KEYS = {"centres": "centres", "roots": "roots", "weights": "weights", "block": "block", "bends": "skews"}
_AFRESH = "Delete it, or name another file, to start afresh."


def fingerprint_of(flat: FlatPosterior) -> list[float]:
    """Eight bytes of a hash of the labels, the data and the settings. Then the log density at two points."""
    model = flat.model
    digest = hashlib.sha256(repr(flat.labels).encode())
    for variable in model.observed_RVs:
        observed = np.nan_to_num(observed_value(model, variable).astype(float), nan=np.pi)
        digest.update(observed.round(9).tobytes())
    digest.update(repr([settings_key(variant.estimator) for variant in find_variants(model)]).encode())

    fingerprint: list[float] = list(digest.digest()[:8])
    if not has_own_step(model):
        for point in (flat.start, flat.start + 0.01):
            log_density, _ = flat.with_gradient(point)
            fingerprint.append(max(log_density, -1e300))  # JSON has no infinity
    return fingerprint


def write_checkpoint(run: Run, path: Path) -> None:
    header = {key: getattr(run, field) for key, field in _HEADER_KEYS.items()}
    header |= {"format": CHECKPOINT_FORMAT, "chains": len(run.chains)}
    arrays: dict[str, Any] = {"header": json.dumps(header), "starts": run.starts, "modes": _as_table(run.modes)}
    arrays |= {key: getattr(run.components, field) for key, field in _COMPONENT_KEYS.items()}
    for i, chain in enumerate(run.chains):
        arrays |= {f"{i}.{name}": values for name, values in chain.items()}
    with written_whole(path, overwrite=True) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def read_checkpoint(path: Path, fingerprint: list[float], chains: int) -> Run:
    try:
        run = _stored_run(path)
    except DataError:
        raise
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        raise DataError(f"{path} is damaged, or is not a checkpoint of zoo.sample. {_AFRESH}") from None
    has_same_length = len(run.fingerprint) == len(fingerprint)
    if not (has_same_length and np.allclose(run.fingerprint, fingerprint, rtol=1e-10, atol=1e-6)):
        raise ModelError(f"{path} holds the draws of another model, or of other data or priors. {_AFRESH}")
    if len(run.chains) != chains:
        raise ModelError(f"{path} holds {len(run.chains)} chains, not {chains}. Ask for that many. {_AFRESH}")
    return run


def _stored_run(path: Path) -> Run:
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    header = json.loads(str(arrays["header"]))
    if header["format"] > CHECKPOINT_FORMAT:
        raise DataError(f"{path} was written by a later dsge-zoo. Upgrade to resume it.")
    return Run(
        chains=[_stored_chain(arrays, i) for i in range(header["chains"])],
        starts=arrays["starts"],
        components=Components(**{field: arrays[key] for key, field in _COMPONENT_KEYS.items()}),
        modes=_from_table(arrays["modes"]),
        **{field: header[key] for key, field in _HEADER_KEYS.items()},
    )


def _stored_chain(arrays: Mapping[str, Array], number: int) -> Draws:
    prefix = f"{number}."
    return {key.removeprefix(prefix): values for key, values in arrays.items() if key.startswith(prefix)}


def _as_table(modes: Modes) -> Array:
    return np.column_stack([modes.components, modes.log_densities, modes.laplace_masses, modes.points])


def _from_table(table: Array) -> Modes:
    return Modes(
        components=table[:, 0].astype(int), log_densities=table[:, 1], laplace_masses=table[:, 2], points=table[:, 3:]
    )
