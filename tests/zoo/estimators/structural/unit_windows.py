"""How often the warning about units is right, over windows of the bundled data. Run it to print the table."""

import warnings
from functools import cache
from types import SimpleNamespace

import pandas as pd

import zoo
from zoo.bridge import estimator_of
from zoo.estimators.structural.units import warn_of_units
from zoo.models import specification_of

LENGTHS = (20, 40, 80, 120, 160)
SLIPS = {
    "right": {},
    "inflation a year": {"inflation": 4},
    "interest rate a year": {"interest_rate": 4},
    "both a year": {"inflation": 4, "interest_rate": 4},
}
SMALL_NK_SLIPS = {"right": {}, "inflation a year": {"inflation": 4}, "interest rate a quarter": {"interest_rate": 0.25}}


@cache
def checker(name):
    """A function from data to the columns warned of. It solves the model once for all of them."""
    entry = specification_of(name)
    estimator = estimator_of(zoo.dsge(entry.economy, entry.dataset().loc[entry.start : entry.end]))
    solved = cache(lambda items: estimator.observed_system(dict(items)))
    own = estimator.parameters
    priors = {x: SimpleNamespace(quantile=cache(prior.quantile)) for x, prior in own.priors.items()}
    parameters = SimpleNamespace(economy=own.economy, start=own.start, priors=priors)

    def warned(data):
        with warnings.catch_warnings(record=True, action="always") as caught:
            warn_of_units(data[list(estimator.data)], lambda point: solved(tuple(point.items())), parameters)
        return {str(x.message).split("'")[1] for x in caught if x.category is zoo.DataWarning}

    return warned


def outcomes(name, lengths=LENGTHS, step=4):
    """For each window and slip, whether a wrong column was named, and whether a right one was."""
    whole, rows = specification_of(name).dataset(), []
    for length in lengths:
        for end in range(len(whole), length - 1, -step):
            data = whole.iloc[end - length : end]
            for slip, factors in (SMALL_NK_SLIPS if name == "small_nk" else SLIPS).items():
                named = checker(name)(data.assign(**{x: data[x] * factor for x, factor in factors.items()}))
                rows.append((name, slip, data.index[0], length, bool(named & factors.keys()), named - factors.keys()))
    table = pd.DataFrame(rows, columns=["model", "slip", "start", "length", "found", "blamed"])
    return table.assign(false_alarm=table["blamed"].map(bool))


if __name__ == "__main__":
    table = pd.concat(map(outcomes, ["small_nk", "smets_wouters", "euro_area"]))
    counts = {"windows": ("found", "size"), "found": ("found", "sum"), "false_alarms": ("false_alarm", "sum")}
    print(table.groupby(["model", "slip"], sort=False).agg(**counts))
