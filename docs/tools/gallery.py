"""Write the gallery: a page for each entry, and their index.

    python -m docs.tools.gallery [RUNS]

RUNS/NAME holds the result of `zoo estimate NAME --seed 1`, which is run first if it is missing.
"""

import argparse
import inspect
import io
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import zoo
from zoo.bridge import estimator_of
from zoo.diagnostics import Convergence, describe_modes
from zoo.economy import sections_of, symbols_of
from zoo.models import ENTRY_NAMES, specification_of
from zoo.symbolic import as_latex, symbol_of

type Run = tuple[xr.DataTree, pm.Model]

GALLERY = Path(__file__).parents[1] / "gallery"
_DRAWS, _MOST_COLUMNS, _MOST_ROWS, _MOST_BYTES = 400, 4, 5, 60_000

_INDEX = """\
# The gallery

Each entry is a model with its priors, its data and its sample. `zoo.NAME` is its `zoo.Economy`, and `zoo estimate NAME`
estimates it. Its source, `zoo/models/NAME.py`, reads like a paper's appendix.

{table}

## One shock in every model

![The entries' responses of output, inflation and the policy rate to a monetary shock](figures/monetary_shock.png)

These are the posterior medians of the entries that have a policy rate and a monetary shock, from
`zoo.plot_monetary_shock`. The shock is scaled to move the rate by one percentage point a year on impact. Each model
has its own data and sample, so the lines differ for those reasons too.

## How to read a page

- $\\mathbb{{E}}_t$ is the expectation in period $t$. In a nonlinear equation it belongs to the whole expression, but to
  first order it may be written on the variable.
- Every shock is standard normal, and the parameters scale it.
- A prior's two numbers are its mean and standard deviation, unless they are named. `zoo.InverseGamma1` is the inverse
  gamma of type 1, which is not `pm.InverseGamma` on the same parameter.
- Every prior is truncated to the points that have a steady state and a unique stable solution. An entry with a
  [sunspot](../indeterminacy.md) uses it to choose among many.
- The floor under a policy rate is off until you [ask for it](../scenarios.md#a-lower-bound).
- `solve()` uses the default values, and sampling starts from them.
- [Data](../data.md#bundled-data) says how the observed series are built.

`python -m docs.tools.gallery` writes these pages.
"""


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _plain(text: str) -> str:
    """Outside code, a star is no emphasis."""
    return re.sub(r"(`[^`]+`)|\*", lambda x: x[1] or r"\*", text)


def _formula(latex: str) -> str:
    """In a fence and with standard commands, so that a repository's viewer typesets it too."""
    return "```math\n" + re.sub(r"operatorname\{(exp|log)\}", r"\1", latex) + "\n```"


def _number(value: float) -> str:
    return (f"{value:.4f}" if abs(value) < 0.01 else f"{value:.3f}").replace("-", "−")


def description(name: str) -> str:
    """All of a page that follows from the entry's source, without a run."""
    economy = specification_of(name).economy
    about, _, examples = inspect.cleandoc(economy.__doc__ or "").partition("\n\nExamples\n--------\n")
    about, examples = re.sub(r"\n\n`print\(.*", "", about), re.sub(r" +# doctest.*", "", examples)
    parts = [f"# `{name}`", _plain(about), f"```pycon\n{examples}\n```"]
    for title, lines in sections_of(economy, as_latex).items():
        parts += [f"## {title}" if title == "Equations" else f"### {title}", *map(_formula, lines)]

    symbols = symbols_of(economy).dated

    def labels(key: str) -> list[str]:
        return [f"`{key}`", f"${symbol_of(symbols[key])}$", _plain(economy.long_names.get(key, ""))]

    variables = [[*labels(x), economy.units.get(x, ""), "Yes" * (x in economy.observables)] for x in economy.variables]
    priors = {key: re.sub(r"\b(mean|sd)=", "", repr(prior)) for key, prior in economy.priors.items()}
    parameters = [
        [f"`{key}`", f"${symbol_of(x)}$", _plain(x.about), priors.get(key, "Calibrated"), f"{x.value:.4g}"]
        for key, x in symbols_of(economy).parameters.items()
    ]
    parts += [
        "## Variables and shocks",
        _table(["Variable", "Symbol", "Meaning", "Units", "Observed"], variables),
        _table(["Shock", "Symbol", "Meaning"], map(labels, economy.shocks)),
        "## Priors",
        _table(["Parameter", "Symbol", "Meaning", "Prior", "Default"], parameters),
    ]
    return "\n\n".join(parts) + "\n\n"


def _run(name: str, runs: Path) -> Run:
    if not (path := runs / name / "posterior.nc").exists():
        command = ["zoo", "estimate", name, "--seed", "1", "--out", str(path.parent), "--no-report"]
        subprocess.run([sys.executable, "-m", *command], check=True)
    idata, model = zoo.load(path)
    stored, current = estimator_of(model).economy, specification_of(name).economy
    assert stored is not None
    if len({repr((sections_of(x, repr)["Equations"], sorted(x.priors.items()))) for x in (stored, current)}) > 1:
        sys.exit(f"{name} has changed since {path} was made. Delete that folder to estimate it again.")
    return idata, model


def _picture(figure: Figure, stem: str, about: str) -> str:
    """Save the figure with few colours, at the finest resolution that keeps it small. Give its Markdown."""
    for dpi in range(110, 40, -10):
        figure.savefig(full := io.BytesIO(), dpi=dpi)
        Image.open(full).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
            small := io.BytesIO(), "png", optimize=True
        )
        if small.tell() < _MOST_BYTES:
            break
    plt.close(figure)
    (GALLERY / "figures" / f"{stem}.png").write_bytes(small.getvalue())
    return f"![{about}](figures/{stem}.png)"


def _sample(model: pm.Model) -> str:
    rows = estimator_of(model).scored.index
    return f"{rows[0]}-{rows[-1]}" if isinstance(rows, pd.PeriodIndex) else f"{len(rows)} simulated periods"


def _data(name: str, model: pm.Model) -> list[str]:
    data, economy = estimator_of(model).data, specification_of(name).economy
    rows, columns = (len(data.columns) + 1) // 2, min(2, len(data.columns))
    figure = plt.figure(figsize=(8, 1.8 * rows + 0.2), layout="constrained")
    times = data.index.to_timestamp() if isinstance(data.index, pd.PeriodIndex) else data.index
    for place, key in enumerate(data.columns, 1):
        axis = figure.add_subplot(rows, columns, place)
        axis.plot(times, data[key], linewidth=1)
        axis.set_title(economy.long_names.get(key, key), fontsize=10)
        axis.set_ylabel(economy.units.get(key, ""), fontsize=9)
        axis.tick_params(labelsize=8)
        axis.spines[["top", "right"]].set_visible(False)
        axis.locator_params("y", nbins=5)
    return ["## Data", _picture(figure, f"{name}_data", f"The observed series of {name}")]


def _posterior(name: str, idata: xr.DataTree, model: pm.Model) -> list[str]:
    worst, sizes, presample = Convergence.of(idata), idata["posterior"].sizes, estimator_of(model).presample
    has_gradient = "sample_stats" in idata.children and "diverging" in idata["sample_stats"]
    text = [
        f"`zoo estimate {name} --seed 1` scores {_sample(model)}"
        + f", after a presample of {presample}" * bool(presample)
        + ".",
        f"It made {sizes['chain']} chains of {sizes['draw']:,} draws.",
        f"R-hat is at most {worst.r_hat:.3f}, and the smallest effective sample is {worst.ess:,.0f}.",
        f"Of the draws, {worst.divergences:.2%} diverged."
        if has_gradient
        else "Its sampler has no divergences to count.",
        describe_modes(idata) or "",
    ]
    parts = ["## Posterior", "\n".join(filter(None, text))]
    if specification_of(name).economy.regimes:
        shares = zoo.regime_probabilities(idata, model).items()
        parts.append(_table(["Regime", "Probability"], [(key, f"{x:.3f}") for key, x in shares]))
    summary = zoo.summary(idata, model, ci_prob=0.9, ci_kind="eti", round_to="none")
    rows = [
        [f"`{key}`", *(_number(x[column]) for column in ("mean", "sd", "eti90_lb", "eti90_ub"))]
        for key, x in summary.iterrows()
    ]
    return [*parts, _table(["Parameter", "Mean", "Sd", "5%", "95%"], rows)]


def _responses(name: str, idata: xr.DataTree, model: pm.Model) -> list[str]:
    economy = specification_of(name).economy
    variables = [
        x for x in economy.observables if len(economy.observables) <= _MOST_ROWS or x in economy.roles.values()
    ]
    responses = zoo.irf(idata, model, variables=variables, draws=_DRAWS, random_seed=1, progressbar=False)
    errors = " ".join(map(repr, economy.measurement_error.values()))
    shocks = [x for x in economy.shocks if not re.search(rf"\b{x}\b", errors)]
    parts = ["## Responses", "The posterior median, with 68% and 90% bands, after a shock of one standard deviation."]
    figures = -(-len(shocks) // _MOST_COLUMNS)
    columns = -(-len(shocks) // figures)
    for i in range(figures):
        shown = shocks[i * columns : (i + 1) * columns]
        about = f"The responses to {', '.join(shown)}"
        parts.append(_picture(zoo.plot_irf(responses, shocks=shown), f"{name}_responses_{i + 1}", about))
    return parts


def _write_index(runs: dict[str, Run]) -> None:
    entries = {name: specification_of(name) for name in runs}
    rows = [
        [f"[`{name}`]({name}.md)", x.about, len(x.economy.observables), len(x.economy.priors), _sample(runs[name][1])]
        for name, x in entries.items()
    ]
    monetary = {
        name: runs[name] for name, x in entries.items() if {"monetary_shock", "policy_rate"} <= {*x.economy.roles}
    }
    _picture(
        zoo.plot_monetary_shock(zoo.compare_responses(monetary, draws=_DRAWS, progressbar=False)), "monetary_shock", ""
    )
    table = _table(["Entry", "Model", "Series", "Estimated parameters", "Sample"], rows)
    (GALLERY / "index.md").write_text(_INDEX.format(table=table), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the gallery of entries.")
    parser.add_argument("runs", nargs="?", type=Path, default=Path("results/gallery"), help="the folder of the runs")
    folder = parser.parse_args().runs
    runs = {name: _run(name, folder) for name in ENTRY_NAMES}
    (GALLERY / "figures").mkdir(parents=True, exist_ok=True)
    for old in GALLERY.glob("figures/*.png"):
        old.unlink()
    for name, (idata, model) in runs.items():
        results = [*_data(name, model), *_posterior(name, idata, model), *_responses(name, idata, model)]
        (GALLERY / f"{name}.md").write_text(description(name) + "\n\n".join(results) + "\n", encoding="utf-8")
    _write_index(runs)


if __name__ == "__main__":
    main()
