"""Regulations in the compiled loop against those of the plain NumPy model in tests/reference."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import mse
from tests.fisheries import EQUATIONS, MIXED, changed, future
from tests.generated import fisheries, regulations
from tests.operating_models.dynamics.test_against_reference import YEARS, compare, recent_landings

# The penalty is quartic in the regions' shares, so two optimisers agree on effort to a few digits only.
RTOL = {"exact": 1e-8, "first_quota": 1e-8, "last_quota": 1e-8, "penalty": 1e-4}
each_behaviour = pytest.mark.parametrize("behaviour", RTOL)
# For what only sets thresholds and limits: one behaviour that fishes each species apart, and one that does not.
quick_behaviours = pytest.mark.parametrize("behaviour", ["exact", "first_quota"])
few = settings(max_examples=max(1, settings().max_examples // 5))

FISHERY = changed(
    MIXED,
    {
        "last_year": 2006,
        "regions": ["east", "west"],
        "implementation": {"catch": {"bias": 0.95, "cv": 0.1}, "effort": {"cv": 0.1}},
        "species.cod.movement": {"residence": 0.6},
        "species.cod.length_width": 4,
        "species.hake.length_width": 4,
        "fleets.trawl.regions": {"east": 1, "west": 0.6},
        "fleets.trawl.cod.discard_survival": 0.4,
        "fleets.trawl.cod.retention": {"l50": 35, "l95": 45},
        "fleets.line.regions": {"east": 0.5, "west": 1},
        "fleets.line.cod": {"selectivity": {"l50": 45, "l95": 60}, "fishing_mortality": 0.06},
    },
)
SEINE = {"fleets.seine.cod": {"selectivity": {"l50": 30, "l95": 42}, "fishing_mortality": 0.05}}
TAC = {"cod": 1800.0, "hake": 750.0}
CATCHES = {"trawl": 1200, "line": 250}
REGULATIONS = {
    "allocation": {"allocation": {"trawl": 1, "line": 2}},
    "outside_tac": {"outside_tac": ["line"]},
    "carry_over": {"carry_over": 0.08},
    "effort": {"effort": {"trawl": 0.6}},
    "minimum_size": {"minimum_size": 49},
    "closed_regions": {"closed_regions": ["east"]},
}
ALL = {key: value for limits in REGULATIONS.values() for key, value in limits.items()}
ALL["allocation"] = {"trawl": 1, "seine": 2}


def check(behaviour, limits, changes=None, advice=None, **options):
    """Compare under `limits` by species, with the usual TAC for a species that has no other `advice`."""
    advice = {name: {"tac": tac} for name, tac in TAC.items()} | (advice or {})
    advice = {name: own | {"limits": limits.get(name, {})} for name, own in advice.items()}
    fishery = changed(FISHERY, {"behaviour": behaviour} | (changes or {}))
    return compare(fishery, advice, rtol=RTOL[behaviour], **options)


def with_catches(last_year, tonnes, **columns):
    """The options of `check` under which cod follows the same catches by fleet, up to a year."""
    rows = [
        {"year": year, "species": "cod", "fleet": fleet, "catch": catch, **columns}
        for year in range(FISHERY["first_year"], last_year + 1)
        for fleet, catch in tonnes.items()
    ]
    changes = SEINE if "seine" in tonnes else {}
    return {"catches": rows, "changes": changes | {f"fleets.{fleet}.cod.fishing_mortality": None for fleet in tonnes}}


@each_behaviour
@pytest.mark.parametrize("name", REGULATIONS)
def test_each_regulation(name, behaviour):
    equation = EQUATIONS[([*REGULATIONS].index(name) + [*RTOL].index(behaviour)) % len(EQUATIONS)]
    check(behaviour, {"cod": REGULATIONS[name]}, {"catch_equation": equation})


@each_behaviour
def test_all_together(behaviour):
    check(behaviour, {"cod": ALL, "hake": {"carry_over": 0.3, "effort": 1.2}}, SEINE)


@quick_behaviours
def test_a_fleet_outside_every_tac(behaviour):
    check(behaviour, {"cod": {"outside_tac": ["line"], "effort": {"line": 1.4}}, "hake": {"outside_tac": ["line"]}})


@quick_behaviours
def test_shares_of_market_demand(behaviour):
    changes = {"species.cod.market": {"demand": 1500, "cv": 0.3}, "species.hake.market": {"demand": 700, "cv": 0.3}}
    limits = {"cod": {"outside_tac": ["line"]}, "hake": {"allocation": {"trawl": 1, "line": 3}, "carry_over": 0.2}}
    check(behaviour, limits, changes)


@each_behaviour
def test_a_fleet_with_no_open_region(behaviour):
    check(behaviour, {"cod": {"closed_regions": ["west"]}}, {"fleets.line.regions": {"west": 1}})


@quick_behaviours
def test_a_closure_spares_a_fleet_that_does_not_catch_the_species(behaviour):
    check(behaviour, {"cod": {"closed_regions": ["west"]}}, {"fleets.line.cod": None})


@quick_behaviours
@pytest.mark.parametrize("advice", [{"effort": 0.9}, {"fishing_mortality": 0.15}], ids=["effort", "f"])
def test_advice_that_is_not_a_tac(advice, behaviour):
    limits = REGULATIONS["effort"] | REGULATIONS["minimum_size"] | REGULATIONS["closed_regions"]
    check(behaviour, {"cod": limits}, {"species.cod.market": {"demand": 1500, "cv": 0.3}}, {"cod": advice})


@pytest.mark.parametrize(
    "limits",
    [
        {"allocation": {"trawl": 1, "line": 0}},
        {"outside_tac": ["trawl", "line"]},
        {"effort": {"line": 0}},
        {"minimum_size": 200},
        {"closed_regions": ["east", "west"]},
    ],
    ids=lambda limits: next(iter(limits)),
)
def test_extremes(limits):
    check("last_quota", {"cod": limits})


@quick_behaviours
def test_a_real_catch_after_history(behaviour):
    check(behaviour, {"cod": ALL}, **with_catches(2007, {"trawl": 1200, "line": 250, "seine": 300}))


def test_a_species_that_is_caught_only_in_the_closed_region_does_not_steer():
    check("last_quota", {"cod": {"closed_regions": ["east"]}}, **with_catches(2006, CATCHES, region="east"))


def test_an_effort_limit_holds_a_fleet_that_is_shut_out_of_the_species():
    limits = {"closed_regions": ["east"], "effort": 0.3}
    check("first_quota", {"cod": limits}, **with_catches(2006, CATCHES, region="east"))


def test_fleets_that_can_land_nothing_stay_in_port_under_the_penalty():
    actual = check("penalty", {name: {"minimum_size": 200} for name in TAC})
    assert not future(actual)["effort"].any()


def scheduled(years, fishery=FISHERY):
    """The parts of a procedure whose own rule gives each year's TAC and regulations."""
    fleets, regions = [*fishery["fleets"]], fishery["regions"]

    class Schedule(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            now = years[data.year - data.reference_year - 1]
            limits = now["limits"]
            advice.tac = now["tac"]
            advice.carry_over = limits.get("carry_over", 0)
            advice.minimum_size = limits.get("minimum_size", 0)
            for f, fleet in enumerate(fleets):
                advice.allocation[f] = np.inf if fleet in limits.get("outside_tac", []) else limits["allocation"][fleet]
                advice.fleet_effort[f] = limits.get("effort", {}).get(fleet, np.inf)
            for r, region in enumerate(regions):
                advice.closed[r] = region in limits.get("closed_regions", [])

    return {"control": Schedule()}


USUAL = {"allocation": {"trawl": 3, "line": 1}, "carry_over": 0.25}
IDLE = {"effort": {"trawl": 0.2, "line": 0.2}}
SCHEDULES = {
    "lifted": [
        (1, {"closed_regions": ["east"], "minimum_size": 49}),
        (1, {"closed_regions": ["west"], "minimum_size": 42, "effort": {"trawl": 0.5}}),
        (0.7, {"allocation": {"trawl": 1, "line": 1}}),
        (1.1, {}),
    ],
    "tac_of_0": [(1, IDLE), (0, {}), (0.8, IDLE), (0.5, {})],
    "in_and_out": [(1, IDLE), (1, IDLE | {"outside_tac": ["line"]}), (1, IDLE), (1, {})],
    "rate": [(1, IDLE), (1, IDLE | {"carry_over": 0.1}), (1, IDLE | {"carry_over": 0}), (1, {})],
}


@quick_behaviours
@pytest.mark.parametrize("name", SCHEDULES)
def test_regulations_that_change_from_year_to_year(name, behaviour):
    advice = {
        species: [{"tac": factor * tac, "limits": USUAL | limits} for factor, limits in SCHEDULES[name]]
        for species, tac in TAC.items()
    }
    compare(FISHERY | {"behaviour": behaviour}, advice, rtol=RTOL[behaviour], parts=scheduled)


def test_a_rule_allocates_among_the_fleets_that_the_limits_leave_in_the_tac():
    fishery = changed(FISHERY, SEINE | {"behaviour": "exact", "species.hake": None})
    fishery = changed(fishery, {"fleets.trawl.hake": None, "fleets.line.hake": None})
    weights, outside = {"allocation": {"trawl": 1, "line": 0, "seine": 9}}, {"outside_tac": ["line"]}
    parts = scheduled([{"tac": 1000.0, "limits": weights}] * YEARS, fishery) | {"limits": outside}
    compare(fishery, {"cod": {"tac": 1000.0, "limits": weights | outside}}, parts=lambda _: parts)


def test_the_penalty_is_least_where_displaced_effort_meets_a_cap():
    check("penalty", {"cod": {"closed_regions": ["east"]}}, advice={"cod": {"tac": 6000.0}})


@few
@each_behaviour
@given(data=st.data(), market=st.booleans())
def test_generated_fisheries(behaviour, data, market):
    most = 2 if behaviour == "penalty" else 3
    fishery = data.draw(fisheries(fleets=(2, most), regions=(2, most)))
    limits, landings = data.draw(regulations(fishery)), recent_landings(fishery)
    advice = {
        name: {"tac": {"cod": 0.8, "hake": 1.1}[name] * landings[name], "limits": limits[name]} for name in limits
    }
    changes = {"behaviour": behaviour, "species.cod.market": {"years": [2004, 2008]} if market else None}
    compare(changed(fishery, changes), advice, rtol=RTOL[behaviour])
