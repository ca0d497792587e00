"""Kriwoluzky's (2008) joint posterior: the Economy's signs identify a VAR, whose responses estimate the Economy."""

import math
import numbers
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from ops.runtime import IndexTable
from ops.vars import Misfit
from zoo.bridge import Joined, Request, build_for_user
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, whole_number
from zoo.dynamics import LawOfMotion
from zoo.economy import Economy
from zoo.estimators.matching.model_responses import ResponseEstimator
from zoo.estimators.matching.restrictions import (
    HORIZON,
    SHOCK,
    SIGN,
    VARIABLE,
    Horizons,
    Response,
    Restrictions,
    checked_response,
    horizons_of,
    listed,
)
from zoo.estimators.matching.structural_var import TRIES, StructuralVar, chosen_shocks
from zoo.estimators.matching.target import GapLikelihood, Implications, MatchingMetropolis, MatchingPriorMetropolis
from zoo.estimators.matching.var_prior import GivenPrior, NormalInverseWishart
from zoo.estimators.structural import Solver, observed_data, parameters_of
from zoo.estimators.var import needed_presample

# A response this small, beside the largest to the same shock, is rounding error.
_NUMERICAL_ZERO = 1e-9
_SURVEY_DRAWS, _REVIEW_DRAWS, _FEW_HITS, _NOTABLE_SHARE = 400, 200, 50, 0.05
_REMEDY = "Leave that response open, restrict fewer horizons or shocks, or raise `tries`."
_STEPS = {"all": MatchingMetropolis, "prior": MatchingPriorMetropolis}


def irf_matching(
    economy: Economy,
    data: pd.DataFrame,
    *,
    lags: int = 4,
    constant: bool = True,
    var_prior: NormalInverseWishart | None = None,
    horizon: int = 12,
    shocks: Sequence[str] | str | None = None,
    restrict: Horizons | Mapping[Response, Horizons] = 0,
    leave_open: Iterable[Response] = (),
    zeros: Mapping[Response, Horizons] | None = None,
    mismatch: float = 0.5,
    moves: str = "all",
    tries: int = TRIES,
    presample: int | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    name: str | None = None,
) -> pm.Model:
    """Build the joint PyMC model of an Economy's parameters and of a VAR that the Economy's signs identify.

    The default is not quite Kriwoluzky's method: it adds a prior for the size of the gaps between the two sets of
    responses. His own likelihood (`mismatch=0`) has infinite spikes, and so gives no proper posterior. On his example
    his sampler (`moves="prior"`) misses the spikes and finds the true regime, though it accepts very few proposals.
    The default sampler climbs a spike, and ends in the wrong regime.

    The VAR is in the observables, and its responses in turn estimate the Economy. A response is named by a pair
    (shock, variable). Horizons are a list, or a number h for 0 to h.

    Parameters
    ----------
    economy : Economy
        The model, with its observables and priors.
    data : pandas.DataFrame
        A column for each observable, matched by name, with no gaps.
    lags : int, default 4
        The number of lags in the VAR.
    constant : bool, default True
        Whether each equation of the VAR has a constant.
    var_prior : NormalInverseWishart, default None
        The prior of the VAR's coefficients and covariance. By default it is Jeffreys' flat prior.
    horizon : int, default 12
        The responses are matched at horizons 0 to `horizon`.
    shocks : str or list of str, default None
        The shocks that are identified and matched. By default, all.
    restrict : int, list of int or dict, default 0
        The horizons at which the VAR's responses must have the Economy's signs: for all responses, or as a dict from
        response to horizons. An impact that is zero throughout a regime is held at zero.
    leave_open : list of (str, str), default ()
        The responses that need have no particular sign. They are still matched.
    zeros : dict, default None
        By response, the horizons at which the VAR's response is zero whatever the Economy's is.
    mismatch : float, default 0.5
        The prior's typical gap between the two responses, in standard deviations of the VAR's innovations. 0 is the
        paper's concentrated likelihood, and `np.inf` switches the matching off.
    moves : {"all", "prior"}, default "all"
        The sampler's proposals. "prior" is the paper's sampler, which only proposes parameters from their prior along
        with a fresh VAR. "all" adds small steps and jumps between regimes, and mixes far better.
    tries : int, default 100000
        The number of draws of the VAR and its rotation after which signs that none has met count as impossible.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. It is at least `lags`, which is the default.
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.
    name : str, default None
        Refused: this model has a sampler of its own, and cannot be part of a larger `pm.Model`.

    Returns
    -------
    pymc.Model
        Its variables are the estimated parameters and the VAR's `coefficients`, `covariance` and `impact`. `pm.sample`
        picks a Metropolis sampler for it. The model has no evidence.

    Raises
    ------
    ModelError
        If the VAR can meet the Economy's signs nowhere in the prior. The message names the restriction.

    Warns
    -----
    ReliabilityWarning
        If the signs are impossible on over 5% of the prior, or if `mismatch` is 0.

    Notes
    -----
    Let θ be the Economy's parameters, φ the VAR's responses and Y the data. The posterior is proportional to

        p(θ)·L(φ | θ)·q(φ | signs(θ), Y)

    q is the VAR's posterior with a uniform rotation, restricted to the signs of the Economy's responses at θ, and
    scaled to integrate to one. L takes each shock's gaps between the two responses to be independent N(0, Ω) over the
    K horizons. With n variables, Ω is integrated out under an inverse-Wishart prior with n + 2 degrees of freedom. Its
    mean W is diagonal and is set by `mismatch`. If S sums the outer products of one shock's gaps, that shock's factor
    in L is

        |W + S|^(−(K + n + 2)/2),    or |S|^(−K/2) with `mismatch=0`

    References
    ----------
    Kriwoluzky (2008). Arias, Rubio-Ramírez and Waggoner (2018), for the rotation under zero restrictions.

    Examples
    --------
    >>> data = zoo.datasets.ftpl_simulated()
    >>> model = zoo.irf_matching(zoo.ftpl, data, lags=1, leave_open=[("e_monetary", "inflation")], tries=5000)
    >>> [variable.name for variable in model.free_RVs][-3:]
    ['coefficients', 'covariance', 'impact']
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    settings = lags, horizon, shocks, restrict, leave_open, zeros, mismatch, tries, presample, priors, fixed
    return build_for_user(IrfMatching(economy, data, *settings, constant, var_prior, moves), name)


class IrfMatching(ResponseEstimator, StructuralVar):
    method, step = "irf_matching", MatchingMetropolis

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        lags: int = 4,
        horizon: int = 12,
        shocks: Sequence[str] | str | None = None,
        restrict: Horizons | Restrictions = 0,
        leave_open: Iterable[Response] = (),
        zeros: Restrictions | None = None,
        mismatch: float = 0.5,
        tries: int = TRIES,
        presample: int | None = None,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        constant: bool = True,
        var_prior: GivenPrior = None,
        moves: str = "all",
    ) -> None:
        super().__init__(observed_data(economy, data), needed_presample(lags, "differences", presample))
        if not (isinstance(moves, str) and moves in _STEPS):
            raise ModelError(f"`moves` must be 'all' or 'prior', not {moves!r}.")
        self.declare_var(lags, chosen_shocks(economy, shocks), tries, constant, var_prior)
        self.horizon, self.gap_likelihood = whole_number(horizon, "horizon"), self._gap_likelihood(mismatch, horizon)
        self.settings |= {
            "lags": int(lags),
            "horizon": self.horizon,
            "shocks": list(self.shocks),
            "restrict": self._by_response(restrict),
            "leave_open": [checked_response(x, "leave_open") for x in leave_open],
            "zeros": listed(zeros, "zeros"),
            "mismatch": float(mismatch),
            "tries": int(tries),
            "presample": self.presample,
        }
        if moves != "all":
            self.settings["moves"] = moves
        self.adopt(Solver(parameters_of(economy, priors, fixed), needs_stationarity=False))
        self.unknowns = Joined(self.parameters, self.matrices, step=_STEPS[moves])
        self._patterns: dict[tuple[int, bytes], tuple[IndexTable, float]] = {}
        self._survey(self._requested())

    def _gap_likelihood(self, mismatch: float, horizon: int) -> GapLikelihood:
        """Each shock's gaps are N(0, Ω), and Ω is inverse-Wishart with n + 2 degrees of freedom, integrated out."""
        n, count = len(self.variables), horizon + 1
        if isinstance(mismatch, bool) or not (isinstance(mismatch, numbers.Real) and mismatch >= 0):
            raise ModelError(f"`mismatch` must be a positive number, 0 or np.inf, not {mismatch!r}.")
        if mismatch == math.inf:
            return GapLikelihood(int(Misfit.NONE), np.eye(n), 0.0)
        if mismatch == 0:
            if count <= n:
                raise ModelError(f"With mismatch=0, {n} variables need a `horizon` of at least {n}. Raise either.")
            warnings.warn(
                "With mismatch=0 the likelihood is infinite where the gaps' covariance is singular. Chains can "
                "collapse onto such points, even in the wrong regime and with a fair R-hat. Prefer a positive "
                "`mismatch`. To repeat Kriwoluzky's own calculation, add moves='prior'.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        power = (count + (n + 2 if mismatch else 0)) / 2
        return GapLikelihood(int(Misfit.DETERMINANT), np.diag((mismatch * self.posterior.residual_sd) ** 2), power)

    def _by_response(self, restrict: Any) -> list[tuple[Response, list[int]]]:
        stored = isinstance(restrict, list) and any(isinstance(x, list | tuple) for x in restrict)
        if stored or isinstance(restrict, Mapping):
            return listed(restrict, "restrict")
        horizons = horizons_of(restrict, "restrict")
        return [((shock, variable), horizons) for shock in self.shocks for variable in self.variables]

    def _requested(self) -> IndexTable:
        """The user's restrictions, with 1 standing for whichever sign the Economy has."""
        exempt = self.settings["leave_open"]
        self.labels.table([(x, []) for x in exempt], 1, "leave_open")
        signed = self.labels.table([x for x in self.settings["restrict"] if x[0] not in exempt], 1, "restrict")
        zeros = self.labels.table(self.settings["zeros"], 0, "zeros")
        overruled = (signed[:, None, :SIGN] == zeros[:, :SIGN]).all(axis=2).any(axis=1)
        table = np.vstack([zeros, signed[~overruled]])
        if (last := table[:, HORIZON].max(initial=0)) > self.horizon:
            raise ModelError(f"Horizon {last} is restricted, but `horizon` is {self.horizon}. Raise `horizon`.")
        self.labels.check(table, "Remove some from `zeros`.")
        return table

    def _signs(self, responses: Array, table: IndexTable) -> IndexTable:
        chosen = responses[table[:, HORIZON], table[:, VARIABLE], table[:, SHOCK]]
        floor = _NUMERICAL_ZERO * np.abs(responses).max(axis=(0, 1))[table[:, SHOCK]]
        return (chosen > floor).astype(np.int64) - (chosen < -floor)

    def _survey(self, requested: IndexTable) -> None:
        """Find each regime's exact zeros, and whether the VAR can meet the signs that the prior implies."""
        parameters, self.tables = self.parameters, dict.fromkeys(self.parameters.possible_regimes, requested)
        points = [
            parameters.start,
            *parameters.draw(_SURVEY_DRAWS if self.parameters.priors else 0, np.random.default_rng(0)),
        ]
        found = [(x, parameters.regime(x), self.model_responses(x, self.horizon)) for x in points]
        found = [x for x in found if parameters.inside(x[0]) and np.isfinite(x[2]).all()]
        for regime in self.tables:
            if signs := [self._signs(responses, requested) for _, own, responses in found if own == regime]:
                self.tables[regime] = table = requested.copy()
                table[~np.any(signs, axis=0) & (table[:, HORIZON] == 0), SIGN] = 0
                self.labels.check(table, "The Economy's impact is zero there: leave some of those responses open.")
        patterns = [self._pattern(responses, regime) for _, regime, responses in found]
        failing = [i for i, pattern in enumerate(patterns) if not self.posterior.hits(*pattern)]
        if failing:
            obstacle = Counter(self.posterior.obstacle(*patterns[i]) for i in failing[:20]).most_common(1)[0][0]
            if len(failing) == len(found):
                raise ModelError(f"{obstacle} It is no better anywhere in the prior. {_REMEDY}")
            parameters.start = next(x[0] for i, x in enumerate(found) if i not in failing)
            if (share := len(failing) / len(found)) > _NOTABLE_SHARE:
                message = f"On {share:.0%} of the prior the VAR cannot meet the Economy's signs, so the posterior is "
                warnings.warn(f"{message}zero there. {obstacle}", ReliabilityWarning, skip_file_prefixes=PACKAGE)

    def _pattern(self, responses: Array, regime: int) -> tuple[IndexTable, Any]:
        """The restrictions at these responses, and which apply: a numerical zero gives no sign."""
        table = self.tables[regime].copy()
        signs = self._signs(responses, table)
        used = (table[:, SIGN] == 0) | (signs != 0)
        table[signs < 0, SIGN] *= -1
        return table, used

    def implications(self, values: Values, regime: int) -> Implications | None:
        responses = self.model_responses(values, self.horizon)
        if not math.isfinite(responses.sum()):
            return None
        if (key := (regime, self._signs(responses, self.tables[regime]).tobytes())) not in self._patterns:
            table, used = self._pattern(responses, regime)
            self._patterns[key] = table[used], self.posterior.hits(table, used) / self.posterior.tries
        return Implications(responses, *self._patterns[key])

    def matched(self, values: Values) -> Array:
        return self.model_responses(values, self.horizon).ravel()

    def explain_start(self, values: Values) -> None:
        self.check(values)
        if (regime := self.parameters.regime(values)) in self.tables:
            obstacle = self.posterior.obstacle(*self._pattern(self.model_responses(values, self.horizon), regime))
            raise ModelError(f"A chain cannot start at these `initvals`. {obstacle} {_REMEDY}")

    @property
    def label(self) -> str:
        return f"{self.economy.name}, matched to a VAR({self.settings['lags']}) with its signs"

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        return super().structures(values, request) | {self.economy_structure: self.economy_law(values)}

    def review(self, draws: Mapping[str, Array]) -> None:
        count = len(draws["impact"])
        points = [{x: draws[x][i] for x in self.parameters.priors} for i in range(0, count, -(-count // _REVIEW_DRAWS))]
        implied = [self.implications(x, self.parameters.regime(x)) for x in points]
        rare = np.mean([x is not None and x.share * self.posterior.tries < _FEW_HITS for x in implied])
        if rare > _NOTABLE_SHARE and len({x.restrictions.tobytes() for x in implied if x}) > 1:
            warnings.warn(
                f"{rare:.0%} of the draws have signs that fewer than {_FEW_HITS} of {self.posterior.tries:,} draws of "
                "the VAR meet, so their weight against other signs is imprecise. Raise `tries`, or restrict less.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
