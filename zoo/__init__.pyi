from . import datasets
from .analysis.common_shock import compare_responses
from .analysis.counterfactuals import counterfactual
from .analysis.forecasts import forecast
from .analysis.history import shock_decomposition, shock_volatility, smooth
from .analysis.implications import Implications
from .analysis.regimes import regime_probabilities
from .analysis.responses import irf
from .analysis.variances import fevd
from .common.errors import (
    DataError,
    DataWarning,
    IndeterminacyError,
    ModelError,
    NonStationaryError,
    NoStableSolutionError,
    ReliabilityWarning,
    SingularSystemError,
    SolutionError,
    SteadyStateError,
    StochasticSingularityError,
    ZooError,
    ZooWarning,
)
from .diagnostics.comparison import compare
from .diagnostics.evidence import Evidence, log_evidence
from .diagnostics.geweke_cd import geweke
from .diagnostics.identification import Identification, identification
from .diagnostics.mode import Mode, find_mode
from .diagnostics.points import log_likelihood, log_prior
from .diagnostics.summaries import summary
from .dynare.reading import dynare_model, dynare_scenario, from_dynare
from .economy.constraints import LowerBound
from .economy.economy import Economy
from .economy.parameters import Parameter
from .estimators.kalman.function import dsge
from .estimators.kalman.implied_durations import bound_durations
from .estimators.matching.given_responses import match_responses
from .estimators.matching.irf_matching import irf_matching
from .estimators.matching.probabilistic import probabilistic_restrictions
from .estimators.matching.sign_restrictions import sign_restrictions
from .estimators.matching.var_prior import NormalInverseWishart
from .estimators.var.bvar import bvar, select_lags
from .estimators.var.draws import var_draws
from .estimators.var.dsge_var import dsge_var
from .estimators.var.estimator import favar, var
from .estimators.var.factors import extract_factors, factor_criteria
from .estimators.varma.draws import svarma_draws
from .estimators.varma.dummy_tables import DummyObservations, dummy_observations
from .estimators.varma.estimator import svarma
from .estimators.volatility.declarations import Breaks, FatTails, Outliers, StochasticVolatility
from .models.an_schorfheide import an_schorfheide
from .models.asset_price import asset_price
from .models.entries import entry
from .models.euro_area import euro_area
from .models.financial_frictions import financial_frictions
from .models.fiscal_nk import fiscal_nk
from .models.ftpl import ftpl
from .models.investment_shocks import investment_shocks
from .models.lubik_schorfheide import lubik_schorfheide
from .models.natural_rate import natural_rate
from .models.open_economy import open_economy
from .models.rbc import rbc
from .models.small_nk import small_nk
from .models.smets_wouters import smets_wouters
from .plots.posterior import plot_prior_posterior, plot_weight_grid
from .plots.race import plot_race
from .plots.responses import plot_fevd, plot_irf, plot_monetary_shock
from .plots.series import plot_counterfactual, plot_forecast, plot_shock_decomposition, plot_smooth, plot_volatility
from .priors.by_regime import ByRegime
from .priors.distributions import Beta, Gamma, InverseGamma1, InverseGamma2, Normal, Uniform, Weibull
from .race.accuracy import clark_west, diebold_mariano
from .race.future_out import leave_future_out
from .race.grid import WeightGrid, weight_grid
from .race.results import ForecastRace, load_race
from .race.rolling import rolling_forecast
from .samplers.metropolis import RandomWalkMetropolis, TailoredBlockMetropolis
from .samplers.sampling import sample
from .solvers.solution import Solution
from .storage.posteriors import load, save
from .symbolic.expressions import Derived, Shock, Variable, exp, log, shocks, sqrt, steady_state, variables

__all__ = [
    "Beta",
    "Breaks",
    "ByRegime",
    "DataError",
    "DataWarning",
    "Derived",
    "DummyObservations",
    "Economy",
    "Evidence",
    "FatTails",
    "ForecastRace",
    "Gamma",
    "Identification",
    "Implications",
    "IndeterminacyError",
    "InverseGamma1",
    "InverseGamma2",
    "LowerBound",
    "Mode",
    "ModelError",
    "NoStableSolutionError",
    "NonStationaryError",
    "Normal",
    "NormalInverseWishart",
    "Outliers",
    "Parameter",
    "RandomWalkMetropolis",
    "ReliabilityWarning",
    "Shock",
    "SingularSystemError",
    "Solution",
    "SolutionError",
    "SteadyStateError",
    "StochasticSingularityError",
    "StochasticVolatility",
    "TailoredBlockMetropolis",
    "Uniform",
    "Variable",
    "Weibull",
    "WeightGrid",
    "ZooError",
    "ZooWarning",
    "an_schorfheide",
    "asset_price",
    "bound_durations",
    "bvar",
    "clark_west",
    "compare",
    "compare_responses",
    "counterfactual",
    "datasets",
    "diebold_mariano",
    "dsge",
    "dsge_var",
    "dummy_observations",
    "dynare_model",
    "dynare_scenario",
    "entry",
    "euro_area",
    "exp",
    "extract_factors",
    "factor_criteria",
    "favar",
    "fevd",
    "financial_frictions",
    "find_mode",
    "fiscal_nk",
    "forecast",
    "from_dynare",
    "ftpl",
    "geweke",
    "identification",
    "investment_shocks",
    "irf",
    "irf_matching",
    "leave_future_out",
    "load",
    "load_race",
    "log",
    "log_evidence",
    "log_likelihood",
    "log_prior",
    "lubik_schorfheide",
    "match_responses",
    "natural_rate",
    "open_economy",
    "plot_counterfactual",
    "plot_fevd",
    "plot_forecast",
    "plot_irf",
    "plot_monetary_shock",
    "plot_prior_posterior",
    "plot_race",
    "plot_shock_decomposition",
    "plot_smooth",
    "plot_volatility",
    "plot_weight_grid",
    "probabilistic_restrictions",
    "rbc",
    "regime_probabilities",
    "rolling_forecast",
    "sample",
    "save",
    "select_lags",
    "shock_decomposition",
    "shock_volatility",
    "shocks",
    "sign_restrictions",
    "small_nk",
    "smets_wouters",
    "smooth",
    "sqrt",
    "steady_state",
    "summary",
    "svarma",
    "svarma_draws",
    "var",
    "var_draws",
    "variables",
    "weight_grid",
]
