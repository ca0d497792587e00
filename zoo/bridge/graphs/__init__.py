"""Parameters and densities as PyMC variables. The only user of PyMC's internals."""

from zoo.bridge.graphs.claims import ClaimedStep, claim, has_own_step, is_claimed, own_step_of
from zoo.bridge.graphs.coordinates import Coordinates
from zoo.bridge.graphs.flat import FlatPosterior, flat_posterior
from zoo.bridge.graphs.formulas import scalar_formula
from zoo.bridge.graphs.matrix_transforms import RelativeCholesky, Whitened
from zoo.bridge.graphs.natural import NaturalFunction, observed_value
from zoo.bridge.graphs.parameter_variables import (
    JointDensity,
    ParameterRV,
    register_link,
    register_parameter,
    register_regime_parameter,
    without_found_limits,
)
from zoo.bridge.graphs.scale_transforms import TailScales, Waves
from zoo.bridge.graphs.variables import (
    MatrixRV,
    Noise,
    RotatedVarRV,
    SeriesRV,
    Values,
    own_dims,
    register_matrix,
    register_rotated_matrix,
)
from zoo.bridge.graphs.vector_step import VectorStep

__all__ = [
    "ClaimedStep",
    "Coordinates",
    "FlatPosterior",
    "JointDensity",
    "MatrixRV",
    "NaturalFunction",
    "Noise",
    "ParameterRV",
    "RelativeCholesky",
    "RotatedVarRV",
    "SeriesRV",
    "TailScales",
    "Values",
    "VectorStep",
    "Waves",
    "Whitened",
    "claim",
    "flat_posterior",
    "has_own_step",
    "is_claimed",
    "observed_value",
    "own_dims",
    "own_step_of",
    "register_link",
    "register_matrix",
    "register_parameter",
    "register_regime_parameter",
    "register_rotated_matrix",
    "scalar_formula",
    "without_found_limits",
]
