"""VARs identified by restrictions on their responses, and Economies estimated from such responses."""

from zoo.estimators.matching.given_responses import GivenResponses
from zoo.estimators.matching.irf_matching import IrfMatching
from zoo.estimators.matching.probabilistic import ProbabilisticRestrictions
from zoo.estimators.matching.sign_restrictions import SignRestrictions

__all__ = ["GivenResponses", "IrfMatching", "ProbabilisticRestrictions", "SignRestrictions"]
