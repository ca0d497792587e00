"""`M_`, `oo_` and `options_`, through which a file's MATLAB code sees and changes the model."""

import functools
import math
from collections.abc import Iterable, Mapping

import numpy as np

from zoo.common import ModelError
from zoo.dynare.execute.calibration import Calibration, Number, Pair, known
from zoo.dynare.execute.calibration import Value as Setting
from zoo.dynare.parse import Declarations
from zoo.matlab import Names, Open, Pending, Place, Scalar, Value, is_unknown, spend, unknown, values, why_unknown

# Changes to these cannot be carried over to the model.
_UNFOLLOWED = ("H", "Correlation_matrix", "Correlation_matrix_ME")


def as_scalar(setting: Setting | None, default: float = math.nan) -> Scalar:
    if isinstance(setting, ModelError):
        return unknown(setting)
    return default if setting is None else setting.value


def as_setting(entry: Value, place: Place) -> Setting:
    if is_unknown(entry):
        return why_unknown(entry)
    return Number(math.nan if isinstance(entry, complex) and entry.imag else float(entry.real), place)


def column(entries: Iterable[Scalar]) -> Value:
    return values.tidy(values.boxed(entries, kind=np.ndarray).T)


def listed(names: Iterable[str]) -> Value:
    return values.boxed(names, kind=Names).T


def first_structures(declared: Declarations, name: str) -> dict[str, Value]:
    model = Open(
        fname=name, dname=name, aux_vars=values.EMPTY, exo_det_nbr=float(len(declared.names("deterministic variable")))
    )
    for kind, prefix in (("variable", "endo"), ("shock", "exo"), ("parameter", "param")):
        names = declared.names(kind)
        model[f"{prefix}_nbr"], model[f"{prefix}_names"] = float(len(names)), listed(names)
        model[f"{prefix}_names_long"] = listed(declared.symbols[x].about or x for x in names)
        model[f"{prefix}_names_tex"] = listed(declared.symbols[x].tex or x for x in names)
    model |= {"orig_endo_nbr": model["endo_nbr"], "params": column([math.nan] * len(declared.parameters))}
    model |= {x: Pending.unknown(ModelError(f"M_.{x} is not followed. Use a `shocks` block.")) for x in _UNFOLLOWED}
    options = Open(debug=False, noprint=False, steadystate=Open(nocheck=False))
    return {"M_": model, "oo_": Open(), "options_": options, "estim_params_": Open(), "bayestopt_": Open()}


def covariance(state: Calibration, shocks: list[str]) -> Pending:
    deviations, pairs = dict(state.deviations), dict(state.pairs)

    @functools.cache
    def matrix() -> Value:
        spend(len(shocks) ** 2 / 20)
        result = np.diag([known(deviations[x]).value ** 2 if x in deviations else 0.0 for x in shocks])
        for names, pair in pairs.items():
            if names <= set(shocks):
                i, j = map(shocks.index, names)
                result[i, j] = result[j, i] = pair.covariance
        return values.tidy(result)

    return Pending(matrix)


def changed_entries(old: Value, new: Value, count: int, what: str) -> dict[int, Value]:
    """By position down the columns. If the old value is not known, all count as changed."""
    if new is old:
        return {}
    if (after := values.numbers(new)).size != count:
        raise ModelError(f"This leaves {what} with {after.size} entries in place of {count}. Check the indices.")
    try:
        before = values.contents(values.numbers(old))
    except ModelError:
        before = [None] * count
    pairs = enumerate(zip(before, values.contents(after), strict=True))
    return {i: b for i, (a, b) in pairs if not (a is b or a == b or (a != a and b != b))}


def take_covariance(state: Calibration, shocks: list[str], changes: Mapping[int, Value], place: Place) -> None:
    for position, entry in changes.items():
        first, second = shocks[position % len(shocks)], shocks[position // len(shocks)]
        setting = as_setting(entry, place)
        if first != second:
            earlier = state.pairs.get(key := frozenset((first, second)))
            state.pairs[key] = Pair(known(setting).value, earlier.correlation if earlier else 0.0, False, place)
        elif isinstance(setting, Number):
            state.deviations[first] = Number(math.sqrt(setting.value) if setting.value >= 0 else math.nan, place)
        else:
            state.deviations[first] = setting


def check_unfollowed(old: Mapping[str, Value], new: Mapping[str, Value]) -> None:
    for name in _UNFOLLOWED:
        if new.get(name) is not old.get(name):
            raise ModelError(f"This changes M_.{name}, which is not followed. Write it as a `shocks` block.")
