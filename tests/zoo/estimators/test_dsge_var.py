"""The DSGE-VAR and the DSGE-FAVAR. Their other forms are in test_forms.py."""

import numpy as np
import pytest
from scipy import linalg

import zoo
from tests.brute_force import dsge_var_student_terms
from zoo.contracts import estimator_of

# λmin for 1 to 4 lags, as Tables 5 and 6 of Bekiros and Paccagnini print it.
PRINTED_MINIMA = {
    ("small_nk", "VAR"): [0.05, 0.08, 0.1, 0.12],
    ("small_nk", "FAVAR"): [0.08, 0.1, 0.12, 0.14],
    ("smets_wouters", "VAR"): [0.11, 0.16, 0.21, 0.26],
    ("smets_wouters", "FAVAR"): [0.13, 0.18, 0.23, 0.28],
}


@pytest.fixture(scope="module")
def factors(us):
    return zoo.extract_factors(zoo.datasets.us_panel(), us)


def test_dsge_favar_is_a_product_of_student_densities(us, point, factors):
    lagged = factors.shift(1).loc["1960Q4":].to_numpy()
    rows = np.c_[lagged, np.ones(145), us.shift(1)[4:], us.shift(2)[4:], us[4:]]
    plain = estimator_of(zoo.dsge_var(zoo.small_nk, us, lags=2, presample=4))
    moments = linalg.block_diag(lagged.T @ lagged / 145, plain.moments(plain.economy_system(point)))
    model = zoo.dsge_var(zoo.small_nk, us, lags=2, weight=0.3, presample=4, factors=factors)
    assert zoo.log_likelihood(model, point) == pytest.approx(dsge_var_student_terms(moments, rows, 0.3, 10).sum())
    np.testing.assert_allclose(zoo.shock_decomposition(point, model).sum("component").squeeze(), us[4:], atol=1e-8)


@pytest.mark.parametrize(("name", "kind"), PRINTED_MINIMA)
def test_minimum_weights_are_the_paper_s(name, kind, factors):
    """Each is (k + n)/T rounded up to two decimals, with T = 141: 1960Q4-1996Q4 less four rows of presample."""
    data = (zoo.datasets.us_small if name == "small_nk" else zoo.datasets.us_medium)("1960Q4", "1996Q4")
    options = {"presample": 4, "factors": factors if kind == "FAVAR" else None}
    minima = [estimator_of(zoo.dsge_var(getattr(zoo, name), data, lags=p, **options)) for p in range(1, 5)]
    assert [np.ceil(100 * x.customary_minimum) / 100 for x in minima] == PRINTED_MINIMA[name, kind]
