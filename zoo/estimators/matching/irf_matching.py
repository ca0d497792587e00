"""Kriwoluzky's (2008) joint posterior: the Economy's signs identify a VAR, whose responses estimate the Economy."""

import math
import numbers
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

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
    SIGN,
    Horizons,
    Response,
    Restrictions,
    checked_response,
    horizons_of,
    listed,
)
from zoo.estimators.matching.signs import ImpliedSigns
from zoo.estimators.matching.structural_var import TRIES, StructuralVar, chosen_shocks
from zoo.estimators.matching.target import (
    GapLikelihood,
    ImpliedRestrictions,
    MatchingMetropolis,
    MatchingPriorMetropolis,
)
from zoo.estimators.matching.var_prior import GivenPrior, NormalInverseWishart
from zoo.estimators.structural import Solver, observed_data, parameters_of
from zoo.estimators.var import needed_presample

# The signs are checked at so many draws: from the prior before sampling, and from the posterior after it.
_PRIOR_DRAWS = 400
_POSTERIOR_DRAWS = 200
# A problem with the signs gets a warning if it affects this share of those draws.
_NOTABLE_SHARE = 0.05
# The probability of a pattern of signs is imprecise if fewer of the VAR's draws have it.
_FEW_HITS = 50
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
    estimator = IrfMatching(
        economy,
        data,
        lags=lags,
        horizon=horizon,
        shocks=shocks,
        restrict=restrict,
        leave_open=leave_open,
        zeros=zeros,
        mismatch=mismatch,
        tries=tries,
        presample=presample,
        priors=priors,
        fixed=fixed,
        constant=constant,
        var_prior=var_prior,
        moves=moves,
    )
    return build_for_user(estimator, name)


class _SolvedDraw(NamedTuple):
    point: dict[str, float]
    regime: int
    responses: Array


class IrfMatching(ResponseEstimator, StructuralVar):
    method = "irf_matching"
    step = MatchingMetropolis

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        *,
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
        self.declare_var(lags, chosen_shocks(economy, shocks), tries=tries, constant=constant, var_prior=var_prior)
        self.horizon = whole_number(horizon, "horizon")
        self.gap_likelihood = self._gap_likelihood(mismatch)
        self.settings |= {
            "lags": int(lags),
            "horizon": self.horizon,
            "shocks": list(self.shocks),
            "restrict": self._by_response(restrict),
            "leave_open": [checked_response(response, "leave_open") for response in leave_open],
            "zeros": listed(zeros, "zeros"),
            "mismatch": float(mismatch),
            "tries": int(tries),
            "presample": self.presample,
        }
        if moves != "all":
            self.settings["moves"] = moves
        self.adopt(Solver(parameters_of(economy, priors, fixed), needs_stationarity=False))
        self.unknowns = Joined(self.parameters, self.matrices, step=_STEPS[moves])

        self.signs = ImpliedSigns(self.posterior, self._requested(), self.parameters.possible_regimes)
        draws = self._solved_prior_draws()
        for regime in self.parameters.possible_regimes:
            examples = [draw.responses for draw in draws if draw.regime == regime]
            if examples:
                self.signs.hold_zero_impacts(regime, examples)
        self._start_where_signs_can_be_met(draws)

    def _gap_likelihood(self, mismatch: float) -> GapLikelihood:
        """Each shock's gaps are N(0, Ω), and Ω is inverse-Wishart with n + 2 degrees of freedom, integrated out."""
        n = len(self.variables)
        horizons = self.horizon + 1
        if isinstance(mismatch, bool) or not (isinstance(mismatch, numbers.Real) and mismatch >= 0):
            raise ModelError(f"`mismatch` must be a positive number, 0 or np.inf, not {mismatch!r}.")
        if mismatch == math.inf:
            return GapLikelihood(int(Misfit.NONE), np.eye(n), power=0.0)
        if mismatch == 0:
            if horizons <= n:
                raise ModelError(f"With mismatch=0, {n} variables need a `horizon` of at least {n}. Raise either.")
            warnings.warn(
                "With mismatch=0 the likelihood is infinite where the gaps' covariance is singular. Chains can "
                "collapse onto such points, even in the wrong regime and with a fair R-hat. Prefer a positive "
                "`mismatch`. To repeat Kriwoluzky's own calculation, add moves='prior'.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        prior_degrees = 0 if mismatch == 0 else n + 2
        prior_scale = np.diag((mismatch * self.posterior.residual_sd) ** 2)
        return GapLikelihood(int(Misfit.DETERMINANT), prior_scale, power=(horizons + prior_degrees) / 2)

    def _by_response(self, restrict: Any) -> list[tuple[Response, list[int]]]:
        is_stored_form = isinstance(restrict, list) and any(isinstance(item, list | tuple) for item in restrict)
        if is_stored_form or isinstance(restrict, Mapping):
            return listed(restrict, "restrict")
        horizons = horizons_of(restrict, "restrict")
        return [((shock, variable), horizons) for shock in self.shocks for variable in self.variables]

    def _requested(self) -> IndexTable:
        """The user's restrictions, with 1 standing for whichever sign the Economy has."""
        left_open = self.settings["leave_open"]
        self.labels.table([(response, []) for response in left_open], 1, "leave_open")  # only to check the names
        restricted = [(response, at) for response, at in self.settings["restrict"] if response not in left_open]
        signed = self.labels.table(restricted, 1, "restrict")
        zeros = self.labels.table(self.settings["zeros"], 0, "zeros")
        is_same_response = (signed[:, None, :SIGN] == zeros[:, :SIGN]).all(axis=2)
        table = np.vstack([zeros, signed[~is_same_response.any(axis=1)]])
        last = table[:, HORIZON].max(initial=0)
        if last > self.horizon:
            raise ModelError(f"Horizon {last} is restricted, but `horizon` is {self.horizon}. Raise `horizon`.")
        self.labels.check(table, "Remove some from `zeros`.")
        return table

    def _solved_prior_draws(self) -> list[_SolvedDraw]:
        """The start, and those draws from the prior that have a solution."""
        points = [self.parameters.start]
        if self.parameters.priors:
            points += self.parameters.draw(_PRIOR_DRAWS, np.random.default_rng(0))
        draws = []
        for point in filter(self.parameters.inside, points):
            responses = self.model_responses(point, self.horizon)
            if np.isfinite(responses).all():
                draws.append(_SolvedDraw(point, self.parameters.regime(point), responses))
        return draws

    def _start_where_signs_can_be_met(self, draws: Sequence[_SolvedDraw]) -> None:
        """And tell the user if that is nowhere, or not in most of the prior."""
        possible = []
        impossible = []
        for draw in draws:
            if self.signs.implications(draw.responses, draw.regime).share:
                possible.append(draw)
            else:
                impossible.append(draw)
        if not impossible:
            return
        obstacles = Counter(self.signs.obstacle(draw.responses, draw.regime) for draw in impossible[:20])
        commonest = max(obstacles, key=lambda obstacle: obstacles[obstacle])
        if not possible:
            raise ModelError(f"{commonest} It is no better anywhere in the prior. {_REMEDY}")
        self.parameters.start = possible[0].point
        share = len(impossible) / len(draws)
        if share > _NOTABLE_SHARE:
            warnings.warn(
                f"On {share:.0%} of the prior the VAR cannot meet the Economy's signs, so the posterior is zero "
                f"there. {commonest}",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )

    def implications(self, values: Values, regime: int) -> ImpliedRestrictions | None:
        """None where the Economy has no solution."""
        responses = self.model_responses(values, self.horizon)
        return self.signs.implications(responses, regime) if math.isfinite(responses.sum()) else None

    def matched(self, values: Values) -> Array:
        return self.model_responses(values, self.horizon).ravel()

    def explain_start(self, values: Values) -> None:
        self.check(values)
        regime = self.parameters.regime(values)
        if regime in self.parameters.possible_regimes:
            obstacle = self.signs.obstacle(self.model_responses(values, self.horizon), regime)
            raise ModelError(f"A chain cannot start at these `initvals`. {obstacle} {_REMEDY}")

    @property
    def label(self) -> str:
        return f"{self.economy.name}, matched to a VAR({self.settings['lags']}) with its signs"

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        return super().structures(values, request) | {self.economy_structure: self.economy_law(values)}

    def review(self, draws: Mapping[str, Array]) -> None:
        count = len(draws["impact"])
        reviewed = range(0, count, math.ceil(count / _POSTERIOR_DRAWS))
        patterns = set()
        rare_draws = 0
        for i in reviewed:
            point = {name: draws[name][i] for name in self.parameters.priors}
            implied = self.implications(point, self.parameters.regime(point))
            if implied is None:
                continue
            patterns.add(implied.restrictions.tobytes())
            if implied.share * self.posterior.tries < _FEW_HITS:
                rare_draws += 1
        rare = rare_draws / len(reviewed)
        if rare > _NOTABLE_SHARE and len(patterns) > 1:
            warnings.warn(
                f"{rare:.0%} of the draws have signs that fewer than {_FEW_HITS} of {self.posterior.tries:,} draws of "
                "the VAR meet, so their weight against other signs is imprecise. Raise `tries`, or restrict less.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
