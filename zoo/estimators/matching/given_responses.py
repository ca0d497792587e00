"""Bayesian matching of an Economy's responses to given ones. The posterior is smooth, and NUTS samples it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import ops
from ops.runtime import Tensor, array_module
from zoo.bridge import Request, build_for_user
from zoo.bridge.graphs import Noise, Values
from zoo.common import Array, DataError, ModelError, check_known
from zoo.dynamics import LawOfMotion
from zoo.economy import Economy
from zoo.estimators.matching.model_responses import ResponseEstimator
from zoo.estimators.matching.structural_var import chosen_shocks
from zoo.estimators.structural import Solver, parameters_of

_DIMS = ("shock", "horizon", "variable")


def match_responses(
    economy: Economy,
    responses: xr.DataArray,
    sd: xr.DataArray | float | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model that estimates an Economy's parameters from given impulse responses.

    Parameters
    ----------
    economy : Economy
        The model, with its priors.
    responses : xarray.DataArray
        With the dims `horizon` (0, 1, ...), `variable` and `shock`, named as in the Economy, and not cumulated. NaN
        leaves a response out. If it has `chain` and `draw` too, as `zoo.irf(...)["var"]` does, the mean of the draws is
        matched.
    sd : float or xarray.DataArray, default None
        The errors' standard deviations: a number, or an array over any of those three dims. By default, those of the
        draws.
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.
        `priors` may then use that model's variables.

    Returns
    -------
    pymc.Model
        It has a variable for each estimated parameter. NUTS samples it.

    Raises
    ------
    DataError
        If `responses` is not laid out as above, or a response that is matched has no positive standard deviation.
    ModelError
        If there is no `sd`, and `responses` has no draws.

    Notes
    -----
    Let φᵢ be one of the given responses, sᵢ its standard deviation, and φᵢ(θ) the Economy's response at the parameters
    θ. The errors are independent and normal:

        φᵢ ~ N(φᵢ(θ), sᵢ²)

    Examples
    --------
    >>> target = zoo.small_nk.solve({"kappa": 0.1}).irf(8).sel(variable=["inflation", "interest_rate"], shock=["e_r"])
    >>> model = zoo.match_responses(zoo.small_nk, target, sd=0.05)
    >>> "kappa" in model.named_vars
    True
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    if not (isinstance(economy, Economy) and isinstance(responses, xr.DataArray)):
        raise ModelError("Pass an Economy, and then one array of responses, such as zoo.irf(idata, model)['var'].")
    sample_dims = [dim for dim in ("chain", "draw") if dim in responses.dims]
    _check_layout(responses, sample_dims)
    if sd is None and not sample_dims:
        raise ModelError("`responses` has no draws to take a standard deviation from. Give `sd`.")
    mean = responses.mean(sample_dims).transpose(*_DIMS)
    spread = responses.std(sample_dims) if sd is None else xr.DataArray(sd).reindex_like(mean)
    for dim in spread.dims:
        if dim not in _DIMS:
            raise DataError(f"`sd` has the dim {dim!r}. Give a number, or an array over {', '.join(_DIMS)}.")
    estimator = GivenResponses(
        economy,
        _as_table(mean),
        sd=_as_table(spread.broadcast_like(mean)),
        shocks=[str(shock) for shock in mean["shock"].values],
        priors=priors,
        fixed=fixed,
    )
    return build_for_user(estimator, name)


def _check_layout(responses: xr.DataArray, sample_dims: Sequence[str]) -> None:
    made_by = responses.attrs.get("made_by", "irf")
    if made_by != "irf":
        raise ModelError(f"`responses` is a result of zoo.{made_by}. Pass one of zoo.irf.")
    if set(responses.dims) != {*_DIMS, *sample_dims} or not set(_DIMS) <= set(responses.coords):
        raise DataError(f"`responses` needs the labelled dims {', '.join(_DIMS)}, but has {responses.dims}.")
    if list(responses["horizon"].values) != list(range(responses.sizes["horizon"])):
        raise DataError("The horizons of `responses` must run 0, 1, 2, ... Use NaN to leave one out.")
    if "cumulated" in responses.coords and responses["cumulated"].any():
        raise DataError("These responses are cumulated, and the Economy's are not. Call zoo.irf without `cumulative`.")


def _as_table(by_response: xr.DataArray) -> pd.DataFrame:
    columns = [str(variable) for variable in by_response["variable"].values]
    values = by_response.transpose(*_DIMS).to_numpy().reshape(-1, len(columns))
    return pd.DataFrame(values, columns=columns, dtype=float).rename_axis("time")


class GivenResponses(ResponseEstimator):
    """`data` and `sd` have a column for each variable, and the horizons of one shock after another as rows."""

    method = "match_responses"
    is_time_series = False

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        *,
        sd: pd.DataFrame,
        shocks: Sequence[str],
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(data, 0)
        check_known(data.columns, economy.variables, "responses", "variable")
        self.variables = tuple(data.columns)
        self.shocks = chosen_shocks(economy, shocks)
        self.horizon = len(data) // len(shocks) - 1
        self.is_given = data.notna().to_numpy()
        self.sd = np.where(self.is_given, sd.to_numpy(), 1.0)
        if not self.is_given.any() or np.isinf(data.to_numpy()).any():
            raise DataError("`responses` must hold finite numbers, with NaN for any that are left out.")
        self._require_positive_sd()
        self.settings = {"sd": sd, "shocks": list(self.shocks)}
        self.adopt(Solver(parameters_of(economy, priors, fixed), needs_stationarity=False))

    def _require_positive_sd(self) -> None:
        # Draws of a response that is restricted to zero differ by rounding error only.
        rounding_error = 1e-12 * np.nanmax(np.abs(self.data))
        is_usable = np.isfinite(self.sd) & (self.sd > rounding_error)
        if is_usable.all():
            return
        row, column = np.argwhere(~is_usable)[0]
        shock, horizon = divmod(row, self.horizon + 1)
        raise DataError(
            f"The response of {self.variables[column]} to {self.shocks[shock]} at horizon {horizon} has the sd "
            f"{self.sd[row, column]:.3g}. Give it a positive `sd`, or set the response to NaN to leave it out."
        )

    @property
    def label(self) -> str:
        return f"{self.economy.name}, matched to given responses"

    def observed_system(self, values: Values) -> ops.StateSpace:
        return self.solver.system(values, self.variables)

    def _expected(self, values: Values) -> Tensor:
        return self.model_responses(values, self.horizon).transpose(2, 0, 1).reshape(self.data.shape)

    def matched(self, values: Values) -> Array:
        return self._expected(values)[self.is_given]

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        expected = self._expected(values)
        xp = array_module(expected, scored)
        has_solution = xp.isfinite(expected.sum())
        # NaN is replaced before any arithmetic, or it would spoil the gradient.
        gaps = xp.where(self.is_given, scored, 0.0) - xp.where(has_solution, expected, 0.0)
        log_densities = -((gaps / self.sd) ** 2 + math.log(2 * math.pi)) / 2 - np.log(self.sd)
        by_row = xp.where(self.is_given, log_densities, 0.0).sum(axis=1)
        terms = xp.where(has_solution, by_row, -np.inf)
        return terms if pointwise else terms.sum()

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        errors = np.where(self.is_given, self.sd, np.nan) * noise.normal(size=self.data.shape)
        return self._expected(values) + errors

    def law_of_motion(self, values: Values, request: Request) -> LawOfMotion:
        return self.economy_law(values)

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        return {self.economy_structure: self.economy_law(values)}
