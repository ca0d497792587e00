import arviz as az
import numpy as np
import pytest

from tests import autoregression
from tests.seeds import seed


@pytest.fixture(scope="package")
def exact_fit():
    """Independent draws from the autoregression's posterior on its grid of quadrature, and the model."""
    cells = np.random.default_rng(seed()).choice(len(autoregression.RHO), (2, 500), p=autoregression.posterior())
    draws = {"rho": autoregression.RHO[cells], "sigma": autoregression.SIGMA[cells]}
    return az.from_dict({"posterior": draws}), autoregression.model()
