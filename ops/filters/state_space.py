"""The linear Gaussian state-space system that the likelihoods take, and its simulation."""

from typing import NamedTuple

from ops.runtime import KernelOp, Matrix, Tensor, add, add_dot, array_module, copy, dot, kernel, zeros


class StateSpace(NamedTuple):
    """s(t) = A·s(t−1) + B·e(t) and y(t) = mean + C·s(t−1) + D·e(t), with independent unit-variance shocks.

    y loads on the *previous* state, so s need only hold the variables that a model lags. `from_standard_form`
    takes the textbook form.
    """

    A: Tensor  # (states, states)
    B: Tensor  # (states, shocks)
    C: Tensor  # (series, states)
    D: Tensor  # (series, shocks)
    mean: Tensor  # (series,)

    @classmethod
    def from_standard_form(
        cls, transition: Tensor, impact: Tensor, design: Tensor, mean: Tensor = None
    ) -> "StateSpace":
        """The system s(t) = transition·s(t−1) + impact·e(t), y(t) = mean + design·s(t)."""
        xp = array_module(transition, impact, design)
        if mean is None:
            mean = xp.zeros_like(design[:, 0])
        return cls(transition, impact, xp.dot(design, transition), xp.dot(design, impact), mean)

    def with_measurement_error(self, factor: Tensor) -> "StateSpace":
        """Add factor·u(t) to y, with u(t) as further shocks. A diagonal factor holds standard deviations."""
        xp = array_module(*self, factor)
        no_effect = xp.zeros((self.B.shape[0], factor.shape[1]))
        return self._replace(B=xp.concatenate([self.B, no_effect], axis=1), D=xp.concatenate([self.D, factor], axis=1))


def simulate(system: StateSpace, start: Tensor, shocks: Tensor) -> tuple[Tensor, Tensor]:
    """The series and the states, a row a period, from the state `start` under `shocks` (periods, shocks)."""
    deviations, states = _SIMULATE.apply(*system[:4], start[None, :], shocks)
    return deviations + system.mean, states


@kernel
def _simulate(A: Matrix, B: Matrix, C: Matrix, D: Matrix, start: Matrix, shocks: Matrix) -> tuple[Matrix, Matrix]:
    periods = len(shocks)
    states = zeros(periods + 1, len(A))
    add(states[:1], start, 1.0)
    add_dot(states[1:], shocks, B.T, 1.0)
    for t in range(periods):
        add_dot(states[t + 1 : t + 2], states[t : t + 1], A.T, 1.0)
    series = dot(shocks, D.T)
    add_dot(series, states[:periods], C.T, 1.0)
    return series, copy(states[1:])


SYSTEM = "A(s,s) B(s,k) C(n,s) D(n,k)"
_SIMULATE = KernelOp(_simulate, f"{SYSTEM} start(one,s) shocks(t,k) -> series(t,n) states(t,s)")
