"""What the reference years fix about the fleets: catchability, quota shares and the pattern of effort."""

import numpy as np

from .biology import shares
from .equilibrium import FishingPattern, at_msy
from .fishing import ratio


class Fleets:
    """`species` has a `SpeciesReference` per stock; `split` and `reference_effort` are by [fleet, region]."""

    def __init__(self, fishery, stocks):
        tables = list(fishery["fleets"].values())
        self.names = list(fishery["fleets"])
        self._first_year = fishery["first_year"]
        self._creep = np.array([table.get("efficiency_creep", 0.0) for table in tables])
        first, last = fishery.get("reference_years", [fishery["last_year"] - 4, fishery["last_year"]])
        self.species = [SpeciesReference(stock, first, last, self.efficiency) for stock in stocks]

        landings = sum(species.landings for species in self.species)
        by_region = np.where(landings.any(1, keepdims=True), landings, stocks[0].region_weights)
        self.split = by_region / by_region.sum(1, keepdims=True)
        if all("effort" in table for table in tables):
            size = np.array([table["effort"] for table in tables])
        else:
            size = landings.sum(1) if landings.any() else np.ones(len(tables))
        self.reference_effort = shares(size[:, None] * self.split)

    def efficiency(self, year):
        """Equation 19, by [fleet, 1]."""
        return np.exp(self._creep * (year - self._first_year))[:, None]

    def implied_effort(self, ks, catchabilities):
        """Each fleet's effort, from each species' k and its k at effort 1, by [species, fleet, region]."""
        at_one = np.array(catchabilities)
        efforts = ratio(np.array(ks), at_one, 0)
        weights = np.array([species.landings for species in self.species])
        weights = np.where(weights.any(0), weights, at_one > 0)
        return (ratio((weights * efforts).sum(0), weights.sum(0), 0) * self.split).sum(1)


class SpeciesReference:
    """`q` and the mean yearly `landings` are by [fleet, region]."""

    def __init__(self, stock, first, last, efficiency):
        history = stock.harvests
        years = [year for year in history if first <= year <= last]
        if not any(history[year].landings.any() for year in years):
            years = list(history)
        self.landings = np.mean([history[year].landings for year in years], axis=0)
        self.q = np.mean([history[year].k / efficiency(year) for year in years], axis=0)
        mean_k = np.mean([history[year].k for year in years], axis=0)

        fished = self.landings.any()
        for f, table in enumerate(stock.fleet_tables):
            if "catchability" in table or (stock.caught_by[f] and not fished):
                self.q[f] = table.get("catchability", 0.1) * stock.region_weights[f]
                mean_k[f] = self.q[f] * np.mean([efficiency(year)[f] for year in years])

        quota = stock.by_fleet("quota_share", 0.0)
        if not quota.any():
            quota = self.landings.sum(1) if fished else 1.0 * stock.caught_by
        self.quota_shares = ratio(quota, quota.sum(), 0)

        self.pattern = FishingPattern.from_k(stock.equation, mean_k)
        self.msy = at_msy(stock, stock.mean_season(stock.last_year), self.pattern)
        self.mean_landings = np.mean([h.landings.sum() for h in history.values()]) or self.msy.landings
