import math

import numpy as np
import pytest
import xarray as xr

import mse
from tests.fisheries import COD, MIXED, assert_close, changed, future, run_all, run_one, spy, study_of

NOISY = changed(
    MIXED,
    {
        "regions": ["east", "west"],
        "implementation.catch.cv": 0.1,
        "species.cod.movement": {"residence": 0.6, "sigma": 0.2},
        "species.cod.spawning_time": 0.6,
        "species.cod.mortality_variation.sigma": 0.1,
        "fleets.trawl.cod.selectivity_sigma": 0.2,
        "fleets.trawl.cod.discard_survival": 0.3,
        "fleets.line.hake.catchability_sigma": 0.2,
    },
)
UNCERTAIN = changed(NOISY, {"species.cod.natural_mortality": {"distribution": "uniform", "min": 0.2, "max": 0.4}})
PROCEDURES = {
    "index": {"control": "index_target", "limits": {"max_change": 0.2}},
    "fitted": {"assessment": "production", "control": "hockey_stick", "interval": 2},
    "shortcut": {"assessment": "shortcut", "control": "hockey_stick", "lag": 2},
    "effort": {"control": "constant_effort"},
}


@pytest.mark.parametrize("fishery", [NOISY, UNCERTAIN], ids=["fixed", "drawn"])
def test_results_do_not_depend_on_replicates_blocks_or_workers(fishery):
    study = study_of(fishery, PROCEDURES, years=6, keep=["numbers", "data"], observation={"ages": True})
    five = mse.run(study, replicates=5, jobs=1, block_size=5)
    xr.testing.assert_equal(five, mse.run(study, replicates=50, jobs=2).isel(replicate=slice(5)))
    xr.testing.assert_equal(five, mse.run(study, replicates=5, jobs=1, block_size=2))
    assert not five["ssb"].equals(mse.run(study, replicates=5, seed=2)["ssb"])


def test_procedures_do_not_affect_each_other():
    together = run_all(NOISY, PROCEDURES)
    turned = run_all(NOISY, dict(reversed(PROCEDURES.items())))
    xr.testing.assert_equal(together, turned.sel(procedure=[*PROCEDURES]))
    for name, procedure in PROCEDURES.items():
        xr.testing.assert_equal(together.sel(procedure=[name]), run_all(NOISY, {name: procedure}))


def test_a_longer_projection_starts_as_a_shorter_one():
    short, long = (run_all(NOISY, PROCEDURES, years=years)[["ssb", "tac", "landings"]] for years in (4, 9))
    xr.testing.assert_equal(short, long.sel(year=short["year"]))


def test_operating_models_do_not_affect_each_other():
    models = {"other": {"model": MIXED | {"first_year": 1990}}, "one": {"model": NOISY}}
    both = mse.run(mse.Study(operating_models=models, procedures=PROCEDURES, replicates=2, years=10))
    alone = run_all(NOISY, PROCEDURES)[["ssb", "tac", "regional_ssb"]]
    xr.testing.assert_equal(
        both.sel(operating_model="one", year=alone["year"], region=alone["region"])[[*alone]], alone
    )


def test_one_replicate():
    table = mse.performance(mse.run(study_of(COD, PROCEDURES, replicates=1, years=1)))
    assert table["standard_error"].isna().all()
    assert table.query("measure == 'final_depletion'")["value"].between(0.01, 2).all()


@pytest.mark.parametrize("lag", [1, 3])
def test_a_procedure_sees_no_year_past_its_lag(lag):
    seen = []

    def look(data):
        # Nor may the memory behind its arrays hold later years.
        hidden = data.index.base[data.length :]
        seen.append(
            (data.year - data.years[-1], len(data.index) == len(data.catch) == len(data.years), np.isnan(hidden).all())
        )

    run_all(
        COD, {"first": {"control": "index_target"}, "spy": {"control": spy(("index",), look), "lag": lag}}, replicates=1
    )
    assert seen == [(lag, True, True)] * 10


def test_a_procedure_is_shown_neither_the_truth_nor_data_that_it_did_not_ask_for():
    seen = []

    class Nosy(mse.ControlLaw):
        needs = ()

        def advise(self, data, estimates, advice):
            seen.extend([estimates.depletion, estimates.biomass, *data.index])
            advice.tac = 100.0

    run_all(COD, {"first": PROCEDURES["shortcut"], "second": PROCEDURES["index"], "nosy": {"control": Nosy()}})
    assert seen and np.isnan(seen).all()


def test_advice_holds_between_decisions():
    results = future(run_one(COD, "index_target", {"interval": 3}, years=7)).isel(replicate=0, species=0)
    assert results["decided"].values.tolist() == [1, 0, 0, 1, 0, 0, 1]
    assert (np.diff(results["tac"]) != 0).tolist() == [False, False, True] * 2


@pytest.mark.parametrize("bad", [math.nan, -5.0, math.inf])
def test_unusable_advice_leaves_the_last_tac_and_is_counted(bad):
    class Flaky(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            advice.tac = bad if data.year in (2021, 2023, 2024) else data.year - 1000.0

    results = mse.run(study_of(COD, {"flaky": {"control": Flaky(), "initial_tac": 900}}, years=5))
    assert_close(future(results)["tac"].squeeze(), [900, 1022, 1022, 1022, 1025])
    assert_close(future(results)["assessment_failed"].squeeze(), [1, 0, 1, 1, 0])
    assert np.isfinite(results["ssb"]).all()
    assert "kept its earlier advice in 6 of 10 decisions" in mse.notices(results)[0]


@pytest.mark.parametrize("fault", ["converged", "biomass"])
def test_a_failed_fit_leaves_the_last_tac_and_is_counted(fault):
    class Flaky(mse.Assessment):
        def assess(self, data, estimates):
            estimates.depletion, estimates.biomass = 0.5, 10.0 * (data.year - 2000)
            if data.year == 2022:
                setattr(estimates, fault, False if fault == "converged" else math.nan)

    results = future(run_one(COD, {"rule": "hockey_stick", "f": 0.1}, {"assessment": Flaky()}, years=3)).squeeze(
        "species"
    )
    assert_close(results["tac"], [21, 21, 23])
    assert_close(results["assessment_failed"], [0, 1, 0])
    assert not results["advice_failed"].any()
    assert results["estimated_depletion"].isnull().values.tolist() == [[False, True, False]] * 2


def test_a_history_that_cannot_be_caught_is_reported():
    fishery = changed(
        COD,
        {"fleets.trawl.cod.fishing_mortality": None, "data": [{"year": y, "catch": 3e4} for y in range(2001, 2021)]},
    )
    with pytest.warns(mse.StudyWarning, match="too small to give its historical catch"):
        mse.run(study_of(fishery, {"one": {"control": "constant_effort"}}))


def test_drawn_parameters_are_kept_and_used():
    fishery = changed(COD, {"species.cod.recruitment.r0": {"distribution": "lognormal", "mean": 1e4, "cv": 0.3}})
    results = run_one(fishery, replicates=300, years=1)
    drawn = results["drawn_value"].sel(parameter="species.cod.recruitment.r0")
    assert_close(results["ssb0"].squeeze() / drawn, run_one(COD)["ssb0"].values[0] / 1e4)
    assert abs(drawn.mean() - 1e4) < 4 * 3e3 / np.sqrt(300)


def test_progress_runs_from_nothing_to_everything():
    calls = []
    mse.run(study_of(COD, PROCEDURES, replicates=5), jobs=1, block_size=2, progress=lambda *call: calls.append(call))
    assert calls == [(0, 5), (2, 5), (4, 5), (5, 5)]


def test_catch_over_quota_is_counted_and_reported():
    procedure = {"control": "constant_catch", "species": {"cod": {"control": {"multiplier": 0.3}}}}
    results = mse.run(study_of(MIXED | {"behaviour": "last_quota"}, {"tight": procedure}))
    assert_close(results["over_quota"], results["discards"].sum("fleet"), atol=1e-9)
    assert "of cod under 'tight'" in mse.notices(results)[-1]


def test_a_procedure_that_never_works_is_warned_of():
    class Idle(mse.Assessment):
        def assess(self, data, estimates):
            estimates.biomass = 1.0

    with pytest.warns(mse.StudyWarning, match="failed at every decision for cod"):
        run_one(COD, {"rule": "hockey_stick", "f": 0.1}, {"assessment": Idle()})
