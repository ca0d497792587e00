"""Run the statements of a parsed file in order, to the command that defines its model."""

from zoo.dynare.execute.calibration import Calibration, Number, Pair, Value, finite, known
from zoo.dynare.execute.estimated_params import SHAPES, Key
from zoo.dynare.execute.heteroskedastic import volatility_of
from zoo.dynare.execute.script import Script
from zoo.dynare.execute.steady_state_file import may_set_parameters, run_file, steady_state_file
from zoo.dynare.execute.steady_state_parameters import check_free_of_instruments
from zoo.dynare.execute.structures import column
from zoo.dynare.execute.workspace import Workspace

__all__ = [
    "SHAPES",
    "Calibration",
    "Key",
    "Number",
    "Pair",
    "Script",
    "Value",
    "Workspace",
    "check_free_of_instruments",
    "column",
    "finite",
    "known",
    "may_set_parameters",
    "run_file",
    "steady_state_file",
    "volatility_of",
]
