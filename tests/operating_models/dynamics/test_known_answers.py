"""Results of other software, and worked examples."""

import numpy as np
import pandas as pd
import pytest

import mse
from operating_models.equations.recruitment import relative_recruits
from operating_models.settings.recruitment import Recruitment, depensation_exponent
from tests.fisheries import CURVES, assert_close, run_one

OPENMSE_CASES = ["bevholt_spawn0", "bevholt_spawn0.5", "ricker_spawn0", "ricker_spawn0.5"]


def openmse_fishery(folder, case):
    at_age = pd.read_csv(folder / "openmse/at_age.csv")
    years = pd.read_csv(folder / "openmse/trajectory.csv").query("case == @case")
    curve, spawning_time = case.split("_spawn")
    recruitment = {"curve": curve.replace("bevholt", "beverton_holt"), "r0": 25000, "steepness": 0.72}
    stock = {
        "max_age": 15,
        "natural_mortality": at_age["M"].tolist(),
        "weight": at_age["weight"].tolist(),
        "maturity": at_age["maturity"].tolist(),
        "spawning_time": float(spawning_time),
        "recruitment": recruitment | {"multipliers": years["rec_multiplier"].tolist()},
    }
    fishing = {"selectivity": at_age["selectivity"].tolist(), "fishing_mortality": years["F_input"][:30].tolist()}
    fishery = {
        "first_year": 1,
        "last_year": 30,
        "catch_equation": "baranov",
        "species": {"x": stock},
        "fleets": {"all": {"x": fishing}},
    }
    return fishery, years


def openmse_stock(folder, case):
    fishery, years = openmse_fishery(folder, case)
    (tac,) = years["TAC_input"].dropna().unique()
    with pytest.warns(mse.StudyWarning, match="fix future recruitment"):
        results = run_one(fishery, {"rule": "constant_catch", "catch": tac}, replicates=1, years=15)
    return results.squeeze(), years


@pytest.mark.parametrize("case", OPENMSE_CASES)
def test_openmse_trajectory(reference_data, case):
    results, expected = openmse_stock(reference_data, case)
    for ours, theirs in {
        "ssb": "SSB",
        "recruitment": "recruits",
        "landings": "catch",
        "fishing_mortality": "F",
    }.items():
        # openMSE's first SSB leaves out fishing before spawning, and its TACs are solved loosely.
        first = int(ours == "ssb" and case.endswith("0.5"))
        assert_close(results[ours][first:30], expected[theirs][first:30], 1e-6, what=ours)
        assert_close(results[ours][30:], expected[theirs][30:], 1e-3, what=ours)


@pytest.mark.parametrize("case", OPENMSE_CASES)
def test_openmse_reference_points(reference_data, case):
    results, _ = openmse_stock(reference_data, case)
    points = pd.read_csv(reference_data / "openmse/reference_points.csv").query("case == @case").set_index("quantity")
    for ours, theirs in {"msy": "MSY", "f_msy": "FMSY", "ssb_msy": "SSBMSY", "ssb0": "SSB0"}.items():
        assert_close(results[ours], points["msetool_kernel_solved_tightly"][theirs], 1e-6, what=ours)


@pytest.mark.parametrize(
    ("steepness", "depensation", "gamma"), [(0.75, 1, 1), (0.75, 0.5, 2.894997), (0.6, 0.8, 1.594254)]
)
def test_depensation_exponents_of_appendix_c(steepness, depensation, gamma):
    assert depensation_exponent(steepness, depensation) == pytest.approx(gamma, abs=5e-7)


@pytest.mark.parametrize("name", CURVES)
def test_each_curve_passes_through_its_steepness_and_the_unfished_point(name):
    curve = Recruitment(curve=name, r0=1, steepness=0.7, **CURVES[name]).compiled_curve()
    assert_close([relative_recruits(curve, x) for x in (0.0, 0.2, 1.0)], [0, 0.7, 1], 1e-13)


def test_depensation_is_recruitment_at_a_tenth_relative_to_beverton_holt():
    curve = Recruitment(curve="depensatory", r0=1, steepness=0.75, depensation=0.5).compiled_curve()
    assert_close(relative_recruits(curve, 0.1), 0.5 * 0.8 * 0.75 * 0.1 / (0.2 * 0.25 + 0.55 * 0.1), 1e-12)


@pytest.mark.parametrize(
    ("equation", "survival", "first_share"),
    [
        ("pope", 0.7 * 0.8, 0.44 * 0.6),
        ("independent", 0.5, 0.3),
        ("sequential", 0.7 * 0.8, 0.3),
        ("second_order", 1 - 0.5 + 0.125, 0.3 * 0.75),
        ("baranov", np.exp(-0.5), 0.3 / 0.9 * -np.expm1(-0.9) * np.exp(0.2)),
    ],
)
def test_two_fleets_on_one_class_by_hand(equation, survival, first_share):
    """Alone, the fleets would take 0.3 and 0.2 of the 1,000 t at age 0. M is 0.4."""
    rates = [k if equation in ("second_order", "baranov") else -np.log1p(-k) for k in (0.3, 0.2)]
    stock = {
        "max_age": 1,
        "natural_mortality": 0.4,
        "weight": [1, 1],
        "maturity": 1,
        "recruitment": {"r0": 1000, "steepness": 1},
    }
    fleets = {name: {"x": {"selectivity": [1, 0], "fishing_mortality": f}} for name, f in zip("ab", rates, strict=True)}
    fishery = {"first_year": 1, "last_year": 1, "catch_equation": equation, "species": {"x": stock}, "fleets": fleets}
    first = run_one(fishery, replicates=1).squeeze().sel(year=1)
    assert_close(np.exp(-first["fishing_mortality"]), survival)
    assert_close(first["landings"].sel(fleet="a"), 1000 * np.exp(-0.2) * first_share)
