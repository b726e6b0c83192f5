"""Fleets that stop when their first, or their last, quota is filled."""

import math

from mse.compiled.kernels import builtin_kernel
from operating_models.fleets.behaviour import FleetBehaviour, expect_landings
from operating_models.state import Season

_TOLERANCE = 1e-11
_MOST_STEPS = 2000


@builtin_kernel
def _fish_until(season: Season, first: bool) -> None:
    """Scale each fleet's effort by the gap to the quota that stops it, until no fleet's effort changes."""
    for fleet in range(len(season.limit)):
        if season.steered[fleet]:
            season.effort[fleet] = min(1.0, season.limit[fleet])
    for _ in range(_MOST_STEPS):
        expect_landings(season)
        settled = True
        for fleet in range(len(season.limit)):
            effort = season.effort[fleet, 0]
            if season.steered[fleet] and effort > 0.0:
                ratio = math.inf if first else 0.0
                for species in range(len(season.threshold)):
                    threshold = season.threshold[species, fleet]
                    if threshold < math.inf:
                        gap = threshold / season.landings[species, fleet] if threshold > 0.0 else 0.0
                        ratio = min(ratio, gap) if first else max(ratio, gap)
                season.effort[fleet] = min(effort * ratio, season.limit[fleet])
                settled &= abs(season.effort[fleet, 0] - effort) <= _TOLERANCE * effort
        if settled:
            return
    season.converged = False


class FirstQuota(FleetBehaviour):
    """A fleet stops when its first quota is filled, and leaves the others uncaught."""

    @builtin_kernel
    def allocate(self, season: Season) -> None:
        _fish_until(season, True)


class LastQuota(FleetBehaviour):
    """A fleet stops when its last quota is filled, and discards what it catches over the others."""

    @builtin_kernel
    def allocate(self, season: Season) -> None:
        _fish_until(season, False)
