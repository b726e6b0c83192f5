import json

import numpy as np
import pandas as pd
import pytest

import mse
from mse.tuning import trials
from tests import reference
from tests.commands import mse_command
from tests.fisheries import COD, MIXED, STEADY_COD, assert_close, changed, future, study_of

BY_F = {"F": {"control": {"rule": "constant_f", "f": 0.2}, "tune": {"control.f": [0.01, 1.2]}}}
INDEX = {"control": "index_target", "limits": {"max_change": 0.2}}
LIGHT = changed(COD, {"fleets.trawl.cod.fishing_mortality": 0.15})


def draws():
    return [lambda name, counter: 0.0, lambda name, counter: 0.5]


@pytest.fixture(scope="module")
def points():
    return {
        name: value[0]
        for name, value in reference.simulate(STEADY_COD, [], 0, None, *draws()).items()
        if "msy" in name or name == "ssb0"
    }


def steady(**goal):
    return mse.tune(study_of(STEADY_COD, BY_F, years=240, replicates=1), **goal)


def test_the_f_that_gives_the_depletion_at_msy_is_f_msy(points):
    found = steady(target=f"final_depletion = {points['ssb_msy'] / points['ssb0']}")
    assert found.reached == {"F": True}
    # The search stops within a thousandth of the level, and depletion falls more slowly than F rises.
    assert_close(found.settings["F"]["control.f"], points["f_msy"], 2e-3)


def test_the_most_lasting_yield_is_msy(points):
    assert_close(steady(maximise="mean_landings:long").summary["fresh"], points["msy"], 1e-5)


def test_of_two_settings_that_give_a_target_the_better_is_taken(points):
    goal = {"target": f"mean_landings:long = {0.9 * points['msy']}"}
    effort = {"custom": {"pressure": {"variable": "fishing_mortality", "better": "more"}}}
    study = study_of(STEADY_COD, BY_F, years=240, replicates=1, performance=effort)
    safe, rash = (
        mse.tune(study, **goal, maximise=name).settings["F"]["control.f"] for name in ("final_depletion", "pressure")
    )
    assert safe < points["f_msy"] < rash


def test_a_target_out_of_reach_is_reported_with_the_nearest(points):
    with pytest.warns(mse.StudyWarning, match="No setting of 'F' reaches .* The nearest is"):
        found = steady(target=f"mean_landings:long = {2 * points['msy']}")
    assert found.reached == {"F": False}
    assert_close(found.summary["tuned"][0], points["msy"], 1e-3)
    assert any("No setting" in notice for notice in mse.notices(found.results))


def test_a_tuned_rule_meets_its_target_over_weighted_models_on_a_new_seed():
    models = {
        "usual": {"model": LIGHT, "weight": 3},
        "poor": {"model": changed(LIGHT, {"species.cod.recruitment.steepness": 0.45})},
        "awful": {"model": changed(COD, {"species.cod.recruitment.steepness": 0.25}), "role": "robustness"},
    }
    study = mse.Study(operating_models=models, procedures={"index": INDEX}, replicates=1000, years=20)
    found = mse.tune(study, vary={"multiplier": (0.5, 4)}, target="prob3 = 5%")
    row = found.summary.iloc[0]
    assert (row["met"], row["holds"], found.results.attrs["seed"]) == (True, True, 2)

    def risk(results):
        below = (future(results)["depletion"] < 0.2).mean("replicate")
        return (0.75 * below[0] + 0.25 * below[1]).max()

    assert_close([row["tuned"], row["fresh"]], [risk(mse.run(found.study, seed=1)), risk(found.results)])
    assert abs(risk(mse.run(found.study, seed=3, replicates=10_000)) - 0.05) < 3 * row["tuned_error"]


def test_a_target_is_for_the_worst_species_or_those_named():
    study = study_of(MIXED, BY_F, replicates=4)
    for species, level in [(None, "min"), ("cod", "first"), ("hake", "last")]:
        found = mse.tune(study, target="final_depletion = 0.5", species=species)
        table = mse.performance(mse.run(found.study, seed=1)).query("measure == 'final_depletion' and period == 'all'")
        assert abs(table.groupby("measure")["value"].agg(level).item() - 0.5) <= found.summary["tuned_error"][0]


@pytest.fixture(scope="module")
def searched():
    ranges = {"control.multiplier": (0.5, 3), "limits.max_change": (0.02, 0.4)}
    study = study_of(LIGHT, {"index": INDEX}, replicates=60, years=20)
    return ranges, mse.tune(study, vary=ranges, require=["prob1 <= 0.05", "aav <= 0.07"])


def test_a_search_does_as_well_as_a_finer_grid(searched):
    ranges, found = searched
    grid = {key: np.linspace(*ends, 20) for key, ends in ranges.items()}
    table = mse.performance(mse.run(study_of(LIGHT, {"index": INDEX | {"grid": grid}}, replicates=60, years=20)))
    table = table.query("period == 'all' and operating_model == 'pooled'").pivot(
        index="procedure", columns="measure", values="value"
    )
    best = table.query("prob1 <= 0.05 and aav <= 0.07")["mean_landings"].max()
    assert best < 0.99 * table["mean_landings"].max()
    risk, change, landings = found.summary["tuned"]
    assert risk <= 0.05 + 1e-12 and change <= 0.07 and landings >= 0.995 * best
    assert len(found.trials) <= 200


def test_the_frontier_is_the_undominated_trials_on_fresh_replicates(searched):
    ranges, found = searched
    costs = found.trials[["highest prob1", "highest aav", "total mean_landings"]].to_numpy() * [1, 1, -1]
    beaten = [((costs <= own).all(axis=1) & (costs < own).any(axis=1)).any() for own in costs]
    expected = found.trials[~np.array(beaten)].drop_duplicates(["highest aav", "total mean_landings"])
    assert {*map(tuple, found.frontier[[*ranges]].to_numpy())} == {*map(tuple, expected[[*ranges]].to_numpy())}
    assert_close(found.frontier.query("chosen")["total mean_landings"], future(found.results)["landings"].mean())


def test_neither_chunks_nor_workers_change_a_tuning(monkeypatch):
    drawn = changed(LIGHT, {"species.cod.price": {"distribution": "uniform", "min": 1, "max": 2}})
    study, goal = study_of(drawn, BY_F, replicates=5), {"target": "final_depletion=0.4", "maximise": "mean_revenue"}
    whole = mse.tune(study, **goal, jobs=1)
    monkeypatch.setattr(trials, "_CHUNK_BYTES", 100_000)
    pd.testing.assert_frame_equal(mse.tune(study, **goal, jobs=2).trials, whole.trials)


def test_whole_numbers_and_settings_that_are_not_allowed():
    procedure = {"control": "hockey_stick", "assessment": "shortcut"}
    with pytest.warns(mse.StudyWarning) as caught:
        found = mse.tune(
            study_of(COD, {"a": procedure}),
            vary={"interval": (1, 3), "trigger": (0.05, 0.6)},
            maximise="mean_landings",
            trials=32,
        )
    assert any("does not allow" in str(each.message) for each in caught)
    assert {*found.trials["interval"]} == {1, 2, 3} and found.trials["control.trigger"].min() >= 0.2


def test_a_yield_that_one_species_lacks_is_refused():
    with pytest.raises(mse.InputError, match="hake has no mean_revenue"):
        mse.tune(study_of(changed(MIXED, {"species.cod.price": 1}), BY_F), maximise="mean_revenue")


@pytest.mark.parametrize(
    ("own", "follows"), [({"rule": "constant_f", "f": 0.2}, False), ({"f": 0.2}, False), ({}, True)]
)
def test_a_setting_that_is_written_for_a_species_is_not_tuned(own, follows):
    procedure = BY_F["F"] | {"species": {"hake": {"control": own, "interval": 2}}}
    found = mse.tune(study_of(MIXED, {"F": procedure}), target="final_depletion = 0.3", species="cod")
    assert found.study.procedures["F"].for_species("hake").control.f == (
        found.settings["F"]["control.f"] if follows else 0.2
    )


def test_a_short_search_ends_at_its_bound():
    assert_close(steady(require="final_depletion >= 0.4", trials=16).summary["tuned"][0], 0.4, 0.01)


@pytest.mark.parametrize(
    ("require", "risk"), [(["aav <= 9", "final_depletion >= 0.4"], "final_depletion"), (["aav <= 9"], None)]
)
def test_designs_are_on_target_only_at_a_bound_that_binds(require, risk):
    study = study_of(COD, BY_F, monitoring={"a": {}, "b": {"cost": 30}}, years=40)
    table = mse.value_of_monitoring(mse.tune(study, require=require, trials=24).results)
    assert (table["on_target"].all(), table.attrs["risk"]) == (bool(risk), risk or "aav")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--target", "prob3=0.05"], "no procedure has a setting to tune"),
        (["--vary", "multiplier=1:2"], "say which procedure"),
        (["--procedure", "index targit", "--vary", "multiplier=1:2"], "Did you mean 'index target'"),
        (
            ["--procedure", "index target", "--vary", "multiplier=1:2", "--set", "performance.standards=[]"],
            "there is no goal",
        ),
        (["--procedure", "index target", "--vary", "multiplier=1-2"], "KEY=LOWEST:HIGHEST"),
        (["--procedure", "index target", "--vary", "multiplier=2:1"], "must be [lowest, highest]"),
        (
            ["--procedure", "index target", "--vary", "multipler=1:2", "--target", "prob3=5%"],
            "Did you mean 'multiplier'",
        ),
        (["--procedure", "index target", "--vary", "multiplier=1:2", "--target", "prob3=5"], "write 0.05"),
        (["--procedure", "index target", "--vary", "interval=1:2.5", "--target", "prob3=5%"], "whole numbers"),
        (["--procedure", "index target", "--vary", "multiplier=1:2", "--maximise", "mean_revenue"], "exists nowhere"),
        (["--procedure", "index target", "--vary", "lag=1:2", "--target", "prob3=5%", "--check-seed", "1"], "fresh"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    done = mse_command("tune", "quickstart", "--replicates", 2, *arguments)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_the_command_fails_out_of_reach_and_still_gives_what_there_is(tmp_path):
    asked = ["--procedure", "fixed quota", "--vary", "catch=1000:2000", "--target", "prob3=0.5", "--replicates", 10]
    done = mse_command("tune", "quickstart", *asked, "--json", "-o", tmp_path)
    assert (done.exit_code, json.loads(done.stdout)["reached"]) == (1, {"fixed quota": False})
    assert "No setting of" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not pd.read_csv(tmp_path / "tuning.csv")["met"][0]


def test_what_monitoring_is_worth_at_equal_risk():
    designs = {
        "rough": {"observation": {"index": {"cv": 0.8}}},
        "fine": {"observation": {"index": {"cv": 0.05, "cost": 30}}},
        "rough again": {"observation": {"index": {"cv": 0.8}}, "cost": 7},
    }
    fishery = changed(LIGHT, {"species.cod.price": 2})
    study = study_of(
        fishery, {"index": INDEX}, monitoring=designs, replicates=300, years=20, performance={"discount_rate": 0}
    )
    found = mse.tune(study, vary={"multiplier": (0.5, 4)}, target="prob1=0.05")
    table = mse.value_of_monitoring(found.results).set_index("monitoring")
    landed = future(found.results)["landings"].mean(["replicate", "year"]).values.ravel()
    assert table["on_target"].all() and table["landings_gain"]["fine"] > 0
    assert_close(table["landings_gain"], landed - landed[0], atol=1e-9)
    assert_close(table["worth"], 2 * (landed - landed[0]), atol=1e-9)
    assert_close(table["worth"] - table["net_gain"], [0, 30, 7], atol=1e-9)
    assert table["gain_error"]["rough again"] < 1e-9
    found.results.attrs.pop("tuning")
    assert mse.value_of_monitoring(found.results)["gain_error"][1] < table["gain_error"]["fine"]


def test_a_range_that_is_all_safe_says_so():
    with pytest.warns(mse.StudyWarning, match="safe side of the target. Try control.f above 0.05"):
        mse.tune(study_of(COD, BY_F), vary={"f": (0.01, 0.05)}, target="final_depletion = 0.2")


def test_what_is_required_adds_to_the_standards():
    study = study_of(COD, BY_F, performance={"standards": ["final_depletion >= 0.4"]})
    assert mse.tune(study, require="aav <= 5", trials=32).summary["tuned"][0] >= 0.4


def test_advice_follows_the_tuned_setting_and_the_index_of_the_study(tmp_path):
    study = mse.init(tmp_path)
    design = "[monitoring.new]\nobservation.surveys.acoustic.cv = 0.1\n"
    study.write_text(
        study.read_text().replace("target = 1.5 }", "target = 1.5 }\ntune.control.multiplier = [0.5, 3]") + design
    )
    asked = ["--procedure", "index target", "--target", "final_depletion=0.4", "--replicates", 3]
    tuned = json.loads(mse_command("tune", study, *asked, "-o", tmp_path / "out", "--json").stdout)["settings"]
    (data := tmp_path / "real").mkdir()
    pd.DataFrame({"year": range(2001, 2021), "catch": 100}).to_csv(data / "catch.csv", index=False)
    indices = [
        (year, name, 1 + (name == "a trawl") * (year > 2015))
        for year in range(2001, 2021)
        for name in ("a trawl", "acoustic")
    ]
    pd.DataFrame(indices, columns=["year", "fleet", "index"]).to_csv(data / "index.csv", index=False)

    def advised(file):
        return json.loads(
            (done := mse_command("advise", data, "--procedure", f"{file}:index target | new", "--json")).stdout
        ), done.stderr

    found, _ = advised(tmp_path / "out/tuned.toml")
    assert_close(
        found["steps"]["rule: tac"], 100 * tuned["index target | new"]["control.multiplier"] * (1 + 0.2 / 0.7) / 2
    )
    assert "untuned" in advised(study)[1]
    assert "not tuned" in advised(study)[0]["warnings"]["untuned"] and "untuned" not in found["warnings"]
