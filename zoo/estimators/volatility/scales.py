"""All of a model's volatility: the product of the kinds that the user has given."""

import copy
import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ops.runtime import Formula, Tensor, array_module, is_symbolic
from zoo.bridge import Joined, Unknowns
from zoo.bridge.graphs import Values
from zoo.common import ModelError
from zoo.economy import Parameter
from zoo.estimators.structural import lower_bound
from zoo.estimators.volatility.custom import CustomScales
from zoo.estimators.volatility.dated import (
    BreakScales,
    Cells,
    DatedScales,
    KnownScales,
    KnownSizes,
    OutlierScales,
    Sizes,
)
from zoo.estimators.volatility.declarations import DECLARATIONS, Breaks, FatTails, Outliers, StochasticVolatility
from zoo.estimators.volatility.kinds import Kind, Setting
from zoo.estimators.volatility.latent import LatentScales, RandomWalkScales, StudentScales
from zoo.symbolic import Bound, Expression, Named, is_constant, walk
from zoo.symbolic.compiled import compile_matrix

_KINDS: dict[type, Callable[[Any, Setting], Kind]] = {
    Outliers: OutlierScales,
    Breaks: BreakScales,
    Sizes: KnownSizes,
    FatTails: StudentScales,
    StochasticVolatility: RandomWalkScales,
}


def _kind_of(given: Any, setting: Setting) -> Kind:
    if isinstance(given, type) and given in DECLARATIONS.values():
        raise ModelError(f"`volatility` has the class itself. Call it, as in zoo.{given.__name__}(...).")
    if setting.is_var and not isinstance(given, Outliers):
        raise ModelError("A VAR takes only zoo.Outliers as its `volatility`. For the other kinds, use zoo.dsge.")
    if type(given) in _KINDS:
        return _KINDS[type(given)](given, setting)
    if callable(given):
        return CustomScales(given, setting)
    return KnownScales(given, setting)


def _kinds_in(given: Any, setting: Setting) -> list[Kind]:
    """The kinds in a `volatility=` argument, without those that do not touch the sample."""
    if given is None:
        return []
    declarations = given if isinstance(given, list | tuple) else [given]
    kinds = [_kind_of(declaration, setting) for declaration in declarations]
    return [kind for kind in kinds if kind.declared]


class _DatedFormula(NamedTuple):
    """The dated scales less one, since a compiled matrix is zero where it has no entry."""

    excess: Formula
    inputs: list[str]


class Volatility:
    """It is false if there is none."""

    def __init__(self, given: Any, index: pd.Index, shocks: Sequence[str], *, is_var: bool = False) -> None:
        self.setting = Setting(index, shocks, is_var)
        kinds = _kinds_in(given, self.setting)
        self.declared = [kind.declared for kind in kinds]
        self.dated = [kind for kind in kinds if isinstance(kind, DatedScales)]
        self.latent = [kind for kind in kinds if isinstance(kind, LatentScales)]

        # The scalar parameters that it adds to the model.
        self.own: tuple[Parameter, ...] = ()
        self.bounds: tuple[Bound, ...] = ()
        for kind in kinds:
            self.own += kind.parameters
            self.bounds += tuple(lower_bound(parameter, kind.lower_limit) for parameter in kind.parameters)
        self.fixed: Mapping[str, float] = {
            parameter.name: parameter.value for parameter in self.own if parameter.prior is None
        }
        # Given the scales, these say nothing about the data.
        self.hyperparameters = tuple(parameter.name for kind in self.latent for parameter in kind.parameters)
        self.latent_names = [name for kind in self.latent for name in kind.names]

        names = [parameter.name for parameter in self.own] + self.latent_names
        for name in names:
            if names.count(name) > 1:
                raise ModelError(
                    f"`volatility` has {name} twice. Give each kind once, with all its periods and shocks."
                )
        self._formulas: dict[int, _DatedFormula] = {}

    def __bool__(self) -> bool:
        return bool(self.declared)

    @property
    def settings(self) -> dict[str, Any]:
        return {"volatility": self.declared} if self else {}

    def scales(
        self, values: Values, first: int, periods: int, future: np.random.Generator | None = None
    ) -> Tensor | None:
        """(periods, shocks), or None without volatility. Every call with one `future` draws the same after the data."""
        if not self:
            return None
        values = {**self.fixed, **values}
        rows = first + periods
        factors = [
            kind.scales(values, rows, rng) for kind, rng in zip(self.latent, self._generators(future), strict=True)
        ]
        if self.dated:
            factors.append(self._dated_scales(values, rows))
        product = functools.reduce(operator.mul, factors)
        return product[first:] if first else product

    def _generators(self, future: np.random.Generator | None) -> Sequence[np.random.Generator | None]:
        """One for each latent kind. They come from a copy, so that `future` gives the same ones next time."""
        if future is None or not self.latent:
            return [None] * len(self.latent)
        return copy.deepcopy(future).spawn(len(self.latent))

    def _dated_scales(self, values: Values, rows: int) -> Tensor:
        if rows not in self._formulas:
            self._formulas[rows] = self._compile_dated(rows)
        formula = self._formulas[rows]
        arguments = [values[name] if is_symbolic(values[name]) else np.float64(values[name]) for name in formula.inputs]
        vector = array_module(*arguments).stack(arguments) if arguments else np.empty(0)
        return 1 + formula.excess(vector)

    def _compile_dated(self, rows: int) -> _DatedFormula:
        products: Cells = {}
        for kind in self.dated:
            for cell, scale in kind.cells(rows).items():
                products[cell] = products.get(cell, 1) * scale
        shocks = list(self.setting.shocks)
        excess: dict[tuple[int, int], Expression] = {}
        for (row, shock), scale in products.items():
            if not is_constant(scale, 1):
                excess[row, shocks.index(shock)] = scale - 1
        inputs = list(dict.fromkeys(node.name for node in walk(excess.values()) if isinstance(node, Named)))
        return _DatedFormula(compile_matrix(excess, (rows, len(shocks)), inputs), inputs)

    def unknowns_with(self, parameters: Unknowns) -> Unknowns:
        """The unknowns of a model whose `parameters` include this volatility's own."""
        if not self.latent:
            return parameters
        if parameters.step:
            raise ModelError(
                "A scale for each period needs NUTS, which cannot cross between the Economy's regimes. Choose a regime "
                "with `fixed=`, or use zoo.Outliers or zoo.Breaks."
            )
        for name in self.latent_names:
            if name in parameters.priors:
                raise ModelError(f"`volatility` has a variable named {name}, as the model has. Rename one.")
        return _WithLatentScales(parameters, self.latent)


class _WithLatentScales(Joined):
    """The scalar parameters, and the latent variables, whose prior depends on them."""

    def __init__(self, parameters: Unknowns, kinds: Sequence[LatentScales]) -> None:
        super().__init__(parameters)
        self.kinds = kinds
        self.latent = [name for kind in kinds for name in kind.names]
        self.coords = {dim: labels for kind in kinds for dim, labels in kind.coords.items()}

    @property
    def names(self) -> list[str]:
        return [*super().names, *self.latent]

    def _with_fixed(self, values: Values) -> Values:
        fixed = {name: np.float64(value) for name, value in self.fixed.items()}
        return {**fixed, **values}

    def register(self) -> dict[str, Tensor]:
        variables = super().register()
        scalars = self._with_fixed(variables)
        for kind in self.kinds:
            variables |= kind.register(scalars)
        return variables

    def log_prior(self, values: Values) -> float:
        of_scalars = super().log_prior(values)
        if of_scalars == -math.inf:  # the latent variables' density may not exist there
            return of_scalars
        return of_scalars + sum(kind.log_prior(self._with_fixed(values)) for kind in self.kinds)

    log_priors = Unknowns.log_priors
