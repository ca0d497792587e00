"""The mode that an earlier run of Dynare saved, as the point from which estimation starts."""

import re

from zoo.common import DataError, ModelError
from zoo.dynare.execute import Key, Script
from zoo.dynare.parse import is_file
from zoo.matlab import values


def _spellings(key: Key) -> set[str]:
    """Dynare's names for it, which differ by version, with no blanks or commas."""
    kind, *names = key
    if kind == "corr":
        return {f"{word}{a}{joint}{b}" for a, b in (names, names[::-1]) for word, joint in (("corr", ""), ("CC_", "_"))}
    return {prefix + names[0] for prefix in (("", "SE_", "EOBS_", "SE_EOBS_") if kind else ("",))}


def start_at_mode(script: Script) -> None:
    """It is only a start, so a file that cannot be used is passed over with a remark."""
    if (option := script.state.options.get("mode_file")) is None or not (entries := script.estimated.entries):
        return
    name = option.text.strip("'\"").replace("\\", "/").removesuffix(".mat") + ".mat"
    # Where Dynare 5 and later put it.
    folders = script.path.parent, script.path.parent / script.path.stem / "Output"
    try:
        if (path := next(filter(is_file, (folder / name for folder in folders)), None)) is None:
            raise ModelError(f"There is no file {name}.")
        with script.workspace.running():
            (saved,) = script.workspace.function("load").call([str(path.resolve())], 1)  # type: ignore[union-attr]
            mode = values.plain(values.field(saved, "xparam1")).real.ravel().tolist()
            labels = values.texts(saved["parameter_names"]) if "parameter_names" in saved else None
        if len(mode) != len(entries if labels is None else labels):
            raise ModelError(f"It has {len(mode)} values for {len(entries)} parameters.")
    except (ModelError, DataError) as error:
        script.remarks.note(option.place, f"`mode_file` is not used as the start. {getattr(error, 'cause', error)}")
        return

    def rank(key: Key) -> tuple[int, bool]:
        return ("stderr", "corr", "").index(key[0]), key[1] in script.declared.observables

    if labels is None:
        starts = dict(zip(sorted(entries, key=rank), mode, strict=True))
    else:
        by_label = dict(zip((re.sub(r"[\s,]", "", x) for x in labels), mode, strict=True))
        starts = {key: by_label[x] for key in entries for x in _spellings(key) & by_label.keys()}
    for key, start in starts.items():
        if abs(start) < float("inf"):
            entries[key].start = start
