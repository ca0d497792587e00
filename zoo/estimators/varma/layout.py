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
from zoo.symbolic import Dated, Equation, Variable, walk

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


class _Definition(NamedTuple):
    """An equation with no leads, and a variable alone on its left. The fields are in the order of preference."""

    # As the measurement of an observable is, or a mere lag.
    is_identity_by_default: bool
    has_no_shocks: bool
    text: str
    variable: str
    position: int


def _as_definition(equation: Equation, position: int, economy: Economy) -> _Definition | None:
    left = equation.left
    on_right = [node for node in walk([equation.right]) if isinstance(node, Dated)]
    if not isinstance(left, Variable) or left.offset != 0 or any(symbol.offset > 0 for symbol in on_right):
        return None
    has_no_shocks = all(isinstance(symbol, Variable) for symbol in on_right)
    has_only_lags = all(symbol.offset < 0 for symbol in on_right)
    by_default = has_no_shocks and (left.name in economy.observables or has_only_lags)
    return _Definition(by_default, has_no_shocks, repr(equation), left.name, position)


def _definitions(economy: Economy, *, first_release: bool) -> dict[str, _Definition]:
    """By variable. Of two, the last is kept: sorting puts one without shocks there, whatever the equations' order."""
    candidates = [_as_definition(equation, position, economy) for position, equation in enumerate(economy.equations)]
    definitions = [definition for definition in candidates if definition is not None]
    if not first_release:
        definitions.sort()
    return {definition.variable: definition for definition in definitions}


class Layout:
    """y holds the free variables, the other variables that the model lags, the extra lags, and the constant.

    With x for all the variables of the linearised model, y(t) = shift·y(t−1) + take·x(t).
    """

    def __init__(self, economy: Economy, lags: int, identities: Iterable[str] | None, *, first_release: bool) -> None:
        self.model = linearise(economy)
        definitions = _definitions(economy, first_release=first_release)
        if identities is None:
            identities = [name for name, definition in definitions.items() if definition.is_identity_by_default]
        self.identities = [identities] if isinstance(identities, str) else list(dict.fromkeys(identities))
        check_known(self.identities, definitions, "identities", "variable with an equation `name == ...` and no leads")

        # Positions in x. The auxiliary variables of long lags have one equation each, in the same position.
        auxiliary = list(range(len(economy.variables), len(self.model.variables)))
        self.exact = [self.model.rows[name] for name in self.identities] + auxiliary
        self.exact_equations = [definitions[name].position for name in self.identities] + auxiliary
        self.free = [i for i in range(len(economy.variables)) if i not in self.exact]
        if not self.free:
            raise ModelError("Every variable is held to an identity, so nothing is left to relax. List fewer.")
        self.free_names = [self.model.variables[i] for i in self.free]

        # Each entry of y but the constant, as (position in x, lag).
        current = sorted({*self.free, *self.model.lagged.tolist()})
        entries = [(variable, 0) for variable in current]
        for lag in range(1, whole_number(lags, "lags", 1)):
            entries += [(variable, lag) for variable in self.free]
        self.free_rows = [current.index(variable) for variable in self.free]

        size = len(entries) + 1
        self.names = []
        self.constant_axis = np.eye(size)[-1]
        self.shift = np.diag(self.constant_axis)
        self.take = np.zeros((size, len(self.model.variables)))
        # Picks the steady state of each entry of y from that of x.
        self._steady_state_of = np.zeros_like(self.take)
        for row, (variable, lag) in enumerate(entries):
            name = self.model.variables[variable]
            self._steady_state_of[row, variable] = 1
            if lag == 0:
                self.names.append(name)
                self.take[row, variable] = 1
            else:
                self.names.append(f"{name}(-{lag})")
                self.shift[row, entries.index((variable, lag - 1))] = 1
        self.names.append(CONSTANT)

    def centre(self, parameters: Tensor) -> Centre:
        model = self.model
        xp = array_module(parameters)
        parameters = model.roots.appended_to(parameters)
        steady_state = model.steady_state(parameters)
        policy = model.policy_around(parameters, steady_state)
        levels = xp.dot(self._steady_state_of[:, : len(model.rows)], policy.steady_state)
        return Centre(
            rows=xp.dot(policy.G, self.take.T[model.lagged]),
            impact=policy.H,
            lift=self._lift(parameters, steady_state),
            to_levels=np.eye(len(self.names)) + levels[:, None] * self.constant_axis,
            steady_state=policy.steady_state,
        )

    def _lift(self, parameters: Tensor, steady_state: Tensor) -> Tensor:
        """Each identity B·x(t) + ... = 0 must also hold for a change in x(t), which fixes that of the exact ones."""
        identity = np.eye(len(self.model.variables))
        of_free = identity[:, self.free]
        if not self.exact:
            return of_free
        xp = array_module(parameters)
        _, B, _, _ = self.model.coefficients(parameters, steady_state)
        B = B[np.array(self.exact_equations)]
        of_exact = solve_affine(B[:, np.array(self.exact)], xp.dot(B, of_free))
        return of_free + xp.dot(identity[:, self.exact], of_exact)

    def state_equation(self, rows: Tensor, impact: Tensor) -> tuple[Tensor, Tensor]:
        """(A, H) for y less its steady state, from the rows and impact of all the variables."""
        xp = array_module(rows, impact)
        return self.shift + xp.dot(self.take, rows), xp.dot(self.take, impact)

    def covariance(self, centre: Centre, *, diffuse: bool) -> Tensor:
        """The DSGE's unconditional covariance of y."""
        A, H = self.state_equation(centre.rows, centre.impact)
        moving = A - np.outer(self.constant_axis, self.constant_axis)
        return ops.stationary_covariance(_DAMPING * moving if diffuse else moving, H)

    def in_levels(self, centre: Centre, transition: Tensor) -> Tensor:
        # to_levels is I + N with N·N = 0, so its inverse is I − N.
        from_levels = 2 * np.eye(len(self.names)) - centre.to_levels
        return centre.to_levels @ transition @ from_levels
