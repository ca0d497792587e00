"""The README, the docs and the notebooks: their code runs and their links lead somewhere."""

import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pymc as pm
import pytest

import ops
import zoo
from tests.seeds import seed
from zoo.bridge.graphs import has_own_step
from zoo.datasets.bundle import bundled_levels
from zoo.samplers.refits import Effort, refit

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "notebooks/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [page for page in PAGES if page.parent.name != "reference"]  # which the site's build writes
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def test_every_public_name_has_an_example():
    """In its docstring, which is its page in the reference. tests/test_docstrings.py runs them."""
    for module in (zoo, zoo.datasets, ops):
        for name in module.__all__:
            value = getattr(module, name)
            assert inspect.ismodule(value) or ">>> " in value.__doc__, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_committed_small_and_with_clean_outputs(path):
    outputs = [output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", ())]
    assert path.stat().st_size < 1_500_000
    assert outputs
    texts = [x.get("text", "") + x.get("data", {}).get("text/plain", "") for x in outputs]
    assert not [x for x in outputs if x.output_type == "error"]
    assert not [text for text in texts if "Warning" in text or "No such comm" in text]


@pytest.fixture
def readers_folder(tmp_path, monkeypatch, fred):
    """The files that the pages suppose their reader to have."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    data = zoo.datasets.us_small("1960Q1", "1996Q4")
    data.rename(columns={"inflation": "CPI"}).set_axis(data.index.astype(str)).to_excel("mine.xlsx")
    for code, frequency in {"GDPC1": "us_quarterly", "CPIAUCSL": "us_monthly", "FEDFUNDS": "us_monthly"}.items():
        bundled_levels(frequency)[code].dropna().to_timestamp().to_csv(f"{code}.csv")
    Path("current.csv").write_text(
        "sasdate,INDPRO\nTransform:,5\n" + "".join(f"{m}/1/1959,{m}\n" for m in range(1, 13))
    )


@pytest.mark.manual
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_page_runs(page, readers_folder, monkeypatch):
    sample = pm.sample

    def few_draws(*_, model=None, step=None, **options):
        model = pm.modelcontext(model)
        if step is None and not has_own_step(model):
            return refit(model, Effort(100, 200, 2), seed(1))
        return sample(100, tune=100, model=model, step=step, cores=1, random_seed=seed(1), quiet=True)

    def unless_called_by_the_zoo(*arguments, **options):
        return (sample if "callback" in options else few_draws)(*arguments, **options)

    monkeypatch.setattr(pm, "sample", unless_called_by_the_zoo)
    monkeypatch.setattr(
        zoo, "sample", lambda model=None, *_, **__: refit(pm.modelcontext(model), Effort(100, 200, 2), seed(1))
    )
    names = {}
    for block in blocks(page):
        exec(compile(block, str(page), "exec"), names)
        plt.close("all")
    assert len(names) > 1


@pytest.mark.manual
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_with_few_draws(path, monkeypatch, tmp_path):
    monkeypatch.setenv("ZOO_DRAWS", "100")
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=1200)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
