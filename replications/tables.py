"""What the scripts share: a fit's figures, and tables printed as the manual has them."""

from typing import Any

import pandas as pd
import pymc as pm
import xarray as xr

import zoo
from zoo.diagnostics import Convergence


def figures(idata: xr.DataTree, model: pm.Model) -> dict[str, float]:
    evidence = zoo.log_evidence(idata, model, random_seed=1, progressbar=False)
    return {"evidence": evidence.value, "se": evidence.se} | Convergence.of(idata)._asdict()


def number(value: float, digits: int = 1) -> str:
    return "–" if pd.isna(value) else f"{value:.{digits}f}".replace("-", "−")


def show(title: str, table: pd.DataFrame, digits: int = 1) -> None:
    """Print the table in Markdown."""

    def cell(value: Any) -> str:
        return number(value, digits) if isinstance(value, float) else str(value)

    def labels(key: Any) -> list[str]:
        levels = key if isinstance(key, tuple) else [key]
        return [f"{level:g}" if isinstance(level, float) else str(level) for level in levels]

    heading = [name or "" for name in table.index.names] + [", ".join(labels(key)) for key in table.columns]
    rows = [heading, ["---"] * len(heading)]
    for key, *values in table.itertuples():
        rows.append([*labels(key), *map(cell, values)])
    print(f"### {title}", "", *(f"| {' | '.join(row)} |" for row in rows), "", sep="\n", flush=True)
