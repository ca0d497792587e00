"""The part of a report that says what the model is."""

import pandas as pd

from zoo.cli.reports.page import Page
from zoo.cli.reports.tables import Symbol
from zoo.economy import Economy, sections_of, symbols_of
from zoo.symbolic import as_latex, symbol_of

_MOST_EQUATIONS_UNFOLDED = 25
_MOST_EQUATIONS = 600


def labelled(table: pd.DataFrame, economy: Economy | None) -> pd.DataFrame:
    """With the symbol and the meaning of each row that is a parameter, a variable or a shock of the Economy."""
    if economy is None:
        return table
    declared = symbols_of(economy)
    known = {**declared.parameters, **declared.dated}
    symbols = [Symbol(symbol_of(known[name])) if name in known else "" for name in table.index]
    meanings = [economy.long_names.get(name, known[name].about) if name in known else "" for name in table.index]
    labels = pd.DataFrame({"symbol": symbols, "meaning": meanings}, index=table.index, dtype=object)
    return pd.concat([labels if any(meanings) else labels[["symbol"]], table], axis=1)


def describe_model(page: Page, economy: Economy, values: pd.Series, title: str) -> None:
    """`values` are those of the parameters that are listed under the `title`."""
    with page.section("The model"):
        page.paragraph(
            f"{economy.description or economy.name}. It has {len(economy.variables)} variables and "
            f"{len(economy.shocks)} shocks, each with a variance of one. E is the expectation in period t."
        )
        for name, lines in sections_of(economy, as_latex).items():
            is_open = name == "Equations" and len(lines) <= _MOST_EQUATIONS_UNFOLDED
            with page.folded(f"{name} ({len(lines)})", is_open=is_open):
                page.equations(lines[:_MOST_EQUATIONS])
                if len(lines) > _MOST_EQUATIONS:
                    page.paragraph(f"These are the first {_MOST_EQUATIONS}.")
        variables = pd.DataFrame(index=pd.Index(economy.variables, name="variable"))
        variables["units"] = [economy.units.get(name, "") for name in economy.variables]
        variables["observed"] = ["yes" if name in economy.observables else "" for name in economy.variables]
        shocks = pd.DataFrame(index=pd.Index(economy.shocks, name="shock"))
        for name, table in {"Variables": variables, "Shocks": shocks, title: values.to_frame("value")}.items():
            if len(table):
                with page.folded(f"{name} ({len(table)})"):
                    page.table(labelled(table, economy), name)
