"""The gallery's pages are generated and committed. If one is out of date, run `python -m docs.tools.gallery`."""

import pytest

from docs.tools.gallery import GALLERY, description
from zoo.models import ENTRY_NAMES, specification_of

pytestmark = pytest.mark.parametrize("name", ENTRY_NAMES)


def test_page_has_the_entrys_text_equations_and_priors(name):
    page = (GALLERY / f"{name}.md").read_text(encoding="utf-8")
    assert page.partition("## Data\n")[0] == description(name)
    assert f"]({name}.md)" in (GALLERY / "index.md").read_text(encoding="utf-8")


def test_every_variable_and_shock_has_a_label(name):
    economy = specification_of(name).economy
    assert {*economy.variables, *economy.shocks} <= economy.long_names.keys()
