"""What every law of motion can do. Analysis, the race and the report know a model only through this class."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ops.solve import Outcome
from zoo.common import Array, ModelError

# None stands for all of a law's variables.
type Variables = Sequence[str] | None


class Unsupported(ModelError):
    """A law of motion lacks an ability. The `clause` says which, and reads on from the model's name."""

    def __init__(self, clause: str) -> None:
        super().__init__(clause)
        self.clause = clause

    def __str__(self) -> str:
        return f"The model {self.clause}"


class Causes(NamedTuple):
    """All that determines a path."""

    # The state before the first period, in the law's own coordinates. Zero is the steady state.
    start: Array
    # (periods, shocks), each in standard deviations of its own period.
    shocks: Array


class Path(NamedTuple):
    """The `values` (periods, variables) in the data's units. They are NaN if there is no solution, or no path."""

    values: Array
    # How the search for a path under a bound ended.
    outcome: Outcome = Outcome.FOUND
    # In each period, for how long people expect a bound to bind. None without a bound.
    durations: Array | None = None
    # (periods, controlled shocks): the shocks that met the targets. None unless the path was steered.
    controls: Array | None = None

    @property
    def is_unsolved(self) -> bool:
        """Whether the law itself has no solution, as opposed to no path under its bound."""
        return self.outcome == Outcome.FOUND and self.values.size > 0 and bool(np.isnan(self.values).all())


class Responses(NamedTuple):
    """The `values` (horizons, variables, shocks), as deviations from the path without the shock."""

    values: Array
    # Under a bound, how the search for each shock's path ended.
    outcomes: tuple[Outcome, ...] = ()


class Prediction(NamedTuple):
    """Each has the shape (periods, variables)."""

    mean: Array
    sd: Array


class Steering(NamedTuple):
    """Targets for some variables, which only the `controlled` shocks may meet."""

    # (periods, all variables), with NaN where a variable is free.
    targets: Array
    # The shocks' positions.
    controlled: list[int]
    # (periods, controlled shocks): whether the shock steers in that period.
    is_used: NDArray[np.bool_]
    # Whether people learn of all those shocks in the first period.
    anticipated: bool


class LawOfMotion(ABC):
    """How the `variables` move at one draw, from a first period on. The observed variables come first.

    A new law writes the six abstract methods. The others follow from them, or refuse with the reason.
    Wherever `rows` are taken, they hold the first variables from the first period on, with NaN for a gap.
    At a draw with no solution every result is NaN.
    """

    variables: tuple[str, ...]

    @abstractmethod
    def respond(self, horizon: int, variables: Variables = None, sizes: Array | None = None) -> Responses:
        """To each of the first shocks at its size, from the steady state. By default, to each shock at one sd."""

    @abstractmethod
    def simulate(self, causes: Causes, variables: Variables = None) -> Path:
        """The path that these causes bring about."""

    @abstractmethod
    def filter(self, rows: Array) -> Self:
        """The law of the periods after the rows, given the rows."""

    @abstractmethod
    def smooth(self, rows: Array, rng: np.random.Generator | None) -> Causes:
        """The causes given the rows: a draw, or their mean if `rng` is None."""

    @abstractmethod
    def predict(self, periods: int, variables: Variables = None) -> Prediction:
        """The mean and the standard deviation in each of the first periods."""

    @abstractmethod
    def score(self, rows: Array) -> Array:
        """Each row's log density, given the earlier ones."""

    def draw(self, periods: int, rng: np.random.Generator | None) -> Causes:
        """Causes given nothing: a draw, or their mean if `rng` is None."""
        return self.smooth(np.full((periods, 1), np.nan), rng)

    def forecast(self, conditions: Array, rng: np.random.Generator | None, variables: Variables = None) -> Path:
        """A path that meets the `conditions`, which are rows that are treated as observations."""
        return self.simulate(self.smooth(conditions, rng), variables)

    def steer(self, causes: Causes, steering: Steering, variables: Variables = None) -> Path:
        """The path on which the controlled shocks meet the targets. They stray from `causes` as little as they can."""
        raise Unsupported("cannot meet conditions with chosen shocks. Leave out `controlled`.")

    def take_over(self, previous: "LawOfMotion", causes: Causes, first: int, variables: Variables = None) -> Path:
        """The path from row `first` on, if the `previous` law held until then and this one comes as a surprise."""
        if previous is not self:
            raise Unsupported("cannot switch to another law of motion. Change only its shocks, with `without`.")
        path = self.simulate(causes, variables)
        return path._replace(values=path.values[first:])

    def decompose(self, causes: Causes, groups: NDArray[np.bool_], variables: Variables = None) -> Array:
        """(periods, variables, groups + 2): what each group of shocks adds, what the start adds, and the rest.

        `groups` has a row for each group, which marks its shocks. The rest is the path with no causes at all.
        """
        # As products, so that causes that could not be found leave every part NaN.
        no_start = 0 * causes.start
        no_shocks = 0 * causes.shocks
        baseline = self.simulate(Causes(no_start, no_shocks), variables).values
        one_at_a_time = [Causes(no_start, np.where(members, causes.shocks, 0.0)) for members in groups]
        one_at_a_time.append(Causes(causes.start, no_shocks))
        contributions = [self.simulate(part, variables).values - baseline for part in one_at_a_time]
        return np.stack([*contributions, baseline], axis=-1)

    def forecast_error_variances(self, horizon: int, variables: Variables = None) -> Array:
        """(horizons, variables, shocks): each shock's part of the variance."""
        responses = self.respond(horizon, variables).values
        return np.cumsum(responses**2, axis=0)

    def unconditional_variances(self, variables: Variables = None) -> Array:
        """(variables, shocks): each shock's part of the variance. It is NaN for a variable with a unit root."""
        raise Unsupported("has no formula for its unconditional variances. Use a long, finite horizon.")

    def unit_root_variables(self) -> list[str]:
        """Those that are known to have a unit root."""
        return []

    def shock_scales(self, periods: int) -> Array | None:
        """(periods, shocks): the factors on the shocks' usual standard deviations. None if they are always one."""
        return None

    def predict_each_row(self, rows: Array) -> Prediction:
        """The prediction of each row from the earlier ones."""
        observed = self.variables[: rows.shape[1]]
        predictions = Prediction(mean=np.empty(rows.shape), sd=np.empty(rows.shape))
        law = self
        for t in range(len(rows)):
            next_row = law.predict(1, observed)
            predictions.mean[t] = next_row.mean[0]
            predictions.sd[t] = next_row.sd[0]
            law = law.filter(rows[t : t + 1])
        return predictions

    def squared_errors(self, rows: Array) -> Array:
        """A measure of each row's forecast error that is chi-squared if the law is true, or NaN if it has none."""
        return np.full(len(rows), np.nan)

    def positions(self, variables: Variables) -> list[int]:
        return [self.variables.index(name) for name in (self.variables if variables is None else variables)]
