"""The directions of the type 1 observations, which do not depend on the order of y.

A Schur basis is unique once the roots are in a set order, except among equal roots and within a complex pair. Those
form a group, whose directions are the principal axes of M̂ in the space that it spans.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from zoo.common import Array, ModelError

# Rounding splits a triple root by about 1e-5.
_SAME_ROOT = 1e-4
_NEGLIGIBLE = 1e-10


class Basis(NamedTuple):
    """One direction a column, each with its root, the number of its group, and whether it is the constant's."""

    directions: Array
    roots: Any
    groups: Any
    is_constant: Any


def _zero_space(A: Array) -> Array:
    """All that a power of A sends to zero. It comes from ranks, since rounding scatters repeated roots widely."""
    rest, found = np.eye(len(A)), np.empty((len(A), 0))
    while rest.size:
        _, sizes, axes = np.linalg.svd(rest.T @ A @ rest)
        if not (is_zero := sizes <= _NEGLIGIBLE * max(np.abs(A).max(), 1)).any():
            break
        found, rest = np.hstack([found, rest @ axes[is_zero].T]), rest @ axes[~is_zero].T
    return found


def _smallest_group(A: Array) -> tuple[Array, complex]:
    """The invariant space of the smallest root and its conjugate. Of equally small roots, the slowest cycle's."""
    roots = np.linalg.eigvals(A).astype(complex)
    roots = roots.real + 1j * np.abs(roots.imag)
    root = min(roots[np.abs(roots) < np.abs(roots).min() + _SAME_ROOT], key=np.angle)
    _, Q, count = linalg.schur(A, sort=lambda x, y: abs(complex(x, abs(y)) - root) < 2 * _SAME_ROOT)
    root = roots[np.argsort(np.abs(roots - root))[:count]].mean()
    return Q[:, :count], root if root.imag > _SAME_ROOT else complex(root.real)


def _schur_groups(A: Array) -> list[tuple[Array, complex]]:
    """Orthonormal blocks that make A block triangular, from the smallest root to the constant, which is last in y."""
    moving = np.eye(len(A))[:, :-1]
    groups = [(moving @ _zero_space(A[:-1, :-1]), 0j)]
    rest = moving @ linalg.null_space(groups[0][0][:-1].T)
    while rest.size:
        space, root = _smallest_group(rest.T @ A @ rest)
        groups.append((rest @ space, root))
        rest = rest @ linalg.null_space(space.T)
    return [*(x for x in groups if x[0].size), (np.eye(len(A))[:, -1:], 1 + 0j)]


def _eigen_groups(A: Array, steady_state: Array) -> list[tuple[Array, complex]]:
    """Each root's own invariant space, from the constant's, which is the steady state, to the smallest root's."""
    groups, earlier = [], np.empty((len(A), 0))
    for space, root in _schur_groups(A)[:-1]:
        own = space
        if earlier.size:
            blocks = earlier.T @ A @ earlier, -space.T @ A @ space, -earlier.T @ A @ space
            own = space + earlier @ linalg.solve_sylvester(*blocks)
        groups.append((np.linalg.qr(own)[0], root))
        earlier = np.hstack([earlier, space])
    return [(steady_state[:, None] / np.linalg.norm(steady_state), 1 + 0j), *groups[::-1]]


def type1_basis(kind: str, A: Array, steady_state: Array, scale: Array) -> Basis:
    groups = _schur_groups(A) if kind == "schur" else _eigen_groups(A, steady_state)
    directions = np.hstack([space @ np.linalg.eigh(space.T @ scale @ space)[1] for space, _ in groups])
    if not np.linalg.cond(directions) < 1e7:
        raise ModelError("The eigenvectors of A* are too close together to span y. Use basis='schur'.")
    roots = np.concatenate([np.resize([root, root.conjugate()], space.shape[1]) for space, root in groups])
    numbers = np.repeat(range(len(groups)), [space.shape[1] for space, _ in groups])
    return Basis(directions, roots, numbers, numbers == (numbers[-1] if kind == "schur" else 0))


def first_release_basis(kind: str, A: Array, *_: Array) -> Basis:
    """As LAPACK leaves it, which depends on the order of y. Only models from older files use it."""
    if kind == "schur":
        T, directions = linalg.schur(A)
        roots = np.diag(T).astype(complex)
        for i in np.flatnonzero(np.diag(T, -1)):
            roots[i : i + 2] = np.linalg.eigvals(T[i : i + 2, i : i + 2])
    else:  # a complex pair gives the two axes of the ellipse that its eigenvector traces
        roots, vectors = np.linalg.eig(A)
        vectors = vectors * np.where(roots.imag == 0, 1, np.exp(-0.5j * np.angle((vectors**2).sum(axis=0))))
        real, order = np.where(roots.imag < 0, vectors.imag, vectors.real), np.argsort(-np.abs(roots), kind="stable")
        directions, roots = (real / np.linalg.norm(real, axis=0))[:, order], roots[order].astype(complex)
    return Basis(directions, roots, np.arange(len(A)), np.zeros(len(A), bool))
