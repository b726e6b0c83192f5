import json

import numpy as np
import pandas as pd
import pytest

import mse
from tests.commands import mse_command
from tests.fisheries import COD, assert_close, future, run_one, with_catches

SERIES = pd.DataFrame(
    {
        "year": range(2001, 2009),
        "catch": [100, 110, 120, 130, 140, 150, 160, 170.0],
        "index": np.exp(-0.1 * np.arange(8)),
    }
)
ASSUMED = {"depletion": 0.31}
SETTINGS = {"MCD": ASSUMED, "DCAC": ASSUMED | {"natural_mortality": 0.21, "f_msy_over_m": 0.85, "depletion_msy": 0.36}}
PRESETS = [
    "AvC",
    "CC1",
    "DCAC",
    "GB_slope",
    "Iratio",
    "Islope1",
    "Islope4",
    "Itarget1",
    "Itarget4",
    "LstepCC1",
    "Ltarget1",
    "MCD",
]


@pytest.mark.parametrize("rule", PRESETS)
def test_dlmtool_tacs(reference_data, rule):
    expected = pd.read_csv(reference_data / "openmse/mp_tac.csv").query("mp == @rule")
    procedure, state = (
        {"control": {"rule": rule} | SETTINGS.get(rule, {})},
        {"previous_tac": 630, "reference_year": 2020},
    )
    series = reference_data / "openmse/series.csv"
    found = [mse.advise(series, procedure, last_year=year, **state)["tac"] for year in expected["last_data_year"]]
    assert_close(found, expected["TAC"], 1e-6)


@pytest.mark.parametrize("rule", ["rfb", "rb", "chr"])
def test_category_3_advice_for_channel_plaice(reference_data, rule):
    known = pd.read_csv(reference_data / "flr/cat3_ple7e_results.csv", index_col="quantity")["value"]
    series = pd.read_csv(reference_data / "flr/cat3_ple7e_catch_index.csv").query("year <= 2021")
    lengths = pd.read_csv(reference_data / "flr/cat3_ple7e_lengths.csv")
    data = {"catch": series[["year", "catch"]], "index": series[["year", "index"]].dropna(), "lengths": lengths}
    settings = {"rfb": {"linf": 585, "k": 0.1}, "rb": {}, "chr": {"reference_length": known["chr_Lref"]}}[rule]
    found = mse.advise(data, {"control": {"rule": rule} | settings}, previous_tac=known["A"])
    steps = found["value"].to_series()
    assert_close(steps["rule: trigger"], known["Itrigger"], 1e-5)
    assert_close(steps["rule: TAC before the rule's own cap"], known[f"{rule}_uncapped"], 1e-5)
    assert_close(found["tac"], known[rule], 1e-5)


def test_below_the_trigger_the_cap_is_off():
    found = mse.advise(SERIES, "rb", previous_tac=200)
    assert_close(found["tac"], 200 * 0.5 * SERIES["index"][6:].mean() / SERIES["index"][3:6].mean() / 1.4)


def test_discards_are_deducted_before_the_change_is_limited():
    data = SERIES.assign(discards=[999, 999, 999, 80, 40, np.nan, 20, 10])
    procedure = {"control": {"rule": "constant_catch", "catch": 150}, "limits": {"deduct_discards": True}}
    assert_close(mse.advise(data, procedure)["tac"], 150 - (8 * 10 + 4 * 20 + 2 * 40 + 80) / 15)
    procedure["limits"]["max_change"] = 0.1
    assert_close(mse.advise(data, procedure)["tac"], 0.9 * 170)


@pytest.mark.parametrize(
    "procedure",
    [
        {"control": "tier4", "limits": {"max_change": 0.1}},
        {"control": "Islope1", "lag": 2},
        {"control": "40-10", "assessment": {"method": "production", "r_prior": {"median": 0.4, "cv": 0.3}}},
        {"control": "tier1", "assessment": {"method": "production", "r_prior": {"median": 0.4, "cv": 0.3}}},
    ],
)
@pytest.mark.filterwarnings("ignore::mse.AssessmentWarning")
def test_advice_on_real_data_is_the_loops(procedure):
    catches = np.r_[np.linspace(500, 3000, 12), np.linspace(2500, 800, 8)]
    index = np.r_[np.linspace(1, 0.4, 13), np.linspace(0.4, 0.6, 7)] * np.exp(0.1 * np.sin(2.0 * np.arange(20)))
    others = {key: value for key, value in procedure.items() if key != "control"}
    looped = future(
        run_one(with_catches(catches, COD, index=index), procedure["control"], others, years=1, replicates=1)
    )
    assert not looped["assessment_failed"].any()
    data = pd.DataFrame({"year": range(2001, 2021), "catch": catches, "index": index})
    found = mse.advise(data, procedure, last_year=2021 - procedure.get("lag", 1))
    assert found["year"] == 2021
    assert_close(found["tac"], looped["tac"].item(), 1e-6)


def test_the_command_shows_each_step(tmp_path):
    SERIES.to_csv(path := tmp_path / "data.csv", index=False)
    arguments = ("advise", path, "--rule", "Islope1", "--set", "previous_tac=200", "--set", "gain=1")
    found = json.loads(mse_command(*arguments, "--set", "limits.max_change=0.05", "--json").stdout)
    assert (found["year"], found["effort"]) == (2009, None)
    assert_close(
        [found["steps"]["rule: slope of ln index"], found["steps"]["rule: tac"], found["tac"]], [-0.1, 180, 190]
    )
    assert "For 2009, Islope1 gives a TAC of 180" in mse_command(*arguments).stdout
    named = ("--procedure", "quickstart:fixed quota", "--set", "catch=77", "--json")
    assert json.loads(mse_command("advise", path, *named).stdout)["tac"] == 77


def test_a_failed_assessment_gives_no_advice(tmp_path):
    SERIES[:3].to_csv(path := tmp_path / "data.csv", index=False)
    done = mse_command("advise", path, "--rule", "ices", "--set", "assessment=production", "--json")
    assert (done.exit_code, json.loads(done.stdout)["tac"]) == (1, None)
    assert "too_few_years" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either --rule"),
        (("--rule", "Iratio", "--last-year", "2004"), "needs 5 years of index, and has 4"),
        (("--rule", "Ltarget1"), "needs one mean_length"),
        (("--rule", "ices"), "only an assessment gives"),
        (("--rule", "Islope"), "Did you mean"),
        (("--rule", "AvC", "--set", "previous_tac=-1"), "previous_tac must be"),
        (("--rule", "AvC", "--set", "reference_year=1990"), "within the data: 2001 to 2008"),
        (("--rule", "tier4", "--set", "reference_year=2005.0"), "whole number"),
        (("--procedure", "sef:Tier 4"), "differs by species"),
        (("--rule", "MCD", "--set", "depletion=40"), "depletion"),
        (("--rule", "Iratio", "--first-year", "2006"), "has 3"),
        (("--procedure", "quickstart:none"), "no procedure 'none'"),
    ],
)
def test_bad_input_is_refused(tmp_path, arguments, message):
    SERIES.to_csv(path := tmp_path / "data.csv", index=False)
    done = mse_command("advise", path, *arguments)
    assert done.exit_code == 2
    assert message in " ".join(done.stderr.split())


def test_an_index_of_zero_is_no_gap():
    rising = SERIES.assign(index=[7, 8, 9, 10, 11, 12, 0, 0])
    with pytest.warns(mse.AssessmentWarning, match="no_advice"):
        assert not mse.advise(rising, "GB_slope")["advised"]
    falling = SERIES.assign(index=[0, 10, 10, 10, 10, 10, 1, 1])
    found = mse.advise(falling, "rb", previous_tac=1000, reference_year=2006)
    assert_close(found["tac"], 1000 * 0.5 * (1 / 10) * (1 / 14))


@pytest.mark.parametrize("rule", ["Islope1", "Iratio", "rb"])
@pytest.mark.parametrize(("years_without", "advised"), [(2, True), (5, False)])
def test_an_old_index_is_warned_of_and_then_not_used(rule, years_without, advised):
    later = pd.DataFrame({"year": range(2009, 2009 + years_without), "catch": 100.0})
    with pytest.warns(mse.AssessmentWarning) as caught:
        assert mse.advise(pd.concat([SERIES, later]), rule)["advised"] == advised
    assert "index in 2008" in str(caught[0].message)


def test_discards_cannot_come_off_a_rule_that_scales_its_last_tac():
    procedure = {"control": "Islope1", "limits": {"deduct_discards": True}}
    with pytest.raises(mse.InputError, match="scales the last TAC"):
        mse.advise(SERIES.assign(discards=10), procedure)
    with pytest.raises(mse.InputError, match="scales the last TAC"):
        run_one(COD, "Islope1", procedure, observation={"discards": True})


def test_a_schedule_of_steps_runs_from_the_first_use():
    procedure = {"control": {"rule": "constant_catch", "catch": 500, "step_years": 5}, "initial_tac": 1000}
    assert_close(mse.advise(SERIES, procedure, previous_tac=700, reference_year=2005)["tac"], 600)
