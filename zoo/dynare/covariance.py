"""Write shocks with any covariance in terms of independent ones of unit variance.

The factor is Cholesky's in the order of declaration, which is how Dynare defines responses.
"""

import itertools
import math
from collections.abc import Mapping

from zoo.dynare.calibration import Number, finite
from zoo.dynare.formulas import operate
from zoo.dynare.symbols import Symbols
from zoo.economy import Constant, Expression, Parameter, is_constant
from zoo.matlab import Place


def scaled(symbols: Symbols, innovations: Mapping[str, Expression]) -> dict[str, Expression]:
    """For each shock, or observable with an error, its formula in the innovations."""
    state, estimated = symbols.state, symbols.script.estimated.entries
    sizes = {name: _size(symbols, name) for name in innovations}
    listed = {*state.pairs, *(frozenset(key[1:]) for key in estimated if key[0] == "corr")}
    joint = [name for name in innovations if any(name in pair for pair in listed) and not _is_zero(sizes[name])]
    Place(str(symbols.script.path)).limit("correlated shocks", len(joint))
    for pair, given in state.pairs.items():
        if given.covariance and given.correlation is None and pair <= sizes.keys() and not pair <= set(joint):
            raise given.place.error("A shock with no variance has no covariance. Give it a variance, or drop this.")

    factor: dict[str, dict[str, Expression]] = {name: {} for name in joint}
    for row, column in itertools.chain.from_iterable(
        ((name, other) for other in joint[: i + 1]) for i, name in enumerate(joint)
    ):
        rest = Constant(1) if row == column else _correlation(symbols, column, row, sizes)
        for name, entry in factor[row].items():
            rest = rest - entry * factor[column].get(name, Constant(0))
        if isinstance(rest, Constant) and abs(rest.value) < 1e-14:
            continue
        pivot = Constant(0.5) if row == column else factor[column].get(column, Constant(0))
        entry = operate("power" if row == column else "divide", rest, pivot)
        if is_constant(pivot, 0) or (isinstance(entry, Constant) and not math.isfinite(entry.value)):
            places = (x.place for pair, x in state.pairs.items() if row in pair)
            raise next(places, symbols.declared.symbols[row].place).error(
                f"The covariances of {row} are impossible: their matrix is not positive semidefinite. Lower them."
            )
        factor[row][column] = symbols.derived(f"loading_{row}_{column}", entry)
    return {
        name: size * (sum((x * innovations[k] for k, x in factor[name].items()), Constant(0)) if name in factor else e)
        for (name, e), size in zip(innovations.items(), sizes.values(), strict=True)
    }


def _is_zero(size: Expression) -> bool:
    return isinstance(size, Parameter) and size.value == 0 and size.start is None


def _size(symbols: Symbols, name: str) -> Expression:
    place, given = symbols.declared.symbols[name].place, symbols.state.deviations.get(name)
    if ("stderr", name) in symbols.script.estimated.entries:
        given = given or place.error(f"{name} has no standard deviation. Give it one in `shocks`.")
    elif given is None:
        given = Number(0.0, place)
    elif finite(given, f"The standard deviation of {name}") == 1:
        return Constant(1)
    about = f"sd of {'the measurement error of ' * (name in symbols.declared.observables)}{name}"
    return symbols.parameter(symbols.fresh(f"stderr_{name}"), ("stderr", name), given, about)


def _correlation(symbols: Symbols, first: str, second: str, sizes: Mapping[str, Expression]) -> Expression:
    script, key = symbols.script, ("corr", first, second)
    pair, both = symbols.state.pairs.get(frozenset(key[1:])), (sizes[first], sizes[second])
    scale = math.prod(x.value for x in both if isinstance(x, Parameter))
    value = None
    if pair:
        # Estimation rebuilds a covariance from its correlation. Otherwise it outlasts a change of the variances.
        keeps = pair.correlation is not None and (script.estimation or not (scale and pair.covariance))
        value = pair.correlation if keeps else pair.covariance / scale if scale else 0.0
    if entry := script.estimated.entries.get(key):
        missing = entry.place.error("This correlation has no value. Give it one in `shocks`.")
        calibrated = missing if value is None else Number(value, entry.place)
        name = symbols.fresh(f"corr_{first}_{second}")
        return symbols.parameter(name, key, calibrated, f"correlation of {first} and {second}")
    if pair and pair.correlation is None and any(("stderr", x) in script.estimated.entries for x in key[1:]):
        return pair.covariance / (both[0] * both[1])
    return Constant(value or 0.0)
