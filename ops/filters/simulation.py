"""Running a state-space system forward."""

from ops.filters.joined import JOINED, System, joined, length, systems_of
from ops.filters.passes import checked_schedule
from ops.runtime import Indices, KernelOp, Matrix, Tensor, Vector, add_dot, copy, kernel, zeros


def simulate(system: System, start: Tensor, shocks: Tensor) -> tuple[Tensor, Tensor]:
    """Run a state-space system forward from a given state, under given shocks. It has no gradient.

    Parameters
    ----------
    system : StateSpace or VaryingSystem
        The system.
    start : array or tensor, shape (states,)
        The state before the first period.
    shocks : array or tensor, shape (periods, shocks)
        The shocks of each period.

    Returns
    -------
    series : array or tensor, shape (periods, series)
        The series, with their mean.
    states : array or tensor, shape (periods, states)
        The state at the end of each period.

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> series, states = ops.simulate(system, np.zeros(1), np.array([[1.0], [0.0], [0.0]]))
    >>> series.ravel()
    array([1.  , 0.5 , 0.25])
    """
    Phi, Lambda, c, scales, schedule = joined(system, length(shocks))
    return SIMULATE.apply(Phi, Lambda, c, scales, schedule, start, shocks, length(systems_of(system)[0].C))


@kernel
def _simulate(
    Phi: Matrix, Lambda: Matrix, c: Matrix, scales: Matrix, schedule: Indices, start: Vector, e: Matrix, n: int
) -> tuple[Matrix, Matrix]:
    (periods, m), s = c.shape, len(start)
    firsts, path, sized, state = checked_schedule(Phi, c, scales, schedule, e.shape[1]), copy(c), copy(e), zeros(1, s)
    for i in range(s):
        state[0, i] = start[i]
    for t in range(len(scales)):
        for j in range(e.shape[1]):
            sized[t, j] *= scales[t, j]
    Phi, Lambda = copy(Phi.T), copy(Lambda.T)
    for t in range(periods):
        own = slice(firsts[t], firsts[t] + m)
        add_dot(path[t : t + 1], sized[t : t + 1], Lambda[:, own], 1.0)
        add_dot(path[t : t + 1], path[t - 1 : t, :s] if t else state[:, :s], Phi[:, own], 1.0)
    return copy(path[:, m - n :]), copy(path[:, :s])


SIMULATE = KernelOp(_simulate, f"{JOINED} schedule(scheduled) start(s) e(t,k) n() -> series(t,n) states(t,s)")
