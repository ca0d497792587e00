"""An Economy as a file that Dynare runs."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from textwrap import wrap

import numpy as np

from zoo.common import PACKAGE, ModelError, ZooWarning
from zoo.dynare.execute import SHAPES
from zoo.dynare.parse import RESERVED, WEIGHT
from zoo.economy import Economy, Parameter, names_of, symbols_of
from zoo.priors import Prior, Weibull
from zoo.solvers import RESIDUAL_TOLERANCE, Searched, linearise
from zoo.symbolic import (
    Constant,
    Dated,
    Derived,
    Expression,
    Named,
    Shock,
    Variable,
    as_expression,
    derivatives,
    exp,
    named,
    on_one_line,
    substitute,
    walk,
)

_IN_DYNARE = {"maximum": "max({}, {})", "step": "({} > 0)", "log1p": "log(1 + {})"}
_IN_DYNARE |= {"where": "(({0})*({1} > 0))", "if_positive": "({0})"}


def to_dynare(economy: Economy) -> str:
    """The text of a `.mod` file with the model, its default values and its priors, ending in `stoch_simul`."""
    if solved := linearise(economy).roots.names:
        raise ModelError(
            f"{economy.name} finds {solved[0]} by solving an equation, which a .mod file alone cannot state. Keep to "
            "the files that it was read from."
        )
    export = _Export(economy)
    text = "\n\n".join("\n".join(lines) for section in export.sections() if (lines := list(section))) + "\n"
    if export.losses:
        warnings.warn(" ".join(export.losses), ZooWarning, skip_file_prefixes=PACKAGE)
    return text


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf")


def _one_line(text: str) -> str:
    """Safe in a comment or a label: Dynare expands macros even there."""
    return " ".join(text.replace("@", "(at)").split())


def _prior_fields(prior: Prior) -> list[str] | None:
    shape = next((name for name, family in SHAPES.items() if type(prior) is family), None)
    if shape == "uniform_pdf":
        return [shape, "", "", *map(_number, prior.support)]
    # Dynare takes only a mean and an sd, which leave a tail heavier than that of ν = 2 open.
    if shape is None or getattr(prior, "nu", 2) < 2:
        return None
    ends = prior.support if shape == "beta_pdf" else prior.support[:1]
    moved = "lower" in prior.arguments or "upper" in prior.arguments
    # Of an inverse gamma Dynare wants the mean before the shift, and yet wants it above the shift.
    mean = prior.mean - (ends[0] if shape.startswith("inv_gamma") else 0)
    if mean <= ends[0]:
        return None
    return [shape, *map(_number, (mean, prior.sd, *(ends if moved else ())))]


class _Export:
    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        self.sides = [side for x in economy.equations for side in (x.left, x.right)]
        self.annotated = [x for x in economy.bounds if not self._fits_a_prior_line(x.subject, x.limit)]
        self.floors = [x.floor for x in economy.constraints if x.floor]
        self.switching = [x for x in economy.constraints if not (x.floor or x.is_implicit)]
        self.limits = [x.limit for x in self.annotated] + [as_expression(x.limit) for x in self.floors]
        self.at_rest = economy.steady_state or {}
        others = [*self.sides, *self.limits, *(x.subject for x in self.annotated), *self.at_rest.values()]
        symbols = named([*others, *economy.measurement_error.values(), *symbols_of(economy).parameters.values()], Named)
        self.taken = {x.name for x in symbols}
        self.names = {x.name: x.name if self._is_legal(x.name) else self._fresh(x.name) for x in symbols}
        self.losses = [f"{old} is written as {new}, as Dynare cannot take that name." for old, new in self._renamed()]
        if self.switching:
            self.losses.append(f"The file leaves out the constraint {names_of(self.switching)}.")
        if any(not x.optional for x in self.floors):
            self.losses.append("The lower bound travels in a comment, which the zoo reads and Dynare does not.")
        if economy.regimes:
            self.losses.append(f"Dynare has no regimes, so the file leaves out {', '.join(economy.regimes)}.")
        if any(x.operation == "if_positive" for x in walk(others)):
            self.losses.append("The file leaves out the checks that the steady state's code made.")
        self.errors = self._plain_errors(others)
        # For an observable whose error Dynare cannot express, the variable that holds its true value.
        inexpressible = () if self.errors else economy.measurement_error
        self.true = {name: Variable(self._fresh(f"{name}_true")) for name in inexpressible}
        self.names |= {x.name: x.name for x in self.true.values()}
        if self.true:
            self._observe_through_equations()

    def _renamed(self) -> list[tuple[str, str]]:
        return [(old, new) for old, new in self.names.items() if old != new]

    @staticmethod
    def _is_legal(name: str) -> bool:
        special = name in ("M_", "oo_", "options_") or name.endswith("_pdf") or name == WEIGHT
        return name.isascii() and name[0] != "_" and name.lower() not in RESERVED and not special

    def _fresh(self, name: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_]", lambda x: f"u{ord(x[0]):x}", name).lstrip("_")
        name = name if name[:1].isalpha() else f"x{name}"
        while name in self.taken or not self._is_legal(name):
            name += "_"
        self.taken.add(name)
        return name

    @staticmethod
    def _fits_a_prior_line(subject: Expression, limit: Expression) -> bool:
        prior = subject.prior if isinstance(subject, Parameter) else None
        return isinstance(limit, Constant) and prior is not None and _prior_fields(prior) is not None

    def _plain_errors(self, others: list[Expression]) -> dict[str, Constant | Parameter]:
        """Each measurement error's sd, if all are a shock of their own times a number or a parameter of their own."""
        errors, sizes = self.economy.measurement_error, {}
        uses = Counter(x.name for roots in (others, *([e] for e in errors.values())) for x in named(roots, Named))
        for name, error in errors.items():
            terms = list(derivatives([error])[0].items())
            if len(terms) != 1 or terms[0][0][1] or not isinstance(size := terms[0][1], Constant | Parameter):
                return {}
            if any(uses[x.name] > 1 for x in named([error], Named)):
                return {}
            sizes[name] = size
        return sizes

    def _observe_through_equations(self) -> None:
        def true(x: Expression) -> Expression:
            return self.true[x.name](x.offset) if isinstance(x, Variable) and x.name in self.true else x

        self.sides = substitute(self.sides, true)
        for name, error in self.economy.measurement_error.items():
            measured = self.true[name] * exp(error) if self.economy.loglinear else self.true[name] + error
            self.sides += [Variable(name), measured]
        self.at_rest = self.at_rest | {
            x.name: self.at_rest[name] for name, x in self.true.items() if name in self.at_rest
        }

    def _text(self, expression: Expression, names: Mapping[str, str] | None = None) -> str:
        return on_one_line(expression, (names or self.names).__getitem__, _IN_DYNARE)

    def sections(self) -> list[Iterable[str]]:
        economy, shocks = self.economy, named(self.sides, Shock)
        sizes = {x.name for x in self.errors.values() if isinstance(x, Parameter)}
        parameters = [x for name, x in symbols_of(economy).parameters.items() if name not in sizes]
        variables = {x.name: x for x in named(self.sides, Variable)}
        heading = _one_line(f"{economy.name}: {economy.description}").removesuffix(":")
        options = f"order=1, irf=21, {'loglinear, ' * economy.loglinear}nograph"
        return [
            [f"// {heading}", *(f"// {new} stands for {old}." for old, new in self._renamed())],
            self._declaration(
                "var", [variables[name] for name in (*economy.variables, *map(repr, self.true.values()))]
            ),
            self._declaration("varexo", shocks),
            self._declaration("parameters", parameters),
            [f"{self.names[x.name]} = {_number(x.value)};" for x in parameters],
            self._model(),
            self._steady_state(),
            self._block(
                "shocks",
                [f"var {self.names[x.name]} = 1;" for x in shocks]
                + [f"var {self.names[name]}; stderr {_number(abs(x.value))};" for name, x in self.errors.items()],
            ),
            [f"varobs {' '.join(self.names[name] for name in economy.observables)};"] if economy.observables else [],
            self._block("estimated_params", list(self._estimated())),
            *(self._groups(name, groups) for name, groups in economy.shock_groups.items()),
            self._annotations(),
            [] if economy.check_steady_state else ["steady(nocheck);"],
            [f"stoch_simul({options});" if shocks else "steady;"],
        ]

    def _declaration(self, keyword: str, symbols: Iterable[Named]) -> list[str]:
        entries = []
        for x in symbols:
            tex = f" ${_one_line(x.tex)}$" if x.tex and "$" not in x.tex else ""
            about = _one_line(self.economy.long_names.get(x.name, x.about)).replace("'", "’")
            entries.append(self.names[x.name] + tex + (f" (long_name='{about}')" if about else ""))
        if not entries or any(" " in entry for entry in entries):
            return [keyword, *(f"    {entry}" for entry in entries), ";"] if entries else []
        return wrap(f"{keyword} {' '.join(entries)};", 110, subsequent_indent="    ", break_long_words=False)

    def _groups(self, name: str, groups: Mapping[str, list[str]]) -> list[str]:
        shocks = {x.name for x in named(self.sides, Shock)}
        kept = {
            _one_line(key).replace("'", "’"): [self.names[x] for x in group if x in shocks]
            for key, group in groups.items()
        }
        lines = [f"'{label}' = {', '.join(names)};" for label, names in kept.items() if names]
        return self._block(
            f"shock_groups(name={name if self._is_legal(name) and name.isidentifier() else self._fresh(name)})", lines
        )

    @staticmethod
    def _block(head: str, lines: list[str]) -> list[str]:
        return [f"{head};", *lines, "end;"] if lines else []

    def _definitions(self, roots: Iterable[Expression], names: Mapping[str, str]) -> list[str]:
        derived = [x for x in walk(roots) if isinstance(x, Derived)]
        return [f"{names[x.name]} = {self._text(x.operands[0], names)};" for x in derived]

    def _model(self) -> list[str]:
        rows = derivatives((a - b for a, b in zip(self.sides[::2], self.sides[1::2], strict=True)), static=True)
        is_linear = not (self.economy.loglinear or named((x for row in rows for x in row.values()), Dated))
        kinked = any(x.operation in ("step", "maximum") for x in walk(self.sides))
        texts = list(map(self._text, self.sides))
        return self._block(
            "model(linear)" if is_linear and not kinked else "model",
            [f"# {line}" for line in self._definitions([*self.sides, *self.limits], self.names)]
            + [f"{left} = {right};" for left, right in zip(texts[::2], texts[1::2], strict=True)],
        )

    def _steady_state(self) -> list[str]:
        if self.economy.steady_state is None:
            guesses = self._searched()
            return self._block("initval", [f"{self.names[name]} = {_number(x)};" for name, x in guesses.items() if x])
        # Dynare keeps the model block's local names out of this one, so it gets its own.
        formulas = list(self.at_rest.values())
        local = {x.name for x in named([*self.sides, *self.limits], Derived)}
        names = self.names | {x.name: self._fresh(x.name) for x in named(formulas, Derived) if x.name in local}
        lines = [
            f"{names[name]} = {self._text(self.at_rest.get(name, Constant(0)), names)};"
            for name in (*self.economy.variables, *map(repr, self.true.values()))
        ]
        return self._block("steady_state_model", self._definitions(formulas, names) + lines)

    def _searched(self) -> dict[str, float]:
        """The steady state that was found, so that Dynare's search cannot end at another. Failing that, the guess."""
        route, values = linearise(self.economy).steady_state, np.array(list(self.economy.parameters.values()))
        if not isinstance(route, Searched):
            return {}
        point = route.best_effort(values)
        if not np.abs(route.residuals(np.r_[values, point])).max() < RESIDUAL_TOLERANCE:
            point = np.nan_to_num(route.guess(values)[:, 0])
        found = dict(zip(self.economy.variables, point.round(15).tolist(), strict=True))
        return found | {x.name: found[name] for name, x in self.true.items()}

    def _estimated(self) -> Iterator[str]:
        errors = {x.name: f"stderr {self.names[name]}" for name, x in self.errors.items() if isinstance(x, Parameter)}
        for name, prior in self.economy.priors.items():
            if (fields := _prior_fields(prior)) is None:
                self.losses.append(f"Dynare has no prior {prior!r}, so {name} is calibrated in the file.")
                continue
            if isinstance(prior, Weibull) and prior.lower:
                self.losses.append(f"Dynare 5.3 leaves the shift out of the density of {name}'s Weibull prior.")
            lower, upper, parameter = -math.inf, math.inf, symbols_of(self.economy).parameters[name]
            for bound in self.economy.bounds:
                if bound.subject is parameter and isinstance(bound.limit, Constant):
                    lower = max(lower, bound.limit.value) if bound.is_lower else lower
                    upper = upper if bound.is_lower else min(upper, bound.limit.value)
            start = [parameter.value if parameter.start is None else parameter.start]
            start += [lower, upper] if math.isfinite(lower) or math.isfinite(upper) else []
            yield ", ".join([errors.get(name, self.names[name]), *map(_number, start), *fields]) + ";"

    def _annotations(self) -> list[str]:
        economy = self.economy
        lines = [
            f"bound: {self._text(x.subject)} {'>' if x.is_lower else '<'} {self._text(x.limit)}" for x in self.annotated
        ]
        for kind, combinations in (("trend", economy.trends), ("error_correction", economy.error_corrections)):
            for name, terms in combinations.items():
                total = " + ".join(self._text(weight * Variable(x)) for x, weight in terms.items())
                lines.append(f"{kind}: {_one_line(name).replace('=', ' ')} = {total}")
        lines += [f"unit: {self.names[name]} = {_one_line(label)}" for name, label in economy.units.items()]
        lines += [f"role: {role} = {self.names[name]}" for role, name in economy.roles.items()]
        lines += [
            f"lower_bound: {self.names[str(x.variable)]} > {self._text(as_expression(x.limit))}, "
            f"rule {self.names[str(x.rule)]}{', optional' * x.optional}"
            for x in self.floors
        ]
        return ["// Dynare passes over these lines, and zoo.from_dynare reads them."] * bool(lines) + [
            f"// zoo.{line}" for line in lines
        ]
