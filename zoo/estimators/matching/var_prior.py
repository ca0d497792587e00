"""The normal-inverse-Wishart prior of an identified VAR: as the user gives it, and as matrices."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ops.runtime import whitener
from zoo.common import Array, ModelError, check_known

type Labelled = float | Mapping[str, Any] | pd.Series | pd.DataFrame


@dataclass(frozen=True, eq=False)
class NormalInverseWishart:
    """A conjugate prior for a VAR's coefficients and covariance, for `zoo.irf_matching` and `zoo.sign_restrictions`.

    Rows and columns are matched by name. The regressors are named "constant", "inflation(-1)", "inflation(-2)" and so
    on, and the equations are named after the series.

    Parameters
    ----------
    mean : float or pandas.DataFrame
        B₀, the mean of the coefficients, with a row for each regressor and a column for each equation. A number is
        the mean of every coefficient.
    precision : float, dict or pandas.DataFrame
        N₀, with a row and a column for each regressor. A number, or a dict by regressor, gives a diagonal matrix.
        Larger values hold the coefficients closer to `mean`, and zero leaves a regressor's coefficients free.
    covariance : float, dict or pandas.DataFrame
        S₀, a guess at the covariance of the innovations, with a row and a column for each series. A number, or a dict
        by series, gives a diagonal matrix.
    degrees : float
        ν₀, the number of observations that this guess is worth. It may be zero.

    Notes
    -----
    Write the VAR as Y = X·B + U, with T rows, whose innovations have the covariance Σ. The prior is

        Σ ~ inverse-Wishart(ν₀·S₀, ν₀),    vec(B) | Σ ~ N(vec(B₀), Σ ⊗ N₀⁻¹)

    The posterior has the same form. With B̂ the least-squares estimate and Û its residuals, its parameters are

        ν = ν₀ + T,    N = N₀ + X′X,    mean N⁻¹·(N₀·B₀ + X′Y)
        ν·S = ν₀·S₀ + Û′Û + (B̂ − B₀)′·N₀·N⁻¹·X′X·(B̂ − B₀)

    References
    ----------
    Kriwoluzky (2008), equations 13 to 20. His equation 19 subtracts the last term, which is a misprint.

    Examples
    --------
    >>> prior = zoo.NormalInverseWishart(mean=0, precision=0.01, covariance={"inflation": 1, "debt": 0.001}, degrees=4)
    >>> data, signs = zoo.datasets.ftpl_simulated(), {("tax", "inflation"): 0}
    >>> model = zoo.sign_restrictions(data, negative=signs, lags=1, constant=False, var_prior=prior, tries=5000)
    >>> model.coords["regressor"]
    ('inflation(-1)', 'debt(-1)')
    """

    mean: Labelled
    precision: Labelled
    covariance: Labelled
    degrees: float


# A file holds the prior as a dict of its arguments.
type GivenPrior = NormalInverseWishart | Mapping[str, Any] | None


class PriorMatrices:
    """A NormalInverseWishart, checked and put in the order of one VAR's regressors and series."""

    def __init__(self, given: GivenPrior, regressors: Sequence[str], series: Sequence[str]) -> None:
        if isinstance(given, Mapping) and set(given) == {"mean", "precision", "covariance", "degrees"}:
            given = NormalInverseWishart(**given)
        if not isinstance(given, NormalInverseWishart):
            raise ModelError(f"`var_prior` must be a zoo.NormalInverseWishart or None, not a {type(given).__name__}.")
        if not (_is_number(given.degrees) and 0 <= given.degrees < math.inf):
            raise ModelError(f"`degrees` must be a finite number that is zero or more, not {given.degrees!r}.")
        mean = _rectangular(given.mean, "mean", regressors, series)
        precision = _symmetric(given.precision, "precision", regressors)
        covariance = _symmetric(given.covariance, "covariance", series)
        self.mean = mean.to_numpy()
        self.precision = precision.to_numpy()
        self.covariance = covariance.to_numpy()
        self.degrees = float(given.degrees)
        self.stored = {
            "mean": mean.to_dict(),
            "precision": precision.to_dict(),
            "covariance": covariance.to_dict(),
            "degrees": self.degrees,
        }
        if self.degrees and not _is_definite(self.covariance):
            raise ModelError("`covariance` is singular. Give every series a positive variance, or set `degrees` to 0.")

    @property
    def proper(self) -> bool:
        return self.degrees > len(self.covariance) - 1 and _is_definite(self.precision)

    def log_density(self, coefficients: Array, covariance: Array) -> float:
        if not self.proper:
            raise ModelError(
                "This `var_prior` is improper, so the model has no prior density. That takes a positive definite "
                f"`precision`, and `degrees` above {len(self.covariance) - 1}."
            )
        k, n = self.mean.shape
        if np.shape(coefficients) != (k, n) or np.shape(covariance) != (n, n):
            raise ModelError(f"This VAR has `coefficients` shaped {(k, n)} and `covariance` {(n, n)}.")
        if not _is_definite(covariance):
            return -math.inf
        precision_factor = np.linalg.cholesky(self.precision)
        covariance_whitener = whitener(np.array(covariance, float))
        standardised = precision_factor.T @ (coefficients - self.mean) @ covariance_whitener.T
        log_jacobian = n * np.log(np.diag(precision_factor)).sum() + k * np.log(np.diag(covariance_whitener)).sum()
        wishart = stats.invwishart.logpdf(covariance, self.degrees, self.degrees * self.covariance)
        return float(stats.norm.logpdf(standardised).sum() + log_jacobian + wishart)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _is_definite(matrix: Array) -> bool:
    return bool(np.isfinite(whitener(np.array(matrix, float))).all())


def _rectangular(given: Any, argument: str, rows: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """A number stands for every entry."""
    if _is_number(given):
        given = pd.DataFrame(given, index=list(rows), columns=list(columns))
    return _in_order(given, argument, rows, columns, shorthands="a number")


def _symmetric(given: Any, argument: str, labels: Sequence[str]) -> pd.DataFrame:
    """A number, or a number for each label, stands for a diagonal matrix."""
    if _is_number(given):
        given = dict.fromkeys(labels, given)
    if isinstance(given, Mapping | pd.Series) and all(_is_number(entry) for _, entry in given.items()):
        keys = list(given.keys())
        given = pd.DataFrame(np.diag([entry for _, entry in given.items()]), index=keys, columns=keys)
    frame = _in_order(given, argument, labels, labels, shorthands="a number, a dict of numbers")
    if not _is_semidefinite(frame.to_numpy()):
        raise ModelError(f"`{argument}` must be symmetric and positive semidefinite, like any covariance matrix.")
    return frame


def _in_order(
    given: Any, argument: str, rows: Sequence[str], columns: Sequence[str], *, shorthands: str
) -> pd.DataFrame:
    """A table of finite numbers with just these rows and columns, from a DataFrame or its stored form."""
    if isinstance(given, Mapping) and all(isinstance(column, Mapping) for column in given.values()):
        given = pd.DataFrame(given)
    if not isinstance(given, pd.DataFrame):
        raise ModelError(
            f"`{argument}` must be {shorthands} or a DataFrame with the rows {', '.join(rows)} and the columns "
            f"{', '.join(columns)}."
        )
    given = given.rename(index=str, columns=str)
    for labels, wanted, kind in ((given.index, rows, "row"), (given.columns, columns, "column")):
        check_known(map(str, labels), wanted, argument, kind)
        if sorted(map(str, labels)) != sorted(wanted):
            raise ModelError(f"`{argument}` needs one {kind} for each of {', '.join(wanted)}.")
    frame = given.loc[list(rows), list(columns)]
    if not all(_is_number(entry) and math.isfinite(entry) for entry in frame.to_numpy().flat):
        raise ModelError(f"`{argument}` must hold finite numbers only. Fill its gaps.")
    return frame.astype(float)


def _is_semidefinite(matrix: Array) -> bool:
    """Judged on its correlations, so that the units of the series do not matter."""
    sd = np.sqrt(np.abs(np.diag(matrix)))
    sd[sd == 0] = 1
    correlations = matrix / np.outer(sd, sd)
    is_symmetric = np.allclose(correlations, correlations.T, rtol=0, atol=1e-8)
    return is_symmetric and np.linalg.eigvalsh(correlations)[0] > -1e-10
