"""A race on disk: `race.json` with its settings, and one netCDF file for each finished window.

A window's file is named by the positions of its model and its origin in `race.json`. Its root group is the result,
and its group `anchor`, if any, has the draws from which the next window starts.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from zoo.common import DataError, written_whole
from zoo.diagnostics import Convergence
from zoo.samplers import Anchor

FORMAT_VERSION = 1
MANIFEST = "race.json"

type Window = tuple[int, int]  # the positions of the model and of the origin


class StoredWindow(NamedTuple):
    result: xr.Dataset
    anchor: Anchor | None


def holds_race(folder: Path) -> bool:
    return (folder / MANIFEST).exists()


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        version = manifest["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise DataError(f"{folder} has no readable {MANIFEST}. Give the folder of a zoo.rolling_forecast.") from None
    if version > FORMAT_VERSION:
        raise DataError(f"{folder} was written by a later dsge-zoo. Upgrade to open it.")
    return manifest


def open_or_start(folder: Path, manifest: dict[str, Any], seed_was_given: bool) -> dict[str, Any]:
    """The manifest in force. A folder that holds another race is refused."""
    # As it would be read back, with lists for tuples.
    manifest = json.loads(json.dumps({"format_version": FORMAT_VERSION} | manifest))
    if not holds_race(folder):
        if any(folder.glob("window-*.nc")):
            raise DataError(f"{folder} has windows but no {MANIFEST}, so they cannot be checked. Use another folder.")
        with written_whole(folder / MANIFEST, overwrite=False) as temporary:
            temporary.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        return manifest
    earlier = read_manifest(folder)
    compared = [key for key in manifest if seed_was_given or key != "seed"]
    differing = [key for key in compared if earlier.get(key) != manifest[key]]
    if differing:
        raise DataError(
            f"{folder} holds a race with other {' and other '.join(differing).replace('_', ' ')}, which cannot be "
            "resumed with these. Repeat its settings, or use another folder."
        )
    return earlier


def _path(folder: Path, window: Window) -> Path:
    model, origin = window
    return folder / f"window-{model}-{origin:03}.nc"


def save_window(folder: Path, window: Window, result: xr.Dataset, anchor: Anchor | None) -> None:
    groups = {"/": result.assign_attrs(zoo_format_version=FORMAT_VERSION)}
    if anchor:
        draws = {}
        for name, values in anchor.draws.items():
            own_dims = [f"{name}_{axis}" for axis in range(1, values.ndim)]
            draws[name] = xr.Variable(["sample", *own_dims], values)
        groups["anchor"] = xr.Dataset(draws, attrs=anchor.convergence._asdict())
        groups["density"] = xr.Dataset({"log_posterior": ("point", anchor.log_posterior)})
    with written_whole(_path(folder, window), overwrite=True) as temporary:
        xr.DataTree.from_dict(groups).to_netcdf(temporary, engine="h5netcdf")


def load_window(folder: Path, window: Window) -> StoredWindow | None:
    """None if the window is not finished."""
    path = _path(folder, window)
    if not path.exists():
        return None
    try:
        with xr.open_datatree(path, engine="h5netcdf") as stored:
            tree = stored.load()
    except (OSError, ValueError):
        raise DataError(f"{path} is damaged. Delete it, and resume the race to compute it again.") from None
    anchor = _anchor_from(tree) if "anchor" in tree.children else None
    return StoredWindow(tree.to_dataset().drop_attrs(), anchor)


def _anchor_from(tree: xr.DataTree) -> Anchor:
    group = tree["anchor"]
    return Anchor(
        draws={str(name): values.to_numpy() for name, values in group.data_vars.items()},
        log_posterior=tree["density/log_posterior"].to_numpy(),
        convergence=Convergence(**{field: group.attrs[field] for field in Convergence._fields}),
    )
