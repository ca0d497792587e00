"""A VAR identified by fixed signs (Uhlig 2005), and by zeros."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm

from zoo.common import ModelError
from zoo.contracts import build
from zoo.datasets.frames import observations
from zoo.estimators.matching.restrictions import Horizons, Response, Restrictions, listed
from zoo.estimators.matching.structural_var import TRIES, StructuralVar
from zoo.parts import needed_presample
from zoo.samplers import OwnStep

_REMEDY = "Drop that restriction, restrict fewer horizons or shocks, or raise `tries`."
# A draw may take this many times `tries`, so that signs which passed the check at build hardly ever stop a run.
_PATIENCE = 20


def sign_restrictions(
    data: pd.DataFrame,
    *,
    positive: Mapping[Response, Horizons] | None = None,
    negative: Mapping[Response, Horizons] | None = None,
    zeros: Mapping[Response, Horizons] | None = None,
    lags: int = 4,
    tries: int = TRIES,
    presample: int | None = None,
) -> pm.Model:
    """A VAR in all the columns of `data`, with a flat prior, whose shocks are defined by their restrictions.

    positive, negative, zeros
        Each maps a response (shock, variable) to its horizons: a list, or a number h for 0 to h. The shocks'
        names are yours to choose, and there may be fewer shocks than variables.
    tries
        If none of so many draws of the VAR and its rotation meets the signs, an error names the restriction.
    """
    return build(SignRestrictions(data, positive, negative, zeros, lags, tries, presample))


class RejectionSampler(OwnStep):
    """Independent draws of the VAR and its rotation, keeping those that meet the signs."""

    name = "rejection_sampler"
    default_tune_steps = 0
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {}

    def step(self, point: Mapping[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        posterior, restrictions = self.estimator.posterior, self.estimator.restrictions
        if (z := posterior.draw(restrictions, _PATIENCE * posterior.tries, self.rng)) is None:
            raise ModelError(f"{posterior.obstacle(restrictions)} Restrict less, or raise `tries`.")
        return {**point, **posterior.variables(z, restrictions)}, [{}]


class SignRestrictions(StructuralVar):
    method, step = "sign_restrictions", RejectionSampler

    def __init__(
        self,
        data: pd.DataFrame,
        positive: Restrictions | None = None,
        negative: Restrictions | None = None,
        zeros: Restrictions | None = None,
        lags: int = 4,
        tries: int = TRIES,
        presample: int | None = None,
    ) -> None:
        data = observations(data, getattr(data, "columns", ()))
        super().__init__(data, needed_presample(lags, "differences", presample))
        kinds = {"positive": (positive, 1), "negative": (negative, -1), "zeros": (zeros, 0)}
        given = {name: listed(restrictions, name) for name, (restrictions, _) in kinds.items()}
        shocks = list(dict.fromkeys(shock for items in given.values() for (shock, _), _ in items))
        signed = {shock for name in ("positive", "negative") for (shock, _), horizons in given[name] if horizons}
        if unsigned := [x for x in shocks or ["A shock"] if x not in signed]:
            raise ModelError(
                f"{unsigned[0]} needs at least one sign, or it cannot be told from its negative. Give one, as in "
                f"positive={{('policy', {data.columns[-1]!r}): 0}}."
            )
        self.declare_var(lags, shocks, tries)
        self.settings = given | {"lags": int(lags), "tries": int(tries), "presample": self.presample}
        self.restrictions = np.vstack([self.labels.table(given[x], sign, x) for x, (_, sign) in kinds.items()])
        self.labels.check(self.restrictions, "Remove some from `zeros`.")
        if not self.posterior.hits(self.restrictions):
            raise ModelError(f"{self.posterior.obstacle(self.restrictions)} {_REMEDY}")

    @property
    def label(self) -> str:
        return f"VAR({self.settings['lags']}) with sign restrictions"
