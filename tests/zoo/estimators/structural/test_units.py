import warnings

import pandas as pd
import pytest

import zoo
from tests.zoo.estimators.structural.unit_windows import checker, outcomes
from zoo.datasets import us_medium, us_small

# It gives no units and no roles, and takes both rates a year.
ANNUAL = """
var pinfobs robs; varexo e u; parameters rho pibar;
rho = 0.8; pibar = 4;
model(linear);
pinfobs = (1 - rho)*pibar + rho*pinfobs(-1) + e;
robs = (1 - rho)*(pibar + 2) + rho*robs(-1) + u;
end;
shocks; var e = 1; var u = 1; end;
estimated_params; rho, beta_pdf, 0.8, 0.1; pibar, gamma_pdf, 4, 2; end;
varobs pinfobs robs;
"""


@pytest.mark.filterwarnings("error::zoo.DataWarning", "ignore:interest_rate stays at about")
@pytest.mark.parametrize(
    "span", [("2010Q1", "2022Q2"), ("2009Q1", "2015Q4"), ("1973Q1", "1982Q4"), ("2010Q3", "2020Q2")]
)
def test_unusual_years_in_the_right_units_do_not_warn(span):
    assert zoo.dsge(zoo.small_nk, us_small(*span)).observed_RVs
    assert checker("smets_wouters")(us_medium(*span)) == set()


@pytest.mark.filterwarnings("ignore:interest_rate stays at about")
def test_low_inflation_given_a_year_warns():
    data = us_small("2010Q1", "2019Q4")
    with pytest.warns(zoo.DataWarning, match="'inflation' looks as if it were an annual rate") as caught:
        zoo.dsge(zoo.small_nk, data.assign(inflation=4 * data["inflation"]))
    assert sum("looks as if" in str(x.message) for x in caught) == 1


@pytest.mark.parametrize("name", ["small_nk", "smets_wouters", "euro_area"])
def test_slips_are_found_in_most_windows_and_no_right_column_is_blamed(name):
    table = outcomes(name, lengths=(60,), step=12)
    assert not table["false_alarm"].any()
    assert table.loc[table["slip"] != "right", "found"].mean() > 0.9


def test_without_dates_the_real_rate_still_shows_annual_inflation():
    data = us_small("2000Q1", "2019Q4").reset_index(drop=True)
    assert checker("small_nk")(data) == set()
    assert checker("small_nk")(data.assign(inflation=4 * data["inflation"])) == {"inflation"}


@pytest.mark.parametrize("change", [lambda x: x / 100, lambda x: x - x.mean()])
def test_a_rate_near_zero_still_warns_if_it_is_a_fraction_or_demeaned(change):
    data = us_small("2009Q1", "2019Q4")
    assert checker("small_nk")(data.assign(interest_rate=change(data["interest_rate"]))) == {"interest_rate"}


@pytest.mark.parametrize("span", [("1966Q1", "2004Q4"), ("1990Q1", "2007Q4")])
@pytest.mark.parametrize("quarterly", [[], ["pinfobs"], ["robs"], ["pinfobs", "robs"]])
def test_a_file_with_annual_rates_warns_of_quarterly_ones(tmp_path, span, quarterly):
    (tmp_path / "annual.mod").write_text(ANNUAL)
    source = us_medium(*span)
    data = 4 * pd.DataFrame({"pinfobs": source["inflation"], "robs": source["interest_rate"]})
    data[quarterly] /= 4
    with warnings.catch_warnings(record=True, action="always") as caught:
        zoo.dsge(zoo.from_dynare(tmp_path / "annual.mod"), data)
    messages = [str(x.message) for x in caught if x.category is zoo.DataWarning]
    assert [message.split("'")[1] for message in messages if "were a quarterly rate" in message] == quarterly
    assert len(messages) == len(quarterly)
