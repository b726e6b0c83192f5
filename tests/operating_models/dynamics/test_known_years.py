"""Tables of single years, fecundity, lists by group and a fleet's own weights, against closed forms."""

import re

import numpy as np
import pytest

from mse.errors import InputError
from operating_models import condition, load_fishery, reference_points
from tests.fisheries import assert_close, changed, run_one, with_catches

WEIGHT, MATURITY, SELECTIVITY = np.array([[0.1, 0.5, 1, 2], [0, 0.4, 1, 1], [0.1, 0.6, 1, 0.8]])
OTHER = np.array([0.2, 0.3, 0.7, 0.9])
# Recruitment is constant, so the stock is steady until some year differs.
STEADY = {
    "first_year": 2001,
    "last_year": 2010,
    "catch_equation": "baranov",
    "species": {
        "cod": {
            "max_age": 3,
            "natural_mortality": 0.3,
            "weight": WEIGHT.tolist(),
            "maturity": MATURITY.tolist(),
            "recruitment": {"r0": 1000, "steepness": 1},
            "initial": {"fishing_mortality": 0.4},
        }
    },
    "fleets": {"trawl": {"cod": {"selectivity": SELECTIVITY.tolist(), "fishing_mortality": 0.4}}},
}
SEXES = {"species.cod.groups": {"female": {"share": 1}, "male": {"share": 3}}}
SPECIES_YEAR, FLEET_YEAR = "species.cod.years.2003", "fleets.trawl.cod.years.2003"


def steady(selectivity=SELECTIVITY, recruits=1000):
    z = 0.3 + 0.4 * selectivity
    return recruits * np.exp(-np.append(0, z[:-1]).cumsum()) / [1, 1, 1, 1 - np.exp(-z[-1])]


def caught(numbers, selectivity=SELECTIVITY, mortality=0.3):
    z = mortality + 0.4 * selectivity
    return numbers * 0.4 * selectivity / z * (1 - np.exp(-z))


def aged(numbers, selectivity=SELECTIVITY, mortality=0.3):
    left = numbers * np.exp(-mortality - 0.4 * selectivity)
    return np.array([1000, left[0], left[1], left[2] + left[3]])


def played(changes, **settings):
    return run_one(changed(STEADY, changes), replicates=1, years=2, keep=["numbers", "data"], **settings).squeeze()


def assert_only_in_2003(series, usual, own):
    assert_close(series, np.where(series["year"] == 2003, own, usual))


N = steady()
SSB, LANDINGS = N @ (WEIGHT * MATURITY), caught(N) @ WEIGHT


def test_a_years_weight():
    results = played(
        {f"{SPECIES_YEAR}.weight": OTHER.tolist()}, observation={"surveys": {"net": {"cv": 0, "timing": 0.5}}}
    )
    assert_only_in_2003(results["ssb"], SSB, N @ (OTHER * MATURITY))
    assert_only_in_2003(results["biomass"], N @ WEIGHT, N @ OTHER)
    assert_only_in_2003(results["landings"], LANDINGS, caught(N) @ OTHER)
    middle = N * np.exp(-0.15 - 0.2 * SELECTIVITY)
    assert_only_in_2003(results["observed_indices"].sel(series="net"), middle @ WEIGHT, middle @ OTHER)


@pytest.mark.parametrize("usual", [None, [9, 1, 5, 20]])
@pytest.mark.parametrize(("key", "output"), [("maturity", OTHER * WEIGHT), ("fecundity", OTHER)])
def test_fecundity_and_a_years_spawning(usual, key, output):
    results = played({f"{SPECIES_YEAR}.{key}": OTHER.tolist(), "species.cod.fecundity": usual})
    assert_only_in_2003(results["ssb"], N[1:] @ usual[1:] if usual else SSB, N[1:] @ output[1:])


@pytest.mark.parametrize(
    ("key", "own"),
    [
        (f"{SPECIES_YEAR}.natural_mortality", {"mortality": OTHER}),
        (f"{SPECIES_YEAR}.natural_mortality", {"mortality": np.array(0.5)}),
        (f"{FLEET_YEAR}.selectivity", {"selectivity": OTHER}),
    ],
)
def test_a_years_deaths(key, own):
    (value,) = own.values()
    results, following = played({key: value.tolist()}), aged(N, **own)
    assert_close(results["numbers"][2:5], [N, following, aged(following)])
    assert_close(results["landings"][1:4], np.array([caught(N), caught(N, **own), caught(following)]) @ WEIGHT)


def test_a_years_numbers_replace_the_survivors_from_their_first_age():
    results, given = played({SPECIES_YEAR: {"first_age": 2, "numbers": [70, 30]}}), np.array([*N[:2], 70, 30])
    assert_close(results["numbers"][1:4], [N, given, aged(given)])


def test_a_fleets_weights_and_a_years_own():
    usual = {"retention": 0.75, "catch_weight": (2 * WEIGHT).tolist(), "discard_weight": (WEIGHT / 2).tolist()}
    own = {"retention": OTHER.tolist(), "catch_weight": [3] * 4}
    results = played({f"fleets.trawl.cod.{key}": each for key, each in usual.items()} | {FLEET_YEAR: own})
    assert_only_in_2003(results["landings"], 1.5 * LANDINGS, 3 * caught(N) @ OTHER)
    assert_only_in_2003(results["discards"], LANDINGS / 8, caught(N) * (1 - OTHER) @ WEIGHT / 2)
    assert_close(results["ssb"], SSB)


def test_lists_by_group_go_by_name():
    by_sex = {"groups": {"male": OTHER.tolist(), "female": SELECTIVITY.tolist()}}
    changes = {"fleets.trawl.cod.selectivity": by_sex, "fleets.trawl.cod.catch_weight": by_sex}
    results = played(SEXES | changes | {f"{SPECIES_YEAR}.fecundity": by_sex})
    females, males = steady(recruits=250), steady(OTHER, 750)
    assert_close(results["landings"], caught(females) @ SELECTIVITY + caught(males, OTHER) @ OTHER)
    own = females[1:] @ SELECTIVITY[1:] + males[1:] @ OTHER[1:]
    assert_only_in_2003(results["ssb"], (females + males) @ (WEIGHT * MATURITY), own)


@pytest.mark.parametrize("year", [2001, 2010])
def test_reference_points_take_no_account_of_single_years(year):
    own = dict.fromkeys(["natural_mortality", "weight", "maturity"], OTHER.tolist())
    changes = {f"species.cod.years.{year}": own, f"fleets.trawl.cod.years.{year}.selectivity": OTHER.tolist()}
    curve = {"species.cod.recruitment.steepness": 0.7}
    usual, known = (reference_points(changed(STEADY, curve | each), mcy=False) for each in ({}, changes))
    assert_close(known["ssb0"], steady(0 * SELECTIVITY) @ (WEIGHT * MATURITY))
    assert_close(known[["msy", "f_msy"]].to_array(), usual[["msy", "f_msy"]].to_array())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"species.cod.years.2011.maturity": 1}, "years.2011: must be a year from 2001 to 2010"),
        ({"fleets.trawl.cod.years.last.retention": 1}, "years.last: must be a year from 2001 to 2010"),
        ({f"{SPECIES_YEAR}.weight": [1, 2]}, "years.2003.weight: has 2 values. Give 4"),
        ({f"{SPECIES_YEAR}.numbers": [1] * 4}, "numbers: has 4 values. Give 3, for ages 1 to 3"),
        ({f"{SPECIES_YEAR}.numbers": [1, -1, 1]}, "years.2003.numbers"),
        ({SPECIES_YEAR: {"first_age": 9, "numbers": [1]}}, "first_age: must be at most max_age"),
        ({f"{SPECIES_YEAR}.numbers": [1] * 3, "regions": ["east", "west"]}, "need a fishery of one region"),
        ({f"{FLEET_YEAR}.selectivity": {"l50": 30, "l95": 40}}, "years.2003.selectivity: depends on length"),
        ({"fleets.trawl.cod.catch_weight": [1]}, "catch_weight: has 1 values"),
        ({"species.cod.fecundity": [1]}, "fecundity: has 1 values"),
        ({"fleets.trawl.cod.selectivity": {"groups": {"male": [1] * 4}}}, "It has none, so give one list"),
        (SEXES | {f"{FLEET_YEAR}.retention.groups.male": [1] * 4}, "a list for each of female, male"),
        (SEXES | {f"{FLEET_YEAR}.retention.groups": {"female": [1] * 4, "male": [1]}}, "groups.male: has 1 values"),
        (SEXES | {f"{FLEET_YEAR}.retention.groups": {"female": [1] * 4, "male": [2] * 4}}, "retention.groups.male"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_fishery(changed(STEADY, changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{SPECIES_YEAR}.maturity": 1}, "given year by year cannot be fitted"),
        ({"fleets.trawl.cod.catch_weight": [1] * 4}, "cannot take trawl's catch_weight"),
    ],
)
def test_conditioning_refuses_them(changes, message):
    fishery = with_catches([100] * 10, changed(STEADY, changes | {"species.cod.estimate": ["r0"]}), index=[1] * 10)
    with pytest.raises(InputError, match=message):
        condition(fishery)
