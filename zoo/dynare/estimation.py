"""The `pm.Model` that a Dynare file's own `estimation` command describes."""

import os
from collections.abc import Mapping
from typing import Any

import pymc as pm

from zoo.common import ModelError, NonStationaryError, by_name
from zoo.contracts import build
from zoo.dynare.assembly import assemble, read_script
from zoo.dynare.command import Command, Source
from zoo.economy import Prior
from zoo.estimators import Dsge, DsgeVar
from zoo.parts import StructuralEstimator, needed_presample


def dynare_model(
    path: str | os.PathLike[str],
    *,
    data: Source = None,
    defines: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> pm.Model:
    """The `zoo.dsge` or `zoo.dsge_var` model that the first `estimation` command of a `.mod` file asks for.

    data
        A DataFrame or a file to take the place of `datafile`. The command's other options still apply to it:
        `first_obs` and `nobs` choose its rows, `loglinear` takes its logs and `prefilter` demeans it.
    defines
        As in `zoo.from_dynare`.
    priors, fixed
        As in `zoo.dsge`. Dynare's `dsge_prior_weight` is named `weight`.
    """
    return mod_file_model(path, data=data, defines=defines, priors=priors, fixed=fixed)


def mod_file_model(
    path: str | os.PathLike[str],
    *,
    data: Source = None,
    defines: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    method: str | None = None,
    lags: int | None = None,
    weight: float | None = None,
    form: str | None = None,
    presample: int | None = None,
    start: Any = None,
    end: Any = None,
    reading: Mapping[str, Any] | None = None,
) -> pm.Model:
    """`dynare_model` with overrides. None leaves a choice to the file.

    method
        "dsge" or "dsge_var", which `lags`, `weight` and `form` imply.
    start, end
        The first row, presample included, and the last, in place of `first_obs` and `nobs`.
    reading
        Options of `zoo.datasets.read` for the data file.
    """
    command = Command(read_script(path, defines))
    var_options = [name for name, x in {"lags": lags, "weight": weight, "form": form}.items() if x is not None]
    method = method or ("dsge_var" if var_options or command.asks_for_var else "dsge")
    if method not in ("dsge", "dsge_var"):
        raise ModelError(f"`method` must be 'dsge' or 'dsge_var', not {method!r}.")
    if method == "dsge" and var_options:
        raise ModelError(f"`{var_options[0]}` belongs to the DSGE-VAR. Drop it, or choose that method.")
    initial = command.initial() if method == "dsge" else "stationary"
    # The wide start gives a lagged shock a variance of 10 in its own units, so it must be a variable in those.
    economy, without_prior = assemble(command.script, hold_lagged_shocks=initial == "wide")
    priors, fixed = by_name(priors, "priors"), by_name(fixed, "fixed")
    if unsettled := [name for name in without_prior if name not in priors and name not in fixed]:
        raise next(x.place for x in command.script.estimated.entries.values() if x.prior is None).error(
            f"This asks for maximum likelihood, which is not supported. Give {', '.join(unsettled)} a prior each."
        )
    if not economy.observables:
        raise command.place.error("No variable is observed. List the observables with `varobs`.")

    lags, form = command.count("dsge_varlag", 4, 1) if lags is None else lags, form or "differences"
    needed = needed_presample(lags, form, None) if method == "dsge_var" else 0
    frame, presample = command.sample(command.data(data, reading or {}), needed, presample, start, end)
    estimator: StructuralEstimator
    if method == "dsge_var":
        if weight is None and "weight" not in fixed and "weight" not in priors:
            if isinstance(given := command.weight(), Prior):
                priors["weight"] = given
            else:
                weight = given
        estimator = DsgeVar(economy, frame, lags, weight, presample, form, priors, fixed)
    else:
        try:
            estimator = Dsge(economy, frame, presample, priors, fixed, None, initial)
        except NonStationaryError:
            raise NonStationaryError(
                f"{command.place}: The model has a unit root, and the diffuse filter is not supported. Use "
                "`lik_init=2` with a `presample`, or write the trending variables in growth rates."
            ) from None
    if not estimator.unknowns.names:
        raise command.place.error("Nothing is estimated. Add an `estimated_params` block.")
    command.check_prefilter(estimator)
    command.script.remarks.warn()
    return build(estimator)
