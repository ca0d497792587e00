"""A race on disk: `race.json` with its settings, and one netCDF file for each finished window.

A window's file is named by the positions of its model and its origin in `race.json`. Its root group is the result,
and its group `anchor`, if any, has the draws from which the next window starts.
"""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from zoo.common import DataError, written_whole
from zoo.diagnostics import Convergence
from zoo.samplers import Anchor

FORMAT_VERSION = 1
MANIFEST = "race.json"

type Window = tuple[int, int]  # the positions of the model and of the origin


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
    manifest = json.loads(json.dumps({"format_version": FORMAT_VERSION} | manifest))
    if not holds_race(folder):
        if any(folder.glob("window-*.nc")):
            raise DataError(f"{folder} has windows but no {MANIFEST}, so they cannot be checked. Use another folder.")
        with written_whole(folder / MANIFEST, overwrite=False) as temporary:
            temporary.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        return manifest
    earlier = read_manifest(folder)
    if differing := [x for x in manifest if earlier.get(x) != manifest[x] and (seed_was_given or x != "seed")]:
        raise DataError(
            f"{folder} holds a race with other {' and other '.join(differing).replace('_', ' ')}, which cannot be "
            "resumed with these. Repeat its settings, or use another folder."
        )
    return earlier


def _path(folder: Path, window: Window) -> Path:
    return folder / "window-{}-{:03}.nc".format(*window)


def save_window(folder: Path, window: Window, result: xr.Dataset, anchor: Anchor | None) -> None:
    groups = {"/": result.assign_attrs(zoo_format_version=FORMAT_VERSION)}
    if anchor:
        draws = {x: (["sample", *(f"{x}_{i}" for i in range(1, y.ndim))], y) for x, y in anchor.draws.items()}
        groups["anchor"] = xr.Dataset(draws, attrs=anchor.convergence._asdict())
        groups["density"] = xr.Dataset({"log_posterior": ("point", anchor.log_posterior)})
    with written_whole(_path(folder, window), overwrite=True) as temporary:
        xr.DataTree.from_dict(groups).to_netcdf(temporary, engine="h5netcdf")


def load_window(folder: Path, window: Window) -> tuple[xr.Dataset, Anchor | None] | None:
    if not (path := _path(folder, window)).exists():
        return None
    try:
        with xr.open_datatree(path, engine="h5netcdf") as stored:
            tree = stored.load()
    except (OSError, ValueError):
        raise DataError(f"{path} is damaged. Delete it, and resume the race to compute it again.") from None
    anchor = None
    if "anchor" in tree.children:
        draws = {str(name): x.to_numpy() for name, x in tree["anchor"].data_vars.items()}
        anchor = Anchor(
            draws,
            tree["density/log_posterior"].to_numpy(),
            Convergence(*map(tree["anchor"].attrs.__getitem__, Convergence._fields)),
        )
    return tree.to_dataset().drop_attrs(), anchor
