"""Rules and limits against the manual's formulas, worked by hand, with no outside data."""

import numpy as np
import pandas as pd
import pytest

import mse
from tests.fisheries import MIXED, assert_close, changed, run_one

pytestmark = pytest.mark.filterwarnings("ignore:first_use:mse.AssessmentWarning")

YEARS = np.arange(2001, 2011)


def tac(data, control, limits=None, **state):
    return mse.advise(data, {"control": control, "limits": limits or {}}, **state)["tac"]


def with_lengths(counts):
    """Six years. The trigger is 1.4 × 5, so b is 1, and r is 11 / 10."""
    series = pd.DataFrame({"year": YEARS[:6], "catch": [10, 30, 40, 80, 50, 60], "index": [5, 9, 10, 11, 10, 12]})
    rows = [
        {"year": year, "length": length, "n": n}
        for year, sample in zip(YEARS, counts, strict=False)
        for length, n in zip([20, 30, 40, 50], sample, strict=True)
    ]
    return {"catch": series, "lengths": pd.DataFrame(rows)}


def test_rfb_by_hand():
    """lc is 30, so the reference is 0.75 × 30 + 0.25 × 70. From lc up, the last year's mean length is 38."""
    data = with_lengths([[10, 60, 100, 40]] * 5 + [[10, 40, 40, 20]])
    found = tac(data, {"rule": "rfb", "linf": 70, "k": 0.1}, previous_tac=100)
    assert_close(found, 100 * 1.1 * 38 / 40 * 0.95)


def test_chr_takes_the_rates_of_the_years_with_large_fish():
    small, large = [1, 10, 1, 1], [1, 1, 1, 10]
    data = with_lengths([large, small, large, small, small, small])
    found = tac(data, {"rule": "chr", "lc": 30, "reference_length": 40}, previous_tac=17)
    assert_close(found, 12 * 0.5 * (10 / 5 + 40 / 10) / 2)


def test_the_slope_of_an_index_is_that_of_its_last_five_years():
    index = np.array([3, 9, 4, 8, 2, 7, 5, 6, 9, 8])
    slope = np.polyfit(YEARS[-5:], np.log(index[-5:]), 1)[0]
    data = pd.DataFrame({"year": YEARS, "catch": 50, "index": index})
    assert_close(tac(data, "Islope1", previous_tac=100), 100 * (1 + 0.4 * slope))


@pytest.mark.parametrize(("level", "expected"), [(0.95, 90), (0.97, 95), (0.99, 100), (1.04, 100), (1.06, 105)])
def test_the_steps_of_mean_length(level, expected):
    data = pd.DataFrame({"year": YEARS, "catch": 100, "mean_length": np.repeat([40 * (2 - level), 40 * level], 5)})
    assert_close(tac(data, "LstepCC1"), expected)


def test_dcac_counts_years_from_the_first_catch():
    data = pd.DataFrame({"year": YEARS[:6], "catch": [0, 0, 100, 0, 300, 200]})
    found = tac(data, {"rule": "DCAC", "depletion": 0.3, "natural_mortality": 0.2})
    assert_close(found, 600 / (4 + 0.7 / (0.4 * 0.8 * 0.2)))


def test_discards_of_fewer_than_four_years_all_count():
    data = pd.DataFrame({"year": YEARS[:3], "catch": 100, "discards": [70, 35, 7]})
    found = tac(data, {"rule": "constant_catch", "catch": 150}, {"deduct_discards": True})
    assert_close(found, 150 - (8 * 7 + 4 * 35 + 2 * 70) / 14)


def test_limits_restart_from_the_real_catch_of_their_own_species():
    catches = {("cod", "trawl"): 1000, ("hake", "trawl"): 300, ("hake", "line"): 100}
    rows = [
        {"year": year, "species": species, "fleet": fleet, "catch": catch}
        for year in range(2001, 2022)
        for (species, fleet), catch in catches.items()
    ]
    unset = {f"fleets.{fleet}.{species}.fishing_mortality": None for species, fleet in catches}
    control, limits = {"rule": "constant_catch", "catch": 0}, {"limits": {"max_change": 0.25}}
    results = run_one(changed(MIXED, unset | {"data": rows}), control, limits, years=2)
    assert_close(results["tac"].sel(year=2022), [750, 300])


def test_the_shortcut_takes_f_to_be_as_much_too_low_as_biomass_is_too_high():
    seen = []

    class Reader(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            seen.append(estimates.fishing_mortality)
            advice.effort = 1.0

    shortcut = {"method": "shortcut", "cv": 0, "bias": 1.25}
    results = run_one(MIXED, Reader(), {"assessment": shortcut}, replicates=1, years=1)
    assert_close(seen, results["fishing_mortality"].sel(year=2020).squeeze() / 1.25)


@pytest.mark.parametrize(("level", "expected"), [(0.81, 50 * 0.9**2), (0.975, 75), (1.05, 100)])
def test_the_target_of_mean_length(level, expected):
    data = pd.DataFrame({"year": YEARS, "catch": 100, "mean_length": np.repeat([40 * (2 - level), 40 * level], 5)})
    assert_close(tac(data, "Ltarget1"), expected)


def test_the_ratio_of_two_years_of_index_to_the_three_before():
    data = pd.DataFrame({"year": YEARS[:6], "catch": [9, 9, 9, 9, 9, 70], "index": [50, 4, 6, 11, 8, 10]})
    assert_close(tac(data, "Iratio"), 70 * 9 / 7)


def test_mean_catch_scaled_by_depletion():
    data = pd.DataFrame({"year": YEARS[:4], "catch": [10, 20, 60, 30]})
    assert_close(tac(data, {"rule": "MCD", "depletion": 0.3}), 2 * 0.3 * 30)
