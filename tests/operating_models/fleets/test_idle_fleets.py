"""A fleet that has stopped fishing, and is given a share of the TAC."""

import pandas as pd
import pytest

import mse
from tests.fisheries import STEADY_COD, assert_close, changed, future, run_one

LINE = {"selectivity": {"l50": 50, "l95": 60}, "fishing_mortality": [0.1] * 10 + [0] * 10}
STOPPED = changed(STEADY_COD, {"fleets.line.cod": LINE})
RULE, SPLIT = {"rule": "constant_catch", "catch": 400}, {"limits": {"allocation": {"trawl": 3, "line": 1}}}


def test_it_keeps_its_share_and_the_user_is_told_that_it_cannot_take_it():
    with pytest.warns(mse.StudyWarning) as told:
        results = future(run_one(STOPPED, RULE, SPLIT))
    assert_close(results["quota"], [300, 100])
    assert_close(results["landings"], [300, 0])
    assert not results["catch_capped"].any()
    assert "gives the fleet 'line' an allocation" in str(told[0].message)


@pytest.mark.filterwarnings("error")
def test_with_a_catchability_it_lands_its_share():
    results = future(run_one(changed(STOPPED, {"fleets.line.cod.catchability": 0.1}), RULE, SPLIT))
    assert_close(results["landings"], [300, 100])


@pytest.mark.parametrize("limits", [{"effort": {"line": 1}}, {"outside_tac": ["line"]}])
def test_other_limits_that_would_reopen_it_are_warned_of(limits):
    with pytest.warns(mse.StudyWarning, match="gives the fleet 'line' an? .* so it will land none"):
        run_one(STOPPED, RULE, {"limits": limits})


def test_a_rule_s_own_allocation_to_it_is_warned_of():
    class Even(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            advice.tac = 400
            advice.allocation[:] = 1

    with pytest.warns(mse.StudyWarning, match="never land any of their allocation: 'line' of cod under 'one'"):
        run_one(STOPPED, Even())


def test_advice_from_real_data_shares_the_tac_as_a_study_does():
    rows = [(year, "trawl", 300) for year in range(2001, 2021)] + [(year, "line", 50) for year in range(2001, 2011)]
    procedure = {"control": RULE, "limits": {"allocation": {"trawl": 3, "line": 1, "pots": 4}}}
    with pytest.warns(mse.StudyWarning, match="'pots' has no catch"):
        advice = mse.advise(pd.DataFrame(rows, columns=["year", "fleet", "catch"]), procedure)
    assert advice["fleet_tac"].to_series().to_dict() == {"trawl": 300, "line": 100, "pots": 0}
