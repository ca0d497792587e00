"""A file's variables, shocks and parameters as the symbols of an Economy, with their values and priors."""

import math
from collections import Counter
from collections.abc import Mapping

from zoo.common import ModelError
from zoo.dynare.execute import Calibration, EstimatedLine, ExecutedFile, Number, Remarks, Subject, Value, finite
from zoo.dynare.parse import WEIGHT
from zoo.economy import Parameter
from zoo.symbolic import Bound, Constant, Derived, Expression, Named, Shock, Variable, named, roots_in

# Dynare cuts this much from each tail of a prior unless told otherwise, which no result shows.
_USUAL_TAIL = 1e-10


def prior_tail(calibration: Calibration) -> float:
    """The probability that `prior_trunc` cuts from each tail of a prior."""
    option = calibration.options.get("prior_trunc")
    if option is None:
        return 0.0
    try:
        tail = float(option.text)
    except ValueError:
        tail = math.nan
    if not 0 <= tail < 0.5:
        raise option.error("`prior_trunc` must be a number from 0 to below 0.5. Correct it.")
    return tail if tail > _USUAL_TAIL else 0.0


def has_no_variance(deviation: Expression) -> bool:
    """Whether a standard deviation is zero, and is not estimated either."""
    return isinstance(deviation, Parameter) and deviation.value == 0 and deviation.start is None


class Symbols:
    """The symbols of one Economy. They grow as it is built."""

    def __init__(self, executed: ExecutedFile, remarks: Remarks) -> None:
        self.file = executed.file
        self.declared = executed.file.declared
        self.calibration = executed.calibration
        self.estimated = executed.estimated
        self.workspace = executed.workspace
        self.remarks = remarks

        # What each declared name stands for.
        self.named: dict[str, Expression] = {}
        # Also those that the file does not name, such as standard deviations.
        self.parameters: dict[str, Parameter] = {}
        self.bounds: list[Bound] = []
        # For each line of `estimated_params` that has a parameter so far, that parameter's name.
        self.estimated_names: dict[Subject, str] = {}
        # Parameters that have no value, with the reason. They do no harm unless the model uses them.
        self.missing: dict[str, ModelError] = {}
        # Those that MATLAB code needs as plain numbers.
        self.frozen: set[str] = set()
        self.taken = set(self.declared.symbols)
        self._clashes: Counter[str] = Counter()
        self._deviations: dict[str, Expression] = {}
        for name in self.declared.symbols:
            self._declare(name)

    def _declare(self, name: str) -> None:
        symbol = self.declared.symbols[name]
        if symbol.kind == "parameter":
            if name != WEIGHT:
                value = self.calibration.parameters.get(name) or self._no_value_error(name)
                self.named[name] = self.parameter(name, Subject("parameter", name), value, symbol.about, symbol.tex)
        elif symbol.kind == "deterministic variable":
            self.named[name] = Constant(self.initial(name))
        else:
            dated = Shock(name, symbol.tex) if symbol.kind == "shock" else Variable(name, symbol.tex)
            dated.about = symbol.about
            self.named[name] = dated

    def _no_value_error(self, name: str) -> ModelError:
        if name in self.calibration.assigned_in_matlab:
            return self.calibration.assigned_in_matlab[name].error(
                f"The parameter {name} has no value, because Dynare leaves this line to MATLAB. Start a line of "
                f"the .mod file with `{name} = `, below its declaration."
            )
        declaration = self.declared.symbols[name].place
        return self.calibration.misprint or declaration.error(f"The parameter {name} has no value. Assign it one.")

    def initial(self, name: str) -> float:
        if name not in self.calibration.initial:
            return 0.0
        return finite(self.calibration.initial[name], f"The initial value of {name}")

    def guess_after_steady(self, guess: Mapping[str, Expression | float]) -> dict[str, Expression | float]:
        """The guess for a search, with each number replaced by what the last `steady` has made of it."""
        guess = dict(guess)
        steady_state = self.calibration.last_steady_state
        if steady_state is None:
            return guess
        levels = steady_state.as_start()
        if steady_state.has_gaps:
            self.remarks.note(
                steady_state.place,
                "Not every `steady` up to this one could be followed, so the search may start elsewhere than "
                "Dynare's. If the model has several steady states, give the right one in `initval`.",
            )
        for name, level in levels.items():
            is_auxiliary = not self.declared.kind(name)
            if (is_auxiliary or name in self.calibration.at_steady_state) and isinstance(guess.get(name), float):
                guess[name] = level
        return guess

    def correlated_pairs(self) -> list[frozenset[str]]:
        """The pairs of shocks, or of observables, whose covariance is calibrated or estimated."""
        return [*self.calibration.comovements, *self.estimated.correlated_pairs()]

    def fresh(self, stem: str) -> str:
        """Claim the name or, if something else has it, the first free one of `name_`, `name_2` and so on."""
        name = stem
        while name in self.taken:
            self._clashes[stem] += 1
            count = self._clashes[stem]
            name = f"{stem}_" if count == 1 else f"{stem}_{count}"
        self.taken.add(name)
        return name

    def derived(self, name: str, value: Expression) -> Expression:
        """A name for a formula, so that printing what uses it stays short."""
        return value if isinstance(value, Constant | Named) else Derived(self.fresh(name), value)

    def parameter(
        self, name: str, subject: Subject, calibrated: Value, about: str = "", tex: str | None = None
    ) -> Parameter:
        """The calibrated value is the default. Estimation starts where the file says, as it does in Dynare."""
        line = self.estimated.lines.get(subject)
        try:
            value = finite(calibrated, f"The value of {name}")
        except ModelError as error:
            value = None
            if line is None or (line.prior is None and line.start is None):
                self.missing[name] = error
        start = self._start(subject, line, value) if line else None
        default = next(number for number in (value, start, 0.0) if number is not None)

        parameter = Parameter(name, line.prior if line else None, default, about=about, tex=tex)
        parameter.start = start
        self.parameters[name] = parameter
        if line:
            self.estimated_names[subject] = name
            self._add_bounds(parameter, subject, line)
        return parameter

    def _start(self, subject: Subject, line: EstimatedLine, calibrated: float | None) -> float | None:
        if line.start is not None:
            return line.start
        if self.estimated.use_calibration:
            if subject.kind == "corr":  # Dynare reads only `corr` lines for this, and no covariance
                comovement = self.calibration.comovements.get(frozenset(subject.names))
                return comovement.correlation if comovement else 0.0
            is_zero_deviation = subject.kind == "stderr" and calibrated == 0
            if calibrated is not None and not is_zero_deviation:
                return calibrated
        return line.prior.centre if line.prior else None

    def _add_bounds(self, parameter: Parameter, subject: Subject, line: EstimatedLine) -> None:
        """Those that are narrower than the prior."""
        if line.prior is None:
            return
        lower, upper = line.limits(prior_tail(self.calibration), widest=1 if subject.kind == "corr" else math.inf)
        prior_lower, prior_upper = line.prior.support
        if lower > prior_lower:
            self.bounds.append(parameter > lower)
        if upper < prior_upper:
            self.bounds.append(parameter < upper)

    def deviation(self, name: str) -> Expression:
        """The standard deviation of a shock, or of an observable's measurement error."""
        if name not in self._deviations:
            self._deviations[name] = self._new_deviation(name)
        return self._deviations[name]

    def _new_deviation(self, name: str) -> Expression:
        subject = Subject("stderr", name)
        place = self.declared.symbols[name].place
        given = self.calibration.deviations.get(name)
        if subject in self.estimated.lines:
            given = given or place.error(f"{name} has no standard deviation. Give it one in `shocks`.")
        elif given is None:
            given = Number(0.0, place)
        elif finite(given, f"The standard deviation of {name}") == 1:
            return Constant(1)
        about = f"sd of the measurement error of {name}" if name in self.declared.observables else f"sd of {name}"
        return self.parameter(self.fresh(f"stderr_{name}"), subject, given, about)

    def require_values(self, formulas: list[Expression]) -> set[str]:
        """Raise if a parameter in the formulas has no value. Returns the names of those that are in them."""
        residuals = [root.residual for root in roots_in(formulas)]
        used = [parameter.name for parameter in named([*formulas, *residuals], Parameter)]
        estimated = {name for name, parameter in self.parameters.items() if parameter.prior}
        for name in used:
            if name in self.missing:
                raise self.missing[name]
            self._note_surprising_value(name, estimated)
        return set(used)

    def _note_surprising_value(self, name: str, estimated: set[str]) -> None:
        """Where Dynare's reading may not be what the author meant."""
        calibration = self.calibration
        if name in calibration.assigned_in_matlab:
            note = f"As in Dynare, {name} is not changed by this line, which is MATLAB code."
            self.remarks.note(calibration.assigned_in_matlab[name], note)
        value = calibration.parameters.get(name) or calibration.deviations.get(name.removeprefix("stderr_"))
        if isinstance(value, Number) and name not in estimated and value.sources & estimated:
            self.remarks.note(
                value.place,
                f"As in Dynare, {name} is computed once and does not follow the estimated "
                f"{min(value.sources & estimated)}. To tie them, write the formula in the model block.",
            )
