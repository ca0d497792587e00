"""`zoo compare`"""

import argparse

from zoo.contracts import estimator_of
from zoo.inference import compare
from zoo.storage import load


def run(arguments: argparse.Namespace) -> None:
    runs = {str(path): load(path) for path in arguments.runs}
    table = compare(runs, random_seed=arguments.seed).drop(columns="bayes_factor")
    table["model"] = [estimator_of(runs[name][1]).label for name in table.index]
    print(table.to_string(float_format="{:.2f}".format, formatters={"probability": "{:.3g}".format}))
