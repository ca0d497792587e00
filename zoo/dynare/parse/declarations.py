"""The parts of a file that hold wherever they stand: its symbols, equations and steady-state formulas."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from zoo.dynare.parse import keywords
from zoo.dynare.parse.grammar import parse, tags_of
from zoo.dynare.parse.limits import limit
from zoo.dynare.parse.statements import Statement, fields, options_of, parenthesis
from zoo.matlab import NAME, Passage, Place, excerpt

_KINDS = {
    "var": "variable",
    "varexo": "shock",
    "varexo_det": "deterministic variable",
    "parameters": "parameter",
    "trend_var": "trend",
    "log_trend_var": "trend",
}
_TREND_OPTIONS = {
    "var": ("deflator", "log_deflator", "log"),
    "trend_var": ("growth_factor",),
    "log_trend_var": ("log_growth_factor",),
}
_IN_PASSING = {"e": "variable", "x": "shock", "p": "parameter"}
WEIGHT, DISCOUNT = "dsge_prior_weight", "optimal_policy_discount_factor"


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
        self.constraints: list[Passage] = []
        self.steady_state: list[Passage] | None = None
        # Variables that `var(log)` asks to have the log of.
        self.logged: list[str] = []
        self.objective: Passage | None = None
        self.ramsey: Place | None = None
        # For an external function whose derivatives are given: the function that gives them, which may be itself.
        self.derivatives: dict[str, str] = {}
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
        if keyword in ("ramsey_model", "ramsey_policy"):
            self.ramsey = self.ramsey or passage.place
            self._add(DISCOUNT, Symbol("parameter", passage.place, about="the planner's discount factor"))
        if keyword == "external_function":
            options = {name: x.text.strip("'\" ") for name, x in options_of(passage)[0].items()}
            if "name" in options and "first_deriv_provided" in options:
                self.derivatives[options["name"]] = options["first_deriv_provided"] or options["name"]
        if keyword in keywords.BLOCKS and parenthesis(passage)[1].text.strip():
            raise passage.error(f"{excerpt(passage.text)} cannot follow `{keyword}`. Look for a missing `;`.")
        if keyword == "model":
            self.model = self.model or passage.place
            self.is_linear |= "linear" in options_of(passage)[0]
            self.equations += map(self._declared_in_passing, body)
        elif keyword == "model_options":
            self.is_linear |= "linear" in options_of(passage)[0]
        elif keyword in ("model_remove", "model_replace"):
            self._remove_equations(passage, replaces=keyword == "model_replace")
            self.equations += map(self._declared_in_passing, body)
        elif keyword in ("var_remove", "change_type"):
            self._retype(*parenthesis(passage))
        elif keyword == "occbin_constraints":
            self.constraints += body
        elif keyword == "planner_objective":
            self.objective = passage
        elif keyword == "steady_state_model":
            self.steady_state = [*(self.steady_state or ()), *body]
        elif keyword in keywords.DECLARATIONS:
            self._declare(keyword, *options_of(passage))
        else:
            return False
        return True

    def _declared_in_passing(self, line: Passage) -> Passage:
        """An equation may declare a name as `c|e`, `u|x` or `a|p`, or by the tag `endogenous`."""
        for name, letter in re.findall(rf"({NAME})\|([exp])\b", line.text):
            self._add(name, Symbol(_IN_PASSING[letter], line.place))
        if match := re.match(r"\[[^\]]*\bendogenous\s*=\s*'(\w+)'", line.text):
            self._add(match[1], Symbol("variable", line.place))
        return line.holding(re.sub(r"(?<=\w)\|[exp]\b", "", line.text))

    def _remove_equations(self, passage: Passage, *, replaces: bool) -> None:
        """Unless they are replaced, their variables become shocks, or go if no equation is left that has them."""
        for field in fields(parenthesis(passage)[0]):
            wanted = {
                (key or "name").lower(): value for key, value in re.findall(r"(?:(\w+)\s*=\s*)?'([^']*)'", field.text)
            }
            trees = [(line, parse(line, "equation").children) for line in self.equations]
            if not (found := [x for x in trees if wanted and wanted.items() <= tags_of(x[1][0]).items()]):
                raise field.error(f"No equation has the tag {excerpt(field.text)}. Check its spelling.")
            self.equations = [line for line in self.equations if not any(line is gone for gone, _ in found)]
            for line, (tags, left, _) in () if replaces else found:
                names = {str(x) for x in left.scan_values(lambda x: self.kind(x) == "variable")}
                if len(names := {tags_of(tags)["endogenous"]} if "endogenous" in tags_of(tags) else names) != 1:
                    raise line.error("It is not clear which variable goes with this equation. Tag it `endogenous`.")
                is_used = any(names & set(re.findall(NAME, x.text)) for x in self.equations)
                self._retype(passage.holding("varexo" * is_used), passage.holding(min(names)))

    def _retype(self, keyword: Passage, names: Passage) -> None:
        """With no keyword, the names are removed."""
        for name in re.findall(NAME, names.text):
            if name not in self.symbols or (kind := _KINDS.get(keyword.text.strip() or "var")) is None:
                raise names.error(f"{name} is not declared, or its new type is not known. Check the spelling.")
            symbol = self.symbols.pop(name)
            self.parameters.discard(name)
            if keyword.text.strip():
                self._add(name, symbol._replace(kind=kind))

    def _declare(self, keyword: str, options: dict[str, Passage], passage: Passage) -> None:
        allowed = _TREND_OPTIONS.get(keyword, ())
        if len(options.keys() - {"log"}) > 1 or not set(options) <= set(allowed):
            raise passage.error(
                f"`{keyword}({', '.join(options)})` is not supported. Write the transformation into the equations."
            )
        if _KINDS.get(keyword) == "trend" and not options:
            raise passage.error(f"`{keyword}` needs its growth. Add `({allowed[0]}=...)`.")
        is_logged = options.pop("log", None) is not None
        option, trend = next(iter(options.items()), ("", None))
        for entry in parse(passage, "symbols").children:
            token, tex, attributes = entry.children
            name, place = str(token), passage.places[token.line - 1]
            self.logged += [name] * is_logged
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
