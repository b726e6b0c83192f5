import numpy as np
import pytest

import mse
from operating_models import Fishery
from operating_models.processes.schedule import Schedule
from operating_models.settings.life_history import LifeHistory
from tests.commands import mse_command
from tests.fisheries import COD, MIXED, assert_close, changed, run_one
from tests.manual import examples

SNAPPER = {"first_year": 1981, "last_year": 2020, "species": {"snapper": {"life_history": {"linf": 60}}}}


def schedule_of(**life_history):
    return Schedule(Fishery(**changed(SNAPPER, {"species.snapper.life_history": life_history})).species["snapper"])


def test_the_five_line_file_runs_in_a_study(tmp_path):
    text = examples("docs/life-history.md", "toml")[0]
    assert len(text.strip().splitlines()) == 5
    study = mse.init(tmp_path)
    (tmp_path / "fishery.toml").write_text(text)
    assert mse_command("run", study, "-o", tmp_path, "--replicates", 5, "--no-report").exit_code == 0
    assert_close(mse.load_results(tmp_path)["depletion"].sel(year=2025), 0.3, 1e-8)


def test_a_life_history_alone_is_an_unfished_stock():
    results = run_one(SNAPPER, {"rule": "constant_catch", "catch": 100})
    assert_close(results["ssb0"], 10000)
    assert_close(results["landings"].sum("year"), 1000)


def test_the_relationships_by_hand():
    growth = LifeHistory(linf=60).growth()
    assert_close(growth.k, 0.229242, 1e-5)
    assert_close(np.log10(-growth.t0), -0.3922 - 0.2752 * np.log10(60) - 1.038 * np.log10(growth.k))
    # This t0 makes a fish 40 cm long in the middle of age 3.
    at_40 = {"linf": 60, "k": 0.2, "t0": 3.5 - np.log(3) / 0.2}
    assert_close(schedule_of(**at_40).natural_mortality()[3], 0.33198, 0, 5e-6)
    assert_close(schedule_of(**at_40, mortality="lorenzen").natural_mortality()[3], 3 * 640**-0.288)
    assert_close(schedule_of(linf=60, longevity=27, mortality_factor=1.5).natural_mortality(), np.full(28, 0.3))


def test_given_traits_replace_those_of_the_life_history():
    fishery = changed(
        SNAPPER,
        {
            "species.snapper": {
                "life_history": {"linf": 60},
                "max_age": 2,
                "natural_mortality": 0.4,
                "weight": [1, 2, 3],
            }
        },
    )
    schedule = Schedule(Fishery(**fishery).species["snapper"])
    assert_close(schedule.natural_mortality(), [0.4] * 3)
    assert_close(schedule.catch_weight[:, 0], [1, 2, 3])


@pytest.mark.parametrize(
    ("shape", "relative"),
    [
        ("constant", [1] * 10),
        ("one_way_trip", np.arange(1, 11) / 10),
        ("rise_and_fall", [1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6, 1, 0.875, 0.75, 0.625, 0.5]),
    ],
)
def test_history_has_its_shape_and_ends_at_its_depletion_in_every_replicate(shape, relative):
    depletion = {"distribution": "uniform", "min": 0.3, "max": 0.4}
    changes = {
        "first_year": 2011,
        "catch_equation": "baranov",
        "species.snapper.history": {"shape": shape, "depletion": depletion},
    }
    changes["species.snapper.life_history.linf"] = {"distribution": "normal", "mean": 60, "sd": 5}
    results = run_one(changed(SNAPPER, changes), replicates=6).squeeze("species").sel(year=slice(None, 2020))
    assert_close(
        results["depletion"].sel(year=2020),
        results["drawn_value"].sel(parameter="species.snapper.history.depletion"),
        1e-8,
    )
    assert_close(results["fishing_mortality"] / results["fishing_mortality"].max("year"), relative)
    assert results["f_msy"].std() > 0 and not results["catch_capped"].any()


def test_a_made_up_history_leaves_other_species_alone():
    changes = {
        "species.hake.history": {"depletion": 0.35, "shares": {"trawl": 1, "line": 3}},
        "catch_equation": "baranov",
    }
    changes |= {f"fleets.{fleet}.hake": {"selectivity": 1} for fleet in ("trawl", "line")}
    results = run_one(changed(MIXED, changes)).sel(year=slice(None, 2020))
    assert_close(results["ssb"].sel(species="cod"), run_one(COD | {"catch_equation": "baranov"})["ssb"][:, :20, 0])
    hake = results.sel(species="hake")
    assert_close(hake["depletion"].sel(year=2020), 0.35, 1e-8)
    assert_close(hake["landings"].sel(fleet="line"), 3 * hake["landings"].sel(fleet="trawl"))


@pytest.mark.parametrize(
    "changes", [{"history.depletion": 1e-9}, {"history.depletion": 0.9, "recruitment.multipliers": [0.3] * 40}]
)
def test_a_depletion_that_cannot_be_reached_is_reported(changes):
    fishery = changed(SNAPPER, {f"species.snapper.{key}": value for key, value in changes.items()})
    with pytest.warns(mse.StudyWarning, match="could end history at the stated depletion"):
        assert run_one(fishery)["history_missed"].all()


def test_lengths_can_be_sampled():
    results = run_one(
        changed(SNAPPER, {"species.snapper.history.depletion": 0.3}),
        observation={"mean_length": True, "lengths": True},
        keep=["data"],
    )
    assert (results["observed_mean_length"] > 20).all() and (results["observed_lengths"].sum("length") == 100).all()


def test_without_a_plus_group_the_oldest_fish_die():
    results = run_one(
        changed(COD, {"species.cod.plus_group": False, "fleets.trawl.cod.fishing_mortality": 0}), keep=["numbers"]
    )
    assert_close(results["numbers"].sel(age=8, year=slice(None, 2008)), 1e4 * np.exp(-2.4))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"life_history.l50": 70}, r"life_history\.l50: .* not below linf"),
        ({"life_history.l50_factor": 2}, r"life_history\.l50_factor: .* not below linf"),
        (
            {"life_history.k": {"distribution": "normal", "mean": 0.2, "sd": 0.15}},
            r"life_history\.k: must be greater than 0",
        ),
        ({"life_history.t0": 1}, r"life_history\.t0: must be below 0\.5"),
        ({"life_history.mortality": "longevity"}, r"life_history\.longevity: missing"),
        ({"life_history.lmax": 3}, r"life_history\.lmax: unknown key"),
        ({"growth": {"linf": 50, "k": 0.2}}, "the life_history sets it"),
        ({"recruitment": {"r0": 5, "ssb0": 5}}, "either r0 or ssb0"),
        ({"f_ages": [2, 99]}, "f_ages: must be"),
    ],
)
def test_impossible_biology_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message) as refusal:
        run_one(changed(SNAPPER, {f"species.snapper.{key}": value for key, value in changes.items()}), replicates=100)
    assert "max_age" not in str(refusal.value).partition("[type=")[0]


def test_a_made_up_history_is_refused_beside_a_real_one():
    with pytest.raises(ValueError, match="Give only one"):
        run_one(changed(COD, {"species.cod.history.depletion": 0.3}))
