"""The lines of `estimated_params` and its two companion blocks."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from zoo.common import ModelError
from zoo.dynare.parse import WEIGHT, Declarations, Statement, fields, options_of
from zoo.matlab import NAME, Passage, Place, excerpt, placed
from zoo.priors import Beta, Gamma, InverseGamma1, InverseGamma2, Normal, Prior, Uniform, Weibull

# ("", parameter), ("stderr", shock) or ("corr", shock, shock)
type Key = tuple[str, ...]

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


@dataclass
class Estimated:
    place: Place
    prior: Prior | None = None  # None under maximum likelihood
    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    # Once the line has a parameter in the model: its name there, and whether no equation uses it.
    name: str | None = None
    idle: bool = False

    def limits(self, tail: float, widest: float = math.inf) -> tuple[float, float]:
        """The bounds, inside ±`widest` and those that leave the probability `tail` in each tail of the prior."""
        assert self.prior is not None
        lower, upper = (self.prior.quantile(tail), self.prior.quantile(1 - tail)) if tail else self.prior.support
        lower = max(lower, -widest, -math.inf if self.lower is None else self.lower)
        upper = min(upper, widest, math.inf if self.upper is None else self.upper)
        if not lower < upper:
            raise self.place.error(f"The bounds leave none of the prior {self.prior!r}. Widen them.")
        return float(lower), float(upper)


class EstimatedBlocks:
    """The `entries` so far. `number` evaluates a field, and `note` takes a remark for the user."""

    def __init__(
        self, declared: Declarations, number: Callable[[Passage], float], note: Callable[[Place, str], None]
    ) -> None:
        self.declared, self.number, self.note = declared, number, note
        self.entries: dict[Key, Estimated] = {}
        self.replaced: set[Place] = set()
        self.use_calibration = False

    def take(self, statement: Statement) -> None:
        keyword, head, body = statement
        options = options_of(head)[0]
        if keyword == "estimated_params_remove":
            self.replaced.update(x.place for line in body if (x := self.entries.pop(self._key(line)[0], None)))
            return
        if keyword != "estimated_params":
            self.use_calibration |= "use_calibration" in options
            for line in body:
                self._amend(line, ("start",) if keyword.endswith("init") else ("lower", "upper"))
            return
        earlier, self.entries = self.entries, {}
        for line in body:
            key, rest = self._key(line)
            if key in self.entries:
                raise line.error(f"{' '.join(key).strip()} is listed twice. Keep one line.")
            self.entries[key] = self._entry(line, rest)
        if "overwrite" not in options and earlier and not earlier.keys() & self.entries.keys():
            self.note(head.place, "As in Dynare 6, this block adds to the earlier one. Dynare 5 would replace it.")
            earlier, self.entries = {}, earlier | self.entries
        elif "overwrite" not in options and not earlier.keys() <= self.entries.keys():
            raise head.error(
                "Dynare 5 lets a second `estimated_params` block replace the first, and later versions add the two. "
                "Merge them, or write `estimated_params(overwrite);`."
            )
        self.replaced.update(x.place for x in earlier.values())

    def listing(self, line: Passage) -> tuple[str, Key, Place]:
        """The line's subject as the file spells it, its key, and its place. A line that cannot be read has no key."""
        parts = fields(line)
        label = ", ".join(x.text for x in parts[: 2 if re.match(r"(?i)corr\s", line.text) else 1])
        try:
            key = self._key(line)[0]
        except ModelError:
            key = ()
        return " ".join(label.split())[:100], key, line.place

    def _key(self, line: Passage) -> tuple[Key, list[Passage]]:
        first, *rest = fields(line)
        match = re.fullmatch(rf"(?:((?i:stderr|corr))\s+)?({NAME})", first.text)
        if not match:
            raise line.error(f"{excerpt(first.text)} is not a parameter, `stderr e` or `corr e, u`. Check the commas.")
        what, names = (match[1] or "").lower(), [WEIGHT if match[2].lower() == WEIGHT else match[2]]
        if what == "corr":
            names.append(rest.pop(0).text if rest else "")
        if what:
            check_random(self.declared, names, line)
        elif names != [WEIGHT] and self.declared.kind(names[0]) != "parameter":
            raise line.error(f"{names[0]} is not a parameter. Declare it or, for a shock, write `stderr {names[0]}`.")
        return (what, *(self.declared.in_order(names) if what == "corr" else names)), rest

    def _numbers(self, parts: list[Passage], count: int) -> list[float | None]:
        """An empty field, or one that says NaN, is None."""
        values = [None if x.text.lower() in ("", "nan") else self.number(x) for x in parts]
        return values + [None] * (count - len(values))

    def _amend(self, line: Passage, attributes: tuple[str, ...]) -> None:
        key, rest = self._key(line)
        if len(rest) != len(attributes):
            raise line.error(f"This line needs {len(attributes)} number(s) after the name. Check its commas.")
        if key not in self.entries:
            self.note(line.place, f"{' '.join(key).strip()} is not in `estimated_params`, so this line has no effect.")
            return
        for attribute, value in zip(attributes, self._numbers(rest, 0), strict=True):
            setattr(self.entries[key], attribute, value)

    def _entry(self, line: Passage, rest: list[Passage]) -> Estimated:
        at = next((i for i, x in enumerate(rest) if x.text.lower().endswith("_pdf")), len(rest))
        if at not in (0, 1, 3) or len(rest) - at not in (0, 3, 4, 5, 6):
            raise line.error(
                "This line has the wrong number of fields. Write `name, [start, [lower, upper,]] shape, mean, sd` "
                "and then, if needed, the third and fourth parameters."
            )
        start, lower, upper = self._numbers(rest[:at], 3)
        if start is not None and math.isinf(start):
            raise line.error("The initial value is infinite. Give a finite one, or leave the field empty.")
        if at == len(rest):
            return Estimated(line.place, None, start, lower, upper)
        if (shape := rest[at].text.lower()) not in SHAPES:
            raise line.error(f"There is no prior {excerpt(shape)}. Choose from {', '.join(SHAPES)}.")
        numbers = self._numbers(rest[at + 1 : at + 5], 4)
        try:
            return Estimated(line.place, self._prior(line.place, shape, *numbers), start, lower, upper)
        except ModelError as error:
            raise placed(error, line.place) from None
        except (ArithmeticError, ValueError):
            raise line.error("The prior's mean and sd are too extreme to compute with. Rescale them.") from None

    def _prior(self, place: Place, shape: str, *numbers: float | None) -> Prior:
        mean, sd, third, fourth = numbers
        if shape == "uniform_pdf" and third is not None and fourth is not None:
            return Uniform(third, fourth)
        if mean is None or sd is None:
            ends = ", or its two ends as the third and fourth parameters" if shape == "uniform_pdf" else ""
            raise ModelError(f"{shape} lacks its mean or its sd. Give both{ends}.")
        usable = {"normal_pdf": 0, "uniform_pdf": 0, "beta_pdf": 2}.get(shape, 1)
        if any(x is not None and math.isfinite(x) for x in (third, fourth)[usable:]):
            self.note(place, f"As in Dynare, {shape} ignores the limits after its sd. Bounds go before the shape.")
        if shape == "uniform_pdf":
            return Uniform(mean - sd * math.sqrt(3), mean + sd * math.sqrt(3))
        if third and shape.startswith("inv_gamma"):
            self.note(place, f"As in Dynare 5.3, the mean of a shifted {shape} is the mean before its shift.")
            mean += third
        elif third and shape == "weibull_pdf":
            self.note(place, f"This {shape} is shifted, as Dynare's manual says. Dynare 5.3's density is not.")
        ends_given = [("lower", third), ("upper", fourth)][:usable]
        return SHAPES[shape](mean, sd, **{name: x for name, x in ends_given if x is not None})


def check_random(declared: Declarations, names: list[str], line: Passage) -> None:
    """One or two shocks, or observables, which stand for their measurement errors."""
    for name in names:
        if declared.kind(name) != "shock" and name not in declared.observables:
            raise line.error(
                f"{excerpt(name)} is neither a shock nor an observable. Declare it with `varexo` or, for a "
                "measurement error, list it in `varobs`."
            )
    if len(set(names)) < len(names) or len(set(map(declared.kind, names))) > 1:
        raise line.error("A correlation is between two different shocks, or two observables. Check the names.")
