"""Read a `.mod` file: parse it, execute it, and build what was asked for."""

import os
from collections.abc import Mapping
from typing import Any

import pymc as pm

from zoo.common import ModelError
from zoo.dynare.build import (
    DataSource,
    EstimationOptions,
    build_economy_alone,
    build_model,
    build_scenario,
    solve_steady_state,
)
from zoo.dynare.execute import ExecutedFile, execute_file
from zoo.dynare.parse import parse_file
from zoo.economy import Economy


def from_dynare(path: str | os.PathLike[str], *, defines: Mapping[str, Any] | None = None) -> Economy:
    """Read the model in a Dynare `.mod` file, with the MATLAB code in it and beside it. Nothing is written.

    Parameters and shocks are as they stand at the first `estimation` or, if there is none, at the first
    `stoch_simul`. The standard deviation of a shock `e` is the parameter `stderr_e`, unless it is fixed at one, and
    an estimated `corr e, u` is `corr_e_u`, with the names in the order of their declaration.

    Parameters
    ----------
    path : str or path-like
        The file. Files that it includes, the MATLAB files that it calls and its `_steadystate.m` lie beside it.
    defines : mapping, optional
        Values of macro variables, such as ``{"countries": 3}``. They take the place of any `@#define` of the same
        name. A name that no macro uses holds a switch of the MATLAB code at that value.

    Returns
    -------
    Economy
        The equations, calibration, priors and observables, to solve or to pass to any estimator.

    Raises
    ------
    ModelError
        If the file cannot be read, or uses a feature that would change the model and is not supported. The message
        gives the line and a remedy.

    Warns
    -----
    ZooWarning
        Once, with the commands that were skipped and each line of `estimated_params` that is not estimated.

    See Also
    --------
    dynare_model : Also follows the file's `estimation` command.
    Economy.to_dynare : Writes such a file.

    Examples
    --------
    >>> import pathlib, tempfile, zoo
    >>> text = '''
    ... var y; varexo e; parameters rho;
    ... rho = 0.5;
    ... model(linear); y = rho*y(-1) + e; end;
    ... shocks; var e; stderr 2; end;
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ar.mod")
    ...     _ = path.write_text(text)
    ...     economy = zoo.from_dynare(path)
    >>> economy.parameters
    {'rho': 0.5, 'stderr_e': 2.0}
    >>> economy.solve().irf(2).sel(variable="y", shock="e").values.round(3).tolist()
    [2.0, 1.0, 0.5]
    """
    return build_economy_alone(_parse_and_execute(path, defines, smooths=False))


def dynare_model(
    path: str | os.PathLike[str],
    *,
    data: DataSource = None,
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
    return mod_file_model(
        path,
        data=data,
        defines=defines,
        priors=priors,
        fixed=fixed,
        first_obs=first_obs,
        nobs=nobs,
        volatility=volatility,
        durations=durations,
        name=name,
    )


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
    scenario = build_scenario(_parse_and_execute(path, defines, smooths=True))
    if scenario is None:
        raise ModelError(f"{path} has no `conditional_forecast`. Give zoo.forecast its `conditions` yourself.")
    return scenario


def mod_file_model(
    path: str | os.PathLike[str], *, defines: Mapping[str, Any] | None = None, **overrides: Any
) -> pm.Model:
    """`dynare_model`, with all the overrides that `build_model` takes."""
    return build_model(_parse_and_execute(path, defines, smooths=True), **overrides)


def mod_file_samples(path: str | os.PathLike[str], defines: Mapping[str, Any] | None) -> list[dict[str, int]]:
    """For a file that asks for a range of samples, the `first_obs` or the `nobs` of each."""
    return EstimationOptions(_parse_and_execute(path, defines, smooths=True)).samples()


def _parse_and_execute(
    path: str | os.PathLike[str], defines: Mapping[str, Any] | None, *, smooths: bool
) -> ExecutedFile:
    return execute_file(parse_file(path, defines), solve_steady_state, smooths=smooths)
