"""The options of a Dynare file's `estimation` command."""

import re

from zoo.common import whole_number
from zoo.dynare.build.symbols import prior_tail
from zoo.dynare.execute import WEIGHT_SUBJECT, ExecutedFile, Remarks, known
from zoo.dynare.parse import WEIGHT
from zoo.matlab import Passage, excerpt
from zoo.priors import Prior, Truncated

_DATE = re.compile(r"(?i)[0-9]{1,4}(?:[QM][0-9]{1,2}|[YA])")
# A number, `first:last` or `first:step:last`.
_RANGE = re.compile(r"(?:[1-9][0-9]{0,4}:){0,2}[1-9][0-9]{0,4}")
_MOST_SAMPLES = 1000
_UNSUPPORTED = {
    "conditional_likelihood": "Remove it, to use the Kalman filter",
    "series": "Save the dseries as a CSV or .mat file, and name that with `file=`",
}
# By `lik_init`. Without a unit root, the start 5 is the stationary one.
_FILTER_STARTS = {1: "stationary", 2: "wide", 3: "diffuse", 5: "stationary"}


class EstimationOptions:
    """Those in force at `estimation`. A file without that command has the defaults."""

    def __init__(self, executed: ExecutedFile) -> None:
        self.place = executed.estimation or executed.file.place
        self.has_command = executed.estimation is not None
        self.flag = executed.calibration.flag
        self._executed = executed
        self._options = dict(executed.calibration.options)
        for name, remedy in _UNSUPPORTED.items():
            if self.flag(name):
                raise self[name].error(f"`{name}` changes the result, and is not supported. {remedy}.")
        if self.has_command and self.integer("order", default=1, least=1) > 1:
            raise self["order"].error("Estimation above first order is not supported. Write `order=1`.")

    def __contains__(self, name: str) -> bool:
        return name in self._options

    def __getitem__(self, name: str) -> Passage:
        return self._options[name]

    def integer(self, name: str, *, default: int, least: int) -> int:
        if name not in self:
            return default
        option = self[name]
        digits = option.text.strip("[] ")
        if not (re.fullmatch(r"[0-9]{1,9}", digits) and int(digits) >= least):
            raise option.error(f"`{name}` is {excerpt(option.text)}. Give one whole number of at least {least}.")
        return int(digits)

    def integers(self, name: str) -> list[int]:
        """A number or a list of them, such as [100:120]. It is empty if the option is absent, or is a date."""
        if name not in self or self.date(name):
            return []
        option = self[name]
        text = re.sub(r"\s*:\s*", ":", option.text.strip("[] "))
        numbers: list[int] = []
        for part in re.split(r"[\s,]+", text):
            if not _RANGE.fullmatch(part) or len(numbers) > _MOST_SAMPLES:
                message = f"`{name}` is {excerpt(option.text)}. Give a whole number of at least 1, or a range."
                raise option.error(message)
            ends = list(map(int, part.split(":")))
            step = ends[1] if len(ends) == 3 else 1
            numbers += range(ends[0], ends[-1] + 1, step)
        if not 0 < len(numbers) <= _MOST_SAMPLES:
            raise option.error(f"`{name}` must have from 1 to {_MOST_SAMPLES} values. Correct the range.")
        return numbers

    def last_integer(self, name: str) -> int | None:
        numbers = self.integers(name)
        return numbers[-1] if numbers else None

    def date(self, name: str) -> str | None:
        """As pandas writes it, if the option is one."""
        text = self[name].text.strip("'\" ") if name in self else ""
        return text.upper().rstrip("YA") if _DATE.fullmatch(text) else None

    def samples(self) -> list[dict[str, int]]:
        """What sets each sample apart, if `nobs` or `first_obs` has several values."""
        ranges = [name for name in ("first_obs", "nobs") if len(self.integers(name)) > 1]
        if not ranges:
            return []
        if len(ranges) > 1:
            raise self["nobs"].error("Both `first_obs` and `nobs` are ranges. Keep one.")
        (name,) = ranges
        return [{name: number} for number in self.integers(name)]

    def choose_sample(self, remarks: Remarks, *, first_obs: int | None, nobs: int | None) -> None:
        """Put these in place of the file's. If a range is left, its last sample is the one."""
        for name, number in {"first_obs": first_obs, "nobs": nobs}.items():
            if number is not None:
                self._options[name] = Passage(str(whole_number(number, name, 1)), [self.place])
        samples = self.samples()
        if samples:
            name, number = samples[-1].popitem()
            note = f"`{name}` is a range, and this is its last sample. Pass another in place of {name}={number}."
            remarks.note(self[name].place, note)

    def filter_start(self) -> str:
        """As the `initial` of `zoo.dsge`."""
        if self.flag("diffuse_filter"):
            return "diffuse"
        choice = self.integer("lik_init", default=1, least=1)
        if choice not in _FILTER_STARTS:
            raise self["lik_init"].error(f"`lik_init={choice}` is not supported. Use 1, 2 or 3.")
        if _FILTER_STARTS[choice] == "wide" and self.integer("harvey_scale_factor", default=10, least=1) != 10:
            raise self["harvey_scale_factor"].error("The wide start has a variance of 10. Remove this line.")
        return _FILTER_STARTS[choice]

    @property
    def asks_for_var(self) -> bool:
        executed = self._executed
        has_weight = WEIGHT in executed.file.declared.parameters or WEIGHT_SUBJECT in executed.estimated.lines
        return has_weight or self.flag("dsge_var")

    def weight(self, remarks: Remarks) -> float | Prior | None:
        """The DSGE-VAR's weight, or its prior, as far as the file gives either."""
        calibration = self._executed.calibration
        line = self._executed.estimated.lines.get(WEIGHT_SUBJECT)
        if self.flag("dsge_var") and self["dsge_var"].text:
            option = self["dsge_var"]
            if line:
                raise option.error(f"The weight is given here, and {WEIGHT} is estimated too. Keep one of the two.")
            try:
                return float(option.text)
            except ValueError:
                raise option.error(f"`dsge_var` is {excerpt(option.text)}. Give a number or Inf.") from None
        if line:
            if line.prior is None:
                raise line.place.error(f"{WEIGHT} has no prior. Give it one, such as `uniform_pdf, , , 0, 2`.")
            limits = line.limits(prior_tail(calibration))
            return line.prior if limits == line.prior.support else Truncated(line.prior, *limits)
        if WEIGHT in calibration.parameters:
            return known(calibration.parameters[WEIGHT]).value
        if self.asks_for_var:
            remarks.note(self.place, f"{WEIGHT} has no value or prior, so it gets the zoo's own prior.")
        return None
