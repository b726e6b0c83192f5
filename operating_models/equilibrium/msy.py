"""Maximum sustainable yield."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.numerics.roots import refine_root, start_root
from operating_models.dynamics.state import Stock
from operating_models.equilibrium.steady_state import equilibrate, load_average_year
from operating_models.fleets.catch_equations import reported_mortality
from operating_models.fleets.fishing_pattern import highest_level, set_level, total_landings

# The relative step of the central difference. It leaves Fmsy right to about ten digits.
_STEP = 1e-5
_MOST_HALVINGS = 40


@builtin_kernel
def _yield_at(stock: Stock, level: float) -> float:
    """Equilibrium landings, or 0 where a cap acts, so that the search stays below the caps."""
    set_level(stock, level)
    equilibrate(stock)
    return 0.0 if stock.harvest.capped or level > highest_level(stock) else total_landings(stock)


@builtin_kernel
def _elasticity(stock: Stock, level: float) -> float:
    """d ln yield / d ln level. Yield can drop to 0 at a stroke, and beyond that it counts as falling."""
    above = _yield_at(stock, level * (1.0 + _STEP))
    return (above - _yield_at(stock, level * (1.0 - _STEP))) / (2.0 * _STEP * above) if above > 0.0 else -1.0


@builtin_kernel
def _brink(stock: Stock, below: float, above: float) -> float:
    """The highest level that still gives a yield, between one that does and one that does not."""
    search = start_root(below, 1.0, above, -1.0, 1e-11)
    while not search.done:
        gives_yield = _yield_at(stock, search.x) > 0.0
        below = search.x if gives_yield else below
        search = refine_root(search, 1.0 if gives_yield else -1.0)
    return below


@builtin_kernel
def _is_solved(stock: Stock) -> bool:
    """Whether the last solution was for the present proportions of the fleets. From now on it counts as so."""
    solved_for, pattern = stock.points.solved_for, stock.access.reference_mortality
    same = True
    for fleet in range(len(pattern)):
        for region in range(pattern.shape[1]):
            same &= solved_for[fleet, region] == pattern[fleet, region]
            solved_for[fleet, region] = pattern[fleet, region]
    return same


@builtin_kernel
def find_msy(stock: Stock, year: int) -> None:
    """Fill in the stock's MSY reference points, with the gear of row `year`."""
    if _is_solved(stock):
        return
    points = stock.points
    load_average_year(stock, year)
    level = best_level = highest_level(stock)
    best = 0.0
    for _ in range(_MOST_HALVINGS):
        landings = _yield_at(stock, level)
        if landings > best:
            best, best_level = landings, level
        elif landings < 0.3 * best:
            break
        level *= 0.5
    if best == 0.0:
        points.msy, points.f_msy, points.ssb_msy, points.capped = 0.0, math.nan, math.nan, False
        return

    slope = _elasticity(stock, best_level)
    other = best_level * (2.0 if slope > 0.0 else 0.5)
    search = start_root(best_level, slope, other, _elasticity(stock, other), 1e-10)
    while not search.done:
        search = refine_root(search, _elasticity(stock, search.x))
    level = best_level if math.isnan(search.x) else search.x
    beyond = level * (1.0 + 3.0 * _STEP)
    drops = _yield_at(stock, beyond) == 0.0
    points.capped = stock.harvest.capped or beyond > highest_level(stock)
    if drops:
        level = _brink(stock, level, beyond)
    set_level(stock, level)
    points.ssb_msy = equilibrate(stock) * points.ssb0
    points.msy = total_landings(stock)
    points.f_msy = reported_mortality(stock.harvest)
