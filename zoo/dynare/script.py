"""Go through a file's statements in order, to the command that defines its model.

That is the first `estimation` or, if there is none, the first `stoch_simul`, or else the end of the file.
"""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from zoo.common import ModelError
from zoo.dynare import keywords
from zoo.dynare.calibration import Calibration, Number, Pair, Value, evaluate, finite, known
from zoo.dynare.declarations import Declarations
from zoo.dynare.estimated import EstimatedBlocks, check_random
from zoo.dynare.files import read_passage
from zoo.dynare.grammar import compares, parse
from zoo.dynare.macros import expand
from zoo.dynare.remarks import Remarks
from zoo.dynare.statements import Statement, fields, options_of, parenthesis, statements
from zoo.dynare.workspace import OPTIONS, Workspace
from zoo.matlab import NAME, Passage, Place, excerpt

_SHOCK_LINE = re.compile(rf"(var|corr)\s+({NAME})\s*+(?:,\s*+({NAME})\s*+)?(?:=(.*))?", re.S | re.I)


class Script:
    """A file read to that command: what it `declared`, the `state` of its numbers and what is `estimated`."""

    def __init__(self, path: Path, defines: Mapping[str, Any] | None) -> None:
        self.path, self.source = path, expand(path, defines)
        self.declared, self.state, self.remarks = Declarations(), Calibration(), Remarks(str(path))
        self.workspace = Workspace(path.parent, self.declared, self.state, self.remarks)
        self.estimated = EstimatedBlocks(self.declared, self._number, self.remarks.note)
        self.estimation: Place | None = None
        self._simulation: tuple[Place, Calibration] | None = None
        self._changes: list[Place] = []  # of the calibration, after the first `stoch_simul`
        self._deterministic: Place | None = None

        # The declarations are read as the text is divided, because they decide which lines are MATLAB's.
        others = [x for x in statements(self.source, self.declared.parameters) if not self.declared.take(x)]
        # Every line of `estimated_params`, whether or not its block counts.
        self.listed = [self.estimated.listing(y) for x in others if x.keyword == "estimated_params" for y in x.body]
        for statement in others:
            self._run(statement)
        self._conclude()

    def _conclude(self) -> None:
        if self._simulation and not self.estimation:
            place, self.state = self._simulation
            if self._changes:
                self.remarks.note(
                    place,
                    "The parameters and shocks are those of this first `stoch_simul`. The changes from line "
                    f"{self._changes[0].line} on are left out: make them with `solve(params)`.",
                )
        if self.state.fault:
            raise self.state.fault
        if self._deterministic and not (self._simulation or self.estimation):
            raise self._deterministic.error(
                "Deterministic shocks are for perfect-foresight paths, which are not supported. Give each shock a "
                "`stderr` to get its first-order responses."
            )
        for name, place in self.workspace.unused.items():
            if name not in self.declared.parameters:
                self.remarks.skip(f"{name} = ...", place)

    def _run(self, statement: Statement) -> None:
        keyword, passage, _ = statement
        if self.estimation:
            self.remarks.skip(keyword.strip("=") or re.split(r"\W", passage.text)[0] or "MATLAB code", passage.place)
        elif not keyword:
            if self.workspace.follow(passage) and self._simulation:
                self._changes.append(passage.place)
        elif self.workspace.flow.runs is False:
            pass
        elif keyword.startswith("estimated_params"):
            if not self.workspace.flow.runs:
                raise self.workspace.doubt(passage.place, f"`{keyword}` is")
            self.estimated.take(statement)
        elif keyword in keywords.SKIPPED_BLOCKS:
            self.remarks.skip(keyword, passage.place)
        elif keyword == "=" or keyword in keywords.READ_BLOCKS or keyword == "load_params_and_steady_state":
            if self._simulation:
                self._changes.append(passage.place)
            try:
                self._calibrate(statement)
            except ModelError as error:
                self.workspace.fail(error)
        else:
            self._command(keyword, passage)

    def _command(self, keyword: str, passage: Passage) -> None:
        rest = parenthesis(passage)[1]
        swallowed = keywords.STATEMENTS.intersection(re.findall(NAME, rest.text)) - self.declared.symbols.keys()
        if keyword != "planner_objective" and (swallowed or ("=" in rest.text and keyword != "periods")):
            raise passage.error(f"{excerpt(rest.text)} cannot follow `{keyword}`. Look for a missing `;`.")
        options = options_of(passage)[0] if keyword in ("stoch_simul", "estimation") else {}
        # As in Dynare, options last from one command to the next.
        self.state.options |= {name: value for name, value in options.items() if name in OPTIONS}
        if keyword == "estimation":
            self.estimation = passage.place
            self.state.options |= {name: value for name, value in options.items() if name == "mode_file"}
            self.state.options["order"] = options.get("order", passage.holding("1"))
            return
        if keyword == "data":
            self.state.options["data"] = passage
        elif keyword == "unit_root_vars":
            self.state.options["diffuse_filter"] = passage.holding("")
        elif keyword == "stoch_simul" and not self._simulation:
            self._simulation = passage.place, self.state.copy()
        if keyword in ("steady", "check", "stoch_simul"):
            self._update_from_steady_state()
        self.remarks.skip(keyword, passage.place)

    def lookup(self, name: str, place: Place) -> Value | None:
        """A name in one of Dynare's own statements, where a parameter hides MATLAB's variable."""
        kind = self.declared.kind(name)
        if kind == "parameter":
            return self.state.parameters.get(name) or place.error(f"{name} has no value yet. Assign it one above.")
        if kind:
            return place.error(f"The {kind} {name} has no value here. Write a number, or a formula in parameters.")
        return self.workspace.lookup(name)

    def _value(self, passage: Passage, tree: Any = None) -> Value:
        return evaluate(passage, lambda name: self.lookup(name, passage.place), tree)

    def _number(self, passage: Passage) -> float:
        value = known(self._value(passage))
        return finite(value, excerpt(passage.text)) if math.isnan(value.value) else value.value

    def _calibrate(self, statement: Statement) -> None:
        keyword, passage, body = statement
        if keyword == "=":
            name, tree = parse(passage, "assignment").children
            self._set(str(name), self._value(passage, tree), passage.place)
            return
        if not self.workspace.flow.runs:
            raise self.workspace.doubt(passage.place, f"`{keyword}` is")
        if keyword == "initval":
            for line in body:
                self._initialise(line)
        elif keyword in ("shocks", "mshocks"):
            self._shocks(passage, body)
        elif keyword == "homotopy_setup":
            for name_field, *_, last in (fields(line) + [line] * ("," not in line.text) for line in body):
                self._set(name_field.text, self._value(last), last.place)
        elif keyword == "endval":
            raise passage.error("`endval` is for transitions, which are not supported. Put one state in `initval`.")
        else:
            self._load(passage)

    def _set(self, name: str, value: Value, place: Place) -> None:
        if (kind := self.declared.kind(name)) is None:
            raise place.error(f"{excerpt(name)} is not declared. Declare it, or check its spelling.")
        if kind == "parameter":
            self.workspace.values[name] = self.workspace.set_parameter(name, value, place)
        else:
            self.state.initial[name] = value

    def _initial(self, name: str, place: Place) -> Value | None:
        if self.declared.kind(name) in (None, "parameter"):
            return self.lookup(name, place)
        return self.state.initial.get(name, Number(0.0, place))

    def _initialise(self, line: Passage) -> None:
        name, tree = parse(line, "assignment").children
        if self.declared.kind(name) in (None, "parameter"):
            # Dynare passes over these when run with `nostrict`, and older versions always do.
            self.remarks.note(line.place, f"{name} is not a variable, so its line in `initval` is left out.")
        else:
            self._set(str(name), evaluate(line, lambda x: self._initial(x, line.place), tree), line.place)

    def _load(self, passage: Passage) -> None:
        source = read_passage(self.path.parent / passage.text.strip("()'\" \t\n"), passage.place)
        for text, place in zip(source.text.split("\n"), source.places, strict=True):
            name, *rest = text.split(maxsplit=1) or [""]
            if name in self.declared.symbols:
                self._set(name, self._value(Passage("".join(rest), [place])), place)

    def _update_from_steady_state(self) -> None:
        """Computing the steady state also sets the parameters that its block assigns, for later lines to use."""
        values: dict[str, Value] = {}
        lines = self.declared.steady_state or []
        if not any(line.text.partition("=")[0].strip() in self.declared.parameters for line in lines):
            return
        for line in lines:
            name, _, text = (part.strip() for part in line.text.partition("="))
            values[name] = evaluate(line.holding(text), lambda x: values.get(x) or self._initial(x, line.place))  # noqa: B023
            if name in self.declared.parameters:
                self.state.parameters[name] = values[name]

    def _shocks(self, head: Passage, body: tuple[Passage, ...]) -> None:
        state, lines = self.state, iter(body)
        if "overwrite" in options_of(head)[0]:
            state.deviations, state.pairs = {}, {}
        joint: list[tuple[bool, list[str], Passage]] = []
        for line in lines:
            if match := re.match(r"[\w\s,]*==", line.text):
                raise line.after(match.end()).error(compares(line))
            if not (match := _SHOCK_LINE.fullmatch(line.text)) or (
                not (match[3] and match[4]) and (match[3] or match[1].lower() == "corr")
            ):
                raise line.error(
                    f"{excerpt(line.text)} cannot be read. Write `var e; stderr ...;`, `var e = ...;`, "
                    "`var e, u = ...;` or `corr e, u = ...;`."
                )
            names = [name for name in match.groups()[1:3] if name]
            size = line.between(match.start(4)) if match[4] else next(lines, line)
            if not match[4] and re.match(r"periods\b", size.text, re.I):
                next(lines, None)
                self._deterministic = self._deterministic or line.place
                self.remarks.skip("deterministic shocks", line.place)
                continue
            check_random(self.declared, names, line)
            if len(names) == 2:
                joint.append((match[1].lower() == "corr", names, size))
            else:
                state.deviations[names[0]] = self._deviation(names[0], size, is_variance=bool(match[4]))
        # Correlations use the whole block's variances, wherever they stand in it.
        for is_correlation, names, size in sorted(joint, key=lambda x: x[0]):
            value = finite(self._value(size), f"The comovement of {' and '.join(names)}")
            scale = math.prod(known(state.deviations[x]).value if x in state.deviations else 0 for x in names)
            earlier = state.pairs.get(key := frozenset(names))
            numbers = (value * scale, value) if is_correlation else (value, earlier.correlation if earlier else 0.0)
            state.pairs[key] = Pair(*numbers, is_correlation, size.place)

    def _deviation(self, name: str, size: Passage, *, is_variance: bool) -> Value:
        if not is_variance and not re.match(r"stderr\b", size.text, re.I):
            raise size.error(f"`var {name};` has no size. Follow it with `stderr ...;`.")
        if not is_variance and re.match(r"\w+\s*=", size.text):
            raise size.error("`stderr` takes no `=`. Write it like `stderr 0.1;`.")
        value = self._value(size if is_variance else size.after(len("stderr")))
        if isinstance(value, ModelError):
            return value
        if is_variance and value.value < 0:
            return size.error(f"The variance of {name} is negative. Correct it.")
        return value._replace(value=math.sqrt(value.value) if is_variance else abs(value.value))
