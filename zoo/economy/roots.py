"""The numbers that equations define, as functions of the parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from ops.runtime import Tensor, array_module
from ops.solve import KnownRoot, RootSearch
from zoo.economy.calculus import compile_matrix, slopes
from zoo.economy.expressions import Root, Variable, substitute


class Roots:
    """All of a model's, solved as one system. The search starts from their values at the `defaults`."""

    def __init__(self, roots: Sequence[Root], defaults: Mapping[str, float]) -> None:
        self.names = [root.name for root in roots]
        if not roots:
            return
        columns = {name: j for j, name in enumerate(self.names, 1)}
        residuals = substitute((x.residual for x in roots), lambda x: Variable(x.name) if isinstance(x, Root) else x)
        entries = {(i, 0): x for i, x in enumerate(residuals)}
        entries |= {(i, columns[name]): x for i, row in enumerate(slopes(residuals)) for (name, _), x in row.items()}
        self._search = RootSearch(compile_matrix(entries, (len(roots), len(roots) + 1), [*defaults, *self.names]))
        self._known = KnownRoot(np.array(list(defaults.values()), float), np.array([x.value for x in roots]))

    def after(self, parameters: Tensor) -> Tensor:
        """The parameters followed by the roots, which are NaN if there are none."""
        if not self.names:
            return parameters
        found = self._search.unique(parameters, self._known.x, self._known)
        return array_module(parameters).concatenate([parameters, found])
