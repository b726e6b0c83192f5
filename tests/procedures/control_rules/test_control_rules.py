import numpy as np
import pandas as pd
import pytest

from tests.fisheries import COD, STEADY_COD, assert_close, future, run_one
from tests.procedures.series import decisions

PRESETS = {
    "AvC": {"rule": "constant_catch", "years": 100},
    "CC1": {"rule": "constant_catch"},
    "Itarget1": {"rule": "index_target"},
    "Itarget4": {"rule": "index_target", "multiplier": 0.7, "target": 2.5},
}
EXACT = {"method": "shortcut", "cv": 0}


@pytest.mark.parametrize("preset", PRESETS)
def test_dlmtool_tacs(reference_data, preset):
    series = pd.read_csv(reference_data / "openmse/series.csv")
    expected = pd.read_csv(reference_data / "openmse/mp_tac.csv").query("mp == @preset")
    advice = decisions(PRESETS[preset], series["catch"], series["index"], history=20, years=7)
    assert_close(advice["tac"].sel(year=expected["last_data_year"].values + 1), expected["TAC"], 1e-6)


@pytest.mark.parametrize(
    ("recent", "settings", "tac"),
    [(48, {}, 100), (34, {}, 50), (20, {}, 0), (10, {}, 0), (76, {}, 200), (76, {"max_catch": 150}, 150)],
)
def test_tier4_by_hand(recent, settings, tac):
    rule = {"rule": "tier4", "reference_years": [2001, 2002], **settings}
    index = [40, 56, 999, recent - 3, recent + 3, np.nan, recent]
    assert_close(decisions(rule, [80, 120, 7, 7, 7, 7, 7], index)["tac"], tac, atol=1e-9)


def test_constant_catch_steps_to_its_level():
    rule = {"rule": "constant_catch", "catch": 40, "step_years": 3}
    assert_close(decisions(rule, [100] * 5, [1] * 5, years=5)["tac"], [80, 60, 40, 40, 40])


def test_constant_effort_scales_the_recent_rate():
    results = future(run_one(COD | {"catch_equation": "baranov"}, {"rule": "constant_effort", "effort": 0.6}))
    assert_close(results["effort"], 0.6)
    assert_close(results["fishing_mortality"], 0.6 * 0.25, 1e-2)
    assert results["tac"].isnull().all()


def test_constant_f_without_an_assessment_is_exact():
    assert_close(future(run_one(COD, {"rule": "constant_f", "f": 0.17}))["fishing_mortality"], 0.17)


@pytest.mark.parametrize(("limit", "trigger"), [(0.1, 0.2), (0.2, 0.9), (0.95, 0.99)])
def test_hockey_stick_on_exact_estimates_gives_its_f(limit, trigger):
    fishery = STEADY_COD | {
        "fleets": {"trawl": {"cod": {"selectivity": [0, 0, 0.5, 1, 1, 1, 1, 1, 1], "fishing_mortality": 0.2}}}
    }
    results = future(
        run_one(fishery, {"rule": "hockey_stick", "limit": limit, "trigger": trigger}, {"assessment": EXACT}, years=4)
    )
    share = ((results["depletion"] - limit) / (trigger - limit)).clip(0, 1)
    assert_close(results["estimated_depletion"], results["depletion"])
    assert_close(results["fishing_mortality"], share * results["f_msy"], atol=1e-12)


@pytest.mark.parametrize("control", ["index_target", "tier4", "hockey_stick"])
def test_the_unit_of_the_index_does_not_matter(control):
    procedure = {"assessment": "production"} if control == "hockey_stick" else {}
    one, other = (
        future(run_one(STEADY_COD, control, procedure, observation={"index": {"catchability": q, "cv": 0.05}}))
        for q in (1, 1000)
    )
    assert not one["assessment_failed"].any()
    assert_close(one["tac"], other["tac"], 1e-6)


@pytest.mark.parametrize("control", ["constant_catch", {"rule": "index_target", "target": 1.2}])
def test_reference_levels_do_not_slide_under_a_lag(control):
    tac = decisions(control, np.arange(1.0, 15), [1] * 14, history=10, years=4, lag=3)["tac"]
    assert_close(tac, 6 if control == "constant_catch" else 0.75 * 6)


def test_a_recent_mean_ends_at_the_last_published_index():
    control = {"rule": "index_target", "recent_years": 1}
    late = run_one(COD, control, observation={"index": {"lag": 2}, "catch": {"lag": 2}})
    assert_close(future(late)["tac"], future(run_one(COD, control, {"lag": 2}))["tac"])
