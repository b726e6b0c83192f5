"""What one year's advice and market mean for the fleets that catch a species."""

import numpy as np

from .draws import cv_deviation, deviation
from .fishing import reported_f
from .regulations import Allocation, Quota, effort_by_fleet
from .solvers import crossing


class Limits:
    """`thresholds`, `effort` and `steers` are by fleet. `catchability`, k at effort 1, is also by region.

    It includes the `moves` of the year's closures, which `unmoved_catchability` does not.
    """

    def __init__(self, stock, reference, efficiency, moves, advice, implementation, uniform):
        self.stock, self.reference = stock, reference
        normal, year = stock.normal, stock.year
        advice = {key: value for key, value in advice.items() if value is not None}
        regulations = advice.get("limits", {})

        self.unmoved_catchability = reference.q * efficiency
        for f, fleet in enumerate(stock.fleets):
            if sigma := stock.fleet_tables[f].get("catchability_sigma"):
                for r, region in enumerate(stock.regions):
                    name = ("catchability", stock.name, fleet, region)
                    self.unmoved_catchability[f, r] *= deviation(normal, name, year, sigma)
        self.catchability = self.unmoved_catchability * moves

        allocation = Allocation(regulations, stock, reference.quota_shares)
        error = cv_deviation(normal, ("catch_implementation", stock.name), year, implementation.get("catch", {}))
        quotas = np.full(len(stock.fleets), np.inf)
        if "tac" in advice and year not in stock.catches:
            last = stock.quotas.get(year - 1)
            carried = last.carried(stock.harvests[year - 1].landings.sum(1)) if last else 0
            stock.quotas[year] = Quota(advice["tac"], allocation, carried, regulations.get("carry_over", 0))
            quotas = stock.quotas[year].tonnes
        if "fishing_mortality" in advice:
            quotas = np.minimum(quotas, self._landings_at(advice["fishing_mortality"]))
        self.thresholds = quotas * error
        if np.isfinite(demand := self._demand(uniform)):
            self.thresholds = np.minimum(self.thresholds, demand * allocation.of_demand)
        self.steers = np.isfinite(quotas) & self.catchability.any(1) & ~stock.by_fleet("bycatch", False)

        advised = np.minimum(advice.get("effort", np.inf), effort_by_fleet(regulations, stock.fleets))
        self.effort = np.where(stock.caught_by, advised, np.inf)
        for f in np.flatnonzero(np.isfinite(self.effort)):
            name = ("effort_implementation", stock.fleets[f])
            self.effort[f] *= cv_deviation(normal, name, year, implementation.get("effort", {}))

    def _landings_at(self, f):
        """Each fleet's landings at a reported fishing mortality."""
        season, numbers, pattern = self.stock.season, self.stock.numbers, self.reference.pattern
        level = crossing(
            lambda level: reported_f(numbers, season.survival(pattern.k(level))) - f, 0.0, pattern.highest_level(season)
        )
        return season.harvest(numbers, pattern.k(level)).landings.sum(1)

    def _demand(self, uniform):
        stock = self.stock
        market, name = stock.table.get("market"), ("market", stock.name)
        if not market:
            return np.inf
        if "demand" in market:
            return market["demand"] * cv_deviation(stock.normal, name, stock.year, market)
        first, last = market["years"]
        past = first + int(uniform(name, stock.year) * (last - first + 1))
        return stock.harvests[past].landings.sum() if past in stock.harvests else 0.0

    def landings(self, effort):
        """By fleet, at an effort by [fleet, region], before discards over the threshold."""
        return self.stock.season.harvest(self.stock.numbers, self.catchability * effort).landings.sum(1)

    def shortfall(self, harvest):
        return np.maximum(self.thresholds - harvest.landings.sum(1), 0)[self.steers].sum()
