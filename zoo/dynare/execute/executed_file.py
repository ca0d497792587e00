"""The result of the second stage, and the one thing that this stage asks of the third."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from zoo.dynare.execute.calibration import Calibration
from zoo.dynare.execute.estimated_params import EstimatedParams
from zoo.dynare.execute.heteroskedastic import SizeChange
from zoo.dynare.execute.lazy_steady_state import Levels
from zoo.dynare.execute.remarks import Remarks
from zoo.dynare.execute.shocks import ShockGroups
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import ModelFile
from zoo.matlab import Passage, Place


@dataclass(frozen=True)
class ExecutedFile:
    """A file as it stands at the command that defines its model. Later stages only read it."""

    file: ModelFile
    calibration: Calibration
    # MATLAB's variables and functions. Run code in it only inside `workspace.isolated()`, which undoes its effects.
    workspace: Workspace
    # To add to them, take a copy.
    remarks: Remarks
    estimated: EstimatedParams = field(default_factory=EstimatedParams)
    # From `observation_trends`: the slope of each observable that has one.
    trends: Mapping[str, Passage] = field(default_factory=dict)
    shock_groups: ShockGroups = field(default_factory=dict)
    # From `heteroskedastic_shocks`.
    size_changes: Sequence[SizeChange] = ()
    # Where `estimation` stands, if it was reached.
    estimation: Place | None = None


# The code below `steady;` may read the steady state, and the next search starts from it. Finding it takes an Economy,
# which only the third stage can build, so `execute_file` is given a function for this. It gets a snapshot of the file
# at that command, and returns the level of each variable or raises a ZooError. It is called only if the levels are
# needed, which may be after the execution has ended.
type SteadyStateSolver = Callable[[ExecutedFile], Levels]
