import numpy as np
import pytest

import mse
from operating_models import bootstrap_reference_points, reference_points
from tests.fisheries import COD, MIXED, assert_close, changed
from tests.reference import scipy_points
from tests.uncertain import BY_AGE, CASES, drawn_fisheries

RICH = changed(
    MIXED,
    {
        "regions": ["east", "west"],
        "species.cod.movement": {"residence": 0.6},
        "species.cod.groups": {
            "f": {},
            "m": {"growth": {"linf": 70, "k": 0.3, "cv": [0.1, 0.05]}, "natural_mortality": 0.4},
        },
        "species.cod.initial": {"depletion": 0.7},
        "species.cod.price": 3,
        "species.cod.recruitment": {
            "curve": "depensatory",
            "depensation": 0.7,
            "r0": 1e4,
            "steepness": 0.7,
            "multipliers": [1.2, 0.7, 1],
        },
        "species.cod.discard_weight": {"a": 1e-5, "b": 2.9},
        "species.hake": {"life_history": {"linf": 60, "longevity": 20}, "history": {"depletion": 0.4}},
        "fleets.trawl.hake": {},
        "fleets.line.hake": {"selectivity": {"a50": 4, "a95": 6}, "catchability": 0.1},
        "fleets.trawl.cod.retention": {"l50": 40, "l95": 45},
        "fleets.trawl.cod.discard_survival": 0.3,
        "fleets.trawl.cost": 2000,
    },
)
KEYS = {
    "species.cod.natural_mortality": 0.3,
    "species.cod.groups.m.natural_mortality": 0.4,
    "species.cod.groups.m.growth.linf": 70,
    "species.cod.growth.cv": 0.1,
    "species.cod.growth.t0": -0.5,
    "species.cod.weight.b": 3,
    "species.cod.discard_weight.a": 1e-5,
    "species.cod.maturity.l95": 55,
    "species.cod.price": 3,
    "species.cod.recruitment.r0": 1e4,
    "species.cod.recruitment.steepness": 0.7,
    "species.cod.recruitment.sigma": 0.5,
    "species.hake.recruitment.ssb0": 5000,
    "species.hake.life_history.linf": 60,
    "species.hake.life_history.longevity": 20,
    "species.hake.life_history.selectivity_delay": 1,
    "species.hake.history.depletion": 0.4,
    "fleets.trawl.cod.retention.l50": 40,
    "fleets.line.hake.selectivity.a50": 4,
    "fleets.line.hake.catchability": 0.1,
    # These are not worked out in batches.
    "species.cod.movement.residence": 0.6,
    "fleets.trawl.cod.fishing_mortality": 0.25,
    "fleets.trawl.cost": 2000,
}


@pytest.mark.parametrize("case", CASES)
def test_draws_and_summaries_against_scipy(case):
    fishery, distributions = CASES[case]
    found = bootstrap_reference_points(changed(fishery, distributions), 120, interval=0.9).squeeze()
    expected = [scipy_points.reference_points(table) for table in drawn_fisheries(fishery, found)]
    for name in expected[0]:
        values, point = np.array([each[name] for each in expected]), found.sel(point=name)
        np.testing.assert_allclose(point["value"], values, rtol=2e-6, atol=1e-9, err_msg=name)
        values = values[~np.isnan(values)]
        sd = values.std(ddof=1)
        summaries = [
            values.mean(),
            sd**2,
            sd,
            sd / np.sqrt(len(values)),
            *np.quantile(values, [0.05, 0.5, 0.95]),
            120 - len(values),
        ]
        names = ("mean", "variance", "standard_error", "monte_carlo_error", "lower", "median", "upper", "missing")
        assert_close([point[each] for each in names], summaries, 1e-4, what=name)


@pytest.mark.parametrize("key", KEYS)
def test_each_draw_is_that_fishery_worked_out_alone(key):
    fishery = changed(RICH, {"species.hake.max_age": 20})
    drawn = {"distribution": "values", "values": [KEYS[key] * factor for factor in (1, 0.96, 1.03)]}
    found = bootstrap_reference_points(changed(fishery, {key: drawn}), 3)
    for draw, table in enumerate(drawn_fisheries(fishery, found)):
        alone = reference_points(table, mcy=False).to_dataarray("point").T
        # A batch shares the length classes of its longest fish, which moves tails beyond five standard deviations.
        np.testing.assert_allclose(found["value"].isel(draw=draw), alone, rtol=1e-6)


def test_the_draws_are_those_of_a_study_with_the_same_seed():
    fishery = changed(BY_AGE, CASES["by age"][1])
    results = mse.run(
        mse.Study(
            operating_models={"a": {"model": fishery}},
            procedures={"p": {"control": "constant_effort"}},
            replicates=4,
            seed=5,
        )
    )
    assert_close(
        bootstrap_reference_points(fishery, 4, seed=5)["value"].sel(point="msy").squeeze(),
        results["msy"].squeeze(),
        1e-8,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"species.cod.natural_mortality": {"distribution": "normal", "mean": 0.2, "sd": 0.08}},
            r"natural_mortality: must be greater.*\nDraw \d+ drew",
        ),
        (
            {"species.cod.growth.linf": {"distribution": "uniform", "min": 40, "max": 120}},
            r"maturity\.l50: must be below linf",
        ),
        (
            {
                f"species.cod.maturity.{key}": {"distribution": "normal", "mean": mean, "sd": 3}
                for key, mean in (("l50", 42), ("l95", 53))
            },
            r"maturity\.l95: must be above l50",
        ),
        (
            {
                "species.cod.initial.fishing_mortality": 0.7,
                "species.cod.recruitment.steepness": {"distribution": "uniform", "min": 0.4, "max": 1},
            },
            r"initial\.fishing_mortality: the stock cannot sustain",
        ),
        ({}, "no parameter is uncertain"),
    ],
)
def test_impossible_draws_are_refused_by_name(changes, message):
    with pytest.raises(mse.InputError, match=message):
        bootstrap_reference_points(changed(COD, changes), 2000)


def test_drawn_growth_changes_movement_by_length():
    movement = {"attraction": {"a": 1}, "large_attraction": {"b": 1}, "switch": {"l50": 50, "l95": 55}}
    fishery = changed(
        COD, {"regions": ["a", "b"], "fleets.trawl.regions": {"a": 1, "b": 0.5}, "species.cod.movement": movement}
    )
    found = bootstrap_reference_points(
        changed(fishery, {"species.cod.growth.linf": {"distribution": "values", "values": [65, 95]}}), 2
    )
    expected = [reference_points(table, mcy=False)["f_msy"].item() for table in drawn_fisheries(fishery, found)]
    assert_close(found["value"].sel(point="f_msy"), expected)
