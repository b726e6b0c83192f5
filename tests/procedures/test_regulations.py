"""Advice by fleet, region and size, against closed forms and fisheries that build the same thing in."""

import numpy as np
import pytest

import mse
from tests.fisheries import COD, MIXED, assert_close, changed, future, run_all, run_one, study_of

LINE = {"selectivity": {"l50": 50, "l95": 60}, "fishing_mortality": 0.08}
FLEETS = changed(COD, {"fleets.line.cod": LINE})
REGIONS = changed(COD, {"regions": ["east", "west"], "species.cod.movement": {"residence": 0.6}})
BEHAVIOURS = ["exact", "penalty", "first_quota", "last_quota"]
SAMPLED = {"observation": {"model": "perfect"}, "keep": ["data"], "years": 4}


def regulated(fishery, limits, catch=2000.0, **settings):
    control = "constant_effort" if catch is None else {"rule": "constant_catch", "catch": catch}
    return future(run_one(fishery, control, {"limits": limits}, **settings)).sel(species="cod")


@pytest.mark.parametrize("behaviour", ["exact", "first_quota"])
def test_the_tac_is_split_by_the_weights(behaviour):
    found = regulated(FLEETS | {"behaviour": behaviour}, {"allocation": {"line": 1, "trawl": 3}})
    assert_close(found["landings"], [1500, 500])
    assert_close(found["quota"], [1500, 500])


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize(("limits", "effort"), [({}, 1.0), ({"effort": {"line": 0.4}}, 0.4)])
def test_one_fleet_has_a_tac_and_the_other_an_effort(behaviour, limits, effort):
    found = regulated(FLEETS | {"behaviour": behaviour}, {"outside_tac": ["line"]} | limits)
    assert_close(found["effort"].sel(fleet="line"), effort)
    assert_close(found["landings"].sel(fleet="trawl"), 2000, 0.05 if behaviour == "penalty" else 1e-9)
    assert found["quota"].sel(fleet="line").isnull().all()


def test_the_first_of_a_tac_and_an_effort_binds():
    found = regulated(COD, {"effort": 0.8}, 2600.0, replicates=20)
    at_tac, at_effort = np.isclose(found["landings"], 2600), np.isclose(found["effort"], 0.8)
    assert (at_tac ^ at_effort).all() and at_tac.any() and at_effort.any()
    assert found["landings"].max() <= 2600 + 1e-6 and found["effort"].max() <= 0.8 + 1e-9


def test_uncaught_quota_is_carried_for_one_year_up_to_its_share():
    found = regulated(COD, {"effort": 0.8, "carry_over": 0.1}, 2600.0, replicates=20).isel(fleet=0)
    carried = np.clip((found["quota"] - found["landings"]).shift(year=1).fillna(0), 0, 260)
    assert_close(found["quota"], 2600 + carried)
    assert (carried == 260).any() and ((carried > 1) & (carried < 259)).any() and found["landings"].max() > 2601


def test_a_closure_cancels_what_was_carried():
    class Closing(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            advice.tac, advice.effort, advice.carry_over = 1e5 * (data.year % 2), 1.0, 0.2

    assert not future(run_one(COD, Closing()))["landings"].sel(year=[2022, 2024]).any()


@pytest.mark.parametrize("size", [45.0, 45.25, 1000.0])
def test_a_minimum_size_is_a_knife_edge_in_retention(size):
    lengths = np.arange(200) + 0.5
    edge = {"curve": "table", "at": list(lengths), "values": list(np.clip(lengths + 0.5 - size, 1e-300, 1))}
    fishery = changed(
        COD, {"fleets.trawl.cod.discard_survival": 0.6, "species.cod.discard_weight": {"a": 8e-6, "b": 3}}
    )
    built_in = changed(fishery, {"fleets.trawl.cod.blocks": [{"first_year": 2021, "retention": edge}]})
    found, expected = (
        regulated(fishery, {"minimum_size": size}, None, **SAMPLED),
        regulated(built_in, {}, None, **SAMPLED),
    )
    seen = ["observed_mean_length", "observed_lengths", "observed_discard_lengths"] * (size < 100)
    for name in ("ssb", "landings", "discards", *seen):
        assert_close(found[name], expected[name], atol=1e-10, what=name)
    assert (found["minimum_size"] == size).all() and (found["discards"] > 100).all()


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize("catch", [None, 1200.0])
def test_effort_leaves_a_closed_region_for_the_open_one(behaviour, catch):
    found = regulated(REGIONS | {"behaviour": behaviour}, {"closed_regions": ["east"]}, catch)
    assert not found["regional_effort"].sel(region="east").any()
    assert_close(found["effort" if catch is None else "landings"], catch or 1.0, 1e-6)
    ssb = found["regional_ssb"].isel(year=-1)
    assert (ssb.sel(region="east") > ssb.sel(region="west")).all()
    assert_close(found["region_closed"], [1, 0])


def test_displaced_effort_doubles_the_rate_in_one_of_two_equal_regions():
    apart = changed(REGIONS, {"catch_equation": "baranov", "species.cod.movement": None})
    apart = changed(apart, {"fleets.trawl.cod.selectivity": [0, 0, 0.5, 1, 1, 1, 1, 1, 1]})
    results = future(run_one(apart, procedure={"limits": {"closed_regions": ["east"]}}, keep=["numbers"]))
    numbers = results["numbers"].isel(species=0)
    survival = numbers.sel(age=7).values[:, 1:] / numbers.sel(age=6).values[:, :-1]
    assert_close(-np.log(survival) - 0.3, [0, 0.5], atol=1e-12)


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_a_fleet_with_no_open_region_stays_in_port(behaviour):
    found = regulated(REGIONS | {"behaviour": behaviour}, {"closed_regions": ["east", "west"]})
    for name in ("landings", "effort", "catch_capped", "allocation_failed"):
        assert (found[name] == 0).all(), name


def test_a_closure_for_one_species_moves_only_the_fleets_that_catch_it():
    procedure = {"species": {"cod": {"limits": {"closed_regions": ["east"]}}}}
    east = future(run_one(MIXED | {"regions": ["east", "west"]}, procedure=procedure))["regional_effort"].sel(
        region="east"
    )
    assert_close(east, [0, 0.5])


ALL = {
    "allocation": {"trawl": 1, "line": 1},
    "effort": 0.7,
    "minimum_size": 44,
    "closed_regions": ["west"],
    "carry_over": 0.2,
}


@pytest.mark.parametrize("behaviour", ["exact", "penalty"])
def test_regulations_do_not_leak_into_the_next_procedure_or_replicate(behaviour):
    fishery = changed(REGIONS, {"fleets.line.cod": LINE, "behaviour": behaviour})
    plain = {"assessment": "shortcut", "control": "hockey_stick"}
    both = run_all(fishery, {"a": plain, "strict": plain | {"limits": ALL}, "b": plain}, replicates=3)
    alone = run_all(fishery, {"a": plain}, replicates=3)
    for name in ("ssb", "landings", "effort"):
        assert_close(both[name].sel(procedure=["a", "b"]), alone[name], 1e-9 if behaviour == "exact" else 1e-5)
    assert "quota" not in alone


def test_they_hold_when_the_rule_fails():
    class Failing(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            advice.tac, advice.allocation[0] = 500.0, np.nan

    with pytest.warns(mse.StudyWarning, match="failed at every decision"):
        found = future(
            run_one(FLEETS, Failing(), {"initial_tac": 900, "limits": {"allocation": {"trawl": 2, "line": 1}}})
        )
    assert_close(found["landings"], [600, 300])


class ByFleet(mse.ControlLaw):
    @mse.kernel
    def advise(self, data, estimates, advice):
        advice.fleet_effort[0] = 0.5
        advice.closed[0] = data.year % 2
        advice.minimum_size = data.year - 1990


def test_a_rule_can_change_them_each_year():
    found = future(
        run_one(changed(REGIONS, {"fleets.line.cod": LINE}), ByFleet(), {"limits": {"minimum_size": 33}}, years=4)
    )
    assert_close(found["effort"], [0.5, 1])
    assert_close(found["minimum_size"].isel(species=0), [33, 33, 33, 34])
    assert ((found["regional_effort"].sel(region="east", fleet="line") == 0) == [True, False, True, False]).all()


def test_a_fleet_outside_the_tac_does_not_fill_it():
    results = mse.run(
        study_of(
            FLEETS,
            {
                "a": {
                    "control": {"rule": "constant_catch", "catch": 1e4},
                    "limits": {"outside_tac": ["line"], "effort": 1},
                }
            },
        )
    )
    found = mse.performance(results).query("measure == 'tac_uncaught' and period == 'all'")["value"]
    assert_close(found, 1 - future(results)["landings"].sel(fleet="trawl").mean().item() / 1e4)


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        ({"limits": {"allocation": {"trawl": 1}}}, "limits.allocation: 'line' catches cod too"),
        ({"limits": {"allocation": {"trawl": 0, "line": 0}}}, "no fleet that catches cod has a weight above 0"),
        ({"limits": {"effort": {"trawls": 1}}}, "limits.effort: there is no fleet 'trawls'. Did you mean 'trawl'"),
        ({"limits": {"closed_regions": ["east"]}}, "there is no region 'east'"),
        ({"limits": {"carry_over": 0.1}, "control": "constant_effort"}, "they act on a TAC"),
    ],
)
def test_mistakes(procedure, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_of(FLEETS, {"a": {"control": "constant_catch"} | procedure}))


def test_a_model_that_cannot_follow_one_is_refused():
    by_age = {"growth": None, "weight": [1.0] * 9, "maturity": [0] + [1] * 8}
    fishery = changed(
        COD, {f"species.cod.{key}": value for key, value in by_age.items()} | {"fleets.trawl.cod.selectivity": 1}
    )
    with pytest.raises(mse.InputError, match=r"sets 'minimum_size'.*`growth`"):
        regulated(fishery, {"minimum_size": 30})


def test_advice_from_real_data_is_by_fleet_too():
    rows = [{"year": year, "catch": 100.0} for year in range(2001, 2011)]
    limits = ALL | {"allocation": {"trawl": 3, "line": 1}, "outside_tac": ["anglers"], "effort": {"anglers": 0.5}}
    found = mse.advise(rows, {"control": "CC1", "limits": limits})
    assert found["fleet_tac"].to_series().dropna().to_dict() == {"trawl": 75, "line": 25}
    assert found["fleet_effort"].to_series().dropna().to_dict() == {"anglers": 0.5}
    assert found["closed"].sel(region="west") and found["minimum_size"] == 44
