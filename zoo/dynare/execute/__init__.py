"""Run the statements of a parsed file in order, to the command that defines its model."""

from zoo.dynare.execute.calibration import Calibration, Comovement, Number, Value, finite, known
from zoo.dynare.execute.estimated_params import SHAPES, WEIGHT_SUBJECT, EstimatedLine, EstimatedParams, Subject
from zoo.dynare.execute.evaluator import Evaluator
from zoo.dynare.execute.executed_file import ExecutedFile, SteadyStateSolver
from zoo.dynare.execute.executor import execute_file
from zoo.dynare.execute.heteroskedastic import SizeChange
from zoo.dynare.execute.remarks import Remarks
from zoo.dynare.execute.shocks import ShockGroups
from zoo.dynare.execute.steady_state_file import call_steady_state_file, may_set_parameters, steady_state_file
from zoo.dynare.execute.steady_state_parameters import run_steady_state_code
from zoo.dynare.execute.structures import column
from zoo.dynare.execute.workspace import Workspace

__all__ = [
    "SHAPES",
    "WEIGHT_SUBJECT",
    "Calibration",
    "Comovement",
    "EstimatedLine",
    "EstimatedParams",
    "Evaluator",
    "ExecutedFile",
    "Number",
    "Remarks",
    "ShockGroups",
    "SizeChange",
    "SteadyStateSolver",
    "Subject",
    "Value",
    "Workspace",
    "call_steady_state_file",
    "column",
    "execute_file",
    "finite",
    "known",
    "may_set_parameters",
    "run_steady_state_code",
    "steady_state_file",
]
