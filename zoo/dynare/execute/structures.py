"""`M_`, `oo_` and `options_`, through which a file's MATLAB code sees the model."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from zoo.common import ModelError
from zoo.dynare.execute.calibration import Calibration, Number, Value, known
from zoo.dynare.parse import Declarations
from zoo.matlab import Names, Open, Pending, Place, Scalar, is_unknown, spend, unknown, values, why_unknown
from zoo.matlab import Value as MatlabValue

# Changes to these fields of `M_` cannot be carried over to the model.
UNFOLLOWED_FIELDS = ("H", "Correlation_matrix", "Correlation_matrix_ME")


def is_nan(entry: MatlabValue) -> bool:
    """An entry may be a Term, which `math.isnan` does not take."""
    return entry != entry


def real_or_nan(entry: MatlabValue) -> Scalar:
    if not isinstance(entry, complex):
        return entry
    return math.nan if entry.imag else entry.real


def to_matlab(value: Value | None, default: float = math.nan) -> Scalar:
    if isinstance(value, ModelError):
        return unknown(value)
    return default if value is None else value.value


def from_matlab(entry: MatlabValue, place: Place) -> Value:
    if is_unknown(entry):
        return why_unknown(entry)
    return Number(math.nan if entry.imag else float(entry.real), place)


def column(entries: Iterable[Scalar]) -> MatlabValue:
    return values.tidy(values.boxed(entries, kind=np.ndarray).T)


def column_of_names(names: Iterable[str]) -> MatlabValue:
    return values.boxed(names, kind=Names).T


def initial_structures(declared: Declarations, model_name: str) -> dict[str, MatlabValue]:
    """Dynare's global variables, before the file's first statement."""
    model = Open(fname=model_name, dname=model_name, aux_vars=values.EMPTY)
    model["exo_det_nbr"] = float(len(declared.names("deterministic variable")))
    for kind, prefix in (("variable", "endo"), ("shock", "exo"), ("parameter", "param")):
        names = declared.names(kind)
        model[f"{prefix}_nbr"] = float(len(names))
        model[f"{prefix}_names"] = column_of_names(names)
        model[f"{prefix}_names_long"] = column_of_names(declared.symbols[name].about or name for name in names)
        model[f"{prefix}_names_tex"] = column_of_names(declared.symbols[name].tex or name for name in names)
    model["orig_endo_nbr"] = model["endo_nbr"]
    model["params"] = column([math.nan] * len(declared.parameters))
    for field in UNFOLLOWED_FIELDS:
        model[field] = Pending.unknown(ModelError(f"M_.{field} is not followed. Use a `shocks` block."))
    options = Open(debug=False, noprint=False, steadystate=Open(nocheck=False))
    return {"M_": model, "oo_": Open(), "options_": options, "estim_params_": Open(), "bayestopt_": Open()}


def shock_covariance(calibration: Calibration, shocks: list[str]) -> Pending:
    """`M_.Sigma_e` as it is now. It is worked out only if some code reads it."""
    deviations = dict(calibration.deviations)
    comovements = dict(calibration.comovements)

    @functools.cache
    def matrix() -> MatlabValue:
        spend(len(shocks) ** 2 / 20)
        variances = [known(deviations[name]).value ** 2 if name in deviations else 0.0 for name in shocks]
        covariance = np.diag(variances)
        for pair, comovement in comovements.items():
            if pair <= set(shocks):
                i, j = map(shocks.index, pair)
                covariance[i, j] = comovement.covariance
                covariance[j, i] = comovement.covariance
        return values.tidy(covariance)

    return Pending(matrix)
