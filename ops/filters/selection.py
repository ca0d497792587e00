"""From a solution for all variables to the system of some of them."""

from ops.filters.state_space import SYSTEM, StateSpace
from ops.runtime import Indices, KernelOp, Matrix, Tensor, Vector, add_to_rows, kernel, take_rows, zero_vector, zeros


def selected(G: Tensor, H: Tensor, means: Tensor, states: Indices, series: Indices, of_means: Indices) -> StateSpace:
    """The rows `states` and `series` of x(t) = G·x(t−1)[states] + H·e(t), with the means `means[of_means]`.

    Indexing would do the same, but with its gradient it makes twenty nodes, each of which has to be compiled.
    """
    return StateSpace(*_SELECT.apply(G, H, means, states, series, of_means))


@kernel
def _select(
    G: Matrix, H: Matrix, means: Vector, states: Indices, series: Indices, of_means: Indices
) -> tuple[Matrix, Matrix, Matrix, Matrix, Vector]:
    mean = zero_vector(len(series))
    for i in range(len(series)):
        mean[i] = means[of_means[i]]
    return take_rows(G, states), take_rows(H, states), take_rows(G, series), take_rows(H, series), mean


@kernel
def _select_pullback(
    H: Matrix,
    means: Vector,
    states: Indices,
    series: Indices,
    of_means: Indices,
    A_bar: Matrix,
    B_bar: Matrix,
    C_bar: Matrix,
    D_bar: Matrix,
    mean_bar: Vector,
) -> tuple[Matrix, Matrix, Vector]:
    G_bar = zeros(len(H), len(states))
    H_bar = zeros(len(H), H.shape[1])
    means_bar = zero_vector(len(means))
    add_to_rows(G_bar, states, A_bar)
    add_to_rows(H_bar, states, B_bar)
    add_to_rows(G_bar, series, C_bar)
    add_to_rows(H_bar, series, D_bar)
    for i in range(len(series)):
        means_bar[of_means[i]] += mean_bar[i]
    return G_bar, H_bar, means_bar


_SELECT = KernelOp(
    _select, f"G(m,s) H(m,k) means(v) states(s) series(n) of_means(n) -> {SYSTEM} mean(n)", _select_pullback
)
