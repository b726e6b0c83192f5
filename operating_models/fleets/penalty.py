"""Effort that comes closest to all thresholds without straying far from its usual pattern (equation 17)."""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.numerics.minimiser import Minimiser, new_minimiser, next_point, start_minimiser
from mse.numerics.sums import copy_into
from mse.settings import NonNegative, Positive
from operating_models.fleets.behaviour import FleetBehaviour, expect_landings
from operating_models.fleets.catch_derivatives import differentiate_capped
from operating_models.state import Season

_CREASE_ROUNDS, _MOST_STEPS = 3, 100
_FIRST_STEP, _LAST_STEP, _NO_GAIN = 0.1, 1e-7, 1e-8


class _Allocation(Struct):
    """The variables of the search are the efforts of the units: each fleet in each region."""

    spread_weight: float
    under_weight: float
    over_weight: float
    search: Minimiser
    shares: Array1
    curvatures: Array1
    derivatives: Array1
    best: Array1


@builtin_kernel
def _spread_penalty(allocation: _Allocation, season: Season) -> float:
    """P1. It starts the gradient and the Gauss-Newton Hessian."""
    search, shares, curvatures = allocation.search, allocation.shares, allocation.curvatures
    effort, regions = search.x, season.effort.shape[1]
    sizes = allocation.derivatives
    total = usual_total = 0.0
    for unit in range(len(effort)):
        sizes[unit] = season.reference_effort[unit // regions, unit % regions]
        total += sizes[unit] * effort[unit]
        usual_total += sizes[unit]
    value = mean_pull = mean_curvature = 0.0
    for unit in range(len(effort)):
        shares[unit] = sizes[unit] * effort[unit] / total
        gap = shares[unit] - sizes[unit] / usual_total
        value += allocation.spread_weight * gap**4
        search.gradient[unit] = 4.0 * allocation.spread_weight * gap**3
        curvatures[unit] = 12.0 * allocation.spread_weight * gap**2
        mean_pull += search.gradient[unit] * shares[unit]
        mean_curvature += curvatures[unit] * shares[unit] ** 2
    for i in range(len(effort)):
        search.gradient[i] = (search.gradient[i] - mean_pull) * sizes[i] / total
        for j in range(len(effort)):
            curvature = (
                (i == j) * curvatures[i] - curvatures[i] * shares[i] - curvatures[j] * shares[j] + mean_curvature
            )
            search.hessian[i, j] = curvature * sizes[i] * sizes[j] / total**2
    return value


@builtin_kernel
def _catch_penalty(allocation: _Allocation, season: Season, species: int) -> float:
    """One species' part of P2. It adds to the gradient and the Hessian."""
    search, derivatives, stock = allocation.search, allocation.derivatives, season.stocks[species]
    harvest, catchability, scale = (stock.harvest, stock.access.current_catchability, season.catch_scale[species])
    regions = season.effort.shape[1]
    for region in range(regions):
        differentiate_capped(harvest, region)
    value = 0.0
    for fleet in harvest.gear.fleets:
        if season.threshold[species, fleet] < math.inf:
            gap = (season.landings[species, fleet] - season.threshold[species, fleet]) / scale
            weight = allocation.under_weight if gap < 0.0 else allocation.over_weight
            value += weight * gap * gap
            derivatives[:] = 0.0
            for other in harvest.gear.fleets:
                for region in range(regions):
                    if catchability[other, region] * season.effort[other, region] <= harvest.max_rate:
                        derivative = harvest.jacobian[region, fleet, other] * catchability[other, region]
                        derivatives[other * regions + region] = derivative / scale
            for i in range(len(derivatives)):
                if derivatives[i] != 0.0:
                    search.gradient[i] += 2.0 * weight * gap * derivatives[i]
                    for j in range(len(derivatives)):
                        search.hessian[i, j] += 2.0 * weight * derivatives[i] * derivatives[j]
    return value


@builtin_kernel
def _set_effort(season: Season, effort: Array1) -> None:
    regions = season.effort.shape[1]
    for unit in range(len(effort)):
        season.effort[unit // regions, unit % regions] = effort[unit]


@builtin_kernel
def _penalty(allocation: _Allocation, season: Season) -> float:
    _set_effort(season, allocation.search.x)
    expect_landings(season)
    value = _spread_penalty(allocation, season)
    for species in range(len(season.stocks)):
        value += _catch_penalty(allocation, season, species)
    return value


@builtin_kernel
def _first_guess(allocation: _Allocation, season: Season) -> bool:
    """Set the bounds, and start where each fleet would be if landings were proportional to effort.

    Returns False if no fleet has anything to fish for.
    """
    search, (fleets, regions) = allocation.search, season.effort.shape
    # A low effort, at which no cap bends the landings.
    trial = 1e-3
    for fleet in range(fleets):
        if season.steered[fleet]:
            season.effort[fleet] = trial
    expect_landings(season)
    wanted = False
    for fleet in range(fleets):
        overlap = size = 0.0
        for species in range(len(season.threshold)):
            if season.threshold[species, fleet] < math.inf:
                landed = season.landings[species, fleet] / (trial * season.catch_scale[species])
                overlap += landed * season.threshold[species, fleet] / season.catch_scale[species]
                size += landed * landed
        wanted |= overlap > 0.0 and season.limit[fleet] > 0.0
        for region in range(regions):
            unit = fleet * regions + region
            if season.steered[fleet]:
                season.effort[fleet, region] = 0.0
            search.x[unit] = search.lower[unit] = search.upper[unit] = season.effort[fleet, region]
            if season.steered[fleet] and season.reference_effort[fleet, region] > 0.0:
                search.upper[unit] = season.limit[fleet]
                search.x[unit] = overlap / size if overlap > 0.0 else 0.0
    return wanted


@builtin_kernel
def _descend(allocation: _Allocation, season: Season) -> None:
    start_minimiser(allocation.search)
    while next_point(allocation.search, _penalty(allocation, season)):
        pass


@builtin_kernel
def _follow_crease(allocation: _Allocation, season: Season, unit: int) -> bool:
    """A cap puts a crease in P, on which Newton's steps stall. Walk one effort along it, and let the rest follow.

    Returns whether that gained nothing.
    """
    search, best = allocation.search, allocation.best
    lower, upper, start = search.lower[unit], search.upper[unit], search.value
    least, step = start, _FIRST_STEP * search.x[unit]
    copy_into(search.x, best)
    for _ in range(_MOST_STEPS):
        if abs(step) < _LAST_STEP * best[unit]:
            break
        search.lower[unit] = search.upper[unit] = min(max(best[unit] + step, lower), upper)
        _descend(allocation, season)
        if search.value < least:
            least = search.value
            copy_into(search.x, best)
        else:
            step *= -0.5
            copy_into(best, search.x)
    search.lower[unit], search.upper[unit], search.value = lower, upper, least
    return start - least <= _NO_GAIN * start


@builtin_kernel
def _allocate(allocation: _Allocation, season: Season) -> None:
    if _first_guess(allocation, season):
        search = allocation.search
        _descend(allocation, season)
        converged = search.converged
        for _ in range(_CREASE_ROUNDS):
            if not converged and math.isfinite(search.value):
                converged = True
                for unit in range(len(search.x)):
                    if search.lower[unit] < search.upper[unit] and search.x[unit] > 0.0:
                        converged &= _follow_crease(allocation, season, unit)
        _set_effort(season, search.x)
        season.converged = converged


class Penalty(FleetBehaviour):
    """Effort by fleet and region minimises the penalty of Smith, Cui & Punt (2004)."""

    spread_weight: NonNegative = 100.0
    """On the fourth power of each change in a fleet and region's share of effort."""
    under_weight: Positive = 4.0
    """On the square of landings below a threshold, relative to the species' mean catch."""
    over_weight: Positive = 1.0
    """The same, above a threshold."""

    def prepare(self, fleets: int, regions: int) -> _Allocation:
        shares, curvatures, derivatives, best = np.zeros((4, fleets * regions))
        return _Allocation(
            spread_weight=self.spread_weight,
            under_weight=self.under_weight,
            over_weight=self.over_weight,
            search=new_minimiser(fleets * regions, absolute_tolerance=1e-20, relative_tolerance=1e-13),
            shares=shares,
            curvatures=curvatures,
            derivatives=derivatives,
            best=best,
        )

    allocate = _allocate
