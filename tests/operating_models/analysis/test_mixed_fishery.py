import numpy as np
import pytest

import mse
from operating_models import MixedFishery, equilibrium_curves, load_fishery, reference_points
from operating_models.analysis.deterministic_model import without_noise
from tests.fisheries import MIXED, assert_close, changed, run_one
from tests.uncertain import BY_AGE

PRICED = changed(
    MIXED, {"species.cod.price": 1, "species.hake.price": 5, "fleets.trawl.cost": 1500, "fleets.line.cost": 600}
)


def test_one_gear_and_two_equal_halves_are_the_single_gear_model():
    halves = changed(BY_AGE, {"fleets.trawl.cod.fishing_mortality": 0.125})
    halves["fleets"]["twin"] = halves["fleets"]["trawl"]
    single = equilibrium_curves(BY_AGE, [0, 0.1, 0.5])
    for fishery in (BY_AGE, halves):
        found = MixedFishery(fishery).at([0, 0.4, 2])
        for name in ("yield_per_recruit", "ssb_per_recruit", "ssb"):
            assert_close(found[name], single[name])
        assert_close(found["landings"].sum("fleet"), single["landings"].sum("fleet"))


@pytest.mark.parametrize("model", ["areas as fleets", "two regions", "depensation"])
def test_the_four_sef_species_agree_with_a_long_run_of_the_loop(model):
    fishery = load_fishery("sef", operating_model=model).model
    calm = without_noise(fishery)
    calm = calm.model_copy(
        update={"species": {name: each.model_copy(update={"market": None}) for name, each in calm.species.items()}}
    )
    end = run_one(calm, {"rule": "constant_effort", "effort": 1.3}, replicates=1, years=700).isel(year=-1, replicate=0)
    found = MixedFishery(fishery).at(1.3)
    assert (end["depletion"] > 0.2).all()
    for name in ("landings", "discards", "ssb", "recruitment", "fishing_mortality"):
        assert_close(found[name], end[name], 1e-9, 1e-9, what=name)


def test_booths_equations_by_hand():
    """F split by catch shares, and recruitment backed out of the catch."""
    cod = BY_AGE["species"]["cod"]
    selectivity = np.array([BY_AGE["fleets"]["trawl"]["cod"]["selectivity"], np.arange(16) / 15])
    fishery = changed(BY_AGE, {"fleets.line.cod.selectivity": selectivity[1].tolist()})

    def yield_per_recruit(f):
        by_gear = np.array(f)[:, None] * selectivity
        z = 0.3 + by_gear.sum(axis=0)
        numbers = np.exp(z - z.cumsum())
        numbers[-1] /= 1 - np.exp(-z[-1])
        return by_gear @ (cod["weight"] * numbers * (1 - np.exp(-z)) / z)

    mixed = MixedFishery(
        fishery, fishing_mortality={"cod": 0.4}, catches={"cod": {"trawl": 600, "line": 200}}, recruitment="observed"
    )
    recruits = 800 / yield_per_recruit([0.3, 0.1]).sum()
    found = mixed.at({"line": 3}).squeeze()
    assert_close(found["recruitment"], recruits)
    assert_close(found["landings"], recruits * yield_per_recruit([0.3, 0.3]))
    assert_close(found["profit"], 2 * found["landings"] - [1500, 0])
    assert_close(mixed.at()["landings"].sum(), 800)


def test_surfaces_show_the_limiting_species():
    found = MixedFishery(MIXED).at({"trawl": [0.1, 3], "line": [0, 1, 9]}, floor=0.3)
    assert found["landings"].dims == ("species", "trawl", "line", "fleet")
    assert found["limiting_species"].sel(trawl=3, line=0) == "cod"
    assert found["limiting_species"].sel(trawl=0.1, line=9) == "hake"
    assert found["above_floors"].values.tolist() == (found["depletion"].min("species") >= 0.3).values.tolist()
    assert found["above_floors"].any() and not found["above_floors"].all()


@pytest.mark.parametrize("objective", ["landings", "revenue", "profit"])
@pytest.mark.parametrize("floor", [0.1, 0.45, {"cod": 0.6}])
def test_the_best_effort_beats_a_fine_grid(objective, floor):
    mixed = MixedFishery(PRICED)
    best = mixed.best_effort(objective, floor=floor)
    grid = mixed.at({"trawl": np.linspace(0, 4, 161), "line": np.linspace(0, 10, 161)}, floor=floor)
    totals = grid[objective].sum([axis for axis in ("species", "fleet") if axis in grid[objective].dims])
    assert best["converged"] and best["above_floors"]
    assert 1 - 1e-9 <= best[objective].sum() / totals.where(grid["above_floors"]).max() < 1.02
    assert best["at_floor"].values.tolist() == (abs(best["depletion"] - best["floor"]) < 1e-5).values.tolist()


def test_the_best_effort_on_one_stock_is_msy_mey_or_its_floor():
    mixed, points = MixedFishery(BY_AGE), reference_points(BY_AGE, mcy=False)
    for best, name in (
        (mixed.best_effort(), "f_msy"),
        (mixed.best_effort("profit"), "f_mey"),
        (mixed.best_effort(floor=0.4), "f_depletion40"),
    ):
        assert_close(best["fishing_mortality"], points[name], 1e-5, what=name)
    assert mixed.best_effort(max_effort=0.5)["at_max_effort"].all()


def test_the_best_effort_in_sef_leaves_the_steam_trawlers_in_port():
    best = MixedFishery("sef").best_effort(floor=0.4)
    assert best["converged"] and best["at_floor"].any() and best["effort"].sel(fleet="steam_trawl") == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MixedFishery(MIXED).at({"trwl": 1}), "Did you mean 'trawl'"),
        (lambda: MixedFishery(MIXED).at(-1), "0 or more"),
        (lambda: MixedFishery(MIXED).at(floor=20), "below 1"),
        (lambda: MixedFishery(MIXED).best_effort("revenue"), "no species has a price"),
        (lambda: MixedFishery(MIXED, catches={"cod": {"line": 5}}, recruitment="observed"), "no cod fleet 'line'"),
        (lambda: MixedFishery(MIXED, catches={"cod": {"trawl": 5}}), "would have no effect"),
        (lambda: MixedFishery(MIXED, catches={"cod": 5}), "and catches as"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mse.InputError, match=message):
        call()
