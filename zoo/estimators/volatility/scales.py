"""All of a model's volatility: the product of the kinds that the user has given."""

import copy
import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ops.runtime import Formula, Tensor, array_module, is_symbolic
from zoo.bridge import Joined, Unknowns
from zoo.bridge.graphs import Values
from zoo.common import ModelError
from zoo.estimators.structural import lower_bound
from zoo.estimators.volatility.custom import Custom
from zoo.estimators.volatility.dated import Cells, DatedScales, Episodes, Known, KnownSizes, Sizes
from zoo.estimators.volatility.declarations import DECLARATIONS, Breaks, FatTails, Outliers, StochasticVolatility
from zoo.estimators.volatility.kinds import Law, Setting
from zoo.estimators.volatility.latent import Drift, Latent, Tails
from zoo.symbolic import Expression, Named, is_constant, walk
from zoo.symbolic.compiled import compile_matrix

_LAWS: dict[type, Any] = {
    Outliers: Episodes,
    Breaks: Episodes,
    Sizes: KnownSizes,
    FatTails: Tails,
    StochasticVolatility: Drift,
}


def _law_of(given: Any, setting: Setting) -> Law:
    if isinstance(given, type) and given in DECLARATIONS.values():
        raise ModelError(f"`volatility` has the class itself. Call it, as in zoo.{given.__name__}(...).")
    if setting.is_var and not isinstance(given, Outliers):
        raise ModelError("A VAR takes only zoo.Outliers as its `volatility`. For the other kinds, use zoo.dsge.")
    if type(given) in _LAWS:
        return _LAWS[type(given)](given, setting)
    return Custom(given, setting) if callable(given) else Known(given, setting)


class Volatility:
    def __init__(self, given: Any, index: pd.Index, shocks: Sequence[str], *, is_var: bool = False) -> None:
        self.setting = Setting(index, shocks, is_var)
        listed = () if given is None else given if isinstance(given, list | tuple) else [given]
        laws = [law for x in listed if (law := _law_of(x, self.setting)).declared]
        self.dated, self.latent = (
            [x for x in laws if isinstance(x, DatedScales)],
            [x for x in laws if isinstance(x, Latent)],
        )
        self.own = tuple(x for law in laws for x in law.parameters)
        self.bounds = tuple(lower_bound(x, law.lowest) for law in laws for x in law.parameters)
        self.latent_names = [name for law in self.latent for name in law.names]
        names = [*(x.name for x in self.own), *self.latent_names]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ModelError(
                f"`volatility` has {repeated[0]} twice. Give each kind once, with all its periods and shocks."
            )
        # Given the scales, these say nothing about the data.
        self.hyperparameters = tuple(x.name for law in self.latent for x in law.parameters)
        self.declared = [law.declared for law in laws]
        self.fixed: Mapping[str, float] = {x.name: x.value for x in self.own if x.prior is None}
        self._formulas: dict[int, tuple[Formula, list[str]]] = {}

    def __bool__(self) -> bool:
        return bool(self.declared)

    @property
    def settings(self) -> dict[str, Any]:
        return {"volatility": self.declared} if self else {}

    def _formula(self, rows: int) -> tuple[Formula, list[str]]:
        """The dated scales less one, and the parameters that it takes."""
        if rows not in self._formulas:
            cells: Cells = {}
            for law in self.dated:
                cells |= {cell: cells.get(cell, 1) * x for cell, x in law.cells(rows).items()}
            shocks = list(self.setting.shocks)
            entries: dict[tuple[int, int], Expression] = {
                (row, shocks.index(shock)): x - 1 for (row, shock), x in cells.items() if not is_constant(x, 1)
            }
            inputs = list({x.name: None for x in walk(entries.values()) if isinstance(x, Named)})
            self._formulas[rows] = compile_matrix(entries, (rows, len(shocks)), inputs), inputs
        return self._formulas[rows]

    def scales(
        self, values: Values, first: int, periods: int, future: np.random.Generator | None = None
    ) -> Tensor | None:
        """(periods, shocks), or None without volatility. Every call with one `future` draws the same after the data."""
        if not self:
            return None
        known, rows = {**self.fixed, **values}, first + periods
        factors = [
            law.scales(known, rows, future and copy.deepcopy(future).spawn(i + 1)[i])
            for i, law in enumerate(self.latent)
        ]
        if self.dated:
            formula, inputs = self._formula(rows)
            entries = [known[x] if is_symbolic(known[x]) else np.float64(known[x]) for x in inputs]
            factors.append(1 + formula(array_module(*entries).stack(entries) if entries else np.empty(0)))
        product = functools.reduce(operator.mul, factors)
        return product[first:] if first else product

    def beside(self, parameters: Unknowns) -> Unknowns:
        """The unknowns of a model whose `parameters` include this volatility's own."""
        if self.latent and parameters.step:
            raise ModelError(
                "A scale for each period needs NUTS, which cannot cross between the Economy's regimes. Choose a regime "
                "with `fixed=`, or use zoo.Outliers or zoo.Breaks."
            )
        if clash := [name for name in self.latent_names if name in parameters.priors]:
            raise ModelError(f"`volatility` has a variable named {clash[0]}, as the model has. Rename one.")
        return _WithLatent(parameters, self.latent) if self.latent else parameters


class _WithLatent(Joined):
    def __init__(self, parameters: Unknowns, laws: Sequence[Latent]) -> None:
        super().__init__(parameters)
        self.laws, self.latent = laws, [name for law in laws for name in law.names]
        self.coords = {dim: labels for law in laws for dim, labels in law.coords.items()}

    @property
    def names(self) -> list[str]:
        return [*super().names, *self.latent]

    def _with_fixed(self, values: Values) -> Values:
        return {**{name: np.float64(x) for name, x in self.fixed.items()}, **values}

    def register(self) -> dict[str, Tensor]:
        values = super().register()
        return values | {name: x for law in self.laws for name, x in law.register(self._with_fixed(values)).items()}

    def log_prior(self, values: Values) -> float:
        scalars = super().log_prior(values)
        return (
            scalars
            if scalars == -math.inf
            else scalars + sum(law.log_prior(self._with_fixed(values)) for law in self.laws)
        )

    log_priors = Unknowns.log_priors
