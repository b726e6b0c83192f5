"""Finding the rates at which all fleets together land given weights (equation 11)."""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.numerics.linear import solve_in_place
from mse.numerics.sums import dot
from operating_models.fleets.catch_derivatives import differentiate
from operating_models.fleets.catch_equations import apply_catch_equation, cap_exploitation, count_landings
from operating_models.state import CatchSolver, Harvest

_TOLERANCE = 1e-12
_NEWTON_STEPS = 30
_MOST_STEPS = 1000


def new_catch_solver(fleets: int) -> CatchSolver:
    """A solver with room for this many fleets."""
    target, limit, level, ceiling, landed, step = np.zeros((6, fleets))
    free, system = np.zeros(fleets, np.int64), np.zeros((fleets, fleets))
    return CatchSolver(
        target=target, limit=limit, level=level, ceiling=ceiling, landed=landed, free=free, step=step, system=system
    )


@builtin_kernel
def _first_guess(solver: CatchSolver, harvest: Harvest, pattern: Floats, first: int, end: int) -> None:
    """The levels without competition, which are exact for one fleet under Pope's equation."""
    available, at_mid_year = solver.landed, harvest.response
    available[:] = 0.0
    for region in range(first, end):
        for c in range(len(at_mid_year)):
            at_mid_year[c] = harvest.numbers[region, c] * harvest.half_survival[c]
        for fleet in harvest.gear.fleets:
            biomass = dot(harvest.gear.landed_weight[fleet], at_mid_year)
            available[fleet] += pattern[fleet, region] * biomass * harvest.kept[fleet]
    for fleet in harvest.gear.fleets:
        heaviest = 0.0
        for region in range(first, end):
            heaviest = max(heaviest, pattern[fleet, region])
        ceiling = min(solver.limit[fleet], harvest.max_rate / heaviest) if heaviest > 0.0 else 0.0
        solver.ceiling[fleet] = ceiling
        solver.level[fleet] = (
            min(solver.target[fleet] / available[fleet], ceiling) if solver.target[fleet] > 0.0 else 0.0
        )


@builtin_kernel
def _total_landings(solver: CatchSolver, harvest: Harvest, first: int, end: int) -> None:
    for fleet in harvest.gear.fleets:
        solver.landed[fleet] = 0.0
        for region in range(first, end):
            solver.landed[fleet] += harvest.landings[fleet, region]


@builtin_kernel
def _newton_step(solver: CatchSolver, harvest: Harvest, pattern: Floats, first: int, end: int, count: int) -> bool:
    free = solver.free
    for row in range(count):
        solver.step[row] = solver.target[free[row]] - solver.landed[free[row]]
        solver.system[row, :count] = 0.0
    for region in range(first, end):
        differentiate(harvest, region)
        for row in range(count):
            for column in range(count):
                derivative = harvest.jacobian[region, free[row], free[column]]
                solver.system[row, column] += derivative * pattern[free[column], region]
    return solve_in_place(solver.system, solver.step, count)


@builtin_kernel
def solve_catches(solver: CatchSolver, harvest: Harvest, pattern: Floats, first: int, end: int) -> None:
    """Set the rates and landings of the regions from `first` up to `end`, and add to `shortfall`."""
    fleets, target, level, landed = harvest.gear.fleets, solver.target, solver.level, solver.landed
    _first_guess(solver, harvest, pattern, first, end)
    unsolved = False
    for iteration in range(_MOST_STEPS):
        for region in range(first, end):
            for fleet in fleets:
                harvest.rates[fleet, region] = level[fleet] * pattern[fleet, region]
            apply_catch_equation(harvest, region)
            count_landings(harvest, region)
        _total_landings(solver, harvest, first, end)
        count, unsolved = 0, False
        for fleet in fleets:
            is_held = level[fleet] >= solver.ceiling[fleet] and landed[fleet] <= target[fleet]
            if target[fleet] > 0.0 and not is_held:
                solver.free[count] = fleet
                count += 1
                unsolved |= abs(landed[fleet] - target[fleet]) > _TOLERANCE * target[fleet]
        if not unsolved:
            break
        # Where Newton's method fails, near an exhausted stock, scaling by the gap is slow but sure.
        has_step = iteration < _NEWTON_STEPS and _newton_step(solver, harvest, pattern, first, end, count)
        for row in range(count):
            fleet = solver.free[row]
            proposal = level[fleet] + solver.step[row] if has_step else level[fleet] * target[fleet] / landed[fleet]
            level[fleet] = min(max(proposal, 0.1 * level[fleet]), solver.ceiling[fleet])

    was_cut = unsolved
    solver.failures += unsolved
    for region in range(first, end):
        if cap_exploitation(harvest, region):
            was_cut = True
            count_landings(harvest, region)
    _total_landings(solver, harvest, first, end)
    for fleet in fleets:
        is_short = landed[fleet] < target[fleet] * (1.0 - 10.0 * _TOLERANCE)
        fishes = solver.ceiling[fleet] > 0.0 or target[fleet] < math.inf
        if is_short and fishes and (was_cut or solver.ceiling[fleet] < solver.limit[fleet]):
            harvest.capped = True
            if target[fleet] < math.inf and level[fleet] < solver.limit[fleet]:
                solver.shortfall += target[fleet] - landed[fleet]
