"""The lines of `estimated_params` and its companion blocks."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.dynare.execute.remarks import Remarks
from zoo.dynare.parse import WEIGHT, Declarations, Statement, fields, options_of
from zoo.matlab import NAME, Passage, Place, excerpt, placed
from zoo.priors import Beta, Gamma, InverseGamma1, InverseGamma2, Normal, Prior, Uniform, Weibull

SHAPES: dict[str, Callable[..., Prior]] = {
    "normal_pdf": Normal,
    "beta_pdf": Beta,
    "gamma_pdf": Gamma,
    "uniform_pdf": Uniform,
    "inv_gamma_pdf": InverseGamma1,
    "inv_gamma1_pdf": InverseGamma1,
    "inv_gamma2_pdf": InverseGamma2,
    "weibull_pdf": Weibull,
}
# How many of the two limits after its sd a shape uses, where that is not just the lower one.
_LIMITS_USED = {"normal_pdf": 0, "uniform_pdf": 0, "beta_pdf": 2}


class Subject(NamedTuple):
    """What a line estimates: a "parameter", the "stderr" of a shock or an observable, or the "corr" of two."""

    kind: str
    name: str
    # Of a correlation, the one that was declared later.
    other: str | None = None

    @property
    def names(self) -> list[str]:
        return [self.name] if self.other is None else [self.name, self.other]

    def __str__(self) -> str:
        return self.name if self.kind == "parameter" else " ".join([self.kind, *self.names])


WEIGHT_SUBJECT = Subject("parameter", WEIGHT)


@dataclass(frozen=True)
class EstimatedLine:
    place: Place
    prior: Prior | None = None  # None under maximum likelihood
    start: float | None = None
    lower: float | None = None
    upper: float | None = None

    def bounds_within(self, lower: float, upper: float) -> tuple[float, float]:
        """That interval, narrowed to the line's own bounds."""
        if self.lower is not None:
            lower = max(self.lower, lower)
        if self.upper is not None:
            upper = min(self.upper, upper)
        return lower, upper

    def limits(self, tail: float, widest: float = math.inf) -> tuple[float, float]:
        """The bounds, inside ±`widest` and those that leave the probability `tail` in each tail of the prior."""
        assert self.prior is not None
        lower, upper = self.prior.support
        if tail:
            lower = self.prior.quantile(tail)
            upper = self.prior.quantile(1 - tail)
        lower, upper = self.bounds_within(max(lower, -widest), min(upper, widest))
        if not lower < upper:
            raise self.place.error(f"The bounds leave none of the prior {self.prior!r}. Widen them.")
        return float(lower), float(upper)


class ListedLine(NamedTuple):
    # The subject as the file spells it.
    label: str
    # None if the line cannot be read.
    subject: Subject | None
    place: Place


@dataclass(frozen=True)
class EstimatedParams:
    # Those that are in force.
    lines: Mapping[Subject, EstimatedLine] = field(default_factory=dict)
    use_calibration: bool = False
    # Every line of `estimated_params` in the file, whether or not its block counts.
    listed: tuple[ListedLine, ...] = ()
    # The lines that a later block replaced or removed.
    replaced: frozenset[Place] = frozenset()

    def correlated_pairs(self) -> list[frozenset[str]]:
        return [frozenset(subject.names) for subject in self.lines if subject.kind == "corr"]


class EstimatedParamsReader:
    """`number` evaluates a field."""

    def __init__(self, declared: Declarations, number: Callable[[Passage], float], remarks: Remarks) -> None:
        self._declared = declared
        self._number = number
        self._remarks = remarks
        self._lines: dict[Subject, EstimatedLine] = {}
        self._replaced: set[Place] = set()
        self._use_calibration = False

    def read(self, block: Statement) -> None:
        options = options_of(block.passage)
        if block.keyword == "estimated_params":
            self._read_main_block(block, overwrites="overwrite" in options)
        elif block.keyword == "estimated_params_remove":
            for line in block.body:
                subject, _ = self._split(line)
                if subject in self._lines:
                    self._replaced.add(self._lines.pop(subject).place)
        else:
            self._use_calibration |= "use_calibration" in options
            attributes = ("start",) if block.keyword == "estimated_params_init" else ("lower", "upper")
            for line in block.body:
                self._amend(line, attributes)

    def result(self, statements: Iterable[Statement]) -> EstimatedParams:
        """`statements` are all the file's, those that were not reached too."""
        listed: list[ListedLine] = []
        for statement in statements:
            if statement.keyword == "estimated_params":
                listed += map(self._listed, statement.body)
        return EstimatedParams(dict(self._lines), self._use_calibration, tuple(listed), frozenset(self._replaced))

    def _read_main_block(self, block: Statement, *, overwrites: bool) -> None:
        earlier = self._lines
        new: dict[Subject, EstimatedLine] = {}
        for line in block.body:
            subject, other_fields = self._split(line)
            if subject in new:
                raise line.error(f"{subject} is listed twice. Keep one line.")
            new[subject] = self._read_line(line, other_fields)

        if overwrites or earlier.keys() <= new.keys():
            self._replaced.update(line.place for line in earlier.values())
            self._lines = new
        elif earlier.keys().isdisjoint(new):
            note = "As in Dynare 6, this block adds to the earlier one. Dynare 5 would replace it."
            self._remarks.note(block.passage.place, note)
            self._lines = earlier | new
        else:
            raise block.passage.error(
                "Dynare 5 lets a second `estimated_params` block replace the first, and later versions add the two. "
                "Merge them, or write `estimated_params(overwrite);`."
            )

    def _listed(self, line: Passage) -> ListedLine:
        subject_fields = 2 if re.match(r"(?i)corr\s", line.text) else 1
        label = ", ".join(part.text for part in fields(line)[:subject_fields])
        try:
            subject, _ = self._split(line)
        except ModelError:
            subject = None
        return ListedLine(" ".join(label.split())[:100], subject, line.place)

    def _split(self, line: Passage) -> tuple[Subject, list[Passage]]:
        """Into its subject and the fields after that."""
        first, *rest = fields(line)
        match = re.fullmatch(rf"(?:((?i:stderr|corr))\s+)?({NAME})", first.text)
        if not match:
            raise line.error(f"{excerpt(first.text)} is not a parameter, `stderr e` or `corr e, u`. Check the commas.")
        kind = (match[1] or "parameter").lower()
        name = WEIGHT if match[2].lower() == WEIGHT else match[2]
        if kind == "parameter":
            if name != WEIGHT and self._declared.kind(name) != "parameter":
                raise line.error(f"{name} is not a parameter. Declare it or, for a shock, write `stderr {name}`.")
            return Subject(kind, name), rest
        names = [name]
        if kind == "corr":
            names.append(rest.pop(0).text if rest else "")
        self._declared.check_shocks_or_observables(names, line)
        return Subject(kind, *self._declared.in_order(names)), rest

    def _numbers(self, parts: list[Passage], count: int) -> list[float | None]:
        """That many. A field that is absent, is empty or says NaN gives None."""
        numbers = [None if part.text.lower() in ("", "nan") else self._number(part) for part in parts]
        return numbers + [None] * (count - len(numbers))

    def _amend(self, line: Passage, attributes: tuple[str, ...]) -> None:
        subject, parts = self._split(line)
        if len(parts) != len(attributes):
            raise line.error(f"This line needs {len(attributes)} number(s) after the name. Check its commas.")
        if subject not in self._lines:
            self._remarks.note(line.place, f"{subject} is not in `estimated_params`, so this line has no effect.")
            return
        changes: dict[str, Any] = dict(zip(attributes, self._numbers(parts, len(attributes)), strict=True))
        self._lines[subject] = replace(self._lines[subject], **changes)

    def _read_line(self, line: Passage, parts: list[Passage]) -> EstimatedLine:
        shape_position = next((i for i, part in enumerate(parts) if part.text.lower().endswith("_pdf")), len(parts))
        start_fields = parts[:shape_position]
        prior_fields = parts[shape_position:]
        if len(start_fields) not in (0, 1, 3) or len(prior_fields) not in (0, 3, 4, 5, 6):
            raise line.error(
                "This line has the wrong number of fields. Write `name, [start, [lower, upper,]] shape, mean, sd` "
                "and then, if needed, the third and fourth parameters."
            )
        start, lower, upper = self._numbers(start_fields, 3)
        if start is not None and math.isinf(start):
            raise line.error("The initial value is infinite. Give a finite one, or leave the field empty.")
        prior = self._read_prior(line, prior_fields) if prior_fields else None
        return EstimatedLine(line.place, prior, start, lower, upper)

    def _read_prior(self, line: Passage, parts: list[Passage]) -> Prior:
        shape = parts[0].text.lower()
        if shape not in SHAPES:
            raise line.error(f"There is no prior {excerpt(shape)}. Choose from {', '.join(SHAPES)}.")
        # A fifth number only scales the jumps of Dynare's sampler.
        mean, sd, lower, upper = self._numbers(parts[1:5], 4)
        try:
            return self._prior(line.place, shape, mean, sd, lower, upper)
        except ModelError as error:
            raise placed(error, line.place) from None
        except (ArithmeticError, ValueError):
            raise line.error("The prior's mean and sd are too extreme to compute with. Rescale them.") from None

    def _prior(
        self, place: Place, shape: str, mean: float | None, sd: float | None, lower: float | None, upper: float | None
    ) -> Prior:
        """`lower` and `upper` are what Dynare calls the third and the fourth parameter."""
        note = self._remarks.note
        if shape == "uniform_pdf" and lower is not None and upper is not None:
            return Uniform(lower, upper)
        if mean is None or sd is None:
            ends = ", or its two ends as the third and fourth parameters" if shape == "uniform_pdf" else ""
            raise ModelError(f"{shape} lacks its mean or its sd. Give both{ends}.")

        limits = [("lower", lower), ("upper", upper)]
        used = _LIMITS_USED.get(shape, 1)
        if any(limit is not None and math.isfinite(limit) for _, limit in limits[used:]):
            note(place, f"As in Dynare, {shape} ignores the limits after its sd. Bounds go before the shape.")
        if shape == "uniform_pdf":
            half_width = sd * math.sqrt(3)
            return Uniform(mean - half_width, mean + half_width)
        if lower and shape.startswith("inv_gamma"):
            note(place, f"As in Dynare 5.3, the mean of a shifted {shape} is the mean before its shift.")
            mean += lower
        elif lower and shape == "weibull_pdf":
            note(place, f"This {shape} is shifted, as Dynare's manual says. Dynare 5.3's density is not.")
        given = {name: limit for name, limit in limits[:used] if limit is not None}
        return SHAPES[shape](mean, sd, **given)
