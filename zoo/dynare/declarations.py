"""The parts of a file that hold wherever they stand: its symbols, equations and steady-state formulas."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from zoo.dynare import keywords
from zoo.dynare.grammar import parse, tags_of
from zoo.dynare.limits import limit
from zoo.dynare.statements import Statement, options_of
from zoo.matlab import Passage, Place, excerpt

_KINDS = {
    "var": "variable",
    "varexo": "shock",
    "varexo_det": "deterministic variable",
    "parameters": "parameter",
    "trend_var": "trend",
    "log_trend_var": "trend",
}
_TREND_OPTIONS = {
    "var": ("deflator", "log_deflator"),
    "trend_var": ("growth_factor",),
    "log_trend_var": ("log_growth_factor",),
}
WEIGHT = "dsge_prior_weight"


class Symbol(NamedTuple):
    kind: str
    place: Place
    tex: str | None = None
    about: str = ""
    # A variable's deflator or a trend's growth factor, and whether it adds rather than multiplies.
    trend: Passage | None = None
    in_logs: bool = False


class Declarations:
    def __init__(self) -> None:
        self.symbols: dict[str, Symbol] = {}
        self.parameters: set[str] = set()
        self.predetermined: dict[str, Place] = {}
        self.observables: dict[str, Place] = {}
        self.model: Place | None = None
        self.is_linear = False
        self.equations: list[Passage] = []
        self.steady_state: list[Passage] | None = None
        self._counts: Counter[str] = Counter()

    def kind(self, name: str) -> str | None:
        return self.symbols[name].kind if name in self.symbols else None

    def names(self, kind: str) -> list[str]:
        return [name for name, symbol in self.symbols.items() if symbol.kind == kind]

    def in_order(self, names: Iterable[str]) -> list[str]:
        """As they were declared, which gives a pair one spelling."""
        return sorted(names, key=list(self.symbols).index)

    def take(self, statement: Statement) -> bool:
        """Read the statement if it is one of these parts."""
        keyword, passage, body = statement
        if keyword in keywords.BLOCKS and options_of(passage)[1].text.strip():
            raise passage.error(f"{excerpt(passage.text)} cannot follow `{keyword}`. Look for a missing `;`.")
        if keyword == "model":
            self.model, self.is_linear = self.model or passage.place, "linear" in options_of(passage)[0]
            self.equations += body
        elif keyword == "steady_state_model":
            self.steady_state = [*(self.steady_state or ()), *body]
        elif keyword in keywords.DECLARATIONS:
            self._declare(keyword, *options_of(passage))
        else:
            return False
        return True

    def _declare(self, keyword: str, options: dict[str, Passage], passage: Passage) -> None:
        allowed = _TREND_OPTIONS.get(keyword, ())
        if len(options) > 1 or not set(options) <= set(allowed):
            raise passage.error(
                f"`{keyword}({', '.join(options)})` is not supported. Write the transformation into the equations."
            )
        if _KINDS.get(keyword) == "trend" and not options:
            raise passage.error(f"`{keyword}` needs its growth. Add `({allowed[0]}=...)`.")
        option, trend = next(iter(options.items()), ("", None))
        for entry in parse(passage, "symbols").children:
            token, tex, attributes = entry.children
            name, place = str(token), passage.places[token.line - 1]
            if keyword in _KINDS:
                about = tags_of(attributes).get("long_name", "")
                self._add(name, Symbol(_KINDS[keyword], place, tex and tex[1:-1], about, trend, option[:3] == "log"))
            elif keyword != "model_local_variable":
                if self.kind(name) != "variable":
                    raise place.error(f"`{keyword}` lists {name}, which is not a variable. Declare it with `var`.")
                (self.observables if keyword == "varobs" else self.predetermined)[name] = place

    def _add(self, name: str, symbol: Symbol) -> None:
        if name in ("var", "varexo", "parameters", "model", "end", "varobs") or not re.fullmatch(r"\w+", name):
            raise symbol.place.error(f"{name} cannot be a name. Look for a missing `;` before it.")
        if (earlier := self.symbols.get(name)) is not None:
            if earlier.kind != symbol.kind:
                raise symbol.place.error(f"{name} is a {earlier.kind} already ({earlier.place}). Rename one.")
            return
        self.symbols[name] = symbol
        counted = {"variable": "variables", "parameter": "parameters"}.get(symbol.kind, "shocks")
        self._counts[counted] += 1
        limit(symbol.place, counted, self._counts[counted])
        if symbol.kind == "parameter":
            self.parameters.add(name)
