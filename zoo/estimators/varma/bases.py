"""The directions of the type 1 observations, which do not depend on the order of y.

A Schur basis is unique once the roots are in a set order, except among equal roots and within a complex pair. Those
form a group, whose directions are the principal axes of M̂ in the space that it spans.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from zoo.common import Array, ModelError

# Rounding splits a triple root by about 1e-5.
_SAME_ROOT = 1e-4
_NEGLIGIBLE = 1e-10


class Basis(NamedTuple):
    """One direction a column, each with its root, the number of its group, and whether it is the constant's."""

    directions: Array
    roots: NDArray[np.complex128]
    groups: NDArray[np.int64]
    is_constant: NDArray[np.bool_]


class _Group(NamedTuple):
    """Equal roots, or complex pairs of them, and orthonormal columns that span their space."""

    space: Array
    root: complex

    @property
    def size(self) -> int:
        return self.space.shape[1]


def _zero_space(A: Array) -> Array:
    """All that a power of A sends to zero. It comes from ranks, since rounding scatters repeated roots widely."""
    found = np.empty((len(A), 0))
    remaining = np.eye(len(A))
    while remaining.size:
        _, singular_values, axes = np.linalg.svd(remaining.T @ A @ remaining)
        is_zero = singular_values <= _NEGLIGIBLE * max(np.abs(A).max(), 1)
        if not is_zero.any():
            break
        found = np.hstack([found, remaining @ axes[is_zero].T])
        remaining = remaining @ axes[~is_zero].T
    return found


def _smallest_group(A: Array) -> _Group:
    """The invariant space of the smallest root and its conjugate. Of equally small roots, the slowest cycle's."""
    roots = np.linalg.eigvals(A).astype(complex)
    roots = roots.real + 1j * np.abs(roots.imag)
    is_smallest = np.abs(roots) < np.abs(roots).min() + _SAME_ROOT
    chosen = min(roots[is_smallest], key=np.angle)

    def is_in_group(real: float, imaginary: float) -> bool:
        return abs(complex(real, abs(imaginary)) - chosen) < 2 * _SAME_ROOT

    _, vectors, count = linalg.schur(A, sort=is_in_group)
    nearest = np.argsort(np.abs(roots - chosen))[:count]
    root = roots[nearest].mean()
    return _Group(vectors[:, :count], root if root.imag > _SAME_ROOT else complex(root.real))


def _moving_schur_groups(A: Array) -> list[_Group]:
    """Orthonormal blocks that make A block triangular, from the smallest root up. They leave out the constant."""
    moving = np.eye(len(A))[:, :-1]
    zero_space = _zero_space(A[:-1, :-1])
    groups = [_Group(moving @ zero_space, 0j)] if zero_space.size else []
    remaining = moving @ linalg.null_space(zero_space.T)
    while remaining.size:
        group = _smallest_group(remaining.T @ A @ remaining)
        groups.append(_Group(remaining @ group.space, group.root))
        remaining = remaining @ linalg.null_space(group.space.T)
    return groups


def _moving_eigen_groups(A: Array) -> list[_Group]:
    """Each root's own invariant space, from the largest root down. They leave out the constant."""
    groups = []
    earlier = np.empty((len(A), 0))
    for space, root in _moving_schur_groups(A):
        invariant = space
        if earlier.size:  # add the combination of the earlier Schur vectors that decouples it from them
            combination = linalg.solve_sylvester(earlier.T @ A @ earlier, -space.T @ A @ space, -earlier.T @ A @ space)
            invariant = space + earlier @ combination
        groups.append(_Group(np.linalg.qr(invariant).Q, root))
        earlier = np.hstack([earlier, space])
    return groups[::-1]


def type1_basis(kind: str, A: Array, steady_state: Array, scale: Array) -> Basis:
    """The constant is last in y. Its Schur vector is its own axis, and its eigenvector is the steady state."""
    if kind == "schur":
        groups = [*_moving_schur_groups(A), _Group(np.eye(len(A))[:, -1:], 1 + 0j)]
        constant_group = len(groups) - 1
    else:
        groups = [_Group(steady_state[:, None] / np.linalg.norm(steady_state), 1 + 0j), *_moving_eigen_groups(A)]
        constant_group = 0
    directions = np.hstack([_principal_axes(group.space, scale) for group in groups])
    if not np.linalg.cond(directions) < 1e7:
        raise ModelError("The eigenvectors of A* are too close together to span y. Use basis='schur'.")
    roots = np.concatenate([np.resize([group.root, group.root.conjugate()], group.size) for group in groups])
    numbers = np.repeat(range(len(groups)), [group.size for group in groups])
    return Basis(directions, roots, numbers, is_constant=numbers == constant_group)


def _principal_axes(space: Array, scale: Array) -> Array:
    return space @ np.linalg.eigh(space.T @ scale @ space).eigenvectors


def first_release_basis(kind: str, A: Array) -> Basis:
    """As LAPACK leaves it, which depends on the order of y. Only models from older files use it."""
    if kind == "schur":
        triangle, directions = linalg.schur(A)
        roots = np.diag(triangle).astype(complex)
        for i in np.flatnonzero(np.diag(triangle, -1)):
            pair = slice(i, i + 2)
            roots[pair] = np.linalg.eigvals(triangle[pair, pair])
    else:
        roots, vectors = np.linalg.eig(A)
        # A complex pair gives the two axes of the ellipse that its eigenvector traces.
        to_axes = np.exp(-0.5j * np.angle((vectors**2).sum(axis=0)))
        vectors = vectors * np.where(roots.imag == 0, 1, to_axes)
        axes = np.where(roots.imag < 0, vectors.imag, vectors.real)
        largest_first = np.argsort(-np.abs(roots), kind="stable")
        directions = (axes / np.linalg.norm(axes, axis=0))[:, largest_first]
        roots = roots[largest_first].astype(complex)
    return Basis(directions, roots, groups=np.arange(len(A)), is_constant=np.zeros(len(A), bool))
