"""The `pm.Model` that a Dynare file's own `estimation` command describes."""

import math
import os
from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd
import pymc as pm

from zoo.bridge import build_for_user
from zoo.common import ModelError, NonStationaryError, ObservedUnitRootError, by_name
from zoo.dynamics import unit_root_message
from zoo.dynare.build.assembly import assemble, read_script
from zoo.dynare.build.estimation_options import Command, Source
from zoo.dynare.build.mode_file import start_at_mode
from zoo.dynare.build.not_estimated import account_for_estimated
from zoo.dynare.execute import Script, volatility_of
from zoo.economy import Economy
from zoo.estimators.kalman import DsgeOptions, dsge_estimator
from zoo.estimators.structural import StructuralEstimator
from zoo.estimators.var import DsgeVar, needed_presample
from zoo.priors import Flat, Prior


def dynare_model(
    path: str | os.PathLike[str],
    *,
    data: Source = None,
    defines: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    first_obs: int | None = None,
    nobs: int | None = None,
    volatility: Any = None,
    durations: Any = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model that the first `estimation` command of a Dynare `.mod` file asks for.

    That is a `zoo.dsge` model or, if the command has `dsge_var`, a `zoo.dsge_var` model. The options of Dynare's
    optimisers and samplers are ignored: sample the result with `pm.sample`. If the file gives no priors, they are flat,
    and `zoo.find_mode` gives the maximum likelihood estimates. If it estimates nothing, use `zoo.smooth({}, model)`.

    Parameters
    ----------
    path : str or path-like
        The file. Its `datafile` is looked for beside it.
    data : DataFrame, str or path-like, optional
        Data, or a file of them, to take the place of `datafile`. The command's other options still apply:
        `first_obs` and `nobs` choose the rows, `loglinear` takes their logs and `prefilter` demeans them.
    defines : mapping, optional
        Values of macro variables, as in `zoo.from_dynare`.
    priors : mapping, optional
        By name, a prior to take the place of the file's, as in `zoo.dsge`. Dynare's `stderr e` is named `stderr_e`,
        `corr e, u` is `corr_e_u`, and `dsge_prior_weight` is `weight`.
    fixed : mapping, optional
        By the same names, a value at which to hold a parameter.
    first_obs, nobs : int, optional
        In place of the command's own. Of a range such as `nobs=[100:120]`, the last is taken by default.
    volatility : optional
        As in `zoo.dsge`. It multiplies any scales of the file's `heteroskedastic_shocks`.
    durations : optional
        As in `zoo.dsge`, for a file with a `max`, a `min`, an `mcp` tag or `occbin_constraints`.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.
        `priors` may then use that model's variables.

    Returns
    -------
    pm.Model
        The model, with one free variable for each line of `estimated_params` that is estimated.

    Raises
    ------
    ModelError
        If the file cannot be read, observes nothing, or asks for something that is not supported. The message
        gives the line and a remedy.
    DataError
        If the data are missing, lack an observable, or are shorter than the sample.
    SolutionError
        If no starting point with a unique stable solution is found.

    Warns
    -----
    ZooWarning
        Once, with the commands that were skipped and each line of `estimated_params` that is not estimated.

    See Also
    --------
    from_dynare : Reads only the Economy, for use with any estimator.

    Examples
    --------
    >>> import pathlib, tempfile, zoo
    >>> text = '''
    ... var y; varexo e; parameters rho;
    ... model(linear); y = rho*y(-1) + e; end;
    ... estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, inv_gamma_pdf, 1, 0.5; end;
    ... varobs y;
    ... estimation(datafile=sample);
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "ar.mod").write_text(text)
    ...     _ = pathlib.Path(folder, "sample.m").write_text("y = [0.4; 1.1; -0.3; -1.2; 0.5; 0.9];")
    ...     model = zoo.dynare_model(pathlib.Path(folder, "ar.mod"))
    >>> [variable.name for variable in model.free_RVs]
    ['rho', 'stderr_e']
    >>> round(zoo.log_likelihood(model, {"rho": 0.5, "stderr_e": 1}), 2)
    -7.85
    """
    sample: dict[str, Any] = {"data": data, "first_obs": first_obs, "nobs": nobs, "durations": durations}
    return mod_file_model(path, defines=defines, priors=priors, fixed=fixed, volatility=volatility, name=name, **sample)


def dynare_scenario(path: str | os.PathLike[str], *, defines: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Read the first `conditional_forecast` of a Dynare `.mod` file, with its paths and its `controlled_varexo`.

    Parameters
    ----------
    path : str or path-like
        The file.
    defines : mapping, optional
        Values of macro variables, as in `zoo.from_dynare`.

    Returns
    -------
    dict
        `horizon`, `conditions` and `controlled`, to use as `zoo.forecast(idata, model, **scenario)`.

    Raises
    ------
    ModelError
        If the file has no such command, or it cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile, zoo
    >>> text = '''
    ... var y; varexo e; model(linear); y = 0.5*y(-1) + e; end;
    ... conditional_forecast_paths; var y; periods 1:2; values 3; end;
    ... conditional_forecast(parameter_set=calibration, controlled_varexo=(e), periods=4);
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "ar.mod").write_text(text)
    ...     zoo.dynare_scenario(pathlib.Path(folder, "ar.mod"))
    {'horizon': 4, 'conditions': {'y': [3.0, 3.0]}, 'controlled': ['e']}
    """
    if not (scenario := mod_file_scenario(path, defines)):
        raise ModelError(f"{path} has no `conditional_forecast`. Give zoo.forecast its `conditions` yourself.")
    return scenario


def mod_file_scenario(path: str | os.PathLike[str], defines: Mapping[str, Any] | None) -> dict[str, Any]:
    return read_script(path, defines, smooths=True).scenario()


def mod_file_samples(path: str | os.PathLike[str], defines: Mapping[str, Any] | None) -> list[dict[str, int]]:
    """For a file that asks for a range of samples, the `first_obs` or the `nobs` of each."""
    return Command(read_script(path, defines, smooths=True)).samples()


def mod_file_model(
    path: str | os.PathLike[str],
    *,
    data: Source = None,
    defines: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    first_obs: int | None = None,
    nobs: int | None = None,
    method: str | None = None,
    lags: int | None = None,
    weight: float | None = None,
    form: str | None = None,
    presample: int | None = None,
    start: Any = None,
    end: Any = None,
    reading: Mapping[str, Any] | None = None,
    volatility: Any = None,
    durations: Any = None,
    adapt: Callable[[Economy], Economy] = lambda x: x,
    name: str | None = None,
    **of_form: Any,
) -> pm.Model:
    """`dynare_model` with overrides. None leaves a choice to the file.

    method
        "dsge" or "dsge_var", which `lags`, `weight` and `form` imply.
    start, end
        The first row, presample included, and the last, in place of `first_obs` and `nobs`.
    reading
        Options of `zoo.datasets.read` for the data file.
    adapt
        Makes the Economy that is estimated from the file's.
    of_form
        The DSGE-VAR's `offsets` and `averaged_over`.
    """
    command = Command(script := read_script(path, defines, smooths=True))
    if not script.estimated.entries and (switched_off := script.why_not_estimated()):
        raise switched_off
    command.choose(first_obs=first_obs, nobs=nobs)
    start_at_mode(script)
    overrides = {"lags": lags, "weight": weight, "form": form} | of_form
    var_options = [name for name, x in overrides.items() if x is not None]
    method = method or ("dsge_var" if var_options or command.asks_for_var else "dsge")
    if method not in ("dsge", "dsge_var"):
        raise ModelError(f"`method` must be 'dsge' or 'dsge_var', not {method!r}.")
    if method == "dsge" and var_options:
        raise ModelError(f"`{var_options[0]}` belongs to the DSGE-VAR. Drop it, or choose that method.")
    initial = command.initial() if method == "dsge" else "stationary"
    # The wide start gives a lagged shock a variance of 10 in its own units, so it must be a variable in those.
    economy = adapt(assemble(script, estimating=True, hold_lagged_shocks=initial == "wide"))
    priors, fixed = by_name(priors, "priors"), by_name(fixed, "fixed")
    priors = _flat_priors(script, economy, priors.keys() | fixed.keys()) | priors
    if not economy.observables:
        raise command.place.error("No variable is observed. List the observables with `varobs`.")

    lags, form = command.count("dsge_varlag", 4, 1) if lags is None else lags, form or "differences"
    needed = needed_presample(lags, form, None) if method == "dsge_var" else 0
    frame, presample = command.sample(command.data(data, reading or {}), needed, presample, start, end)
    if known := _known_volatility(command, economy, frame, method):
        own = () if volatility is None else volatility if isinstance(volatility, list | tuple) else [volatility]
        volatility = [*known, *own]
    estimator: StructuralEstimator
    if method == "dsge_var":
        if durations is not None:
            raise ModelError("A DSGE-VAR has no `durations`. Drop them, or use the method 'dsge'.")
        if script.trends or command.flag("endogenous_prior"):
            raise command.place.error("A DSGE-VAR has no `observation_trends` or `endogenous_prior`. Remove them.")
        if command.weight_entry:
            command.weight_entry.name = "weight"
        if weight is None and "weight" not in fixed and "weight" not in priors:
            if isinstance(given := command.weight(), Prior):
                priors["weight"] = given
            else:
                weight = given
        estimator = DsgeVar(
            economy, frame, lags, weight, presample, form, priors, fixed, volatility=volatility, **of_form
        )
    else:
        try:
            options: dict[str, Any] = {"endogenous_prior": command.flag("endogenous_prior")}
            options |= (
                {"observation_trends": script.slopes, "trend_origin": command.trend_origin} if script.slopes else {}
            )
            options |= {"volatility": volatility, "durations": durations}
            estimator = dsge_estimator(
                economy, frame, DsgeOptions(presample=presample, priors=priors, fixed=fixed, initial=initial, **options)
            )
        except ObservedUnitRootError as error:
            fault = f"The observed {unit_root_message(error.names)}"
            raise NonStationaryError(
                f"{command.place}: {fault}. Add `diffuse_filter` to `estimation`, or observe growth rates."
            ) from None
    account_for_estimated(script, estimator.unknowns.names, fixed)
    if not estimator.unknowns.names and (script.listed or not script.estimation) and not fixed:
        reasons = script.remarks.lists or ["Add an `estimated_params` block."]
        raise command.place.error(" ".join(["Nothing is estimated.", *reasons]))
    command.check_prefilter(estimator)
    script.remarks.warn()
    return build_for_user(estimator, name)


def _known_volatility(command: Command, economy: Economy, frame: pd.DataFrame, method: str) -> list[Any]:
    script = command.script
    if not script.spells:
        return []
    if not command.flag("heteroskedastic_filter"):
        note = "As in Dynare, `heteroskedastic_shocks` does nothing unless `estimation` has `heteroskedastic_filter`."
        script.remarks.note(script.spells[0].place, note)
        return []
    if method != "dsge":
        raise script.spells[0].place.error("A DSGE-VAR has no `heteroskedastic_shocks`. Use zoo.Outliers (--outliers).")
    correlated = [*(pair for pair, x in script.state.pairs.items() if x.covariance or x.correlation)]
    correlated += [frozenset(key[1:]) for key in script.estimated.entries if key[0] == "corr"]
    if spell := next((x for x in script.spells if any(x.shock in pair for pair in correlated)), None):
        raise spell.place.error(
            f"{spell.shock} is correlated with another shock, and only independent shocks can change their size. Write "
            "the two in terms of independent shocks, and scale those."
        )
    return volatility_of(script.spells, script.usual_sizes, economy, frame.index, command.first_row)


def _flat_priors(script: Script, economy: Economy, settled: Collection[str]) -> dict[str, Any]:
    """For maximum likelihood."""
    priors = {}
    for (kind, *_), entry in script.estimated.entries.items():
        if entry.name in economy.parameters and entry.prior is None and entry.name not in settled:
            lower = max(
                -math.inf if entry.lower is None else entry.lower, {"stderr": 0, "corr": -1}.get(kind, -math.inf)
            )
            upper = min(math.inf if entry.upper is None else entry.upper, 1 if kind == "corr" else math.inf)
            if not lower < upper:
                raise entry.place.error("The bounds leave no value. Widen them.")
            priors[entry.name] = Flat(
                lower, upper, economy.parameters[entry.name] if entry.start is None else entry.start
            )
    if priors and script.estimation:
        note = "Parameters with no prior get a flat one, so `zoo.find_mode` maximises the likelihood."
        script.remarks.note(script.estimation, note)
    return priors
