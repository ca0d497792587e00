"""An Economy as a file that Dynare runs."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from textwrap import wrap

import numpy as np

from zoo.common import PACKAGE, ModelError, ZooWarning
from zoo.dynare.execute import SHAPES
from zoo.dynare.parse import RESERVED, WEIGHT
from zoo.economy import Economy, Parameter, names_of, symbols_of
from zoo.priors import Prior, Weibull
from zoo.solvers import RESIDUAL_TOLERANCE, Searched, linearise
from zoo.symbolic import (
    Bound,
    Constant,
    Dated,
    Derived,
    Equation,
    Expression,
    Named,
    Shock,
    Variable,
    as_expression,
    derivatives,
    exp,
    named,
    on_one_line,
    sides_of,
    substitute,
    walk,
)

# How Dynare writes the operations that it has no name for.
_SPELLINGS = {
    "maximum": "max({}, {})",
    "step": "({} > 0)",
    "log1p": "log(1 + {})",
    "where": "(({0})*({1} > 0))",
    "if_positive": "({0})",
}


def to_dynare(economy: Economy) -> str:
    """The text of a `.mod` file with the model, its default values and its priors, ending in `stoch_simul`."""
    roots = linearise(economy).roots.names
    if roots:
        raise ModelError(
            f"{economy.name} finds {roots[0]} by solving an equation, which a .mod file alone cannot state. Keep to "
            "the files that it was read from."
        )
    writer = _Writer(economy)
    sections = ["\n".join(lines) for lines in writer.sections() if lines]
    losses = writer.losses()
    if losses:
        warnings.warn(" ".join(losses), ZooWarning, skip_file_prefixes=PACKAGE)
    return "\n\n".join(sections) + "\n"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf")


def _one_line(text: str) -> str:
    """Safe in a comment or a label: Dynare expands macros even there."""
    return " ".join(text.replace("@", "(at)").split())


def _quoted(text: str) -> str:
    without_quotes = _one_line(text).replace("'", "’")
    return f"'{without_quotes}'"


def _block(head: str, lines: list[str]) -> list[str]:
    return [f"{head};", *lines, "end;"] if lines else []


def _prior_fields(prior: Prior) -> list[str] | None:
    """Those of a line of `estimated_params`, from the shape on. None if Dynare has no such prior."""
    shape = next((name for name, family in SHAPES.items() if type(prior) is family), None)
    # Dynare takes only a mean and an sd, which leave a tail heavier than that of ν = 2 open.
    if shape is None or getattr(prior, "nu", 2) < 2:
        return None
    lower, upper = prior.support
    if shape == "uniform_pdf":
        return [shape, "", "", _number(lower), _number(upper)]
    # Of an inverse gamma Dynare wants the mean before the shift, and yet wants it above the shift.
    mean = prior.mean - lower if shape.startswith("inv_gamma") else prior.mean
    if mean <= lower:
        return None
    numbers = [mean, prior.sd]
    if "lower" in prior.arguments or "upper" in prior.arguments:
        numbers += [lower, upper] if shape == "beta_pdf" else [lower]
    return [shape, *map(_number, numbers)]


def _fits_a_prior_line(bound: Bound) -> bool:
    prior = bound.subject.prior if isinstance(bound.subject, Parameter) else None
    return isinstance(bound.limit, Constant) and prior is not None and _prior_fields(prior) is not None


def _plain_error_sizes(
    errors: Mapping[str, Expression], other_formulas: list[Expression]
) -> dict[str, Constant | Parameter]:
    """Each measurement error's sd, if all are a shock of their own times a number or a parameter of their own."""
    uses = Counter(symbol.name for symbol in named(other_formulas, Named))
    for error in errors.values():
        uses.update(symbol.name for symbol in named([error], Named))
    sizes = {}
    for observable, error in errors.items():
        (coefficients,) = derivatives([error])
        if len(coefficients) != 1 or any(uses[symbol.name] > 1 for symbol in named([error], Named)):
            return {}
        ((_, offset),) = coefficients.keys()
        (size,) = coefficients.values()
        if offset or not isinstance(size, Constant | Parameter):
            return {}
        sizes[observable] = size
    return sizes


def _is_legal(name: str) -> bool:
    is_special = name in ("M_", "oo_", "options_", WEIGHT) or name.endswith("_pdf")
    return name.isascii() and not name.startswith("_") and name.lower() not in RESERVED and not is_special


class _Writer:
    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        self.equations = list(economy.equations)
        self.variables = list(economy.variables)
        self.steady_state = dict(economy.steady_state or {})
        # These two travel in comments.
        self.bounds = [bound for bound in economy.bounds if not _fits_a_prior_line(bound)]
        self.lower_bounds = [constraint.floor for constraint in economy.constraints if constraint.floor]
        self.limits = [as_expression(bound.limit) for bound in self.bounds]
        self.limits += [as_expression(bound.limit) for bound in self.lower_bounds]
        subjects = [bound.subject for bound in self.bounds]
        self.formulas = [*sides_of(self.equations), *self.limits, *subjects, *self.steady_state.values()]

        parameters = symbols_of(economy).parameters.values()
        symbols = named([*self.formulas, *economy.measurement_error.values(), *parameters], Named)
        self.taken = {symbol.name for symbol in symbols}
        # Each symbol's name in the file.
        self.names: dict[str, str] = {}
        for symbol in symbols:
            self.names[symbol.name] = symbol.name if _is_legal(symbol.name) else self._fresh(symbol.name)
        self.renamed = {old: new for old, new in self.names.items() if old != new}

        self.error_sizes = _plain_error_sizes(economy.measurement_error, self.formulas)
        # For an observable whose error Dynare cannot express, the variable that holds its true value.
        self.true_values: dict[str, Variable] = {}
        if economy.measurement_error and not self.error_sizes:
            self._add_measurement_equations()
        self.shocks = named(sides_of(self.equations), Shock)

    def sections(self) -> list[list[str]]:
        economy = self.economy
        error_parameters = {size.name for size in self.error_sizes.values() if isinstance(size, Parameter)}
        parameters = [
            parameter for name, parameter in symbols_of(economy).parameters.items() if name not in error_parameters
        ]
        variables = {variable.name: variable for variable in named(sides_of(self.equations), Variable)}
        observables = " ".join(self.names[name] for name in economy.observables)
        return [
            self._heading(),
            self._declaration("var", [variables[name] for name in self.variables]),
            self._declaration("varexo", self.shocks),
            self._declaration("parameters", parameters),
            [f"{self.names[parameter.name]} = {_number(parameter.value)};" for parameter in parameters],
            self._model(),
            self._initval() if economy.steady_state is None else self._steady_state_model(),
            self._shocks(),
            [f"varobs {observables};"] if observables else [],
            self._estimated_params(),
            *(self._shock_groups(name, groups) for name, groups in economy.shock_groups.items()),
            self._annotations(),
            [] if economy.check_steady_state else ["steady(nocheck);"],
            [self._last_command()],
        ]

    def losses(self) -> list[str]:
        """Where the file differs from the Economy."""
        economy = self.economy
        losses = [f"{old} is written as {new}, as Dynare cannot take that name." for old, new in self.renamed.items()]
        left_out = [
            constraint for constraint in economy.constraints if not (constraint.floor or constraint.is_implicit)
        ]
        if left_out:
            losses.append(f"The file leaves out the constraint {names_of(left_out)}.")
        if any(not bound.optional for bound in self.lower_bounds):
            losses.append("The lower bound travels in a comment, which the zoo reads and Dynare does not.")
        if economy.regimes:
            losses.append(f"Dynare has no regimes, so the file leaves out {', '.join(economy.regimes)}.")
        if any(node.operation == "if_positive" for node in walk(self.formulas)):
            losses.append("The file leaves out the checks that the steady state's code made.")
        for name, prior in economy.priors.items():
            if _prior_fields(prior) is None:
                losses.append(f"Dynare has no prior {prior!r}, so {name} is calibrated in the file.")
            elif isinstance(prior, Weibull) and prior.lower:
                losses.append(f"Dynare 5.3 leaves the shift out of the density of {name}'s Weibull prior.")
        return losses

    def _fresh(self, name: str) -> str:
        """Claim a legal name that is like this one."""
        name = re.sub(r"[^A-Za-z0-9_]", lambda character: f"u{ord(character[0]):x}", name).lstrip("_")
        if not name[:1].isalpha():
            name = f"x{name}"
        while name in self.taken or not _is_legal(name):
            name += "_"
        self.taken.add(name)
        return name

    def _add_measurement_equations(self) -> None:
        errors = self.economy.measurement_error
        for observable in errors:
            true_value = Variable(self._fresh(f"{observable}_true"))
            self.true_values[observable] = true_value
            self.names[true_value.name] = true_value.name
            self.variables.append(true_value.name)
            if observable in self.steady_state:
                self.steady_state[true_value.name] = self.steady_state[observable]

        def without_error(leaf: Expression) -> Expression:
            if isinstance(leaf, Variable) and leaf.name in self.true_values:
                return self.true_values[leaf.name](leaf.offset)
            return leaf

        sides = substitute(sides_of(self.equations), without_error)
        self.equations = list(map(Equation, sides[::2], sides[1::2]))
        for observable, error in errors.items():
            true_value = self.true_values[observable]
            measured = true_value * exp(error) if self.economy.loglinear else true_value + error
            self.equations.append(Equation(Variable(observable), measured))

    def _text(self, expression: Expression, names: Mapping[str, str] | None = None) -> str:
        return on_one_line(expression, (names or self.names).__getitem__, _SPELLINGS)

    def _definitions(self, formulas: Iterable[Expression], names: Mapping[str, str]) -> list[str]:
        """Of the named formulas within these, each after those that it uses."""
        derived = [node for node in walk(formulas) if isinstance(node, Derived)]
        return [f"{names[node.name]} = {self._text(node.operands[0], names)};" for node in derived]

    def _heading(self) -> list[str]:
        title = _one_line(f"{self.economy.name}: {self.economy.description}").removesuffix(":")
        return [f"// {title}", *(f"// {new} stands for {old}." for old, new in self.renamed.items())]

    def _declaration(self, keyword: str, symbols: Iterable[Named]) -> list[str]:
        entries = []
        for symbol in symbols:
            entry = self.names[symbol.name]
            if symbol.tex and "$" not in symbol.tex:
                entry += f" ${_one_line(symbol.tex)}$"
            long_name = self.economy.long_names.get(symbol.name, symbol.about)
            if long_name.strip():
                entry += f" (long_name={_quoted(long_name)})"
            entries.append(entry)
        if not entries:
            return []
        if any(" " in entry for entry in entries):
            return [keyword, *(f"    {entry}" for entry in entries), ";"]
        return wrap(f"{keyword} {' '.join(entries)};", 110, subsequent_indent="    ", break_long_words=False)

    def _model(self) -> list[str]:
        definitions = self._definitions([*sides_of(self.equations), *self.limits], self.names)
        lines = [f"# {definition}" for definition in definitions]
        lines += [f"{self._text(equation.left)} = {self._text(equation.right)};" for equation in self.equations]
        return _block("model(linear)" if self._is_linear() else "model", lines)

    def _is_linear(self) -> bool:
        rows = derivatives((equation.residual for equation in self.equations), static=True)
        has_constant_derivatives = not any(named(row.values(), Dated) for row in rows)
        has_kinks = any(node.operation in ("step", "maximum") for node in walk(sides_of(self.equations)))
        return has_constant_derivatives and not has_kinks and not self.economy.loglinear

    def _steady_state_model(self) -> list[str]:
        formulas = list(self.steady_state.values())
        # Dynare keeps the model block's local names out of this one, so it gets its own.
        in_model_block = {node.name for node in named([*sides_of(self.equations), *self.limits], Derived)}
        names = dict(self.names)
        for node in named(formulas, Derived):
            if node.name in in_model_block:
                names[node.name] = self._fresh(node.name)
        lines = self._definitions(formulas, names)
        for name in self.variables:
            level = self.steady_state.get(name, Constant(0))
            lines.append(f"{names[name]} = {self._text(level, names)};")
        return _block("steady_state_model", lines)

    def _initval(self) -> list[str]:
        """The steady state that was found, so that Dynare's search cannot end at another. Failing that, the guess."""
        search = linearise(self.economy).steady_state
        if not isinstance(search, Searched):
            return []
        parameters = np.array(list(self.economy.parameters.values()))
        point = search.best_effort(parameters)
        if not np.abs(search.residuals(np.r_[parameters, point])).max() < RESIDUAL_TOLERANCE:
            point = np.nan_to_num(search.guess(parameters)[:, 0])
        levels = dict(zip(self.economy.variables, point.round(15).tolist(), strict=True))
        for observable, true_value in self.true_values.items():
            levels[true_value.name] = levels[observable]
        return _block("initval", [f"{self.names[name]} = {_number(level)};" for name, level in levels.items() if level])

    def _shocks(self) -> list[str]:
        lines = [f"var {self.names[shock.name]} = 1;" for shock in self.shocks]
        for observable, size in self.error_sizes.items():
            lines.append(f"var {self.names[observable]}; stderr {_number(abs(size.value))};")
        return _block("shocks", lines)

    def _estimated_params(self) -> list[str]:
        subjects = dict(self.names)
        for observable, size in self.error_sizes.items():
            if isinstance(size, Parameter):
                subjects[size.name] = f"stderr {self.names[observable]}"
        lines = []
        for name, prior in self.economy.priors.items():
            prior_fields = _prior_fields(prior)
            if prior_fields is not None:
                numbers = self._start_and_bounds(symbols_of(self.economy).parameters[name])
                lines.append(", ".join([subjects[name], *map(_number, numbers), *prior_fields]) + ";")
        return _block("estimated_params", lines)

    def _start_and_bounds(self, parameter: Parameter) -> list[float]:
        lower = -math.inf
        upper = math.inf
        for bound in self.economy.bounds:
            if bound.subject is not parameter or not isinstance(bound.limit, Constant):
                continue
            if bound.is_lower:
                lower = max(lower, bound.limit.value)
            else:
                upper = min(upper, bound.limit.value)
        start = parameter.value if parameter.start is None else parameter.start
        return [start, lower, upper] if math.isfinite(lower) or math.isfinite(upper) else [start]

    def _shock_groups(self, name: str, groups: Mapping[str, list[str]]) -> list[str]:
        declared = {shock.name for shock in self.shocks}
        members = {}
        for label, group in groups.items():
            members[_quoted(label)] = [self.names[shock] for shock in group if shock in declared]
        lines = [f"{label} = {', '.join(shocks)};" for label, shocks in members.items() if shocks]
        if not (_is_legal(name) and name.isidentifier()):
            name = self._fresh(name)
        return _block(f"shock_groups(name={name})", lines)

    def _annotations(self) -> list[str]:
        economy = self.economy
        lines = []
        for bound in self.bounds:
            sign = ">" if bound.is_lower else "<"
            lines.append(f"bound: {self._text(bound.subject)} {sign} {self._text(bound.limit)}")
        for kind, combinations in (("trend", economy.trends), ("error_correction", economy.error_corrections)):
            for name, weights in combinations.items():
                total = " + ".join(self._text(weight * Variable(variable)) for variable, weight in weights.items())
                lines.append(f"{kind}: {_one_line(name).replace('=', ' ')} = {total}")
        lines += [f"unit: {self.names[name]} = {_one_line(label)}" for name, label in economy.units.items()]
        lines += [f"role: {role} = {self.names[name]}" for role, name in economy.roles.items()]
        for lower_bound in self.lower_bounds:
            variable = self.names[str(lower_bound.variable)]
            limit = self._text(as_expression(lower_bound.limit))
            line = f"lower_bound: {variable} > {limit}, rule {self.names[str(lower_bound.rule)]}"
            lines.append(f"{line}, optional" if lower_bound.optional else line)
        if not lines:
            return []
        comments = [f"// zoo.{line}" for line in lines]
        return ["// Dynare passes over these lines, and zoo.from_dynare reads them.", *comments]

    def _last_command(self) -> str:
        if not self.shocks:
            return "steady;"
        if self.economy.loglinear:
            return "stoch_simul(order=1, irf=21, loglinear, nograph);"
        return "stoch_simul(order=1, irf=21, nograph);"
