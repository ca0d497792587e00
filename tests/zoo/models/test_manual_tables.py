"""docs/models.md repeats each entry's equations and priors. A failure here shows the text that the page should have."""

import re
from pathlib import Path

import pytest

import zoo
from zoo.models import ENTRY_NAMES

PAGE = Path(__file__).parents[3] / "docs" / "models.md"
HEADER = "| Parameter | Prior | Default | Meaning |"

pytestmark = pytest.mark.parametrize("name", ENTRY_NAMES)


def section(name):
    sections = re.split(r"^## ", PAGE.read_text(encoding="utf-8"), flags=re.MULTILINE)
    (text,) = (x for x in sections if x.startswith(f"`{name}`\n"))
    return text


def table_under(header, text):
    """The header and the rows that follow it."""
    (table,) = re.findall(rf"^{re.escape(header)}.*(?:\n\|.*)+", text, re.MULTILINE)
    return table.splitlines()


def equations(economy):
    """What `print` shows between the title and the observables."""
    return str(economy).split("\n\n", 1)[1].split("\n\nObservables:")[0].splitlines()


def prior_table(economy):
    priors = {name: re.sub(r"\b(mean|sd)=", "", repr(prior)) for name, prior in economy.priors.items()}
    rows = [
        f"| `{name}` | {priors.get(name, 'Calibrated')} | {row['value']:g} | {row['meaning']} |"
        for name, row in economy.table().iterrows()
    ]
    return [HEADER, "| --- | --- | --- | --- |", *rows]


def test_equations_are_those_printed(name):
    (block,) = re.findall(r"^```text\n(.*?)^```", section(name), re.DOTALL | re.MULTILINE)
    assert block.splitlines() == equations(getattr(zoo, name))


def test_prior_table_is_the_entrys(name):
    assert table_under(HEADER, section(name)) == prior_table(getattr(zoo, name))


def test_key_names_every_variable_and_shock(name):
    economy, text = getattr(zoo, name), section(name)

    def named(rows):
        return set(re.findall(r"`(\w+)`", " ".join(row.split("|")[1] for row in rows)))

    variables = table_under("| Variable |", text)
    # The page explains Smets and Wouters' flexible economy by its suffix.
    assert named(variables) == {x.removesuffix("_f") for x in economy.variables}
    assert named(row for row in variables if "| Observed" in row) == set(economy.observables)
    assert named(table_under("| Shock |", text)) == set(economy.shocks)
