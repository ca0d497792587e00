"""What a posterior implies: responses, decompositions and forecasts, for any estimator."""

from zoo.analysis.common_shock import compare_responses
from zoo.analysis.fit import moment_checks, one_step, residual_checks
from zoo.analysis.options import Names
from zoo.analysis.periods import periods_after

__all__ = ["Names", "compare_responses", "moment_checks", "one_step", "periods_after", "residual_checks"]
