"""The errors and warnings that the zoo raises on purpose. Each message names a cause and a remedy."""

from collections.abc import Sequence
from pathlib import Path

# For `warnings.warn(skip_file_prefixes=...)`, so that a warning points at the user's line.
PACKAGE = (str(Path(__file__).parents[1]),)


class ZooError(ValueError):
    """The base of every error that bad input can cause. Its message names a cause and a remedy.

    Examples
    --------
    >>> try:
    ...     zoo.Beta(0.5, 2)
    ... except zoo.ZooError as error:
    ...     print(type(error).__name__)
    ModelError
    """


class DataError(ZooError):
    """The data, or the file that holds them, cannot be used as they are.

    Examples
    --------
    >>> try:
    ...     zoo.datasets.us_small("1996Q4", "1959Q4")
    ... except zoo.DataError:
    ...     print("The start is after the end.")
    The start is after the end.
    """


class MissingColumnError(DataError):
    """The data lack a series. The command adds its own remedy to this one."""


class ModelError(ZooError):
    """An Economy, or the settings of an estimator, do not define a model.

    Examples
    --------
    >>> try:
    ...     zoo.Parameter("rho")
    ... except zoo.ModelError as error:
    ...     print(error)
    The parameter rho needs a prior, or a value to be calibrated at.
    """


class StochasticSingularityError(ModelError):
    """The model has too few sources of randomness to give the data a density.

    Add shocks or measurement error, or observe fewer series.

    Examples
    --------
    >>> (x, y), (e,) = zoo.variables("x y"), zoo.shocks("e")
    >>> economy = zoo.Economy([x == 0.5 * x(-1) + e, y == 2 * x], observables=[x, y])
    >>> try:
    ...     zoo.dsge(economy, economy.solve().simulate(20))
    ... except zoo.StochasticSingularityError:
    ...     print("One shock cannot explain two series.")
    One shock cannot explain two series.
    """


class SolutionError(ZooError):
    """The Economy has no unique stable solution at these parameter values. Its subclasses name the cause.

    Examples
    --------
    >>> try:
    ...     zoo.small_nk.solve({"psi_1": 0.5})
    ... except zoo.SolutionError as error:
    ...     print(type(error).__name__)
    IndeterminacyError
    """


class IndeterminacyError(SolutionError):
    """The Economy has too few unstable roots, so there are many stable solutions.

    Examples
    --------
    >>> try:
    ...     zoo.small_nk.solve({"psi_1": 0.5})
    ... except zoo.IndeterminacyError:
    ...     print("Policy responds too little to inflation.")
    Policy responds too little to inflation.
    """


class NoStableSolutionError(SolutionError):
    """The Economy has too many unstable roots, or fails the rank condition, so every solution is explosive.

    Examples
    --------
    >>> (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
    >>> try:
    ...     zoo.Economy([x == 1.5 * x(-1) + e]).solve()
    ... except zoo.NoStableSolutionError:
    ...     print("x explodes.")
    x explodes.
    """


class SingularSystemError(SolutionError):
    """The equations are not independent, so they do not determine the variables.

    Examples
    --------
    >>> (x, y), (e,) = zoo.variables("x y"), zoo.shocks("e")
    >>> try:
    ...     zoo.Economy([x + y == e, 2 * x + 2 * y == 2 * e]).solve()
    ... except zoo.SingularSystemError:
    ...     print("The second equation repeats the first.")
    The second equation repeats the first.
    """


class SteadyStateError(SolutionError):
    """There is no steady state, or a coefficient is not a finite number.

    Examples
    --------
    >>> (x,), (e,), tau = zoo.variables("x"), zoo.shocks("e"), zoo.Parameter("tau", value=2)
    >>> try:
    ...     zoo.Economy([x == x(-1) / tau + e]).solve({"tau": 0})
    ... except zoo.SteadyStateError:
    ...     print("A coefficient is infinite.")
    A coefficient is infinite.
    """


class NonStationaryError(SolutionError):
    """The solution has a unit root, so it has no unconditional moments.

    Examples
    --------
    >>> (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
    >>> try:
    ...     zoo.Economy([x == x(-1) + e]).solve().moments()
    ... except zoo.NonStationaryError:
    ...     print("A random walk has no variance.")
    A random walk has no variance.
    """


class ObservedUnitRootError(NonStationaryError):
    """The observables `names` have a unit root, and the start is stationary. A Dynare file has its own remedy."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


class ZooWarning(UserWarning):
    """The base of every warning of the zoo, by which they can all be silenced or turned into errors.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=zoo.ZooWarning):
    ...     model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4") / 100)
    """


class DataWarning(ZooWarning):
    """The data can be used, but look wrong: they seem to be in other units than the model's, or some are left out.

    Examples
    --------
    >>> import warnings
    >>> fractions = zoo.datasets.us_small("1980Q1", "1996Q4") / 100  # the model has percent
    >>> with warnings.catch_warnings(record=True, action="always", category=zoo.DataWarning) as caught:
    ...     model = zoo.dsge(zoo.small_nk, fractions)
    >>> zoo.DataWarning in [warning.category for warning in caught]
    True
    """


class ReliabilityWarning(ZooWarning):
    """A result was computed, but should not be trusted as it stands. The message says why, and what to do.

    Examples
    --------
    To stop at any such result, turn the warning into an error:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=zoo.ReliabilityWarning):
    ...     try:
    ...         zoo.irf_matching(zoo.ftpl, zoo.datasets.ftpl_simulated(), mismatch=0, tries=1000)
    ...     except zoo.ReliabilityWarning:
    ...         print("The chains could collapse.")
    The chains could collapse.
    """
