"""The vector y of y(t) = A·y(t−1) + H·e(t) for an Economy, and which rows of (A, H) are free."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import ops
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine
from zoo.common import ModelError, check_known, whole_number
from zoo.economy import Economy
from zoo.solvers import linearise
from zoo.symbolic import Dated, Variable, walk

CONSTANT = "constant"
# A diffuse start is the stationary distribution with every root shrunk by this. A unit root then has half a million
# times its shock's variance, while what the model holds together stays together.
_DAMPING = 1 - 1e-6


class Centre(NamedTuple):
    """The DSGE's solution for all its variables: deviations = rows·s(t−1) + impact·e(t).

    s is y less its steady state, so that y = to_levels·s. A change Δ in the free rows changes all rows by lift·Δ.
    """

    rows: Tensor
    impact: Tensor
    lift: Tensor
    to_levels: Tensor
    steady_state: Tensor


def _definitions(economy: Economy, first_release: bool) -> dict[str, tuple[int, bool]]:
    """For each variable that stands alone on the left of an equation with no leads: that equation's position, and
    whether it is an identity by default, as the measurement of an observable or a mere lag is."""
    found = []
    for position, equation in enumerate(economy.equations):
        left, right = equation.left, [x for x in walk([equation.right]) if isinstance(x, Dated)]
        if isinstance(left, Variable) and left.offset == 0 and all(x.offset <= 0 for x in right):
            certain = all(isinstance(x, Variable) for x in right)
            usual = left.name in economy.observables or all(x.offset < 0 for x in right)
            found.append((certain and usual, certain, repr(equation), left.name, position))
    # Of two such equations the last is kept. Sorting puts one without shocks there, whatever their order.
    return {name: (position, default) for default, *_, name, position in (found if first_release else sorted(found))}


class Layout:
    """y holds the free variables, the other variables that the model lags, the extra lags, and the constant."""

    def __init__(self, economy: Economy, lags: int, identities: Iterable[str] | None, first_release: bool) -> None:
        self.matrices = matrices = linearise(economy)
        definitions = _definitions(economy, first_release)
        if identities is None:
            identities = [name for name, (_, by_default) in definitions.items() if by_default]
        self.identities = [identities] if isinstance(identities, str) else list(dict.fromkeys(identities))
        check_known(self.identities, definitions, "identities", "variable with an equation `name == ...` and no leads")
        # The helpers that hold long lags have one equation each, in the same position, and are exact too.
        helpers = list(range(len(economy.variables), len(matrices.variables)))
        self.exact = [matrices.rows[name] for name in self.identities] + helpers
        self.exact_equations = [definitions[name][0] for name in self.identities] + helpers
        self.free = [i for i in range(len(economy.variables)) if i not in self.exact]
        if not self.free:
            raise ModelError("Every variable is held to an identity, so nothing is left to relax. List fewer.")
        self.free_names = [matrices.variables[i] for i in self.free]

        current = sorted({*self.free, *matrices.lagged.tolist()})
        entries = [(i, 0) for i in current] + [
            (i, lag) for lag in range(1, whole_number(lags, "lags", 1)) for i in self.free
        ]
        self.names = [matrices.variables[i] + (f"(-{lag})" if lag else "") for i, lag in entries] + [CONSTANT]
        size, everything = len(self.names), np.eye(len(matrices.variables))
        self.level_of = np.vstack([everything[[i for i, _ in entries]], 0 * everything[0]])
        self.take = self.level_of * (np.arange(size) < len(current))[:, None]
        self.shift = np.diag(np.arange(size) == size - 1).astype(float)
        for row, (i, lag) in enumerate(entries):
            if lag:
                self.shift[row, entries.index((i, lag - 1))] = 1
        self.free_rows = [current.index(i) for i in self.free]

    def centre(self, parameters: Tensor) -> Centre:
        matrices, xp, everything = self.matrices, array_module(parameters), np.eye(self.take.shape[1])
        steady_state = matrices.steady_state(parameters := matrices.roots.appended_to(parameters))
        G, H, means, *_ = matrices.policy_around(parameters, steady_state)
        lift = everything[:, self.free]
        if self.exact:  # each identity B·x(t) + ... = 0 must also hold for the change in x(t)
            B = matrices.coefficients(parameters, steady_state)[1][np.array(self.exact_equations)]
            lift = lift + xp.dot(everything[:, self.exact], solve_affine(B[:, np.array(self.exact)], xp.dot(B, lift)))
        levels = xp.dot(self.level_of[:, : len(matrices.rows)], means)
        to_levels = np.eye(len(self.names)) + levels[:, None] * self.shift[-1]
        return Centre(xp.dot(G, self.take.T[matrices.lagged]), H, lift, to_levels, means)

    def state_equation(self, rows: Tensor, impact: Tensor) -> tuple[Tensor, Tensor]:
        xp = array_module(rows, impact)
        return self.shift + xp.dot(self.take, rows), xp.dot(self.take, impact)

    def covariance(self, centre: Centre, *, diffuse: bool) -> Tensor:
        """The DSGE's unconditional covariance of y."""
        A, B = self.state_equation(centre.rows, centre.impact)
        moving = A - np.outer(self.shift[-1], self.shift[-1])
        return ops.stationary_covariance(_DAMPING * moving if diffuse else moving, B)

    def in_levels(self, centre: Centre, transition: Tensor) -> Tensor:
        return centre.to_levels @ transition @ (2 * np.eye(len(self.names)) - centre.to_levels)
