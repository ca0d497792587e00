"""`zoo compare`"""

import argparse

from zoo.bridge import estimator_of
from zoo.cli.invocation import Invocation
from zoo.cli.streams import as_printed
from zoo.diagnostics import compare
from zoo.storage import load


def run(arguments: argparse.Namespace, invocation: Invocation) -> None:
    runs = {str(path): load(path) for path in arguments.runs}
    labels = {name: estimator_of(model).label for name, (_, model) in runs.items()}
    table = compare(runs, random_seed=invocation.seed).drop(columns="bayes_factor")
    table["model"] = [as_printed(labels[name]) for name in table.index]
    table = table.rename(index=as_printed)
    print(table.to_string(float_format="{:.2f}".format, formatters={"probability": "{:.3g}".format}))
