"""Booth's equations for two species and three gears, written out with the manual's corrections."""

import numpy as np

from operating_models import MixedFishery, per_recruit, per_recruit_by_age
from tests.fisheries import MIXED, assert_close, changed

SPECIES, GEARS, AGES = ("a", "b"), ("net", "line", "trap"), np.arange(9)
M, PRICE = np.array([0.25, 0.4]), np.array([3.0, 7.0])
F = np.array([[0.2, 0.05, 0.1], [0.03, 0.3, 0.12]])
CATCH = np.array([900.0, 250.0])[:, None] * F / F.sum(axis=1, keepdims=True)
A50 = np.array([[2.0, 4.0, 1.0], [3.0, 1.5, 7.0]])
SELECTIVITY = 1 / (1 + 19 ** ((A50[..., None] - AGES) / 2))
WEIGHT = 1e-5 * (np.array([[70.0], [45.0]]) * (1 - np.exp(-0.3 * (AGES + 0.5)))) ** 3  # 2
MATURITY = np.clip((AGES - 1) / 3, 0, 1)
FISHERY = {
    "first_year": 1,
    "last_year": 2,
    "catch_equation": "baranov",
    "species": {
        name: {
            "max_age": 8,
            "natural_mortality": M[i],
            "weight": WEIGHT[i].tolist(),
            "maturity": MATURITY.tolist(),
            "recruitment": {"r0": 1000, "steepness": 0.9},
            "price": PRICE[i],
        }
        for i, name in enumerate(SPECIES)
    },
    "fleets": {
        gear: {
            name: {"selectivity": SELECTIVITY[i, j].tolist(), "fishing_mortality": F[i, j]}
            for i, name in enumerate(SPECIES)
        }
        for j, gear in enumerate(GEARS)
    },
}


def by_hand(effort):
    """Numbers by [species, age], and the numbers caught by [species, gear, age]."""
    fishing = SELECTIVITY * (F * effort)[..., None]  # 8
    z, numbers = M[:, None] + fishing.sum(axis=1), np.ones((2, 9))  # 6
    for age in AGES[1:]:
        numbers[:, age] = numbers[:, age - 1] * np.exp(-z[:, age - 1])  # 1, 7
    numbers[:, -1] /= 1 - np.exp(-z[:, -1])
    return numbers, fishing * (numbers * (1 - np.exp(-z)) / z)[:, None]


def test_yield_spawners_and_revenue():
    mixed = MixedFishery(
        FISHERY,
        fishing_mortality=dict(zip(SPECIES, F.sum(axis=1), strict=True)),
        catches={name: dict(zip(GEARS, CATCH[i], strict=True)) for i, name in enumerate(SPECIES)},
        recruitment="observed",
    )
    effort = np.array([0.5, 2.0, 1.2])
    found, (numbers, caught) = mixed.at(dict(zip(GEARS, effort, strict=True))), by_hand(effort)
    by_gear = (WEIGHT[:, None] * caught).sum(axis=2)
    recruits = CATCH.sum(axis=1) / (WEIGHT[:, None] * by_hand(1)[1]).sum(axis=(1, 2))  # 12
    assert_close(found["yield_per_recruit"], by_gear.sum(axis=1))  # 3, 10
    assert_close(found["ssb_per_recruit"], (MATURITY * WEIGHT * numbers).sum(axis=1))  # 4, 9
    assert_close(found["landings"], recruits[:, None] * by_gear)  # 11, 13, 14
    assert_close(found["revenue"], (PRICE * recruits)[:, None] * by_gear)  # 15
    assert_close(found["profit"], PRICE * recruits @ by_gear)  # 16, since effort costs nothing


def test_numbers_biomass_and_yield_by_age():
    numbers, caught = by_hand(1)
    for i, name in enumerate(SPECIES):
        found = per_recruit_by_age(FISHERY, [0, (F[i] @ SELECTIVITY[i]).max()]).sel(species=name)
        assert_close(found["numbers"], [by_hand(0)[0][i], numbers[i]])
        assert_close(found["biomass"][1], WEIGHT[i] * numbers[i])  # 5
        assert_close(found["landed_numbers"][1], caught[i].sum(axis=0))
        assert_close(found["landings"][1], WEIGHT[i] * caught[i].sum(axis=0))


def test_ages_sum_over_groups_and_regions_and_are_nan_where_they_do_not_exist():
    changes = {"regions": ["east", "west"], "catch_equation": "sequential", "species.hake.max_age": 11}
    changes |= {"species.cod.groups": {"slow": {"natural_mortality": 0.4}, "fast": {}}}
    fishery = changed(MIXED, changes | {"fleets.trawl.cod.retention": {"l50": 40, "l95": 45}})
    found, totals = per_recruit_by_age(fishery, [0.3, 99]), per_recruit(fishery, 0.3).squeeze("f")
    assert_close(found["landings"].sel(f=0.3).sum("age"), totals["yield_per_recruit"])
    assert_close(found["biomass"].sel(f=0.3).sum("age"), totals["biomass_per_recruit"])
    assert found["numbers"].count("age").values.tolist() == [[9, 0], [12, 0]]
