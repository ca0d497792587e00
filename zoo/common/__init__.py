"""What every folder needs: errors, array types, checks of arguments, careful reading and writing, and progress."""

from zoo.common.arrays import Array
from zoo.common.checks import by_name, check_known, finite_number, whole_number
from zoo.common.data_limits import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_FILE_BYTES,
    MOST_ROWS,
    MOST_UNPACKED_BYTES,
    check_shape,
    check_size,
)
from zoo.common.encoding import decode
from zoo.common.errors import (
    PACKAGE,
    DataError,
    DataWarning,
    IndeterminacyError,
    MissingColumnError,
    ModelError,
    NonStationaryError,
    NoStableSolutionError,
    ObservedUnitRootError,
    ReliabilityWarning,
    SingularSystemError,
    SolutionError,
    SteadyStateError,
    StochasticSingularityError,
    ZooError,
    ZooWarning,
)
from zoo.common.files import check_writable, user_path, written_whole
from zoo.common.progress import ProgressLines, can_draw_bar, run_tasks, track

__all__ = [
    "MOST_CELLS",
    "MOST_COLUMNS",
    "MOST_FILE_BYTES",
    "MOST_ROWS",
    "MOST_UNPACKED_BYTES",
    "PACKAGE",
    "Array",
    "DataError",
    "DataWarning",
    "IndeterminacyError",
    "MissingColumnError",
    "ModelError",
    "NoStableSolutionError",
    "NonStationaryError",
    "ObservedUnitRootError",
    "ProgressLines",
    "ReliabilityWarning",
    "SingularSystemError",
    "SolutionError",
    "SteadyStateError",
    "StochasticSingularityError",
    "ZooError",
    "ZooWarning",
    "by_name",
    "can_draw_bar",
    "check_known",
    "check_shape",
    "check_size",
    "check_writable",
    "decode",
    "finite_number",
    "run_tasks",
    "track",
    "user_path",
    "whole_number",
    "written_whole",
]
