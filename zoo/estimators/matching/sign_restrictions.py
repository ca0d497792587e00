"""A VAR identified by fixed signs (Uhlig 2005), and by zeros."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from zoo.bridge import build_for_user
from zoo.common import ModelError
from zoo.datasets.frames import observations
from zoo.estimators.matching.restrictions import Horizons, Response, Restrictions, listed
from zoo.estimators.matching.structural_var import TRIES, StructuralVar
from zoo.estimators.matching.var_prior import GivenPrior, NormalInverseWishart
from zoo.estimators.var import needed_presample
from zoo.samplers import OwnStep

_REMEDY = "Drop that restriction, restrict fewer horizons or shocks, or raise `tries`."
# A draw may take this many times `tries`, so that signs which passed the check at build hardly ever stop a run.
_PATIENCE = 20
_SIGN_OF_ARGUMENT = {"positive": 1, "negative": -1, "zeros": 0}


def sign_restrictions(
    data: pd.DataFrame,
    *,
    positive: Mapping[Response, Horizons] | None = None,
    negative: Mapping[Response, Horizons] | None = None,
    zeros: Mapping[Response, Horizons] | None = None,
    lags: int = 4,
    constant: bool = True,
    var_prior: NormalInverseWishart | None = None,
    tries: int = TRIES,
    presample: int | None = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model of a VAR whose shocks are defined by signs and zeros of their responses.

    A response is named by a pair (shock, variable). The shocks' names are yours to choose, and there may be fewer
    shocks than variables. Horizons are a list, or a number h for 0 to h.

    Parameters
    ----------
    data : pandas.DataFrame
        A column for each series and a row for each period, with no gaps. Every column is used.
    positive, negative, zeros : dict, default None
        Each maps a response to the horizons at which it is positive, negative or zero. Every shock needs at least one
        sign. With n variables, the shock with the jth most zeros can have n − j of them.
    lags : int, default 4
        The number of lags in the VAR.
    constant : bool, default True
        Whether each equation of the VAR has a constant.
    var_prior : NormalInverseWishart, default None
        The prior of the VAR's coefficients and covariance. By default it is Jeffreys' flat prior.
    tries : int, default 100000
        The number of draws of the VAR and its rotation after which signs that none has met count as impossible.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. It is at least `lags`, which is the default.
    name : str, default None
        Refused: this model has a sampler of its own, and cannot be part of a larger `pm.Model`.

    Returns
    -------
    pymc.Model
        Its variables are `coefficients`, `covariance` and `impact`. `pm.sample` makes independent draws of them, and
        keeps those that meet the signs.

    Raises
    ------
    ModelError
        If none of `tries` draws meets the signs. The message names the restriction.

    Notes
    -----
    Let Σ be the covariance of the VAR's innovations, L its Cholesky factor, and Q a rotation, with one column of length
    one for each shock. The responses on impact are L·Q. Each column of Q is drawn uniformly from the unit vectors that
    meet its zero restrictions and are orthogonal to the earlier columns.

    References
    ----------
    Uhlig (2005), as Kriwoluzky (2008) describes it. Arias, Rubio-Ramírez and Waggoner (2018), for the zeros.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> model = zoo.sign_restrictions(
    ...     data, positive={("policy", "interest_rate"): 2}, negative={("policy", "inflation"): 2}, tries=5000
    ... )
    >>> model.coords["shock"]
    ('policy',)
    >>> responses = zoo.irf(pm.sample(model=model), model)["var"]  # doctest: +SKIP
    """
    estimator = SignRestrictions(
        data,
        positive=positive,
        negative=negative,
        zeros=zeros,
        lags=lags,
        tries=tries,
        presample=presample,
        constant=constant,
        var_prior=var_prior,
    )
    return build_for_user(estimator, name)


class RejectionSampler(OwnStep):
    """Independent draws of the VAR and its rotation, keeping those that meet the signs."""

    name = "rejection_sampler"
    default_tune_steps = 0

    def step(self, point: Mapping[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        posterior = self.estimator.posterior
        restrictions = self.estimator.restrictions
        z = posterior.draw(restrictions, _PATIENCE * posterior.tries, self.rng)
        if z is None:
            raise ModelError(f"{posterior.obstacle(restrictions)} Restrict less, or raise `tries`.")
        return {**point, **posterior.variables(z, restrictions)}, [dict(self.record)]


class SignRestrictions(StructuralVar):
    method = "sign_restrictions"
    step = RejectionSampler

    def __init__(
        self,
        data: pd.DataFrame,
        *,
        positive: Restrictions | None = None,
        negative: Restrictions | None = None,
        zeros: Restrictions | None = None,
        lags: int = 4,
        tries: int = TRIES,
        presample: int | None = None,
        constant: bool = True,
        var_prior: GivenPrior = None,
    ) -> None:
        data = observations(data, getattr(data, "columns", ()))
        super().__init__(data, needed_presample(lags, "differences", presample))
        given = {
            "positive": listed(positive, "positive"),
            "negative": listed(negative, "negative"),
            "zeros": listed(zeros, "zeros"),
        }
        with_signs = given["positive"] + given["negative"]
        shocks = list(dict.fromkeys(shock for (shock, _), _ in with_signs + given["zeros"]))
        signed_shocks = {shock for (shock, _), horizons in with_signs if horizons}
        for shock in shocks or ["A shock"]:
            if shock not in signed_shocks:
                raise ModelError(
                    f"{shock} needs at least one sign, or it cannot be told from its negative. Give one, as in "
                    f"positive={{('policy', {data.columns[-1]!r}): 0}}."
                )
        self.declare_var(lags, shocks, tries=tries, constant=constant, var_prior=var_prior)
        self.settings |= given | {"lags": int(lags), "tries": int(tries), "presample": self.presample}
        tables = [self.labels.table(given[argument], sign, argument) for argument, sign in _SIGN_OF_ARGUMENT.items()]
        self.restrictions = np.vstack(tables)
        self.labels.check(self.restrictions, "Remove some from `zeros`.")
        if not self.posterior.hits(self.restrictions):
            raise ModelError(f"{self.posterior.obstacle(self.restrictions)} {_REMEDY}")

    @property
    def label(self) -> str:
        return f"VAR({self.settings['lags']}) with sign restrictions"
