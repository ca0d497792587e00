"""`zoo.entry`: the settings that an entry brings, the options that override them, and the command's use of both."""

import numpy as np
import pytest

import zoo
from tests.zoo.cli.helpers import model_for
from zoo.bridge import estimator_of
from zoo.cli import main
from zoo.models import ENTRY_NAMES
from zoo.storage import describe

PANDEMIC = [f"outlier_2020Q{quarter}" for quarter in range(1, 5)]


def description(model):
    return describe(estimator_of(model))


def outliers_of(model):
    return sorted(variable.name for variable in model.free_RVs if "outlier" in variable.name)


def span_of(model):
    periods = estimator_of(model).data.index
    return f"{periods[0]}-{periods[-1]}"


# Between them, these have every kind of setting and of data.
QUICK = ("small_nk", "ftpl", "asset_price", "natural_rate")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else [pytest.mark.thorough]) for name in ENTRY_NAMES]
)
def test_python_and_the_command_build_the_same_model(name):
    entry = zoo.entry(name)
    model = entry.model()
    assert description(model) == description(model_for(name))
    assert entry.economy is getattr(zoo, name)
    estimated_on = estimator_of(model).data
    assert estimated_on.equals(entry.data[estimated_on.columns])


@pytest.mark.parametrize(
    ("flags", "options", "by_hand"),
    [
        ("--lags 6", {"method": "dsge-var", "lags": 6}, lambda *given: zoo.dsge_var(*given, lags=6, presample=6)),
        ("--lags 1", {"method": "dsge_var", "lags": 1}, lambda *given: zoo.dsge_var(*given, lags=1, presample=4)),
        (
            "--form levels",
            {"method": "dsge-var", "form": "levels"},
            lambda *given: zoo.dsge_var(*given, form="levels", presample=5),
        ),
        ("--presample 0", {"presample": 0}, zoo.dsge),
        ("--method svarma", {"method": "svarma"}, lambda *given: zoo.svarma(*given, presample=4)),
    ],
)
def test_options_reach_the_estimator(us, flags, options, by_hand):
    expected = description(by_hand(zoo.small_nk, us))
    assert description(zoo.entry("small_nk").model(**options)) == expected
    assert description(model_for("small_nk", *flags.split())) == expected


def test_the_presample_covers_the_lags_of_the_factors():
    options = {"start": "1965Q1", "lags": 1, "factors": zoo.datasets.us_panel(), "factor_lags": 5}
    assert estimator_of(zoo.entry("small_nk").model(method="dsge-var", **options)).presample == 5


def test_the_papers_dates_apply_only_to_its_own_data():
    entry = zoo.entry("small_nk")
    own = zoo.datasets.us_small("1990Q1", "2005Q4")
    assert span_of(entry.model(end="2003Q4")) == "1959Q4-2003Q4"
    assert span_of(entry.model(own)) == "1990Q1-2005Q4"
    assert span_of(entry.model(data=own, start="1995")) == "1995Q1-2005Q4"
    assert span_of(zoo.entry("ftpl").model(start=0, end=49)) == "0-49"


def test_the_default_is_the_model_in_the_docstring():
    outliers = [zoo.Outliers("1980Q4", "e_r", common=True), zoo.Outliers("2020", ["e_gap", "e_pi"], common=True)]
    data = zoo.datasets.us_levels("1960Q1", "2022Q2")
    expected = zoo.dsge(zoo.natural_rate, data, presample=4, initial="diffuse", volatility=outliers)
    point = zoo.natural_rate.parameters | dict(zip(["outlier_1980Q4", *PANDEMIC], [8, 2, 14, 17, 4], strict=True))
    found = zoo.log_likelihood(zoo.entry("natural_rate").model(), point)
    assert found == pytest.approx(zoo.log_likelihood(expected, point))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--end 2019Q4", ["outlier_1980Q4"]),
        ("--start 1990Q1 --end 2020Q2", PANDEMIC[:2]),
        ("--start 1990Q1 --end 2019Q4", []),
        ("--start 1990Q1 --fat-tails e_gap", []),
        ("--start 1990Q1 --breaks 2008Q4", PANDEMIC),
        ("--start 1990Q1 --breaks 2008Q4 --fat-tails e_gap", []),
        ("--outliers 2008Q4", [f"outlier_2008Q4_{shock}" for shock in zoo.natural_rate.shocks]),
    ],
)
def test_outliers_are_those_in_the_span_unless_replaced(flags, expected):
    model = model_for("natural_rate", *flags.split())
    assert outliers_of(model) == sorted(expected)
    assert estimator_of(model).settings["initial"] == "diffuse"


def test_the_settings_hold_for_other_data_until_they_are_overridden():
    entry = zoo.entry("natural_rate")
    by_day = entry.data["2010Q1":].to_timestamp()
    assert outliers_of(entry.model(by_day)) == PANDEMIC
    assert outliers_of(entry.model(by_day, volatility=None)) == []
    with pytest.raises(zoo.NonStationaryError):
        entry.model(by_day, initial="stationary")


def test_the_spread_is_observed_if_the_data_have_it():
    entry = zoo.entry("financial_frictions")
    data = entry.data["1990Q1":"2004Q4"]
    with_spread = data.assign(Spread=0.5 + 0.1 * np.sin(np.arange(len(data))))
    assert list(estimator_of(entry.model(with_spread)).data) == [*data, "spread"]
    assert "spread" not in entry.economy.observables


def test_an_entry_shows_three_names_and_its_settings():
    entry = zoo.entry("natural_rate")
    assert [name for name in dir(entry) if not name.startswith("_")] == ["data", "economy", "model"]
    assert all(fact in repr(entry) for fact in ("natural_rate", "1960Q1 to 2022Q2", "diffuse", "2020Q2"))
    changed = entry.data
    changed.iloc[0] = np.nan
    assert entry.data.notna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("smal_nk", {}, "Did you mean small_nk. The entries are small_nk, .*, natural_rate"),
        ("entries", {}, "There is no entry 'entries'"),
        (zoo.small_nk, {}, "name of an entry, as text, not Economy"),
        ("small_nk", {"method": "dsgevar"}, "Did you mean dsge-var. The methods are dsge, "),
        ("small_nk", {"lags": 2}, "'dsge' has no option `lags`. Drop it, or pass method='dsge-var' or 'svarma' or"),
        ("small_nk", {"method": "dsge-var", "initial": "wide"}, "no option `initial`"),
        ("small_nk", {"method": "svarma", "volatility": None}, "no option `volatility`"),
        ("small_nk", {"prior": {}}, "Did you mean priors. The options are data, "),
        ("small_nk", {"economy": "rbc"}, "must be an Economy"),
        ("small_nk", {"data": "mine.csv"}, "zoo.datasets.read"),
        ("small_nk", {"start": "2000Q1"}, "the paper's: 1959Q4 and 1996Q4"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(name, options, message):
    with pytest.raises(zoo.ZooError, match=message):
        zoo.entry(name).model(**options)


def test_an_entry_with_no_data_asks_for_some(us, monkeypatch, capsys):
    from zoo.models.small_nk import specification

    without_data = specification._replace(dataset=None, start=None, end=None)
    monkeypatch.setattr("zoo.models.small_nk.specification", without_data)
    entry = zoo.entry("small_nk")
    assert entry.data is None
    assert "data: none" in repr(entry)
    with pytest.raises(zoo.DataError, match="no data of its own"):
        entry.model()
    assert span_of(entry.model(us)) == "1959Q4-1996Q4"
    for flags in ([], ["--fred"]):
        assert main(["estimate", "small_nk", *flags]) == 1
        assert "--data" in capsys.readouterr().err
