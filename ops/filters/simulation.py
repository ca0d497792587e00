"""Running a state-space system forward."""

from ops.filters.joined import JOINED, System, first_rows, joined, length, systems_of, times_scales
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
    series_count = length(systems_of(system)[0].C)
    return SIMULATE.apply(*joined(system, length(shocks)), start, shocks, series_count)


@kernel
def _simulate(
    Phi: Matrix, Lambda: Matrix, c: Matrix, scales: Matrix, schedule: Indices, start: Vector, e: Matrix, n: int
) -> tuple[Matrix, Matrix]:
    periods, m = c.shape
    s = len(start)
    firsts = first_rows(Phi, c, scales, schedule, e.shape[1])
    scaled_shocks = times_scales(e, scales)
    Phi_transposed = copy(Phi.T)
    Lambda_transposed = copy(Lambda.T)
    first_state = zeros(1, s)
    for i in range(s):
        first_state[0, i] = start[i]
    path = copy(c)  # rows [s(t), y(t)]
    for t in range(periods):
        system = slice(firsts[t], firsts[t] + m)
        state = path[t - 1 : t, :s] if t else first_state[:, :s]
        add_dot(path[t : t + 1], scaled_shocks[t : t + 1], Lambda_transposed[:, system], 1.0)
        add_dot(path[t : t + 1], state, Phi_transposed[:, system], 1.0)
    return copy(path[:, m - n :]), copy(path[:, :s])


SIMULATE = KernelOp(_simulate, f"{JOINED} schedule(scheduled) start(s) e(t,k) n() -> series(t,n) states(t,s)")
