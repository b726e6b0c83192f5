"""What rules take at their first decision, and what they take afresh at each."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import mse
from tests.fisheries import COD, assert_close, future, run_one, with_catches

pytestmark = pytest.mark.filterwarnings("ignore::mse.AssessmentWarning")

FLAT = pd.DataFrame({"year": range(2001, 2011), "catch": 1000.0, "index": 1.0})


class Stated(mse.Assessment):
    """A biomass of 10,000 t, an Fmsy of 0.2, and these depletions from 2021 on."""

    gives: ClassVar = ("biomass", "depletion", "f_msy")
    needs: ClassVar = ()
    depletions: tuple[float, ...]

    def assess(self, data, estimates):
        estimates.biomass, estimates.f_msy, estimates.depletion = 10_000, 0.2, self.depletions[data.year - 2021]


def tacs(control, depletions):
    procedure = {"assessment": Stated(depletions=depletions)}
    results = run_one(with_catches([1000] * 20), control, procedure, years=len(depletions), replicates=1)
    return future(results)["tac"].values.ravel()


@pytest.mark.parametrize(("rule", "expected"), [("Islope1", 800), ("Islope4", 600), ("index_slope", 1000)])
def test_with_a_flat_index_the_first_tac_is_dlmtools(rule, expected):
    assert_close(mse.advise(FLAT, rule)["tac"], expected)
    assert_close(mse.advise(FLAT, rule, previous_tac=900)["tac"], 900)
    assert_close(mse.advise(FLAT, rule, reference_year=2007)["tac"], 1000)


def test_in_a_study_islope_cuts_the_catch_once():
    catches = [1000] * 15 + [900, 800, 700, 600, 500]
    results = future(run_one(with_catches(catches), {"rule": "Islope1", "gain": 0}, years=3))
    assert_close(results["tac"], 0.8 * 700)


def test_mcd_holds_depletion_within_a_hundredth_of_its_ends():
    for depletion, used in [(1.5, 0.99), (0.001, 0.01)]:
        assert_close(mse.advise(FLAT, {"control": {"rule": "MCD", "depletion": depletion}})["tac"], 2000 * used)


def test_dcac_follows_depletion_and_dcacs_keeps_the_first():
    depletions = np.array([0.3, 0.6, 1.2])
    expected = 20_000 / (20 + (1 - np.minimum(depletions, 1)) / (0.4 * 0.8 * 0.2))
    assert_close(tacs({"rule": "DCAC", "natural_mortality": 0.2}, tuple(depletions)), expected)
    assert_close(tacs({"rule": "DCACs", "natural_mortality": 0.2}, tuple(depletions)), expected[0])


def test_the_catch_can_fall_in_a_straight_line():
    depletions = (0.0, 0.1, 0.25, 0.4, 0.7)
    assert_close(tacs({"rule": "40-10", "ramp": "catch"}, depletions), [0, 0, 2000 * 0.4 / 0.25 * 0.5, 2000, 2000])
    assert_close(tacs("40-10", depletions), [0, 0, 1000, 2000, 2000])


@pytest.mark.parametrize(("lag", "catch_lag"), [(1, 1), (2, 1), (3, 1), (1, 2)])
def test_the_first_limit_is_on_last_years_catch(lag, catch_lag):
    fishery, procedure = with_catches([1000] * 17 + [3000, 2800, 2000]), {"lag": lag, "limits": {"max_change": 0.15}}
    control, observation = {"rule": "constant_catch", "catch": 500}, {"catch": {"lag": catch_lag}}
    assert_close(future(run_one(fishery, control, procedure, years=1, observation=observation))["tac"], 1700)


@pytest.mark.parametrize(
    "procedure",
    [
        {"control": {"rule": "ices", "trigger": 150_000}},
        {"control": {"rule": "40-10", "limit": 10, "trigger": 40}},
        {"control": {"rule": "tier1", "trigger": 35}},
        {"control": {"rule": "escapement", "depletion": 5000}},
        {"control": {"rule": "MCD", "depletion": 5000}},
        {"control": "ices", "assessment": {"method": "production", "depletion_prior": {"median": 5000, "cv": 0.2}}},
    ],
)
def test_a_depletion_in_tonnes_is_refused(procedure):
    with pytest.raises(ValueError, match="is a depletion, a share of the unfished level"):
        run_one(COD, procedure={"assessment": "shortcut"} | procedure)
