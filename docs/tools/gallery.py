"""Write the gallery: a page for each entry, and their index.

    python -m docs.tools.gallery [RUNS]

RUNS/NAME holds the result of `zoo estimate NAME --seed 1`. If that is missing, the same draws are made first.
"""

import argparse
import inspect
import io
import itertools
import math
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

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

GALLERY = Path(__file__).parents[1] / "gallery"
_DRAWS = 400
_MOST_SHOCKS_PER_FIGURE = 4
_MOST_VARIABLES_PER_FIGURE = 5
_MOST_BYTES_PER_FIGURE = 60_000

_INDEX = """\
# The gallery

Each entry is a model with its priors, its data and its sample. `zoo.NAME` is its `zoo.Economy`,
[`zoo.entry("NAME").model()`](../estimating.md#an-entrys-own-model) is its PyMC model, and `zoo estimate NAME`
estimates that. Its source, `zoo/models/NAME.py`, reads like a paper's appendix.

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


class Run(NamedTuple):
    idata: xr.DataTree
    model: pm.Model


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _plain(text: str) -> str:
    """Outside code, a star is no emphasis."""
    return re.sub(r"(`[^`]+`)|\*", lambda match: match[1] or r"\*", text)


def _formula(latex: str) -> str:
    """In a fence and with standard commands, so that a repository's viewer typesets it too."""
    return "```math\n" + re.sub(r"operatorname\{(exp|log)\}", r"\1", latex) + "\n```"


def _number(value: float) -> str:
    return (f"{value:.4f}" if abs(value) < 0.01 else f"{value:.3f}").replace("-", "−")


def description(name: str) -> str:
    """All of a page that follows from the entry's source, without a run."""
    economy = zoo.entry(name).economy
    about, _, examples = inspect.cleandoc(economy.__doc__ or "").partition("\n\nExamples\n--------\n")
    about = re.sub(r"\n\n`print\(.*", "", about)
    examples = re.sub(r" +# doctest.*", "", examples)
    parts = [f"# `{name}`", _plain(about), f"```pycon\n{examples}\n```"]
    for title, lines in sections_of(economy, as_latex).items():
        parts += [f"## {title}" if title == "Equations" else f"### {title}", *map(_formula, lines)]

    symbols = symbols_of(economy).dated

    def labels(key: str) -> list[str]:
        return [f"`{key}`", f"${symbol_of(symbols[key])}$", _plain(economy.long_names.get(key, ""))]

    variables = [
        [*labels(key), economy.units.get(key, ""), "Yes" if key in economy.observables else ""]
        for key in economy.variables
    ]
    priors = {key: re.sub(r"\b(mean|sd)=", "", repr(prior)) for key, prior in economy.priors.items()}
    parameters = []
    for key, parameter in symbols_of(economy).parameters.items():
        prior = priors.get(key, "Calibrated")
        parameters.append(
            [f"`{key}`", f"${symbol_of(parameter)}$", _plain(parameter.about), prior, f"{parameter.value:.4g}"]
        )
    parts += [
        "## Variables and shocks",
        _table(["Variable", "Symbol", "Meaning", "Units", "Observed"], variables),
        _table(["Shock", "Symbol", "Meaning"], map(labels, economy.shocks)),
        "## Priors",
        _table(["Parameter", "Symbol", "Meaning", "Prior", "Default"], parameters),
    ]
    return "\n\n".join(parts) + "\n\n"


def _run(name: str, runs: Path) -> Run:
    entry = zoo.entry(name)
    path = runs / name / "posterior.nc"
    if not path.exists():
        model = entry.model()
        zoo.save(zoo.sample(model, chains=4, random_seed=1), model, path)
    run = Run(*zoo.load(path))
    stored = estimator_of(run.model).economy
    assert stored is not None
    if _equations_and_priors(stored) != _equations_and_priors(entry.economy):
        sys.exit(f"{name} has changed since {path} was made. Delete that folder to estimate it again.")
    return run


def _equations_and_priors(economy: zoo.Economy) -> str:
    return repr((sections_of(economy, repr)["Equations"], sorted(economy.priors.items())))


def _picture(figure: Figure, stem: str, about: str) -> str:
    """Save the figure with few colours, at the finest resolution that keeps it small. Give its Markdown."""
    for dpi in range(110, 40, -10):
        full = io.BytesIO()
        figure.savefig(full, dpi=dpi)
        image = Image.open(full).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        small = io.BytesIO()
        image.save(small, "png", optimize=True)
        if small.tell() < _MOST_BYTES_PER_FIGURE:
            break
    plt.close(figure)
    (GALLERY / "figures" / f"{stem}.png").write_bytes(small.getvalue())
    return f"![{about}](figures/{stem}.png)"


def _sample(model: pm.Model) -> str:
    rows = estimator_of(model).scored.index
    return f"{rows[0]}-{rows[-1]}" if isinstance(rows, pd.PeriodIndex) else f"{len(rows)} simulated periods"


def _data(name: str, model: pm.Model) -> list[str]:
    data = estimator_of(model).data
    economy = zoo.entry(name).economy
    columns = min(2, len(data.columns))
    rows = math.ceil(len(data.columns) / columns)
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
    worst = Convergence.of(idata)
    sizes = idata["posterior"].sizes
    presample = estimator_of(model).presample
    after_presample = f", after a presample of {presample}" if presample else ""
    text = [
        f"`zoo estimate {name} --seed 1` scores {_sample(model)}{after_presample}.",
        f"It made {sizes['chain']} chains of {sizes['draw']:,} draws.",
        f"R-hat is at most {worst.r_hat:.3f}, and the smallest effective sample is {worst.ess:,.0f}.",
    ]
    if "sample_stats" in idata.children and "diverging" in idata["sample_stats"]:
        text.append(f"Of the draws, {worst.divergences:.2%} diverged.")
    else:
        text.append("Its sampler has no divergences to count.")
    modes = describe_modes(idata)
    if modes:
        text.append(modes)
    parts = ["## Posterior", "\n".join(text)]
    if zoo.entry(name).economy.regimes:
        shares = zoo.regime_probabilities(idata, model).items()
        parts.append(_table(["Regime", "Probability"], [(regime, f"{share:.3f}") for regime, share in shares]))
    summary = zoo.summary(idata, model, ci_prob=0.9, ci_kind="eti", round_to="none")
    rows = [[f"`{key}`", *map(_number, row)] for key, row in summary[["mean", "sd", "eti90_lb", "eti90_ub"]].iterrows()]
    return [*parts, _table(["Parameter", "Mean", "Sd", "5%", "95%"], rows)]


def _responses(name: str, idata: xr.DataTree, model: pm.Model) -> list[str]:
    economy = zoo.entry(name).economy
    variables = list(economy.observables)
    if len(variables) > _MOST_VARIABLES_PER_FIGURE:
        variables = [variable for variable in variables if variable in economy.roles.values()]
    responses = zoo.irf(idata, model, variables=variables, draws=_DRAWS, random_seed=1, progressbar=False)
    measurement_errors = " ".join(map(repr, economy.measurement_error.values()))
    shocks = [shock for shock in economy.shocks if not re.search(rf"\b{shock}\b", measurement_errors)]
    parts = ["## Responses", "The posterior median, with 68% and 90% bands, after a shock of one standard deviation."]
    # As few figures as will do, about equally full.
    figures = math.ceil(len(shocks) / _MOST_SHOCKS_PER_FIGURE)
    for number, shown in enumerate(itertools.batched(shocks, math.ceil(len(shocks) / figures)), 1):
        about = f"The responses to {', '.join(shown)}"
        parts.append(_picture(zoo.plot_irf(responses, shocks=list(shown)), f"{name}_responses_{number}", about))
    return parts


def _write_index(runs: dict[str, Run]) -> None:
    rows = []
    with_monetary_shock = {}
    for name, run in runs.items():
        specification = specification_of(name)
        economy = specification.economy
        link = f"[`{name}`]({name}.md)"
        rows.append([link, specification.about, len(economy.observables), len(economy.priors), _sample(run.model)])
        if {"monetary_shock", "policy_rate"} <= set(economy.roles):
            with_monetary_shock[name] = run
    responses = zoo.compare_responses(with_monetary_shock, draws=_DRAWS, progressbar=False)
    _picture(zoo.plot_monetary_shock(responses), "monetary_shock", about="")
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
