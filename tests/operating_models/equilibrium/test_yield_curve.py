"""The searches, on stocks that are only a formula, so that every answer has a closed form."""

import math

import pytest

from mse.compiled.hooks import bind
from mse.compiled.kernels import kernel
from mse.compiled.structs import Struct
from operating_models.equations.recruitment import RecruitmentCurve
from operating_models.equilibrium import yield_curve as searches

M, ALPHA = 0.2, 0.1
CONSTANT = RecruitmentCurve(form="beverton_holt", beta=1.0)


class Pool(Struct):
    """Fish of one weight that die at F + M, with F twice the multiplier. `bump` adds a peak of yield at F = 0.02."""

    bump: float = 0.0


@kernel
def equilibrium(pool, f_multiplier, with_f, with_yield, found):
    f = 2.0 * f_multiplier
    found.ssb_per_recruit, found.fishing_mortality = M / (M + f), f
    found.yield_per_recruit = f / (M + f)
    if pool.bump > 0.0:
        found.yield_per_recruit = max(pool.bump * f * (0.04 - f), f / (M + f) - 0.5)


def grid_of(curve, bump=0.0, ratio=1.0):
    grid = searches.new_yield_grid(curve)
    grid.r0 = ratio
    bind(grid, "equilibrium", equilibrium, Pool(bump=bump))
    searches.build_yield_grid(grid, 10.0, searches.MOST_ROWS)
    return grid


@pytest.mark.parametrize("ratio", [1.0, 0.6])
def test_beverton_holt_also_when_the_biology_is_not_that_of_the_curve(ratio):
    """Depletion is (ratio × SPR − α) / β, so yield is in proportion to F (ratio M / (M + F) − α)."""
    grid = grid_of(RecruitmentCurve(form="beverton_holt", alpha=ALPHA, beta=1 - ALPHA), ratio=ratio)
    f_msy = M * (math.sqrt(ratio / ALPHA) - 1)
    found_and_expected = [
        (searches.multiplier_of_peak(grid, searches.YIELD), f_msy),
        (searches.multiplier_of_first_peak(grid, 10.0), f_msy),
        (searches.multiplier_at_spr(grid, 0.4), M * (1 / 0.4 - 1)),
        (searches.multiplier_at_slope(grid, 0.1), M * (math.sqrt(10) - 1)),
        (searches.multiplier_at_depletion(grid, 0.3), M * (ratio / (ALPHA + 0.3 * (ratio - ALPHA)) - 1)),
    ]
    for multiplier, f in found_and_expected:
        assert searches.mortality_at(grid, multiplier) == pytest.approx(f, rel=1e-8)


def test_yield_that_always_rises_has_no_peak():
    grid = grid_of(CONSTANT)
    assert searches.multiplier_of_peak(grid, searches.YIELD) == math.inf
    assert math.isnan(searches.multiplier_of_first_peak(grid, 10.0))
    assert math.isnan(searches.mortality_at(grid, searches.multiplier_at_spr(grid, 1e-3)))


def test_the_first_peak_need_not_be_the_highest():
    grid = grid_of(CONSTANT, bump=100.0)
    assert searches.multiplier_of_first_peak(grid, 10.0) == pytest.approx(0.01, rel=1e-8)
    assert searches.multiplier_of_peak(grid, searches.YIELD) == math.inf
