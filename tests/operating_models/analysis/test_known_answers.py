"""Reference points against the textbook, openMSE and FLR."""

import numpy as np
import pandas as pd
import pytest

from operating_models import Fishery, equilibrium_curves, per_recruit, reference_points
from operating_models.processes.schedule import Schedule
from tests.fisheries import assert_close, changed
from tests.operating_models.dynamics.test_known_answers import OPENMSE_CASES, openmse_fishery


def one_stock(stock, gear):
    return {
        "first_year": 1,
        "last_year": 2,
        "catch_equation": "baranov",
        "species": {"x": stock},
        "fleets": {"all": {"x": gear}},
    }


def points_of(fishery, **settings):
    return reference_points(fishery, mcy=False, **settings).squeeze()


# Fish of age 0 neither die nor weigh anything, so a recruit at age 0 is one at age 1.
BOX_7_6 = one_stock(
    {
        "max_age": 10,
        "plus_group": False,
        "natural_mortality": [0] + [0.2] * 10,
        "weight": [0, 0.6, 0.9, 2.1, 4.1, 6.3, 8.4, 10.0, 11.2, 12.6, 13.5],
        "maturity": 1,
        "recruitment": {"r0": 100, "steepness": 1},
    },
    {"selectivity": [0] + [1] * 10},
)


def test_box_7_6_of_the_textbook():
    curves = per_recruit(BOX_7_6, np.arange(11) / 10).squeeze()
    assert_close(curves["yield_per_recruit"][6], 0.9770, 0, 5e-5)
    assert_close(curves["biomass_per_recruit"][[0, 6]], [21.4649, 2.3657], 0, 5e-5)
    assert_close(curves["yield_per_recruit"], [0, 1.12, 1.36, 1.32, 1.2, 1.08, 0.98, 0.89, 0.83, 0.77, 0.73], 0, 0.005)
    points = points_of(BOX_7_6)
    assert_close([points["f_0.1"], points["f_max"]], [0.156294, 0.220500], 0, 5e-7)
    assert_close(points["f_msy"], points["f_max"], 1e-8)
    assert np.isnan(points["f_crash"])


@pytest.mark.filterwarnings("ignore:.*fix future recruitment")
@pytest.mark.parametrize("case", OPENMSE_CASES)
def test_openmse(reference_data, case):
    fishery, _ = openmse_fishery(reference_data, case)
    points = points_of(fishery)
    expected = pd.read_csv(reference_data / "openmse/reference_points.csv").query("case == @case").set_index("quantity")
    names = {
        "MSY": "msy",
        "FMSY": "f_msy",
        "SSBMSY": "ssb_msy",
        "SSB0": "ssb0",
        "BMSY": "biomass_msy",
        "B0": "biomass0",
    }
    names |= {"F01": "f_0.1", "Fmax": "f_max"} | {f"F_SPR{x}": f"f_spr{x}" for x in (20, 30, 35, 40, 50)}
    for theirs, ours in names.items():
        assert_close(points[ours], expected["msetool_kernel_solved_tightly"][theirs], 1e-6, what=ours)
    expected = pd.read_csv(reference_data / "openmse/equilibrium_curve.csv").query("case == @case")
    curves = equilibrium_curves(fishery, expected["F"]).squeeze()
    names = {"YPR": "yield_per_recruit", "SPR": "spr", "yield": "landings", "SSB": "ssb", "recruits": "recruitment"}
    for theirs, ours in names.items():
        assert_close(curves[ours], expected[theirs].clip(lower=0), 1e-6, what=ours)


def plaice(folder, curve="per_recruit", a=1.0, b=np.nan, c=np.nan):
    """FLBRP's plaice, with its curve restated by unfished spawners and steepness."""
    at_age = pd.read_csv(folder / "flr/ple4_brp_at_age.csv")
    spr0 = pd.read_csv(folder / "flr/ple4_brp_per_recruit_curve.csv")["spr"][0]
    name, recruits, ssb0 = {
        "per_recruit": ("beverton_holt", lambda s: a, lambda: a * spr0),
        "bevholt": ("beverton_holt", lambda s: a * s / (b + s), lambda: a * spr0 - b),
        "ricker": ("ricker", lambda s: a * s * np.exp(-b * s), lambda: np.log(a * spr0) / b),
        "shepherd": ("shepherd", lambda s: a * s / (1 + (s / b) ** c), lambda: b * (a * spr0 - 1) ** (1 / c)),
        "segreg": ("hockey_stick", lambda s: a * min(s, b), lambda: a * b * spr0),
    }[curve]
    bend = {"breakpoint": b / ssb0()} if curve == "segreg" else {"steepness": recruits(0.2 * ssb0()) / recruits(ssb0())}
    selectivity = at_age["landings_sel"] + at_age["discards_sel"]
    columns = {
        "natural_mortality": "m",
        "maturity": "mat",
        "weight": "stock_wt",
        "catch_weight": "landings_wt",
        "discard_weight": "discards_wt",
    }
    stock = {key: [0, *at_age[column]] for key, column in columns.items()} | {"max_age": 10, "f_ages": [2, 6]}
    stock["recruitment"] = {"curve": name, "ssb0": ssb0(), **bend} | ({"shape": c} if curve == "shepherd" else {})
    return one_stock(
        stock,
        {"selectivity": [0, *selectivity / selectivity.max()], "retention": [0, *at_age["landings_sel"] / selectivity]},
    )


def assert_as_flr(fishery, expected):
    points, names = (
        points_of(fishery),
        {"msy": "f_msy", "crash": "f_crash", "f0.1": "f_0.1", "fmax": "f_max", "spr.30": "f_spr30"},
    )
    for row in expected.itertuples():
        tolerance, f = (
            1e-3 if row.refpt == "f0.1" else 1e-5,
            0.0 if row.refpt == "virgin" else points[names[row.refpt]].item(),
        )
        wanted = row.fbar if row.flr_value_usable else row.fbar_by_hand
        assert f == pytest.approx(wanted, rel=tolerance, nan_ok=True), row.refpt
        if row.flr_value_usable and row.refpt != "crash":
            state = equilibrium_curves(fishery, row.fbar).squeeze()
            ours = [state[name] for name in ("landings", "recruitment", "ssb", "biomass")]
            assert_close(ours, [row.yield_landings, row.rec, row.ssb, row.biomass], 1e-5, what=row.refpt)


@pytest.mark.parametrize("curve", ["per_recruit", "bevholt", "ricker", "shepherd", "segreg"])
def test_flbrp(reference_data, curve):
    expected = pd.read_csv(reference_data / "flr/ple4_brp_refpts.csv").query("sr_model == @curve")
    assert_as_flr(plaice(reference_data, curve, *expected.iloc[0][["a", "b", "c"]]), expected)


def test_flbrp_per_recruit_with_discards(reference_data):
    expected = pd.read_csv(reference_data / "flr/ple4_brp_per_recruit_curve.csv")
    curves = per_recruit(plaice(reference_data), expected["fbar"]).squeeze()
    assert_close(curves["ssb_per_recruit"], expected["spr"])
    assert_close(curves["yield_per_recruit"], expected["ypr_landings"])
    assert_close(curves["yield_per_recruit"] + curves["discards_per_recruit"], expected["ypr_catch"])


@pytest.mark.parametrize("case", ["linf20", "linf60", "linf120"])
def test_flife(reference_data, case):
    """FLife has its own t0, and takes M at the start of the age. k and L50 are ours."""
    given = pd.read_csv(reference_data / "flr/flife_params.csv").set_index("case").loc[case]
    at_age = pd.read_csv(reference_data / "flr/flife_at_age.csv").query("case == @case")
    averaged = at_age["age"][at_age["in_fbar"]]
    stock = {
        "life_history": {"linf": given["linf"], "t0": given["t0"], "a": given["a"], "mortality_timing": 0},
        "max_age": 40,
        "f_ages": [averaged.min(), averaged.max()],
        "recruitment": {"ssb0": given["v"], "steepness": given["s"]},
    }
    fishery = changed(one_stock(stock, {}), {"fleets": None})
    species = Fishery(**fishery).species["x"]
    schedule, selectivity = Schedule(species), Schedule(species).of(species.life_history.selectivity())[:, 0]
    assert_close(species.life_history.growth().k, given["k"])
    assert_close(schedule.natural_mortality(), at_age["m"])
    assert_close(schedule.weight[:, 0], at_age["stock_wt"])
    assert_close(schedule.catch_weight[:, 0], at_age["landings_wt"])
    assert_close(schedule.spawning_weight(), at_age["stock_wt"] * at_age["mat"], 1e-5)
    assert_close(selectivity / selectivity[averaged].mean(), at_age["landings_sel"], 1e-5)
    assert_as_flr(fishery, pd.read_csv(reference_data / "flr/flife_refpts.csv").query("case == @case"))
