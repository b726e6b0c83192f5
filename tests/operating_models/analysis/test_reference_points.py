import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq, minimize_scalar

import mse
from operating_models import equilibrium_curves, per_recruit, reference_points, stock_recruit
from tests.fisheries import COD, CURVES, EQUATIONS, MIXED, STEADY_COD, assert_close, changed, run_one, with_catches
from tests.generated import fisheries
from tests.reference import scipy_points
from tests.uncertain import BY_AGE, BY_LENGTH


def points_of(fishery, **settings):
    return reference_points(fishery, **({"mcy": False} | settings)).squeeze()


def with_curve(curve, fishery=STEADY_COD, **more):
    recruitment = {"curve": curve, **CURVES[curve], "r0": 1e4, "steepness": 0.6} | more
    return changed(
        fishery,
        {
            "species.cod.recruitment": recruitment,
            "fleets.trawl.cod.selectivity": {"l50": 20, "l95": 30},
            "fleets.trawl.cod.fishing_mortality": 0.1,
        },
    )


def long_run(fishery, f, years=1000):
    return run_one(fishery, {"rule": "constant_f", "f": float(f)}, replicates=1, years=years).isel(year=-1).squeeze()


@pytest.mark.parametrize("fishery", [BY_AGE, BY_LENGTH], ids=["by age", "by length"])
def test_every_point_against_scipy(fishery):
    points = points_of(fishery)
    for name, expected in scipy_points.reference_points(fishery).items():
        assert_close(points[name], expected, 1e-6, what=name)


@given(fisheries(noise=False))
def test_curves_and_msy_are_those_of_the_loop(fishery):
    fishery["behaviour"] = "exact"
    end = run_one(fishery, {"rule": "constant_f", "f": 0.08}, replicates=1, years=500).isel(year=-1, replicate=0)
    curves, points = equilibrium_curves(fishery, 0.08).squeeze("f"), reference_points(fishery, mcy=False)
    for name in ("ssb", "biomass", "recruitment", "landings", "discards"):
        assert_close(curves[name], end[name], 1e-7, 1e-9, what=name)
    for name in ("msy", "f_msy", "ssb_msy"):
        assert_close(points[name].where(end["msy_capped"] == 0, end[name]), end[name], 1e-7, what=name)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_f01_has_a_tenth_of_the_first_slope_and_fmax_is_the_peak(equation):
    fishery = with_curve("beverton_holt") | {"catch_equation": equation}
    points = points_of(fishery, slope=[0.1, 0.25])
    f = np.add.outer([1e-6, points["f_0.1"], points["f_0.25"], points["f_max"]], [-1e-6, 1e-6])
    slopes = np.diff(per_recruit(fishery, f.ravel())["yield_per_recruit"].values.reshape(4, 2)).ravel()
    assert_close(slopes / slopes[0], [1, 0.1, 0.25, 0], 1e-4, 1e-6)


@pytest.mark.parametrize("curve", CURVES)
def test_the_loop_survives_just_below_fcrash_and_not_above(curve):
    fishery = with_curve(curve)
    points = points_of(fishery)
    below, above = (long_run(fishery, points["f_crash"] * factor) for factor in (0.93, 1.07))
    assert_close(below["ssb"], equilibrium_curves(fishery, 0.93 * points["f_crash"])["ssb"].item(), 1e-3)
    assert below["depletion"] > 0.005 and above["depletion"] < 1e-4
    assert_close(long_run(fishery, points["f_depletion40"])["depletion"], 0.4, 1e-6)


def test_a_depensatory_stock_dies_out_below_its_threshold_and_recovers_above_it():
    """With one spawning age and no plus group, a year's spawners are those of the year before, through the curve."""
    stock = {"max_age": 1, "plus_group": False, "natural_mortality": 0.3, "weight": [1, 1], "maturity": 1}
    stock["recruitment"] = {"curve": "depensatory", "depensation": 0.4, "ssb0": 1000, "steepness": 0.6}
    fishery = {
        "first_year": 1,
        "last_year": 1,
        "species": {"x": stock},
        "fleets": {"a": {"x": {"selectivity": [1, 0]}}},
    }
    for f in (0, 0.3):
        threshold = equilibrium_curves(fishery, f)["threshold_ssb"].item() / 1000
        ends = [
            long_run(changed(fishery, {"species.x.recruitment.multipliers": [threshold * side]}), f, 200)["depletion"]
            for side in (0.99, 1.01)
        ]
        assert ends[0] < 1e-9 and ends[1] > 0.5
    assert_close(points_of(fishery)["ssb_threshold"], equilibrium_curves(fishery, 0)["threshold_ssb"].item())


@pytest.mark.parametrize("curve", CURVES)
def test_biomass_at_a_share_of_the_highest_recruitment(curve):
    gamma = 1.594254  # Appendix C, for a depensation of 0.8.
    b = (0.6 - 0.2) / (0.2 - 0.6 * 0.2**1.6)
    relative = {
        "beverton_holt": lambda x: 0.48 * x / (0.08 + 0.4 * x),
        "ricker": lambda x: x * 3 ** (1.25 * (1 - x)),
        "shepherd": lambda x: x * (1 + b) / (1 + b * x**1.6),
        "hockey_stick": lambda x: min(1, 3 * x),
        "depensatory": lambda x: x**gamma / (0.2**gamma * 0.4 / (0.6 * (1 - 0.2**gamma)) * (1 - x**gamma) + x**gamma),
    }[curve]
    highest = max(relative(1e12), -minimize_scalar(lambda x: -relative(x), bounds=(0, 3)).fun)
    points = points_of(with_curve(curve, **({"depensation": 0.8} if curve == "depensatory" else {})), recruitment=0.75)
    assert_close(points["ssb_75r"] / points["ssb0"], brentq(lambda x: relative(x) - 0.75 * highest, 0, 0.7), 1e-6)


def test_points_that_do_not_exist_are_nan():
    late = changed(COD, {"fleets.trawl.cod.selectivity": [0] * 8 + [1], "species.cod.recruitment.steepness": 0.9})
    points = points_of(late)
    assert [
        name
        for name in ("f_max", "f_crash", "f_spr20", "f_msy", "msy", "mey", "f_med", "ssb_threshold")
        if not np.isnan(points[name])
    ] == []
    assert np.isnan(points_of(changed(COD, {"fleets.trawl.cod.fishing_mortality": None}))["ssb_lim"])
    assert np.isnan(points_of(with_curve("shepherd", shape=0.8, steepness=0.5))["ssb_50r"])
    assert np.isnan(points_of(with_curve("depensatory", depensation=0.3), depletion=0.05)["f_depletion5"])
    assert np.isnan(per_recruit(COD | {"catch_equation": "second_order"}, 0.8)["spr"]).all()


def test_the_choice_of_blim():
    hockey, smooth = points_of(with_curve("hockey_stick")), with_curve("beverton_holt")
    assert_close([hockey["ssb_lim"], hockey["f_lim"]], [hockey["ssb0"] / 3, hockey["f_crash"]])
    points = points_of(smooth, limit=0.2, ssb_sigma=0.3, f_sigma=0.1)
    assert_close(
        [points["ssb_pa"], points["f_pa"]],
        [0.2 * points["ssb0"] * np.exp(0.4935), points["f_depletion20"] * np.exp(-0.1645)],
    )
    points = points_of(smooth, limit="half_recruitment")
    assert_close(points["ssb_lim"], points["ssb_50r"])


def test_spawners_and_recruits_in_the_data_give_fmed_and_bloss():
    unfished = per_recruit(COD, 0)["ssb_per_recruit"].item()
    ssb = np.linspace(3000, 9000, 11)
    data = [
        {"year": 1990 + i, "ssb": s, "recruitment": s / unfished / (0.2 + 0.02 * (3 * i % 11))}
        for i, s in enumerate(ssb)
    ]
    points = points_of(COD | {"data": data}, spr=[0.22, 0.3, 0.38])
    assert_close(
        [points[name] for name in ("f_low", "f_med", "f_high", "ssb_loss")],
        [*(points[f"f_spr{x}"] for x in (38, 30, 22)), 3000],
    )
    assert_close(stock_recruit(COD | {"data": data})["known_ssb"].squeeze(), ssb)


def test_mey_is_msy_without_costs_and_no_fishing_if_it_never_pays():
    free, dear = (points_of(changed(BY_AGE, {"fleets.trawl.cost": cost})) for cost in (0, 1e6))
    assert_close([free["f_mey"], free["profit_mey"]], [free["f_msy"], 2 * free["msy"]], 1e-8)
    assert_close([dear["f_mey"], dear["mey"], dear["ssb_mey"]], [0, 0, dear["ssb0"]])


def test_a_fleets_cost_is_shared_by_the_value_that_it_lands():
    twins = changed(
        BY_AGE,
        {
            "species.twin": BY_AGE["species"]["cod"],
            "fleets.trawl.twin": BY_AGE["fleets"]["trawl"]["cod"],
            "fleets.trawl.cost": 3000,
        },
    )
    assert_close(points_of(twins)["f_mey"], points_of(BY_AGE)["f_mey"].item(), 1e-8)


def test_the_surface_over_age_at_first_capture_is_that_of_knife_edges():
    surface = per_recruit(BY_AGE, [0.1, 0.5], age_at_first_capture=[0, 2.25, 5]).squeeze()
    for row, edge in enumerate([[1] * 16, [0, 0, 0.75] + [1] * 13, [0] * 5 + [1] * 11]):
        alone = per_recruit(changed(BY_AGE, {"fleets.trawl.cod.selectivity": edge}), [0.1, 0.5]).squeeze()
        assert_close(surface["yield_per_recruit"][row], alone["yield_per_recruit"])


def test_the_surface_over_length_at_first_capture_keeps_retention():
    fishery = changed(
        BY_LENGTH, {"fleets.trawl.cod.blocks": [{"first_year": 2010, "retention": {"l50": 45, "l95": 50}}]}
    )
    surface = per_recruit(fishery, 0.3, length_at_first_capture=[20, 40]).sel(length_at_first_capture=40)
    alone = per_recruit(changed(fishery, {"fleets.trawl.cod.selectivity": {"l50": 40, "l95": 40.01}}), 0.3)
    assert alone["discards_per_recruit"] > 0.01
    assert_close(surface.to_dataarray(), alone.to_dataarray())


def test_mcy_without_noise_is_msy_or_the_yield_at_the_limit():
    points = reference_points(STEADY_COD, mcy={"replicates": 2}).squeeze()
    assert_close([points["mcy"], points["f_mcy"]], [points["msy"], points["f_msy"]], 1e-6)
    points = reference_points(STEADY_COD, depletion=0.5, mcy={"replicates": 2, "limit": 0.5}).squeeze()
    assert_close(points["mcy"], equilibrium_curves(STEADY_COD, points["f_depletion50"])["landings"].item(), 4e-3)
    assert_close(points["f_mcy"], points["f_depletion50"], 1e-2)


def test_mcy_has_its_risk_on_fresh_replicates():
    points = reference_points(COD, mcy={"replicates": 400, "years": 40, "risk": 0.15}).squeeze()
    assert 0.6 < points["mcy"] / points["msy"] < 0.98

    class Rule(mse.ControlLaw):
        f: float
        catch: float

        @mse.kernel
        def advise(self, data, estimates, advice):
            if data.year <= 2060:
                advice.fishing_mortality = self.f
            else:
                advice.tac = self.catch

    results = run_one(
        COD, Rule(f=points["f_mcy"].item(), catch=points["mcy"].item()), replicates=2000, years=80, seed=9
    )
    risks = (results["depletion"].sel(year=slice(2061, None)) < 0.2).mean("year")
    assert abs(risks.mean() - 0.15) < 4 * risks.std() * np.sqrt(1 / 400 + 1 / 2000)


def test_the_error_of_mcy_matches_its_spread_over_seeds():
    runs = [reference_points(COD, mcy={"years": 30, "seed": seed}).squeeze() for seed in range(30)]
    # The spread of 30 values is itself known to 13%.
    assert np.std([run["mcy"] for run in runs], ddof=1) == pytest.approx(
        np.mean([run["mcy_error"] for run in runs]), rel=0.4
    )


def test_no_catch_is_consistent_if_the_unfished_stock_is_too_risky():
    points = reference_points(MIXED, mcy={"limit": 0.99, "replicates": 10, "years": 20})
    assert points[["mcy", "f_mcy", "mcy_error"]].to_dataarray().isnull().all()


def test_a_history_that_cannot_be_caught_is_warned_of():
    with pytest.warns(mse.StudyWarning, match="cannot give its historical catches"):
        points_of(with_catches([3e4] * 20))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reference_points(COD, spr=40), "spr: must be less than 1"),
        (lambda: reference_points(COD, sprs=0.4), "Did you mean 'spr'"),
        (lambda: per_recruit(COD, [-1]), "f must be"),
        (lambda: per_recruit(BY_AGE, length_at_first_capture=30), "has no lengths"),
        (lambda: reference_points("nowhere.toml"), "no such"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mse.InputError, match=message):
        call()


def test_point_estimates_use_the_median_of_listed_values():
    listed = changed(COD, {"species.cod.natural_mortality": {"distribution": "values", "values": [0.1, 0.5, 0.3]}})
    assert_close(points_of(listed)["msy"], points_of(COD)["msy"])


def test_no_f_holds_a_stock_below_a_breakpoint():
    points = points_of(
        changed(
            with_curve("hockey_stick"),
            {"species.cod.recruitment.steepness": None, "species.cod.recruitment.breakpoint": 0.3},
        )
    )
    assert np.isnan(points["f_depletion20"]) and points["f_depletion40"] < points["f_crash"]


@pytest.mark.parametrize(
    "changes",
    [
        {
            "catch_equation": "second_order",
            "species.cod.natural_mortality": 0.31,
            "fleets.trawl.cod.selectivity": {"l50": 50, "l95": 55},
        },
        {
            "species.cod": {"life_history": {"linf": 109, "selectivity_delay": -1, "selectivity_right": 2}},
            "fleets.trawl.cod": {},
        },
    ],
    ids=["a slope that rises again", "two peaks"],
)
def test_awkward_curves_against_a_fine_grid(changes):
    fishery = changed(BY_LENGTH, {"species.cod.growth.k": 0.2} | changes)
    f, points = np.arange(0, 12, 0.002), points_of(fishery)
    curve = per_recruit(fishery, f)["yield_per_recruit"].squeeze().dropna("f").values
    assert_close(points["f_0.1"], f[np.argmax(np.diff(curve) < 0.1 * np.diff(curve)[0])], 0.02)
    assert points["f_max"].item() == pytest.approx(
        f[curve.argmax()] if curve.argmax() < len(curve) - 1 else np.nan, abs=0.002, nan_ok=True
    )


def test_an_f_that_names_two_equilibria_is_warned_of():
    refuge = {
        "regions": ["a", "b"],
        "fleets.trawl.regions": {"a": 1, "b": 0.02},
        "species.cod.movement.residence": 0.95,
    }
    stock = {
        "recruitment.steepness": 0.97,
        "natural_mortality": 0.2,
        "growth.k": 0.2,
        "maturity": {"l50": 40, "l95": 50},
    }
    fishery = changed(BY_LENGTH, refuge | {f"species.cod.{key}": value for key, value in stock.items()})
    with pytest.warns(mse.StudyWarning, match="falls again as effort rises"):
        points = points_of(fishery)
    assert equilibrium_curves(fishery, points["f_msy"])["landings"].item() != pytest.approx(
        points["msy"].item(), rel=1e-6
    )


def test_a_regime_at_the_end_of_history_is_warned_of():
    with pytest.warns(mse.StudyWarning, match="regime of 0.5"):
        points_of(changed(COD, {"species.cod.recruitment.regimes": [{"first_year": 2010, "multiplier": 0.5}]}))


def test_mcy_ignores_quota_discards_and_gear_that_is_yet_to_come():
    extras = {"quota_discarding": {"rate": 0.4}, "blocks": [{"first_year": 2025, "selectivity": 1}]}
    other, mcy = changed(COD, {f"fleets.trawl.cod.{key}": value for key, value in extras.items()}), {"replicates": 10}
    assert_close(points_of(other, mcy=mcy)["mcy"], points_of(COD, mcy=mcy)["mcy"])
