"""A file's variables, shocks and parameters as the symbols of an Economy, with their values and priors."""

import math
from collections import Counter
from collections.abc import Mapping

from zoo.common import ModelError
from zoo.dynare.execute import Calibration, Key, Number, Script, Value, finite
from zoo.dynare.parse import WEIGHT
from zoo.economy import Parameter
from zoo.symbolic import Bound, Constant, Derived, Expression, Named, Shock, Variable, named, roots_in

# Dynare cuts this much from each tail of a prior unless told otherwise, which no result shows.
_USUAL_TAIL = 1e-10


def prior_tail(state: Calibration) -> float:
    """The probability that `prior_trunc` cuts from each tail of a prior."""

    if (option := state.options.get("prior_trunc")) is None:
        return 0.0
    try:
        tail = float(option.text)
    except ValueError:
        tail = math.nan
    if not 0 <= tail < 0.5:
        raise option.error("`prior_trunc` must be a number from 0 to below 0.5. Correct it.")
    return tail if tail > _USUAL_TAIL else 0.0


class Symbols:
    def __init__(self, script: Script) -> None:
        self.script, self.state, self.declared = script, script.state, script.declared
        self.workspace = script.workspace
        self.remarks = script.remarks
        # For each line of `estimated_params` that has a parameter so far, that parameter's name.
        self.estimated_names: dict[Key, str] = {}
        self.taken = set(self.declared.symbols)
        self._repeats: Counter[str] = Counter()
        self._deviations: dict[str, Expression] = {}
        self.bounds: list[Bound] = []
        self.parameters: dict[str, Parameter] = {}
        # Parameters that have no value, with the reason. They do no harm unless the model uses them.
        self.missing: dict[str, ModelError] = {}
        # Those that MATLAB code needs as plain numbers.
        self.frozen: set[str] = set()
        self.named: dict[str, Expression] = {}
        for name, symbol in self.declared.symbols.items():
            if symbol.kind == "parameter":
                value = self.state.parameters.get(name) or self._no_value(name)
                if name != WEIGHT:
                    self.named[name] = self.parameter(name, ("", name), value, symbol.about, symbol.tex)
            elif symbol.kind == "deterministic variable":
                self.named[name] = Constant(self.initial(name))
            else:
                self.named[name] = dated = (Shock if symbol.kind == "shock" else Variable)(name, symbol.tex)
                dated.about = symbol.about

    def _no_value(self, name: str) -> ModelError:
        if place := self.state.overlooked.get(name):
            return place.error(
                f"The parameter {name} has no value, because Dynare leaves this line to MATLAB. Start a line of "
                f"the .mod file with `{name} = `, below its declaration."
            )
        declaration = self.declared.symbols[name].place
        return self.state.misprint or declaration.error(f"The parameter {name} has no value. Assign it one.")

    def initial(self, name: str) -> float:
        return finite(self.state.initial[name], f"The initial value of {name}") if name in self.state.initial else 0.0

    def after_steady(self, guess: Mapping[str, Expression | float]) -> dict[str, Expression | float]:
        """The guess for a search, with each number replaced by what the last `steady` has made of it."""
        if (rest := self.state.rest) is None:
            return dict(guess)
        levels = rest.as_start()
        if rest.is_rough:
            self.script.remarks.note(
                rest.place,
                "Not every `steady` up to this one could be followed, so the search may start elsewhere than "
                "Dynare's. If the model has several steady states, give the right one in `initval`.",
            )
        moved = (x for x in levels if x in self.state.rests or not self.declared.kind(x))
        return {**guess, **{x: levels[x] for x in moved if isinstance(guess.get(x), float)}}

    def correlated_pairs(self) -> list[frozenset[str]]:
        """The pairs of shocks, or of observables, whose covariance is calibrated or estimated."""
        estimated = [frozenset(key[1:]) for key in self.script.estimated.entries if key[0] == "corr"]
        return [*self.state.pairs, *estimated]

    def fresh(self, name: str) -> str:
        """Claim the name, with an underscore and a number added if something else has it."""

        stem = name
        while name in self.taken:
            self._repeats[stem] += 1
            name = f"{stem}_{self._repeats[stem] if self._repeats[stem] > 1 else ''}"
        self.taken.add(name)
        return name

    def derived(self, name: str, value: Expression) -> Expression:
        """A name for a formula, so that printing what uses it stays short."""
        return value if isinstance(value, Constant | Named) else Derived(self.fresh(name), value)

    def parameter(self, name: str, key: Key, calibrated: Value, about: str = "", tex: str | None = None) -> Parameter:
        """The calibrated value is the default. Estimation starts where the file says, as it does in Dynare."""
        entry, value, start = self.script.estimated.entries.get(key), None, None
        try:
            value = finite(calibrated, f"The value of {name}")
        except ModelError as error:
            if entry is None or (entry.prior is None and entry.start is None):
                self.missing[name] = error
        if entry:
            start, entry.name = entry.start, name
            self.estimated_names[key] = name
            if start is None and self.script.estimated.use_calibration:
                start = self._calibrated_start(key, value)
            if start is None and entry.prior:
                start = entry.prior.centre
        default = next(x for x in (value, start, 0.0) if x is not None)
        parameter = self.parameters[name] = Parameter(name, entry and entry.prior, default, about=about, tex=tex)
        parameter.start = start
        if entry and entry.prior:
            widest = 1 if key[0] == "corr" else math.inf
            (lower, upper), support = entry.limits(prior_tail(self.state), widest), entry.prior.support
            self.bounds += [parameter > lower] if lower > support[0] else []
            self.bounds += [parameter < upper] if upper < support[1] else []
        return parameter

    def deviation(self, name: str) -> Expression:
        """The standard deviation of a shock, or of an observable's measurement error."""
        if name not in self._deviations:
            self._deviations[name] = self._deviation(name)
        return self._deviations[name]

    def _deviation(self, name: str) -> Expression:
        place, given = self.declared.symbols[name].place, self.state.deviations.get(name)
        if ("stderr", name) in self.script.estimated.entries:
            given = given or place.error(f"{name} has no standard deviation. Give it one in `shocks`.")
        elif given is None:
            given = Number(0.0, place)
        elif finite(given, f"The standard deviation of {name}") == 1:
            return Constant(1)
        about = f"sd of {'the measurement error of ' * (name in self.declared.observables)}{name}"
        return self.parameter(self.fresh(f"stderr_{name}"), ("stderr", name), given, about)

    def _calibrated_start(self, key: Key, value: float | None) -> float | None:
        """Dynare reads only `corr` lines for a correlation, and a `stderr` of zero is no start."""
        if key[0] == "corr":
            pair = self.state.pairs.get(frozenset(key[1:]))
            return pair.correlation if pair else 0.0
        return None if key[0] and value == 0 else value

    def require_values(self, roots: list[Expression]) -> None:
        """Raise for a parameter that the roots need, and remark on those that may not be what the author meant."""
        estimated = {name for name, x in self.parameters.items() if x.prior}
        used = dict.fromkeys(
            parameter.name for parameter in named([*roots, *(x.residual for x in roots_in(roots))], Parameter)
        )
        for entry in self.script.estimated.entries.values():
            entry.idle = entry.name in self.parameters and entry.name not in used
        for name in used:
            if name in self.missing:
                raise self.missing[name]
            if place := self.state.overlooked.get(name):
                self.script.remarks.note(
                    place, f"As in Dynare, {name} is not changed by this line, which is MATLAB code."
                )
            value = self.state.parameters.get(name) or self.state.deviations.get(name.removeprefix("stderr_"))
            if isinstance(value, Number) and name not in estimated and (sources := value.sources & estimated):
                self.script.remarks.note(
                    value.place,
                    f"As in Dynare, {name} is computed once and does not follow the estimated {min(sources)}. To "
                    "tie them, write the formula in the model block.",
                )
