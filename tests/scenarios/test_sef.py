import tomllib

import numpy as np
import pandas as pd
import pytest

import mse
from mse.running.preparing import simulators_of
from mse.study.study import bundled_study
from tests.fisheries import assert_close, changed, run_one

STOCKS = {"tiger_flathead": "flathead", "silver_warehou": "warehou", "pink_ling": "ling"}
FISHERY = tomllib.loads((bundled_study("sef").parent / "fishery.toml").read_text())
CATCHES = pd.read_csv(bundled_study("sef").parent / "catch.csv")


def history(changes, catches=CATCHES):
    return run_one(changed(FISHERY, changes) | {"data": catches}, replicates=1, years=1).isel(replicate=0)


@pytest.mark.parametrize(("equation", "ssb_tolerance"), [("baranov", 0.001), ("pope", 0.01)])
def test_warehou_against_ratpackr(reference_data, equation, ssb_tolerance):
    expected = pd.read_csv(reference_data / "sef/warehou_ratpack_output.csv")
    results = history({"catch_equation": equation, "species.warehou.recruitment.r0": 15179.434})
    warehou = results.sel(species="warehou", year=expected["year"].values)
    assert_close(warehou["ssb"], expected["ssb_t"], ssb_tolerance)
    if equation == "baranov":
        assert_close(warehou["discards"].sum("fleet"), expected["discard_t"], 0.005)


def test_unfished_biomass_and_depletion_against_a_separate_calculation():
    """That calculation lets flathead spawn from age 1, and starts ling in 1977. See the scenario's page."""
    ling = FISHERY["species"]["ling"]["recruitment"]["multipliers"][7:]
    results = history(
        {
            "species.flathead.first_mature_age": 1,
            "species.ling.first_year": 1977,
            "species.ling.recruitment.multipliers": ling,
        },
        CATCHES.query("species != 'ling' or year >= 1977"),
    ).sel(species=[*STOCKS.values()])
    assert_close(results["ssb0"], [21850, 19920, 7260], 0.002)
    assert_close(results["depletion"].sel(year=2020), [0.40, 0.26, 0.39], 0, 0.01)


def test_depletion_is_as_published():
    depletion = history({})["depletion"]
    assert_close(depletion.sel(species="flathead", year=2016), 0.43, 0, 0.005)
    assert_close(depletion.sel(species="redfish", year=2014), 0.11, 0, 0.005)


def test_the_illustrative_redfish_catches():
    redfish = CATCHES.query("species == 'redfish'").set_index("year")["catch"]
    assert abs(redfish.idxmax() - 1980) <= 1
    assert_close([redfish.max(), redfish[2013]], [4500, 100], 0.05)


def test_catches_and_recruitment_are_those_of_the_source(reference_data):
    source = pd.read_csv(reference_data / "sef/catch_by_fleet.csv").replace(STOCKS | {"trawl": "east_trawl"})
    source = source.query("year <= 2021").set_index(["stock", "fleet", "year"])["retained_t"].sort_index()
    bundled = CATCHES.query("species != 'redfish'").set_index(["species", "fleet", "year"])["catch"].sort_index()
    assert bundled[bundled > 0].to_dict() == pytest.approx(source[source > 0].to_dict())
    deviations = pd.read_csv(reference_data / "sef/recruitment_deviations.csv").replace(STOCKS)
    for name, rows in deviations.groupby("stock"):
        # The redfish deviations are raw, so they need the bias correction σ²/2.
        expected = np.exp(rows["log_dev"] - 0.245 * (name == "redfish"))
        assert_close(FISHERY["species"][name]["recruitment"]["multipliers"], expected, 1e-4, what=name)


@pytest.mark.parametrize("name", ["quickstart", "sef", "data-poor"])
def test_bundled_studies_run_compiled_and_take_their_historical_catches(name):
    study = mse.load_study(name)
    assert len(study.procedures) >= 4
    assert all(simulator.runs_compiled for simulator in simulators_of(study))
    results = mse.run(study, replicates=8)
    past = results.sel(year=slice(None, results.attrs["last_historical_year"]))
    assert not past["catch_shortfall"].any()
    assert np.isfinite(results["depletion"]).all()
    assert results["assessment_failed"].sum() < 0.02 * results["decided"].sum()
