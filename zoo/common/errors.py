"""The errors and warnings that the zoo raises on purpose. Each message names a cause and a remedy."""

from pathlib import Path

# For `warnings.warn(skip_file_prefixes=...)`, so that a warning points at the user's line.
PACKAGE = (str(Path(__file__).parents[1]),)


class ZooError(ValueError):
    """Base of every error that bad input can cause."""


class DataError(ZooError):
    """The data, or the file that holds them, cannot be used as they are."""


class MissingColumnError(DataError):
    """The data lack a series. The command adds its own remedy to this one."""


class ModelError(ZooError):
    """An Economy, or the settings of an estimator, do not define a model."""


class StochasticSingularityError(ModelError):
    """The model has too few sources of randomness to give the data a density."""


class SolutionError(ZooError):
    """The Economy has no unique stable solution at these parameter values."""


class IndeterminacyError(SolutionError):
    """Too few unstable roots: there are many stable solutions."""


class NoStableSolutionError(SolutionError):
    """Too many unstable roots, or a failed rank condition: every solution is explosive."""


class SingularSystemError(SolutionError):
    """The equations are not independent, so they do not determine the variables."""


class SteadyStateError(SolutionError):
    """There is no steady state, or a coefficient is not a finite number."""


class NonStationaryError(SolutionError):
    """The solution has a unit root, so it has no unconditional moments."""


class ZooWarning(UserWarning):
    """Base of every warning of the zoo."""


class DataWarning(ZooWarning):
    """The data can be used, but look as if they were in other units than the model's."""


class ReliabilityWarning(ZooWarning):
    """A result was computed, but should not be trusted as it stands."""
