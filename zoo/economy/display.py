"""An Economy as a page of text or of HTML."""

import re
from collections.abc import Callable
from html import escape

import numpy as np
import pandas as pd

from zoo.economy.declaration import Declaration
from zoo.symbolic import Expression, as_latex


def parameter_table(economy: Declaration) -> pd.DataFrame:
    rows = {
        x.name: (x.prior.family, x.prior.mean, x.prior.sd, x.value, x.about)
        if x.prior
        else ("calibrated", np.nan, np.nan, x.value, x.about)
        for x in economy._parameters.values()
    }
    return pd.DataFrame(list(rows.values()), list(rows), ["prior", "mean", "sd", "value", "meaning"])


def sections_of(economy: Declaration, show: Callable[[Expression], str]) -> dict[str, list[str]]:
    def label(name: str) -> str:
        return name if show is repr else rf"\text{{{re.sub(r'[^A-Za-z0-9 ]', ' ', name)}}}"

    sections = {
        "Equations": [f"{show(x.left)} = {show(x.right)}" for x in economy.equations],
        "Derived parameters": [f"{show(x)} = {show(x.operands[0])}" for x in economy._derived],
        "Solved numerically": [f"{show(x)}: 0 = {show(x.residual)}" for x in economy._roots],
        "Bounds": [f"{show(x.subject)} {'>' if x.is_lower else '<'} {show(x.limit)}" for x in economy.bounds],
        "Occasionally binding": [
            f"{show(x.starts)} > 0 ⇒ " + ", ".join(f"{show(y.left)} = {show(y.right)}" for y in x.equations.values())
            if x.floor is None
            else " ≥ ".join(map(show, x.formulas[:2])) + f", {label('off unless asked for')}" * x.is_optional
            for x in economy.constraints
            if not x.is_implicit
        ],
        "Regimes": [
            f"{label(name)}: " + ", ".join(f"{show(x.larger)} > {show(x.smaller)}" for x in conditions)
            for name, conditions in economy.regimes.items()
        ],
    }
    return {title: lines for title, lines in sections.items() if lines}


def as_plain_text(economy: Declaration) -> str:
    parts = [f"{economy.name}: {economy.description}".removesuffix(": ")]
    parts += ["\n  ".join([title, *lines]) for title, lines in sections_of(economy, repr).items()]
    if economy.long_names:
        parts.append("\n  ".join(["Names", *(f"{name}: {about}" for name, about in economy.long_names.items())]))
    parts += [f"Observables: {', '.join(economy.observables)}", parameter_table(economy).to_string(na_rep="")]
    return "\n\n".join(parts)


def as_html(economy: Declaration) -> str:
    parts = [f"<h3>{escape(economy.name)}</h3><p>{escape(economy.description)}</p>"]
    for title, lines in sections_of(economy, as_latex).items():
        parts += [f"<h4>{title}</h4>", *(f"<p>$$ {escape(line)} $$</p>" for line in lines)]
    if economy.long_names:
        parts += ["<h4>Names</h4>", pd.Series(economy.long_names).to_frame("meaning").to_html()]
    parts.append(f"<h4>Observables</h4><p>{escape(', '.join(economy.observables))}</p><h4>Parameters</h4>")
    return "\n".join([*parts, parameter_table(economy).to_html(na_rep="", float_format="{:.4g}".format)])
