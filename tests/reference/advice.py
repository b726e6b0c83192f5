"""What one year's advice and market mean for the fleets that catch a species."""

import numpy as np

from .draws import cv_deviation, deviation
from .fishing import ratio, reported_f
from .solvers import crossing


class Limits:
    """`thresholds`, `effort` and `steers` are by fleet. `catchability`, k at effort 1, is also by region."""

    def __init__(self, stock, reference, efficiency, advice, implementation, uniform):
        self.stock, self.reference = stock, reference
        normal, year = stock.normal, stock.year
        advice = {key: value for key, value in advice.items() if value is not None}

        self.catchability = reference.q * efficiency
        for f, fleet in enumerate(stock.fleets):
            if sigma := stock.fleet_tables[f].get("catchability_sigma"):
                for r, region in enumerate(stock.regions):
                    name = ("catchability", stock.name, fleet, region)
                    self.catchability[f, r] *= deviation(normal, name, year, sigma)

        quotas = []  # (total, the fleets' shares)
        if "tac" in advice:
            quotas.append((advice["tac"], reference.quota_shares))
        if "fishing_mortality" in advice:
            landings = self._landings_at(advice["fishing_mortality"])
            quotas.append((landings.sum(), ratio(landings, landings.sum(), 0)))
        self.steers = bool(quotas) & reference.q.any(1) & ~stock.by_fleet("bycatch", False)

        error = cv_deviation(normal, ("catch_implementation", stock.name), year, implementation.get("catch", {}))
        demand = self._demand(uniform)
        if quotas:
            self.thresholds = np.min([min(total * error, demand) * share for total, share in quotas], axis=0)
        elif np.isfinite(demand):
            self.thresholds = demand * reference.quota_shares
        else:
            self.thresholds = np.full(len(stock.fleets), np.inf)

        self.effort = np.full(len(stock.fleets), np.inf)
        if "effort" in advice:
            for f in np.flatnonzero(stock.caught_by):
                name = ("effort_implementation", stock.fleets[f])
                error = cv_deviation(normal, name, year, implementation.get("effort", {}))
                self.effort[f] = advice["effort"] * error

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
