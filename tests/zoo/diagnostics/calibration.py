"""Simulation-based calibration (Talts et al. 2018) of two models: `python -m tests.zoo.diagnostics.calibration`.

Draw parameters from the prior, simulate data, and sample. If every part is right, the rank of the true value among
the draws is uniform.
"""

import argparse
import functools
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import stats

import zoo
from tests.seeds import seed
from tests.zoo.estimators.structural.test_determinacy_limits import new_keynesian
from zoo.bridge import flattened, group_of, thinned
from zoo.samplers.refits import Effort, refit

PERIODS = 80
KEPT = 49
BINS = 10
WITH_FOUND_BOUNDARY = new_keynesian(smoothing=0.5)


def ranks(trial: int, finds_boundary: bool = False) -> dict[str, int]:
    """Of `small_nk`, whose bound is declared, or of a model whose boundary is found and cuts off 40% of the prior."""
    rng = np.random.default_rng(seed(trial))
    economy = WITH_FOUND_BOUNDARY if finds_boundary else zoo.small_nk
    solution = None
    while solution is None:  # the prior is truncated to the points that solve
        truth = {name: float(prior.draw(1, rng)[0]) for name, prior in economy.priors.items()}
        try:
            solution = economy.solve(truth)
        except zoo.SolutionError:
            continue
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zoo.DataWarning)
        model = zoo.dsge(economy, solution.simulate(PERIODS, random_seed=rng))
    draws = flattened(thinned(group_of(refit(model, Effort(draws=400, tune=300, chains=1), rng)), KEPT))
    ranked = {name: int((draws[name] < value).sum()) for name, value in truth.items()}
    # The likelihood's rank would also expose a sampler that ignored the data.
    likelihoods = [zoo.log_likelihood(model, {name: x[i] for name, x in draws.items()}) for i in range(KEPT)]
    return ranked | {"log likelihood": int(np.sum(np.array(likelihoods) < zoo.log_likelihood(model, truth)))}


def uniformity(table: pd.DataFrame) -> pd.Series:
    """The chi-square p-value of each column's ranks."""
    return table.apply(lambda x: stats.chisquare(np.bincount(x * BINS // (KEPT + 1), minlength=BINS)).pvalue)


def bias_and_spread(table: pd.DataFrame) -> pd.DataFrame:
    """The p-values of each column's mean rank, and of its mean distance from the middle rank.

    They find a posterior that is shifted, or too narrow or wide, from far fewer replications than the chi-square does.
    Both sums are of independent, bounded terms, whose exact distribution comes by convolution.
    """

    def p_value(scores: np.ndarray, of_ranks: pd.Series) -> float:
        one_term = np.bincount(scores) / len(scores)
        of_sum = functools.reduce(np.convolve, [one_term] * len(of_ranks))
        total = scores[of_ranks].sum()
        return min(1.0, 2 * of_sum[: total + 1].sum(), 2 * of_sum[total:].sum())

    every_rank = np.arange(KEPT + 1)
    distances = np.abs(2 * every_rank - KEPT)
    rows = {"bias": every_rank, "spread": distances}
    return pd.DataFrame({name: table.apply(functools.partial(p_value, scores)) for name, scores in rows.items()})


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--replications", type=int, default=200)
    options.add_argument("--workers", type=int, default=1)
    options.add_argument("--found-boundary", action="store_true")
    arguments = options.parse_args()
    with ProcessPoolExecutor(arguments.workers) as executor:
        table = pd.DataFrame(
            executor.map(
                functools.partial(ranks, finds_boundary=arguments.found_boundary), range(arguments.replications)
            )
        )
    print(uniformity(table).round(3).to_string())
