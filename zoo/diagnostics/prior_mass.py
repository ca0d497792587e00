"""The share of a model's declared prior that has a likelihood, by which the evidence is renormalised."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm

from zoo.bridge import PriorMass, Structural, Variant
from zoo.bridge.graphs import has_own_step
from zoo.diagnostics.importance import Estimate
from zoo.priors import ByRegime

WHOLE_MASS = Estimate(value=0.0, se=0.0)
_JOINT_DRAWS = 4000


def log_prior_mass(variant: Variant) -> Estimate:
    """Of a model that has one estimator."""
    estimator = variant.estimator
    if not isinstance(estimator, Structural):
        return WHOLE_MASS
    priors = estimator.unknowns.priors
    jumps_between_regimes = has_own_step(variant.model) and bool(estimator.economy and estimator.economy.regimes)
    if jumps_between_regimes or any(isinstance(prior, ByRegime) for prior in priors.values()):
        variant.refuse("The regimes share one prior, whose mass is known only as it was built", "held", "replaced")
    if variant.replaced.keys() & priors.keys():
        reason = "Unless renormalise=False, the evidence needs the mass of the declared priors that has a solution"
        variant.refuse(reason, "replaced")
    # An observed parameter keeps its prior, which is truncated together with the others.
    set_by_do = {name: value for name, value in variant.held.items() if name not in variant.observed}
    return Estimate(*estimator.prior_mass(set_by_do).log_and_error())


def log_joint_prior_mass(variants: Sequence[Variant]) -> Estimate:
    """Of a model with submodels, whose parameters may depend on each other."""
    estimators: list[Structural] = []
    # By the submodel's position and the parameter's name.
    variables: dict[tuple[int, str], Any] = {}
    for variant in variants:
        if isinstance(variant.estimator, Structural):
            for name, variable in variant.inputs.items():
                if name in variant.estimator.unknowns.priors:
                    variables[len(estimators), name] = variable
            estimators.append(variant.estimator)
    if not estimators:
        return WHOLE_MASS

    draws = pm.draw(list(variables.values()), _JOINT_DRAWS, random_seed=0) if variables else []
    columns: list[dict[str, Any]] = [{} for _ in estimators]
    for (position, name), column in zip(variables, draws, strict=True):
        columns[position][name] = column

    def all_solve(draw: int) -> bool:
        for estimator, own in zip(estimators, columns, strict=True):
            if estimator.why_lost({name: column[draw] for name, column in own.items()}):
                return False
        return True

    share = float(np.mean([all_solve(draw) for draw in range(_JOINT_DRAWS)]))
    mass = PriorMass(share, lost={"has no solution in some submodel": 1 - share}, draws=_JOINT_DRAWS)
    return Estimate(*mass.log_and_error())
