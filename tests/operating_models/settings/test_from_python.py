"""Fisheries that are built from pandas and xarray objects, and dumped again."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.study.overrides import split_key, value_at
from operating_models import Fishery, load_fishery
from operating_models.settings.fleet import Fishing
from tests.fisheries import COD, MIXED, assert_close, changed, study_of, with_catches
from tests.procedures.assessments.stocks import AgedStock, assess

F, MULTIPLIERS = "fleets.trawl.cod.fishing_mortality", "species.cod.recruitment.multipliers"
M = "species.cod.natural_mortality"
YEARS = range(2001, 2021)
BY_YEAR = pd.Series([year / 1e4 for year in YEARS], YEARS)
BY_AGE = pd.Series(np.arange(1, 10) / 10, pd.RangeIndex(9, name="age"))


def loaded(key, value, fishery=COD):
    return value_at(load_fishery(changed(fishery, {key: value})).model, split_key(key))


@pytest.mark.parametrize(
    "series",
    [
        BY_YEAR[::-1],
        BY_YEAR.sample(frac=1, random_state=1).rename(index=str),
        BY_YEAR.set_axis(pd.period_range("2001", "2020", freq="Y"))[::-1],
        xr.DataArray(BY_YEAR[::-1].rename_axis("year")),
    ],
    ids=["reversed", "text", "periods", "xarray"],
)
def test_values_are_placed_by_year(series):
    made_up = changed(COD, {F: None, "species.cod.history.depletion": 0.4})
    for key, fishery in (F, COD), (MULTIPLIERS, COD), ("species.cod.history.shape", made_up):
        assert loaded(key, series, fishery) == tuple(year / 1e4 for year in YEARS)


def test_years_are_kept_until_the_fishery_is_known():
    fishing = Fishing(selectivity=1.0, fishing_mortality=BY_YEAR[::-1])
    with pytest.warns(mse.StudyWarning, match="outside 2018 to 2020 are not used"):
        fishery = Fishery(**changed(COD, {"species.cod.first_year": 2018, "fleets.trawl.cod": fishing}))
    assert fishery.fleets["trawl"].catches["cod"].fishing_mortality == (0.2018, 0.2019, 0.202)


def test_multipliers_from_before_history_are_left_out():
    with pytest.warns(mse.StudyWarning, match="outside 2001 to 2002 are not used"):
        assert loaded(MULTIPLIERS, pd.Series({2000: 9.0, 2001: 2.0, 2002: 3.0})) == (2, 3)


@pytest.mark.parametrize(
    "key",
    [M, *(f"species.cod.{each}" for each in ("weight", "maturity", "fecundity", "years.2005.natural_mortality"))]
    + [f"fleets.trawl.cod.{each}" for each in ("selectivity", "retention", "catch_weight")],
)
def test_values_are_placed_by_age(key):
    fishery = load_fishery(changed(COD, {key: BY_AGE[::-1]})).model
    assert value_at(fishery.model_dump(), split_key(key)) == tuple(np.arange(1, 10) / 10)


def test_numbers_begin_at_their_own_first_age():
    assert loaded("species.cod.years.2005.numbers", BY_AGE[:0:-1]) == tuple(np.arange(2, 10) / 10)


@pytest.mark.parametrize(
    ("key", "series", "message"),
    [
        (F, BY_YEAR.rename(lambda year: year + 1), "years 2002 to 2021. Give 2001 to 2020"),
        (F, BY_YEAR.drop(2005), "no value for year 2005"),
        (F, BY_YEAR.rename({2005: 2004}), "repeats some year"),
        (MULTIPLIERS, BY_YEAR[5:], "years 2006 to 2020. Begin it in 2001"),
        (M, BY_YEAR[:9], "indexed by year. Index it by age"),
        (M, BY_AGE.rename(lambda age: age + 1), "ages 1 to 9. Give ages 0 to 8"),
        (M, pd.Series(0.2, range(1, 10)), "ages 1 to 9. Give ages 0 to 8"),
        (M, BY_AGE.rename_axis(None)[::-1], "out of order"),
    ],
)
def test_labels_that_do_not_fit_are_refused(key, series, message):
    with pytest.raises(mse.InputError, match=f"{key}: .*{message}"):
        loaded(key, series)


def test_the_numbers_of_rows_are_no_labels():
    with warnings.catch_warnings(action="error"):
        assert loaded(F, BY_YEAR.reset_index(drop=True)) == tuple(BY_YEAR)
    with pytest.warns(mse.StudyWarning, match="begins with 30 was placed by position"):
        assert loaded(F, BY_YEAR.set_axis(range(30, 50))) == tuple(BY_YEAR)


def test_an_assessments_lists_are_placed_by_age():
    stock = AgedStock()
    data = {"catch_numbers": stock.by_age(stock.catch)}
    lists = {"natural_mortality": stock.mortality, "weight": stock.weight, "maturity": stock.maturity}
    lists = {key: np.broadcast_to(each, len(stock.ages)) for key, each in (lists | {"terminal_f": stock.f[-1]}).items()}
    series = {key: pd.Series(each, pd.Index(stock.ages, name="age"))[::-1] for key, each in lists.items()}
    assert_close(assess(data, "vpa", **series)["ssb"], assess(data, "vpa", **lists)["ssb"])
    for key in "weight", "terminal_f":
        with pytest.raises(mse.InputError, match=f"{key}: is indexed by ages 0 to 6"):
            assess(data, "vpa", **series | {key: series[key].rename(lambda age: age - 1)})


@pytest.mark.parametrize(
    "table", [COD, changed(MIXED, {"behaviour": {"name": "penalty", "over_weight": 2.0}}), with_catches([100] * 20)]
)
def test_a_dump_is_quiet_and_whole(table):
    fishery = Fishery(**table)
    with warnings.catch_warnings(action="error"):
        dumped, text = fishery.model_dump(), fishery.model_dump_json()
        in_study = study_of(fishery, {"a": {"control": "constant_catch"}}).model_dump()
    assert Fishery(**dumped) == fishery
    assert json.loads(text)["species"]["cod"]["weight"] == {"a": 1e-5, "b": 3}
    assert in_study["operating_models"]["one"]["model"] == {"model": "age_structured"} | dumped
