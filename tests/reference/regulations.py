"""The limits beyond a species' TAC and effort. `limits` is a procedure's table of them, for one species and year."""

import numpy as np

from .biology import weights_by_name
from .fishing import ratio


class Allocation:
    """By fleet: whether it is `outside` the TAC, and its shares of the TAC and of market demand."""

    def __init__(self, limits, stock, usual):
        self.outside = np.isin(stock.fleets, limits.get("outside_tac", []))
        weights = weights_by_name(limits["allocation"], stock.fleets) if "allocation" in limits else usual
        weights = weights * (stock.caught_by & ~self.outside)
        self.of_tac = ratio(weights, weights.sum(), 0)
        self.of_demand = np.where(self.outside, usual, self.of_tac * usual[~self.outside].sum())


class Quota:
    """A year's `tonnes` by fleet, before implementation error. They are infinite for a fleet outside the TAC."""

    def __init__(self, tac, allocation, carried, carry_over):
        share = tac * allocation.of_tac
        self.tonnes = np.where(allocation.outside, np.inf, share + (carried if tac > 0 else 0))
        self._most_carried = carry_over * share

    def carried(self, landings):
        """What each fleet takes into the next year."""
        return np.clip(self.tonnes - landings, 0, self._most_carried)


def effort_by_fleet(limits, fleets):
    effort = limits.get("effort", np.inf)
    return np.array([effort.get(fleet, np.inf) if isinstance(effort, dict) else effort for fleet in fleets], float)


def effort_moves(all_limits, stocks, fleets):
    """What closures multiply q and reference effort by, by [fleet, region]. It is 0 where a fleet is shut out."""
    shut = np.zeros(fleets.split.shape, bool)
    for limits, stock, species in zip(all_limits, stocks, fleets.species, strict=True):
        if stock.year not in stock.catches:
            shut |= np.isin(stock.regions, limits.get("closed_regions", [])) & (species.q > 0)
    return ratio(1.0 * ~shut, (fleets.split * ~shut).sum(1, keepdims=True), 0)
