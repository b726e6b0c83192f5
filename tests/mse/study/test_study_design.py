"""Grids, monitoring designs and users' own measures."""

import json

import numpy as np
import pytest

import mse
from mse.settings import resolved
from mse.study.study import validated
from operating_models import Monitoring
from procedures import IndexTarget
from tests.commands import mse_command
from tests.fisheries import COD, MIXED, assert_close, changed, future, study_of

EFFORT = {"steady": {"control": "constant_effort"}}
INDEX = {"index": {"control": "index_target"}}
M, H = "species.cod.natural_mortality", "species.cod.recruitment.steepness"


def table_of(**more):
    return {"replicates": 3, "years": 6, "operating_models": {"cod": {"model": COD}}, "procedures": EFFORT} | more


def gridded(grid, **more):
    return table_of(operating_models={"cod": {"model": COD, "grid": grid} | more})


def test_a_grid_is_every_combination_with_the_product_of_its_weights():
    regime = {"levels": {"usual": {}, "poor": {"set": {"species.cod.recruitment.r0": 5000}, "role": "robustness"}}}
    grid = {"species": {"cod": {"natural_mortality": [0.2, 0.3]}}, H: {"values": [0.6, 0.8], "weights": [1, 3]}}
    results = mse.run(validated(gridded(grid | {"regime": regime})))
    assert_close(results["weight"], [1 / 8, 0, 3 / 8, 0] * 2)
    alone = mse.run(
        study_of(changed(COD, {M: 0.2, H: 0.8, "species.cod.recruitment.r0": 5000}), EFFORT, replicates=3, years=6)
    )
    assert_close(
        results["ssb"].sel(operating_model="cod: natural_mortality=0.2, steepness=0.8, poor"), alone["ssb"][0], 0
    )


def test_a_grid_shares_its_entrys_weight():
    models = {"a": {"model": COD, "grid": {M: np.array([0.2, 0.25, 0.3])}, "weight": 3}, "b": {"model": COD}}
    assert [each.weight for each in mse.Study(**table_of(operating_models=models)).operating_models.values()] == [1] * 4


def test_a_grid_of_procedures_reaches_the_species_that_inherit():
    entry = {"control": "constant_f", "grid": {"control.f": [0.1, 0.2]}, "species": {"hake": {"interval": 2}}}
    study = study_of(MIXED, {"F": entry})
    assert {name: each.for_species("hake").control.f for name, each in study.procedures.items()} == {
        "F: f=0.1": 0.1,
        "F: f=0.2": 0.2,
    }


DESIGNS = {
    "none": {},
    "survey": {
        "observation": {"surveys": {"acoustic": {"cv": 0.1, "cost": 10}}},
        "procedure": {"interval": 3, "assessment_cost": 100},
        "cost": 2000,
        "grid": {"observation.surveys.acoustic.every": [1, 2]},
    },
}


@pytest.fixture(scope="module")
def monitored():
    procedures = INDEX | {"steady": EFFORT["steady"] | {"monitoring": ["none"]}}
    return study_of(MIXED, procedures, years=6, monitoring=DESIGNS, observation={"index": {"cv": 0.4}}, keep=["data"])


def test_a_design_gives_what_a_study_of_its_own_would(monitored):
    results = mse.run(monitored)
    assert list(results["procedure"]) == [
        "index | none",
        "index | survey: every=1",
        "index | survey: every=2",
        "steady | none",
    ]
    usual = {"index": {"cv": 0.4}}
    surveyed = usual | {"surveys": {"acoustic": {"cv": 0.1, "every": 2}}}
    for name, observation, interval in [("index | none", usual, 1), ("index | survey: every=2", surveyed, 3)]:
        alone = mse.run(
            study_of(MIXED, {"a": INDEX["index"] | {"interval": interval}}, years=6, observation=observation)
        )
        assert_close(results["ssb"].sel(procedure=[name]), alone["ssb"], 0)
    costs = future(results)["monitoring_cost"].sel(procedure="index | survey: every=2", species="cod")
    assert_close(costs, [1100, 1010, 1000, 1110, 1000, 1010])


def test_designs_apply_to_objects_as_to_tables():
    procedures = {"index": mse.Procedure(control=IndexTarget())}
    observation = Monitoring(ages={"n": 50}, species={"hake": {"index": {"cv": 0.3}}})
    design = {"more": {"observation": {"ages": {"n": 500}}, "procedure": {"control": {"multiplier": 2}}}}
    study = study_of(MIXED, procedures, observation=observation, monitoring=design)
    hake = study.monitoring["more"].observation.species["hake"]
    assert (hake.ages.n, hake.index.cv, study.procedures["index | more"].control.multiplier) == (500, 0.3, 2)


def test_a_written_out_study_is_not_expanded_again(monitored):
    for study in (monitored, validated(gridded({M: [0.2, 0.3]}))):
        written = json.loads(json.dumps(resolved(study)))
        assert resolved(validated(written)) == resolved(validated(study._given())) == resolved(study)


def measured(**custom):
    return {"custom": {"mine": {"better": "more"} | custom}}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (gridded({M: 0.2}), "cod.grid.species.cod.natural_mortality: must be a list"),
        (gridded({M: []}), "natural_mortality.values: the list must have at least 1"),
        (gridded({M: [0.2, 0.2]}), "two entries would be named 'cod: natural_mortality=0.2'"),
        (gridded({M: {"values": [0.2, 0.3], "weights": [1]}}), "one for each of 2 values"),
        (gridded({M: [0.2]}, set={M: 0.3}), "also given by `set`"),
        (gridded({M: [0.2], "a": {"levels": {"b": {"set": {M: 0.3}}}}}), "sets species.cod.natural_mortality too"),
        (gridded({H: [0.6], "species.cod.recruitment": [{"r0": 5}]}), "steepness too"),
        (
            table_of(procedures={"a": INDEX["index"] | {"grid": {"interval": [1, 2]}}}, monitoring=DESIGNS),
            "as the grid does",
        ),
        (gridded({M: [0.2, -1]}), "as changed by `grid`"),
        (gridded({M + "y": [0.2]}), "Did you mean 'natural_mortality'"),
        (gridded({M: list(range(200)), H: list(range(200))}), "40,000 combinations"),
        (
            table_of(procedures={"a": EFFORT["steady"] | {"grid": {"lag": {"values": [1], "weights": [1]}}}}),
            "only operating",
        ),
        (
            table_of(procedures={"a": EFFORT["steady"] | {"monitoring": ["nome"]}}, monitoring=DESIGNS),
            "Did you mean 'none'",
        ),
        (table_of(monitoring={"a": {"observation": {"agse": True}}}), "monitoring.a.observation.agse: unknown key"),
        (table_of(monitoring={"a": {"observation": {"index": False}}}, procedures=INDEX), "nobody collects"),
        (table_of(performance={"standards": ["prob3 < 0.05"]}), r"standards\[0\]: cannot read"),
        (table_of(performance={"standards": ["prob3 <= 5"]}), "write 0.05"),
        (table_of(performance={"standards": ["prob3:lng <= 0.05"]}), "Did you mean 'long'"),
        (table_of(performance={"standards": ["mean_landings >= 90%"]}), "not a share"),
        (table_of(performance={"standards": ["prob3:2021-2040 <= 0.1"]}), "within 2021-2026"),
        (table_of(precision={"prob1": 5}), "write 0.05"),
        (table_of(precision={"prob": 0.01}), "precision: there is no measure"),
        (table_of(performance=measured(variable="sbb")), "Did you mean 'ssb'"),
        (table_of(performance=measured(variable="ssb", relative_to=1900)), "no value in 1900"),
        (table_of(performance=measured(variable="landings", select={"fleet": "trowl"})), "Did you mean 'trawl'"),
        (table_of(performance=measured(function=lambda results: 1 / 0)), "raised ZeroDivisionError"),
        (table_of(performance=measured(function=lambda results: results["ssb"].mean())), "keep the axis 'replicate'"),
    ],
)
def test_mistakes_are_refused_by_place(table, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(validated(table))


@pytest.fixture(scope="module")
def mixed():
    return mse.run(study_of(MIXED, INDEX, replicates=12))


def values(table, measure):
    chosen = table.query("measure == @measure and operating_model == 'pooled' and period == 'all'")
    return chosen[["value", "standard_error"]].to_numpy()


@pytest.mark.parametrize(
    ("custom", "same"),
    [
        ({"variable": "depletion", "below": 0.45}, "prob1"),
        ({"variable": "ssb", "relative_to": "ssb0", "below": 0.45, "summary": "max"}, "prob2"),
        ({"variable": "depletion", "summary": "min"}, "lowest_depletion"),
        ({"variable": "depletion", "summary": "final"}, "final_depletion"),
        ({"function": lambda results: results["landings"] / 10, "summary": "sum"}, "mean_landings"),
    ],
)
def test_own_measures_can_restate_built_in_ones(mixed, custom, same):
    table = mse.performance(mixed, limit=0.45, **measured(**custom))
    assert values(table, same).any()
    assert_close(values(table, "mine"), values(table, same), atol=1e-15)


def test_an_own_measure_of_one_fleet_against_a_past_year(mixed):
    table = mse.performance(mixed, **measured(variable="landings", select={"fleet": "line"}, relative_to=2020))
    landed = mixed["landings"].sel(fleet="line", species="hake")
    assert_close(values(table, "mine")[1, 0], (future(landed.assign_attrs(mixed.attrs)) / landed.sel(year=2020)).mean())


def test_a_measures_function_is_not_run_when_results_are_read(tmp_path):
    study = mse.init(tmp_path)
    (tmp_path / "own.py").write_text("def doubled(results):\n    return 2 * results['depletion']\n")
    own = '[performance.custom.doubled]\nfunction = "own.py:doubled"\nbetter = "more"\nlabel = "Twice $x$"\n'
    study.write_text(study.read_text() + own)
    assert "Twice $x$" in mse_command("run", study, "-o", tmp_path, "--replicates", 3, "--no-report").stdout
    (tmp_path / "own.py").write_text("raise SystemExit")
    table = mse.performance(tmp_path)
    assert_close(values(table, "doubled"), 2 * values(table, "mean_depletion"))


def test_a_function_that_fails_late_costs_only_its_measure():
    def fussy(results):
        assert results.sizes["replicate"] == 1
        return results["ssb"]

    with pytest.warns(mse.StudyWarning, match="kept without one measure"):
        results = mse.run(validated(table_of(performance=measured(function=fussy))))
    assert "mine" not in mse.performance(results)["measure"].values


def test_data_that_are_paid_for_and_not_read_are_warned_of():
    with pytest.warns(mse.StudyWarning, match="does not read the ages of 'trawl'"):
        mse.check(study_of(COD, INDEX, monitoring={"otoliths": {"observation": {"ages": {"cost": 5}}}}))


def test_a_minimum_size_in_millimetres_is_warned_of():
    with pytest.warns(mse.StudyWarning, match="Check that it is in cm"):
        mse.run(study_of(COD, {"a": EFFORT["steady"] | {"limits": {"minimum_size": 450}}}))


@pytest.mark.parametrize("summary", ["mean", "min", "max", "sum", "final"])
def test_an_own_measure_is_of_the_years_that_have_it(summary):
    results = mse.run(study_of(COD, {"a": {"control": "hockey_stick", "assessment": "shortcut", "interval": 4}}))
    known = results["estimated_depletion"].sel(year=[2021, 2025, 2029])
    expected = known.isel(year=-1) if summary == "final" else getattr(known, summary)("year")
    table = mse.performance(results, **measured(variable="estimated_depletion", summary=summary))
    assert_close(values(table, "mine")[0, 0], expected.mean())


def test_a_selection_of_models_keeps_the_whole_cost():
    results = mse.run(validated(gridded({M: [0.2, 0.3]}) | {"monitoring": {"a": {"cost": 30}}}))
    assert_close(mse.value_of_monitoring(results.isel(operating_model=[1]))["cost"], 30)
