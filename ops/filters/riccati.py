"""The covariance P* that a filter's step leaves unchanged, and the square system that goes with it.

A system that starts from P gives the data the same density as its *innovations form* does from P − P*. That form has
the same Φ and one shock for each series. Its loading is J[:, series]·U′, where J = Φ·P*·Φ′ + Λ·Λ′, and U whitens the
series' block of J.
"""

import numpy as np

from ops.runtime import (
    Matrix,
    MatrixTarget,
    add,
    add_dot,
    assign,
    copy,
    dot,
    filled,
    identity,
    inverse,
    kernel,
    lean_kernel,
    norm,
    symmetric_part,
    whitener,
    zeros,
)
from ops.solve import stein

_MAX_DOUBLINGS = 18
_MAX_REFINEMENTS = 4
# A step may move each entry of P* by this much of the variances that it is the difference of.
_ROUNDING = 1e-13


@kernel
def _fixed_point_by_doubling(E: Matrix, G: Matrix, H: Matrix) -> Matrix:
    """Where the map X → H + E·(I + X·G)⁻¹·X·E′ leads from zero. Applied twice, it is a map of the same form.

    The result is NaN if E explodes, and infinite if E never dies out.
    """
    E = copy(E)
    G = copy(G)
    H = copy(H)
    for _ in range(_MAX_DOUBLINGS):
        size = norm(E)
        if size < 1e-8:
            return symmetric_part(H)
        if not size < 1e8:
            return filled(len(E), len(E), np.nan)
        feedback = identity(len(E))
        add_dot(feedback, H, G, 1.0)
        Z = inverse(feedback)
        ZE = dot(Z, E)
        add_dot(H, dot(E, dot(Z, H)), E.T, 1.0)
        add_dot(G, E.T, dot(G, ZE), 1.0)
        E = dot(E, ZE)
    return filled(len(E), len(E), np.inf)


@lean_kernel
def _is_rounding_error(change: Matrix, J: Matrix) -> bool:
    for i in range(len(change)):
        for j in range(len(change)):
            if not change[i, j] * change[i, j] <= _ROUNDING * _ROUNDING * J[i, i] * J[j, j]:
                return False
    return True


@kernel
def innovations_form(Phi: Matrix, Lambda: Matrix, other_start: Matrix) -> tuple[Matrix, Matrix]:
    """The loading and P*. The loading is NaN unless P* is exact to rounding and the filter is stable there.

    The search starts from zero, and then from `other_start`. A result that is not yet exact is the next start.
    """
    s = Phi.shape[1]
    P = zeros(s, s)
    is_limit = False  # of the doubling, which shows that the filter is stable there
    has_restarted = False
    for _ in range(_MAX_REFINEMENTS):
        # The change that one filter step makes to P.
        J = dot(Lambda, Lambda.T)
        add_dot(J, dot(Phi, P), Phi.T, 1.0)
        U = whitener(J[s:, s:])
        loading = dot(J[:, s:], U.T)
        change = copy(J[:s, :s])
        add_dot(change, loading[:s], loading[:s].T, -1.0)
        add(change, P, -1.0)
        if is_limit and _is_rounding_error(change, J):
            return loading, P

        # The change that all further steps make.
        W = dot(U, Phi[s:])
        L = copy(Phi[:s])
        add_dot(L, loading[:s], W, -1.0)
        add(P, _fixed_point_by_doubling(L, dot(W.T, W), change), 1.0)
        is_limit = norm(P) < np.inf
        if not is_limit:
            if has_restarted or norm(P) == np.inf:
                break
            P = copy(other_start)
            has_restarted = True
    return filled(len(Phi), len(Phi) - s, np.nan), P


@kernel
def innovations_form_pullback(
    Phi: Matrix, Lambda: Matrix, P: Matrix, loading: Matrix, loading_bar: Matrix, P_bar: Matrix, Phi_bar: MatrixTarget
) -> Matrix:
    """Add to the gradient of Φ, and return that of Λ. As elsewhere, `P_bar` and `J_bar` are twice the gradients.

    The density depends on the loading only through its square, and so on J only through the series' columns. With the
    gain K and Ξ = [I, −K], P* = Ξ·J·Ξ′. Differentiating that takes one linear matrix equation.
    """
    m, s = Phi.shape
    U = inverse(loading[s:])
    J_bar = zeros(m, m)
    series_bar = copy(loading_bar[s:])
    add_dot(J_bar[:s, s:], loading_bar[:s], U, 1.0)
    assign(J_bar[s:, :s], J_bar[:s, s:].T, 1.0)
    add_dot(series_bar, J_bar[s:, :s], loading[:s], -1.0)
    add(J_bar[s:, s:], symmetric_part(dot(series_bar, U)), 1.0)

    Xi = zeros(s, m)
    assign(Xi[:, :s], identity(s), 1.0)
    add_dot(Xi[:, s:], loading[:s], U, -1.0)
    direct_P_bar = copy(P_bar)
    add_dot(direct_P_bar, Phi.T, dot(J_bar, Phi), 1.0)
    L = dot(Xi, Phi)
    total_P_bar = stein(L.T, L, direct_P_bar)
    add_dot(J_bar, Xi.T, dot(total_P_bar, Xi), 1.0)
    add_dot(Phi_bar, J_bar, dot(Phi, P), 1.0)
    return dot(J_bar, Lambda)
