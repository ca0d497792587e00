"""An Economy's solution when people expect shocks, or periods at a bound."""

import warnings
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

import ops
from ops.runtime import Tensor, array_module
from ops.solve import Foresight, Outcome, solve_affine
from zoo.common import PACKAGE, Array, ModelError, NoStableSolutionError, ReliabilityWarning
from zoo.economy import Constraint, Economy, watched_by
from zoo.solvers.first_order import LinearisedModel, Policy, linearise
from zoo.symbolic import without_shocks
from zoo.symbolic.compiled import compile_column

_AT_THE_KINK = 1e-10


class Anticipation:
    """Its methods take the parameters with their roots, and the usual solution's steady state."""

    def __init__(self, economy: Economy, usual: LinearisedModel, constraints: Sequence[Constraint]) -> None:
        self.constraints, watched = constraints, watched_by(constraints, economy.equations)
        self.owners = np.array([k for k, x in enumerate(constraints) for _ in x.equations], int)
        self.matrices = matrices = LinearisedModel(economy, watched) if watched else usual
        if len(matrices.lagged) != len(usual.lagged):
            raise ModelError(
                f"At the bound, {economy.name} lags a variable that it does not lag otherwise. Define a variable as "
                "that lag, and use it in the equations at the bound."
            )
        inputs = [*economy.parameters, *usual.roots.names, *economy.variables]
        self._levels = compile_column(without_shocks(watched), inputs) if watched else None
        self._every = np.eye(len(matrices.variables))
        self._pushed = self._every[:, [i for x in constraints for i in x.equations]]

    def _linearised(self, parameters: Tensor, steady_state: Tensor) -> tuple[list[Tensor], Tensor, Tensor]:
        """The coefficients, G, and the watched quantities' steady state."""
        xp, matrices = array_module(parameters, steady_state), self.matrices
        rest = xp.exp(steady_state) if matrices.loglinear else steady_state
        coefficients = matrices.coefficients(parameters, rest)
        G = ops.solve_rational_expectations(*coefficients, leading=matrices.leading, lagged=matrices.lagged)[0]
        return coefficients, G, self._levels(xp.concatenate([parameters, rest]))[:, 0] if self._levels else np.empty(0)

    def _today(self, A: Tensor, B: Tensor, G: Tensor) -> Tensor:
        """The coefficients on today's variables, if G will hold tomorrow."""
        xp, every = array_module(A, B, G), self._every
        return B + xp.dot(xp.dot(A, xp.dot(every[self.matrices.leading], G)), every[self.matrices.lagged])

    def binding_at_rest(self, foresight: Foresight) -> list[Constraint]:
        starts = foresight.mean[len(foresight.mean) - 2 * len(self.constraints) :]
        return [x for x, level in zip(self.constraints, starts, strict=False) if level > -_AT_THE_KINK]

    def require_slack(self, foresight: Foresight, drift: Array | None) -> None:
        """The bounds must be slack on the path without shocks, whose state gains `drift` each period."""
        if tight := self.binding_at_rest(foresight):
            raise ModelError(
                f"The steady state lies on or beyond the bound {names_of(tight)}, so the economy could never leave it. "
                "Move the bound: in deviations, a zero bound is minus the steady-state rate."
            )
        watched = foresight.C[len(foresight.C) - len(self.matrices.watched_rows) :]
        if drift is not None and (np.abs(watched @ drift) > 1e-9).any():
            raise ModelError(
                f"The distance from the bound {names_of(self.constraints)} has a trend, so there is no steady state to "
                "return to. Remove the drift, or bound the variable less its trend."
            )

    def foresight(self, parameters: Array, steady_state: Array, series: Sequence[str], *, measured: bool) -> Foresight:
        """For the `series`, followed by the watched quantities."""
        (A, B, _, D), G, levels = self._linearised(parameters, steady_state)
        matrices, effects = self.matrices, solve_affine(self._today(A, B, G), np.hstack([A, D, self._pushed]))
        rows = np.r_[matrices.series_rows(series, measured=measured), matrices.watched_rows]
        mean = np.r_[steady_state[matrices.series_rows(series, measured=False)], levels]
        F, H = np.split(effects, [A.shape[1]], axis=1)
        return Foresight(G[matrices.lagged], G[rows], mean, H, F, matrices.leading, matrices.lagged, rows)

    def at_the_bound(
        self, parameters: Tensor, steady_state: Tensor, durations: Sequence[int]
    ) -> list[tuple[Policy, Tensor]]:
        """The solution and its constant J, when the one bound is expected to last each of these numbers of periods.

        It is x(t) = J + G·x(t−1) + H·e(t) in deviations, solved backwards from the period after the bound.
        """
        (A, B, C, D), G, levels = self._linearised(parameters, steady_state)
        xp, matrices, pushes = array_module(A, B, G, levels), self.matrices, len(self.owners)
        B = B + self._pushed @ self._every[matrices.watched_rows[:pushes]]
        constant, J, found = xp.dot(self._pushed, levels[:pushes]), None, {}
        for duration in range(1, max(durations) + 1):
            expected = constant if J is None else constant + xp.dot(A, xp.dot(self._every[matrices.leading], J))
            solved = solve_affine(self._today(A, B, G), xp.concatenate([C, D, expected[:, None]], axis=1))
            G, J = solved[:, : len(matrices.lagged)], solved[:, -1]
            found[duration] = Policy(G, solved[:, len(matrices.lagged) : -1], steady_state), J
        return [found[duration] for duration in durations]


_ANTICIPATIONS: WeakKeyDictionary[Economy, dict[bool, Anticipation]] = WeakKeyDictionary()


def anticipation_of(economy: Economy, *, bounded: bool) -> Anticipation:
    known = _ANTICIPATIONS.setdefault(economy, {})
    if bounded not in known:
        known[bounded] = Anticipation(economy, linearise(economy), economy.constraints if bounded else ())
    return known[bounded]


def names_of(constraints: Sequence[Constraint]) -> str:
    return " and ".join(f"`{x.name}`" for x in constraints[:3]) + " and others" * (len(constraints) > 3)


def warn_of_ignoring(economy: Economy | None, what: str, remedy: str) -> None:
    if active := [x for x in (economy.constraints if economy else ()) if not x.is_optional]:
        message = f"{what} the bound {names_of(active)}, and take the model to be linear. {remedy}"
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def is_bounded(economy: Economy | None, asked: bool | None) -> bool:
    """None follows the Economy."""
    if asked is not None and not isinstance(asked, bool | np.bool_):
        raise ModelError(f"`bounded` is True, False or None, not {asked!r}. For another limit, use Economy.bounded.")
    constraints = economy.constraints if economy else ()
    if asked and not constraints:
        raise ModelError("`bounded` needs an Economy with a bound. Declare one with Economy(lower_bound=...).")
    return any(not x.is_optional for x in constraints) if asked is None else bool(asked)


def report_outcomes(outcomes: Array, *, strict: bool) -> None:
    """Say how many paths under a bound were not found, or not the only one. If `strict`, the former is an error."""
    total, (several, none) = np.size(outcomes), (int(np.sum(outcomes == x)) for x in (Outcome.SEVERAL, Outcome.NO_PATH))
    spiral = "no path was found on which the economy respects the bound and leaves it again"
    if none and strict:
        raise NoStableSolutionError(
            f"Under these shocks {spiral}. Falling prices raise the real rate without end. Try smaller shocks, a lower "
            "bound or a rule with more inertia."
        )
    messages = [f"In {none} of {total} cases {spiral}. Those are NaN, so the others understate the risk."] * bool(none)
    messages += [
        f"In {several} of {total} cases there are several paths under the bound, as when the fear of a long stay there "
        "fulfils itself. The one shown is reached from the linear path, as in OccBin."
    ] * bool(several)
    for message in messages:
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
