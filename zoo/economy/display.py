"""An Economy as a page of text or of HTML."""

from __future__ import annotations

import re
from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from zoo.economy.constraints import Constraint
from zoo.symbolic import Equation, Expression, as_latex

if TYPE_CHECKING:
    from zoo.economy.economy import Economy


def parameter_table(economy: Economy) -> pd.DataFrame:
    rows = []
    for parameter in economy._symbols.parameters.values():
        prior = parameter.prior
        of_prior = (prior.family, prior.mean, prior.sd) if prior else ("calibrated", np.nan, np.nan)
        rows.append((*of_prior, parameter.value, parameter.about))
    return pd.DataFrame(rows, list(economy.parameters), ["prior", "mean", "sd", "value", "meaning"])


def sections_of(economy: Economy, show: Callable[[Expression], str]) -> dict[str, list[str]]:
    """By title, the lines of each section that has any. `show` is `repr`, or it writes LaTeX."""

    def words(text: str) -> str:
        return text if show is repr else rf"\text{{{re.sub(r'[^A-Za-z0-9 ]', ' ', text)}}}"

    def equation_line(equation: Equation) -> str:
        return f"{show(equation.left)} = {show(equation.right)}"

    def constraint_line(constraint: Constraint) -> str:
        if constraint.floor is None:
            return f"{show(constraint.starts)} > 0 ⇒ " + ", ".join(map(equation_line, constraint.equations.values()))
        [at_limit] = constraint.equations.values()
        line = f"{show(at_limit.left)} ≥ {show(at_limit.right)}"
        return f"{line}, {words('off unless asked for')}" if constraint.is_optional else line

    def regime_line(name: str) -> str:
        return f"{words(name)}: " + ", ".join(f"{show(x.larger)} > {show(x.smaller)}" for x in economy.regimes[name])

    symbols = economy._symbols
    sections = {
        "Equations": [equation_line(equation) for equation in economy.equations],
        "Derived parameters": [f"{show(x)} = {show(x.operands[0])}" for x in symbols.derived.values()],
        "Solved numerically": [f"{show(root)}: 0 = {show(root.residual)}" for root in symbols.roots.values()],
        "Bounds": [f"{show(x.subject)} {'>' if x.is_lower else '<'} {show(x.limit)}" for x in economy.bounds],
        "Occasionally binding": [constraint_line(x) for x in economy.constraints if not x.is_implicit],
        "Regimes": [regime_line(name) for name in economy.regimes],
    }
    return {title: lines for title, lines in sections.items() if lines}


def as_plain_text(economy: Economy) -> str:
    parts = [f"{economy.name}: {economy.description}".removesuffix(": ")]
    parts += ["\n  ".join([title, *lines]) for title, lines in sections_of(economy, repr).items()]
    if economy.long_names:
        parts.append("\n  ".join(["Names", *(f"{name}: {about}" for name, about in economy.long_names.items())]))
    parts += [f"Observables: {', '.join(economy.observables)}", parameter_table(economy).to_string(na_rep="")]
    return "\n\n".join(parts)


def as_html(economy: Economy) -> str:
    parts = [f"<h3>{escape(economy.name)}</h3><p>{escape(economy.description)}</p>"]
    for title, lines in sections_of(economy, as_latex).items():
        parts += [f"<h4>{title}</h4>", *(f"<p>$$ {escape(line)} $$</p>" for line in lines)]
    if economy.long_names:
        parts += ["<h4>Names</h4>", pd.Series(economy.long_names).to_frame("meaning").to_html()]
    parts.append(f"<h4>Observables</h4><p>{escape(', '.join(economy.observables))}</p><h4>Parameters</h4>")
    return "\n".join([*parts, parameter_table(economy).to_html(na_rep="", float_format="{:.4g}".format)])
