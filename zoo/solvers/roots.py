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
        columns = {name: j for j, name in enumerate(self.names, 1)}
        residuals = substitute((x.residual for x in roots), lambda x: Variable(x.name) if isinstance(x, Root) else x)
        entries = {(i, 0): x for i, x in enumerate(residuals)}
        entries |= {
            (i, columns[name]): x for i, row in enumerate(derivatives(residuals)) for (name, _), x in row.items()
        }
        self._search = RootSearch(compile_matrix(entries, (len(roots), len(roots) + 1), [*defaults, *self.names]))
        self._known = KnownRoot(np.array(list(defaults.values()), float), np.array([x.value for x in roots]))
        self._guess = self._checked_guess(roots, defaults) if any(x.guess is not None for x in roots) else None

    def _checked_guess(self, roots: Sequence[Root], defaults: Mapping[str, float]) -> Formula | None:
        """The guesses are of no use if at the defaults they lead this search to other roots than the known ones."""

        def leaf(x: Expression) -> Expression:
            return Constant(x.value) if isinstance(x, Parameter) and x.name not in defaults else x

        starts = substitute((Constant(x.value) if x.guess is None else x.guess for x in roots), leaf)
        guess, known = compile_column(starts, list(defaults)), self._known
        found = self._search.unique(known.parameters, guess(known.parameters)[:, 0], known)
        return guess if np.allclose(found, known.x, rtol=1e-6, atol=1e-9) else None

    def appended_to(self, parameters: Tensor) -> Tensor:
        """The parameters followed by the roots, which are NaN if there are none."""
        if not self.names:
            return parameters
        guess = self._known.x if self._guess is None else self._guess(parameters)[:, 0]
        found = self._search.unique(parameters, guess, self._known)
        return array_module(parameters).concatenate([parameters, found])
