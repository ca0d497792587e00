"""The parts of a file that hold wherever they stand: its symbols, equations and steady-state formulas."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from zoo.dynare.parse.grammar import parse, tags_of
from zoo.dynare.parse.keywords import BLOCKS, DECLARATIONS
from zoo.dynare.parse.limits import limit
from zoo.dynare.parse.statements import Statement, fields, options_of, parenthesis
from zoo.matlab import NAME, Passage, Place, excerpt

# The parameters that Dynare names itself: a DSGE-VAR's weight, and a planner's discount factor.
WEIGHT = "dsge_prior_weight"
DISCOUNT = "optimal_policy_discount_factor"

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
_KINDS_BY_SUFFIX = {"e": "variable", "x": "shock", "p": "parameter"}


class Symbol(NamedTuple):
    kind: str
    place: Place
    tex: str | None = None
    about: str = ""
    # A variable's deflator or a trend's growth factor, and whether it adds rather than multiplies.
    trend: Passage | None = None
    in_logs: bool = False


@dataclass
class Declarations:
    symbols: dict[str, Symbol] = field(default_factory=dict)
    parameters: set[str] = field(default_factory=set)
    predetermined: dict[str, Place] = field(default_factory=dict)
    observables: dict[str, Place] = field(default_factory=dict)
    # Variables that `var(log)` asks to have the log of.
    logged: list[str] = field(default_factory=list)
    # Where the first `model` block opens.
    model: Place | None = None
    is_linear: bool = False
    # The lines of `model`, of `occbin_constraints` and of `steady_state_model`.
    equations: list[Passage] = field(default_factory=list)
    constraints: list[Passage] = field(default_factory=list)
    steady_state: list[Passage] | None = None
    # The planner's objective, and the first command that asks for its policy.
    objective: Passage | None = None
    ramsey: Place | None = None
    # For an external function whose derivatives are given: the function that gives them, which may be itself.
    derivatives: dict[str, str] = field(default_factory=dict)

    @property
    def has_deflators(self) -> bool:
        return any(symbol.trend for symbol in self.symbols.values())

    def kind(self, name: str) -> str | None:
        return self.symbols[name].kind if name in self.symbols else None

    def names(self, kind: str) -> list[str]:
        return [name for name, symbol in self.symbols.items() if symbol.kind == kind]

    def in_order(self, names: Iterable[str]) -> list[str]:
        """As they were declared, which gives a pair one spelling."""
        return sorted(names, key=list(self.symbols).index)

    def check_shocks_or_observables(self, names: list[str], line: Passage) -> None:
        """One or two shocks, or observables, which stand for their measurement errors."""
        for name in names:
            if self.kind(name) != "shock" and name not in self.observables:
                raise line.error(
                    f"{excerpt(name)} is neither a shock nor an observable. Declare it with `varexo` or, for a "
                    "measurement error, list it in `varobs`."
                )
        kinds = {self.kind(name) for name in names}
        if len(set(names)) < len(names) or len(kinds) > 1:
            raise line.error("A correlation is between two different shocks, or two observables. Check the names.")


class DeclarationReader:
    """Fills in `declared`, one statement at a time."""

    def __init__(self) -> None:
        self.declared = Declarations()
        self._counts: Counter[str] = Counter()

    def read(self, statement: Statement) -> bool:
        """Returns whether that is all there is to the statement, so that it need not be run."""
        declared = self.declared
        keyword = statement.keyword
        passage = statement.passage
        if keyword in BLOCKS and parenthesis(passage).after.text.strip():
            raise passage.error(f"{excerpt(passage.text)} cannot follow `{keyword}`. Look for a missing `;`.")
        match keyword:
            case "model":
                declared.model = declared.model or passage.place
                declared.is_linear |= "linear" in options_of(passage)
                self._add_equations(statement.body)
            case "model_options":
                declared.is_linear |= "linear" in options_of(passage)
            case "model_remove" | "model_replace":
                for selector in fields(parenthesis(passage).inside):
                    self._remove_equations(selector, passage, are_replaced=keyword == "model_replace")
                self._add_equations(statement.body)
            case "var_remove" | "change_type":
                parts = parenthesis(passage)
                self._change_type(parts.after, parts.inside.text.strip())
            case "occbin_constraints":
                declared.constraints += statement.body
            case "planner_objective":
                declared.objective = passage
            case "steady_state_model":
                declared.steady_state = [*(declared.steady_state or ()), *statement.body]
            case "ramsey_model" | "ramsey_policy":
                declared.ramsey = declared.ramsey or passage.place
                self._add(DISCOUNT, Symbol("parameter", passage.place, about="the planner's discount factor"))
                return False
            case "external_function":
                self._add_external_function(passage)
                return False
            case _ if keyword in DECLARATIONS:
                self._declare(keyword, passage)
            case _:
                return False
        return True

    def _add_external_function(self, passage: Passage) -> None:
        options = {name: value.text.strip("'\" ") for name, value in options_of(passage).items()}
        if "name" in options and "first_deriv_provided" in options:
            self.declared.derivatives[options["name"]] = options["first_deriv_provided"] or options["name"]

    def _add_equations(self, lines: Iterable[Passage]) -> None:
        """An equation may declare a name as `c|e`, `u|x` or `a|p`, or by the tag `endogenous`."""
        for line in lines:
            for name, suffix in re.findall(rf"({NAME})\|([exp])\b", line.text):
                self._add(name, Symbol(_KINDS_BY_SUFFIX[suffix], line.place))
            tagged = re.match(r"\[[^\]]*\bendogenous\s*=\s*'(\w+)'", line.text)
            if tagged:
                self._add(tagged[1], Symbol("variable", line.place))
            without_suffixes = re.sub(r"(?<=\w)\|[exp]\b", "", line.text)
            self.declared.equations.append(line.holding(without_suffixes))

    def _remove_equations(self, selector: Passage, command: Passage, *, are_replaced: bool) -> None:
        """Unless they are replaced, their variables become shocks, or go if no equation is left that has them."""
        pairs = re.findall(r"(?:(\w+)\s*=\s*)?'([^']*)'", selector.text)
        wanted = {(tag or "name").lower(): value for tag, value in pairs}
        kept = []
        removed = []
        for line in self.declared.equations:
            tags, left, _ = parse(line, "equation").children
            if wanted and wanted.items() <= tags_of(tags).items():
                removed.append((line, tags_of(tags), left))
            else:
                kept.append(line)
        if not removed:
            raise selector.error(f"No equation has the tag {excerpt(selector.text)}. Check its spelling.")
        self.declared.equations = kept
        if are_replaced:
            return
        for line, tags, left in removed:
            name = self._variable_of(line, tags, left)
            is_still_used = any(name in re.findall(NAME, other.text) for other in kept)
            self._change_type(command.holding(name), "varexo" if is_still_used else "")

    def _variable_of(self, line: Passage, tags: dict[str, str], left: Any) -> str:
        """The variable that an equation is tagged with, or else the only one on its left side."""
        on_left = {str(token) for token in left.scan_values(lambda token: self.declared.kind(token) == "variable")}
        if "endogenous" in tags:
            return tags["endogenous"]
        if len(on_left) != 1:
            raise line.error("It is not clear which variable goes with this equation. Tag it `endogenous`.")
        return on_left.pop()

    def _change_type(self, names: Passage, keyword: str) -> None:
        """Declare the names anew with that keyword or, if it is empty, remove them."""
        for name in re.findall(NAME, names.text):
            if name not in self.declared.symbols or (keyword and keyword not in _KINDS):
                raise names.error(f"{name} is not declared, or its new type is not known. Check the spelling.")
            symbol = self.declared.symbols.pop(name)
            self.declared.parameters.discard(name)
            if keyword:
                self._add(name, symbol._replace(kind=_KINDS[keyword]))

    def _declare(self, keyword: str, passage: Passage) -> None:
        options = options_of(passage)
        listed = parenthesis(passage).after
        allowed = _TREND_OPTIONS.get(keyword, ())
        trend_options = [name for name in options if name != "log"]
        if len(trend_options) > 1 or not set(options) <= set(allowed):
            raise listed.error(
                f"`{keyword}({', '.join(options)})` is not supported. Write the transformation into the equations."
            )
        if _KINDS.get(keyword) == "trend" and not options:
            raise listed.error(f"`{keyword}` needs its growth. Add `({allowed[0]}=...)`.")
        trend = options[trend_options[0]] if trend_options else None
        in_logs = any(name.startswith("log_") for name in trend_options)

        for entry in parse(listed, "symbols").children:
            token, tex, attributes = entry.children
            name = str(token)
            place = listed.places[token.line - 1]
            if "log" in options:
                self.declared.logged.append(name)
            if keyword in _KINDS:
                about = tags_of(attributes).get("long_name", "")
                self._add(name, Symbol(_KINDS[keyword], place, tex and tex[1:-1], about, trend, in_logs))
            elif keyword == "model_local_variable":
                continue
            elif self.declared.kind(name) != "variable":
                raise place.error(f"`{keyword}` lists {name}, which is not a variable. Declare it with `var`.")
            elif keyword == "varobs":
                self.declared.observables[name] = place
            else:
                self.declared.predetermined[name] = place

    def _add(self, name: str, symbol: Symbol) -> None:
        if name in ("var", "varexo", "parameters", "model", "end", "varobs") or not re.fullmatch(r"\w+", name):
            raise symbol.place.error(f"{name} cannot be a name. Look for a missing `;` before it.")
        earlier = self.declared.symbols.get(name)
        if earlier is not None:
            if earlier.kind != symbol.kind:
                raise symbol.place.error(f"{name} is a {earlier.kind} already ({earlier.place}). Rename one.")
            return
        self.declared.symbols[name] = symbol
        counted_as = {"variable": "variables", "parameter": "parameters"}.get(symbol.kind, "shocks")
        self._counts[counted_as] += 1
        limit(symbol.place, counted_as, self._counts[counted_as])
        if symbol.kind == "parameter":
            self.declared.parameters.add(name)
