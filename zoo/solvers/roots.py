"""The numbers that equations define, as functions of the parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from ops.runtime import Formula, Tensor, array_module
from ops.solve import KnownRoot, RootSearch
from zoo.economy import Parameter
from zoo.symbolic import Constant, Expression, Root, Variable, derivatives, substitute
from zoo.symbolic.compiled import compile_column, compile_matrix


class Roots:
    """All of a model's, solved as one system. The search starts from their guesses or their default values."""

    def __init__(self, roots: Sequence[Root], defaults: Mapping[str, float]) -> None:
        self.names = [root.name for root in roots]
        if not roots:
            return
        self._search = RootSearch(self._residuals_and_jacobian(roots, list(defaults)))
        self._known = KnownRoot(np.array(list(defaults.values()), float), np.array([root.value for root in roots]))
        has_guess = any(root.guess is not None for root in roots)
        self._guess = self._checked_guess(roots, defaults) if has_guess else None

    def _residuals_and_jacobian(self, roots: Sequence[Root], parameters: Sequence[str]) -> Formula:
        """The residuals are in the first column."""

        def as_unknown(leaf: Expression) -> Expression:
            return Variable(leaf.name) if isinstance(leaf, Root) else leaf

        residuals = substitute((root.residual for root in roots), as_unknown)
        entries = {(i, 0): residual for i, residual in enumerate(residuals)}
        columns = {name: j for j, name in enumerate(self.names, 1)}
        for i, row in enumerate(derivatives(residuals)):
            entries |= {(i, columns[name]): derivative for (name, _), derivative in row.items()}
        return compile_matrix(entries, (len(roots), len(roots) + 1), [*parameters, *self.names])

    def _checked_guess(self, roots: Sequence[Root], defaults: Mapping[str, float]) -> Formula | None:
        """The guesses are of no use if at the defaults they lead this search to other roots than the known ones."""

        def held_if_unused(leaf: Expression) -> Expression:
            return Constant(leaf.value) if isinstance(leaf, Parameter) and leaf.name not in defaults else leaf

        starts = [Constant(root.value) if root.guess is None else root.guess for root in roots]
        guess = compile_column(substitute(starts, held_if_unused), list(defaults))
        known = self._known
        found = self._search.unique(known.parameters, guess(known.parameters)[:, 0], known)
        return guess if np.allclose(found, known.x, rtol=1e-6, atol=1e-9) else None

    def appended_to(self, parameters: Tensor) -> Tensor:
        """The parameters followed by the roots, which are NaN if there are none."""
        if not self.names:
            return parameters
        guess = self._known.x if self._guess is None else self._guess(parameters)[:, 0]
        found = self._search.unique(parameters, guess, self._known)
        return array_module(parameters).concatenate([parameters, found])
