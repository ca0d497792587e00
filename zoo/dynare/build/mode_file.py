"""The mode that an earlier run of Dynare saved, as the point from which estimation starts."""

import math
import re
from dataclasses import replace
from pathlib import Path

from zoo.common import DataError, ModelError
from zoo.dynare.execute import ExecutedFile, Remarks, Subject
from zoo.dynare.parse import is_file
from zoo.matlab import Passage, SourceError, values


def starting_at_mode(executed: ExecutedFile, remarks: Remarks) -> ExecutedFile:
    """A copy with those starts. They are only starts, so a file that cannot be used is passed over with a remark."""
    option = executed.calibration.options.get("mode_file")
    if option is None or not executed.estimated.lines:
        return executed
    try:
        mode = _read_mode(executed, _find_mode_file(executed.file.path, option))
    except (ModelError, DataError) as error:
        cause = error.cause if isinstance(error, SourceError) else error
        remarks.note(option.place, f"`mode_file` is not used as the start. {cause}")
        return executed
    lines = dict(executed.estimated.lines)
    for subject, start in mode.items():
        if math.isfinite(start):
            lines[subject] = replace(lines[subject], start=start)
    return replace(executed, estimated=replace(executed.estimated, lines=lines))


def _find_mode_file(model: Path, option: Passage) -> Path:
    name = option.text.strip("'\"").replace("\\", "/").removesuffix(".mat") + ".mat"
    output_folder = model.parent / model.stem / "Output"  # where Dynare 5 and later put it
    for folder in (model.parent, output_folder):
        if is_file(folder / name):
            return folder / name
    raise ModelError(f"There is no file {name}.")


def _read_mode(executed: ExecutedFile, path: Path) -> dict[Subject, float]:
    workspace = executed.workspace
    with workspace.running(), workspace.isolated():
        load = workspace.function("load")
        assert load is not None
        (saved,) = load.call([str(path.resolve())], 1)
        numbers = values.plain(values.field(saved, "xparam1")).real.ravel().tolist()
        labels = values.texts(saved["parameter_names"]) if "parameter_names" in saved else None
    subjects = list(executed.estimated.lines)
    if len(numbers) != len(subjects if labels is None else labels):
        raise ModelError(f"It has {len(numbers)} values for {len(subjects)} parameters.")

    def dynares_order(subject: Subject) -> tuple[int, bool]:
        is_measurement_error = subject.name in executed.file.declared.observables
        return ("stderr", "corr", "parameter").index(subject.kind), is_measurement_error

    if labels is None:
        return dict(zip(sorted(subjects, key=dynares_order), numbers, strict=True))
    by_label = {re.sub(r"[\s,]", "", label): number for label, number in zip(labels, numbers, strict=True)}
    mode = {}
    for subject in subjects:
        for spelling in _spellings(subject):
            if spelling in by_label:
                mode[subject] = by_label[spelling]
    return mode


def _spellings(subject: Subject) -> list[str]:
    """Dynare's names for it, which differ by version, with no blanks or commas."""
    name = subject.name
    other = subject.other
    if subject.kind == "corr":
        return [f"corr{name}{other}", f"corr{other}{name}", f"CC_{name}_{other}", f"CC_{other}_{name}"]
    if subject.kind == "stderr":
        return [name, f"SE_{name}", f"EOBS_{name}", f"SE_EOBS_{name}"]
    return [name]
