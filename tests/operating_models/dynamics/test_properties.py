"""What must hold in any fishery."""

import copy

import numpy as np
import pytest
from hypothesis import given, strategies as st

from tests.fisheries import (
    COD,
    CURVES,
    EQUATIONS,
    MIXED,
    STEADY_COD,
    assert_close,
    changed,
    future,
    run_one,
    with_catches,
)
from tests.generated import fisheries, fishing_tables

ORDERLESS = tuple(name for name in EQUATIONS if name != "sequential")
OUTCOMES = ("ssb", "biomass", "recruitment", "fishing_mortality")
TAC = {"rule": "constant_catch", "multiplier": 0.8}


def assert_same(one, other, rtol=1e-9, scale=1.0):
    for name in OUTCOMES:
        assert_close(one[name], other[name] * (1 if name == "fishing_mortality" else scale), rtol, what=name)
    for name in ("landings", "discards"):
        assert_close(one[name].sum("fleet"), other[name].sum("fleet") * scale, rtol, 1e-9 * scale, what=name)


def numbers_of(results, species):
    return results["numbers"].sel(species=species).dropna("age", how="all")


@given(fisheries(noise=False))
def test_an_unfished_stock_stays_put(fishery):
    for _, _, table in fishing_tables(fishery):
        del table["fishing_mortality"]
    results = run_one(fishery, {"rule": "constant_catch", "catch": 0}, replicates=1, keep=["numbers"])
    assert_close(results["depletion"], 1, 1e-12)
    for species in fishery["species"]:
        numbers = numbers_of(results, species)
        assert_close(numbers, numbers.isel(year=0), 1e-12)


@given(fisheries(noise=False))
def test_a_fished_start_is_stationary_under_its_own_fishing(fishery):
    for species, table in fishery["species"].items():
        total = sum(each["fishing_mortality"] for _, name, each in fishing_tables(fishery) if name == species)
        table["initial"] = {"fishing_mortality": total}
    results = run_one(fishery, replicates=1, keep=["numbers"])
    assert (results["depletion"] < 0.999).all()
    for species in fishery["species"]:
        numbers = numbers_of(results, species)
        assert_close(numbers, numbers.isel(year=0), 1e-9)


@pytest.mark.parametrize("curve", CURVES)
def test_history_starts_at_the_stated_depletion(curve):
    recruitment = {"curve": curve, **CURVES[curve], "r0": 1e4, "steepness": 0.7}
    fishery = changed(COD, {"species.cod.recruitment": recruitment, "species.cod.initial": {"depletion": 0.45}})
    assert_close(run_one(fishery)["depletion"].isel(year=0), 0.45)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("equation", EQUATIONS)
def test_fishing_at_fmsy_gives_msy_and_nearby_rates_give_less(equation, curve):
    fishery = changed(
        COD,
        {
            "catch_equation": equation,
            "species.cod.recruitment": {"curve": curve, **CURVES[curve], "r0": 1e4, "steepness": 0.7},
            "fleets.trawl.cod": {
                "selectivity": {"l50": 20, "l95": 30},
                "retention": {"l50": 25, "l95": 32},
                "fishing_mortality": 0.1,
            },
            "fleets.line.cod": {"selectivity": {"l50": 40, "l95": 50}, "fishing_mortality": 0.04},
        },
    )
    f_msy = run_one(fishery, replicates=1)["f_msy"].item()
    less, best, more = (
        run_one(fishery, {"rule": "constant_f", "f": f_msy * factor}, replicates=1, years=600).isel(year=-1)
        for factor in (0.97, 1, 1.03)
    )
    assert not best["msy_capped"].any()
    assert_close(best["landings"].sum(), best["msy"].item(), 1e-7)
    assert_close(best["ssb"], best["ssb_msy"], 1e-7)
    assert max(less["landings"].sum(), more["landings"].sum()) < best["msy"].item()


def test_msy_at_the_brink_of_a_hockey_stick():
    """With one fished age before spawning, yield rises until spawners per recruit fall to 1 / (5h)."""
    stock = {"max_age": 1, "natural_mortality": 0.5, "weight": [1, 1], "maturity": 1}
    stock["recruitment"] = {"curve": "hockey_stick", "r0": 1000, "steepness": 0.5}
    fishery = {
        "first_year": 1,
        "last_year": 2,
        "species": {"x": stock},
        "fleets": {"a": {"x": {"selectivity": [1, 0], "fishing_mortality": 0.1}}},
    }
    results = run_one(fishery)
    assert_close(results["f_msy"], np.log(2.5))
    assert_close(results["msy"], 1000 * np.exp(-0.25) * 0.6)


@given(fisheries(species=(1, 1)), st.sampled_from([0.0, 1.0, 3.0, 1e6]))
def test_fish_are_conserved(fishery, multiplier):
    """With every fish at 1 kg and one M, tonnes are thousands, and natural deaths follow from the catch."""
    cod = fishery["species"]["cod"]
    cod |= {"weight": [1.0] * (cod["max_age"] + 1), "natural_mortality": 0.3}
    for key in ("catch_weight", "mortality_variation", "groups"):
        cod.pop(key, None)
    for _, _, table in fishing_tables(fishery):
        table["discard_survival"] = 0.25
        if fishery["catch_equation"] == "baranov":
            table["selectivity"], table["retention"], table["blocks"], table["selectivity_sigma"] = (1.0, 0.8, [], 0)
    if fishery["catch_equation"] == "baranov":
        for fleet in fishery["fleets"].values():
            fleet.pop("regions", None)
    results = run_one(fishery, TAC | {"multiplier": multiplier}, replicates=1, keep=["numbers"]).squeeze(
        ["replicate", "species"]
    )
    start = results["numbers"].sum(["region", "age"]).values
    survivors = results["numbers"].sel(age=slice(1, None)).sum(["region", "age"]).values[1:]
    killed = (results["landings"] + 0.75 * results["discards"]).sum("fleet").values
    if fishery["catch_equation"] == "baranov":
        # Each region may have its own F in the projection, so natural deaths are known in history only.
        natural = killed[:8] * 0.3 / results["fishing_mortality"].values[:8]
    else:
        natural = start * -np.expm1(-0.15) + (start * np.exp(-0.15) - killed) * -np.expm1(-0.15)
    years = min(len(natural), len(survivors))
    assert_close(survivors[:years] + killed[:years] + natural[:years], start[:years], 1e-10)


@given(
    fisheries(),
    st.sampled_from(["exact", "penalty", "first_quota", "last_quota"]),
    st.sampled_from([0, 1e-9, 3e3, 1e12]),
)
def test_nothing_is_negative_or_nan_at_any_tac(fishery, behaviour, tac):
    results = run_one(
        fishery | {"behaviour": behaviour}, {"rule": "constant_catch", "catch": tac}, years=30, keep=["numbers"]
    )
    for name in (*OUTCOMES, "landings", "discards", "effort", "catch_shortfall", "regional_ssb"):
        assert np.isfinite(results[name]).all() and (results[name] >= 0).all(), name
    assert all((numbers_of(results, species) >= 0).all() for species in fishery["species"])
    assert (results["fishing_mortality"] <= -np.log(0.05) + 1e-9).all()


@pytest.mark.parametrize("equation", EQUATIONS)
def test_a_catch_that_cannot_be_taken_is_cut_and_recorded(equation):
    fishery = COD | {"catch_equation": equation, "max_exploitation": 0.4}
    results = future(run_one(fishery, {"rule": "constant_catch", "catch": 1e5}))
    assert (results["catch_capped"] == 1).all()
    assert_close(results["landings"].sum("fleet") + results["catch_shortfall"], 1e5)
    assert (results["fishing_mortality"] <= -np.log(0.6) + 1e-12).all()


@given(fisheries(fleets=(2, 3), equations=ORDERLESS), st.sampled_from(["exact", "first_quota"]))
def test_fleet_order_changes_nothing(fishery, behaviour):
    fishery["behaviour"] = behaviour
    turned = fishery | {"fleets": dict(reversed(fishery["fleets"].items()))}
    one, other = run_one(fishery, TAC), run_one(turned, TAC)
    assert_same(one, other)
    assert_close(one["landings"], other["landings"].sel(fleet=one["fleet"]), atol=1e-9)


def test_fleet_order_changes_nothing_under_the_penalty():
    turned = MIXED | {"fleets": dict(reversed(MIXED["fleets"].items()))}
    assert_same(run_one(MIXED, TAC), run_one(turned, TAC), 1e-6)


def test_two_half_fleets_equal_one_under_baranov():
    whole = with_catches(np.linspace(500, 2500, 20)) | {"catch_equation": "baranov"}
    halves = [row | {"fleet": name, "catch": row["catch"] / 2} for row in whole["data"] for name in ("trawl", "twin")]
    split = changed(whole, {"data": halves, "fleets.twin": whole["fleets"]["trawl"]})
    assert_same(run_one(whole, TAC), run_one(split, TAC))


@given(fisheries(regions=(1, 1)))
def test_identical_mixed_regions_equal_one(fishery):
    fishery["behaviour"] = "first_quota"
    for _, species, table in fishing_tables(fishery):
        table["catchability_sigma"] = 0
        fishery["species"][species]["recruitment"]["region_correlation"] = 1
    split = copy.deepcopy(fishery) | {"regions": ["a", "b", "c"]}
    for table in split["species"].values():
        table["movement"] = {"residence": 0}
        table["recruitment"].pop("regions", None)
    for fleet in split["fleets"].values():
        fleet.pop("regions", None)
    assert_same(run_one(fishery, TAC), run_one(split, TAC))


@given(fisheries())
def test_identical_growth_groups_equal_one(fishery):
    fishery["behaviour"] = "exact"
    whole = changed(fishery, {"species.cod.groups": None})
    split = changed(fishery, {"species.cod.groups": {"a": {"share": 1}, "b": {"share": 2}, "c": {"share": 4}}})
    assert_same(run_one(whole, TAC), run_one(split, TAC))


@pytest.mark.parametrize("behaviour", ["exact", "penalty", "first_quota", "last_quota"])
def test_kilograms_give_a_thousand_times_tonnes(behaviour):
    tonnes = MIXED | {"behaviour": behaviour}
    kilograms = changed(tonnes, {"species.cod.recruitment.r0": 1e7, "species.hake.recruitment.r0": 3e6})
    assert_same(run_one(kilograms, "index_target"), run_one(tonnes, "index_target"), 1e-6, scale=1000)


@pytest.mark.parametrize(
    "change",
    [
        {"implementation.catch.bias": 0.99999},
        {"implementation.catch.cv": 1e-5},
        {"species.cod.mortality_variation.sigma": 1e-5},
        {"species.cod.spawning_time": 1e-5},
        {"species.cod.recruitment.autocorrelation": 1e-5},
        {"species.cod.recruitment.curve": "depensatory", "species.cod.recruitment.depensation": 0.99999},
        {"species.cod.recruitment.curve": "shepherd", "species.cod.recruitment.shape": 1.00001},
        {"species.cod.initial.depletion": 0.99999},
        {"fleets.trawl.efficiency_creep": 1e-6},
        {"fleets.trawl.cod.selectivity_sigma": 1e-5},
        {"fleets.trawl.cod.catchability_sigma": 1e-5},
        {"fleets.trawl.cod.quota_discarding.rate": 1e-5},
        {"fleets.trawl.cod.retention": 0.99999},
    ],
    ids=lambda change: [*change][-1],
)
def test_a_setting_near_neutral_gives_a_result_near_neutral(change):
    neutral, near = (run_one(each, "index_target")["ssb"] for each in (MIXED, changed(MIXED, change)))
    assert 0 < abs(near / neutral - 1).max() < 2e-4


def test_a_year_with_zero_catch():
    results = run_one(with_catches([1000] * 18 + [0, 1000]), "index_target")
    assert_close(results["fishing_mortality"].sel(year=2019), 0)
    assert (future(results)["landings"] > 0).all()


def test_a_fleet_that_does_not_catch_a_species():
    results = run_one(MIXED, "index_target")
    assert_close(results["landings"].sel(species="cod", fleet="line"), 0)
    assert (results["landings"].sel(species="hake") > 0).all()


@pytest.mark.parametrize("autocorrelation", [0, 0.7])
def test_recruitment_deviations_have_mean_one_and_the_stated_spread(autocorrelation):
    recruitment = {"r0": 1, "steepness": 1, "sigma": 0.6, "autocorrelation": autocorrelation}
    results = run_one(changed(COD, {"species.cod.recruitment": recruitment}), replicates=4000)
    deviations = results["recruitment"].values[:, :, 0]
    for values in (deviations[:, 0], deviations.mean(axis=1)):
        assert abs(values.mean() - 1) < 4 * values.std() / np.sqrt(4000)
    logs = np.log(deviations)
    assert logs.std() == pytest.approx(0.6, abs=0.01)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(autocorrelation, abs=0.015)


def test_recruitment_is_correlated_among_species():
    fishery = changed(MIXED, {f"species.{name}.recruitment.steepness": 1 for name in ("cod", "hake")})
    logs = np.log(run_one(fishery | {"recruitment_correlation": -0.6}, replicates=500)["recruitment"].values)
    assert np.corrcoef(logs.reshape(-1, 2).T)[0, 1] == pytest.approx(-0.6, abs=0.025)


def test_a_zero_tac_on_a_bycatch_species_does_not_stop_its_being_caught():
    fishery = changed(MIXED, {"fleets.trawl.cod.bycatch": True, "behaviour": "first_quota"})
    closed = {"species": {"cod": {"control": {"catch": 0}}}}
    cod = future(run_one(fishery, TAC, closed)).sel(species="cod", fleet="trawl")
    assert_close(cod["landings"], 0)
    assert (cod["discards"] > 100).all()


def test_real_catches_after_history_are_taken_whatever_the_advice():
    results = run_one(with_catches([1000] * 20 + [1234, 567], STEADY_COD), {"rule": "constant_catch", "catch": 300})
    assert_close(results["landings"].sel(year=[2021, 2022, 2023]).squeeze(), [1234, 567, 300])
