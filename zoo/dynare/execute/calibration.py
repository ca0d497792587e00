"""The numbers and options that a file has set by some point in it."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from zoo.common import ModelError
from zoo.dynare.execute.lazy_steady_state import LazySteadyState
from zoo.dynare.execute.reachability import is_surely_reached, maybe_unreached_error
from zoo.matlab import Passage, Place, SourceError, placed

# The fields of `options_` that bear on the model or its likelihood.
MODEL_OPTIONS = frozenset(
    {"datafile", "xls_sheet", "xls_range", "first_obs", "last_obs", "nobs", "presample", "prefilter", "loglinear"}
    | {"logdata", "lik_init", "diffuse_filter", "harvey_scale_factor", "dsge_var", "dsge_varlag", "order", "mode_file"}
    | {"prior_trunc", "endogenous_prior", "partial_information", "heteroskedastic_filter", "conditional_likelihood"}
    | {"homotopy_mode", "homotopy_steps"}
)


class Number(NamedTuple):
    value: float
    place: Place
    # The parameters from which it was computed.
    sources: frozenset[str] = frozenset()


# A value that cannot be known is kept as the error that says why, to be raised only if the model needs it.
type Value = Number | ModelError


class Comovement(NamedTuple):
    """How two shocks move together. `corr` sets both numbers, and `var e, u` only the covariance."""

    covariance: float
    correlation: float
    # Whether the latest line, which stands at `place`, is a `corr`.
    is_correlation: bool
    place: Place


@dataclass
class Calibration:
    parameters: dict[str, Value] = field(default_factory=dict)
    initial: dict[str, Value] = field(default_factory=dict)
    # The variables that `steady` has moved since, from their `initial` values to its result.
    at_steady_state: dict[str, LazySteadyState] = field(default_factory=dict)
    # Whether any command has computed the steady state yet.
    has_steady_state: bool = False
    # Standard deviations of shocks and, by observable, of measurement errors.
    deviations: dict[str, Value] = field(default_factory=dict)
    comovements: dict[frozenset[str], Comovement] = field(default_factory=dict)
    options: dict[str, Passage] = field(default_factory=dict)
    # Parameters whose latest assignment is in MATLAB code, where Dynare does not see it.
    assigned_in_matlab: dict[str, Place] = field(default_factory=dict)
    # The first MATLAB line that assigns to a name in another alphabet, which may be a parameter's, misspelt.
    misprint: ModelError | None = None
    # The first thing that may have changed the model in a way that cannot be followed.
    fault: ModelError | None = None

    def copy(self) -> "Calibration":
        return replace(
            self,
            parameters=dict(self.parameters),
            initial=dict(self.initial),
            at_steady_state=dict(self.at_steady_state),
            deviations=dict(self.deviations),
            comovements=dict(self.comovements),
            options=dict(self.options),
            assigned_in_matlab=dict(self.assigned_in_matlab),
        )

    @property
    def last_steady_state(self) -> LazySteadyState | None:
        """That of the last `steady`, if any variable is still there."""
        return next(iter(self.at_steady_state.values()), None)

    def current(self, name: str) -> Value | None:
        """The value of a variable or a shock at this point in the file."""
        if name not in self.at_steady_state:
            return self.initial.get(name)
        steady_state = self.at_steady_state[name]
        try:
            return Number(steady_state.levels()[name], steady_state.place)
        except ModelError as error:
            return placed(error, steady_state.place)

    def initial_number(self, name: str) -> float:
        """As `initval` has it, which is zero for a name that it leaves out."""
        return known(self.initial[name]).value if name in self.initial else 0.0

    def flag(self, option: str) -> bool:
        return option in self.options and self.options[option].text.lower() not in ("0", "false")

    def set_parameter(self, name: str, value: Value, place: Place) -> None:
        if not is_surely_reached():
            value = maybe_unreached_error(place, f"{name} is set")
        if isinstance(value, Number):
            value = value._replace(sources=value.sources | {name})
        self.parameters[name] = value
        self.assigned_in_matlab.pop(name, None)

    def set_initial(self, name: str, value: Value) -> None:
        self.initial[name] = value
        self.at_steady_state.pop(name, None)

    def set_covariance(self, pair: frozenset[str], covariance: float, place: Place) -> None:
        """As in Dynare, any earlier correlation stays on record."""
        correlation = self.comovements[pair].correlation if pair in self.comovements else 0.0
        self.comovements[pair] = Comovement(covariance, correlation, is_correlation=False, place=place)

    def fail(self, error: ModelError) -> None:
        """The error is raised if this calibration turns out to be the model's."""
        self.fault = self.fault or error


def known(value: Value) -> Number:
    """The number, now that the model needs it. Raises the error that stands in for it."""
    if isinstance(value, ModelError):
        raise value.with_traceback(None)
    return value


def finite(value: Value, description: str) -> float:
    number = known(value)
    if not math.isfinite(number.value):
        raise number.place.error(
            f"{description} is {number.value}. Look for a division by zero, or the log or root of a negative number."
        )
    return number.value


def unknown_value(name: str, reason: SourceError) -> SourceError:
    """The error that stands in for the name's value."""
    if reason.cause.startswith("The model needs"):
        return reason
    return reason.place.error(f"The model needs {name}, which cannot be worked out. {reason.cause}")
