"""One species through the years: its numbers, its yearly variation and its recorded fishing."""

import numpy as np

from .biology import Biology, shares, weights_by_name
from .draws import autocorrelated, deviation, lognormal
from .equilibrium import FishingPattern, equilibrium, level_for_depletion, per_recruit
from .fishing import CatchEquation, Gear, Season
from .recruitment import StockRecruit
from .solvers import crossing


def expected_quota_discards(table, year):
    """Equation 15."""
    if year < table.get("first_year", year):
        return 0.0
    if year <= table.get("plateau_end", year):
        return table.get("rate", 0.0)
    return table["rate"] * max(table["last_year"] - year, 0) / max(table["last_year"] - table["plateau_end"], 1)


class Stock:
    def __init__(self, name, fishery, catches, normal):
        self.name, self.normal = name, normal
        self.table = fishery["species"][name]
        self.first_year = self.table.get("first_year", fishery["first_year"])
        self.last_year = fishery["last_year"]
        self.regions = fishery.get("regions", ["all"])
        self.fleets = list(fishery["fleets"])
        self.fleet_tables = [fleet.get(name, {}) for fleet in fishery["fleets"].values()]
        self.caught_by = np.array([name in fleet for fleet in fishery["fleets"].values()])
        weights = np.array([weights_by_name(f.get("regions"), self.regions) for f in fishery["fleets"].values()])
        self.region_weights = weights / weights.max(1, keepdims=True)
        self.catches = {}
        for row in catches:
            if row["species"] == name:
                self.catches.setdefault(row["year"], []).append(row)

        self.equation = CatchEquation(fishery)
        self.biology = Biology(self.table, self.regions)
        self.curve = StockRecruit(self.table["recruitment"])
        self.r0 = self.table["recruitment"]["r0"]
        self._gears = {}
        self._discard_survival = self.by_fleet("discard_survival", 0.0)
        self._selectivity_sigma = self.by_fleet("selectivity_sigma", 0.0)
        self._recruitment_z = self._mortality_z = None

        self.season = self.mean_season(self.first_year)
        self.ssb0 = self.r0 * per_recruit(self.biology, self.season, 0 * weights).regional_ssb.sum()
        self.initial = equilibrium(self, self.season, self._initial_k())
        self.numbers, self.survival = self.initial.numbers.copy(), self.initial.survival
        self.regional_ssb = self.initial.regional_ssb
        self.harvests, self.quotas = {}, {}

    def by_fleet(self, key, default):
        return np.array([table.get(key, default) for table in self.fleet_tables])

    def mean_season(self, year, minimum_size=0):
        """A year's conditions without yearly variation or quota discards."""
        begun = tuple(sum(b["first_year"] <= year for b in t.get("blocks", [])) for t in self.fleet_tables)
        key = begun, minimum_size
        if key not in self._gears:
            means = [self._fleet_means(*pair, minimum_size) for pair in zip(self.fleet_tables, begun, strict=True)]
            self._gears[key] = Gear(*np.swapaxes(means, 0, 1))
        kept = np.ones(len(self.fleets))
        return Season(self.equation, self.biology.mortality, self._gears[key], self._discard_survival, kept)

    def _fleet_means(self, table, blocks_begun, minimum_size):
        for block in table.get("blocks", [])[:blocks_begun]:
            table = table | block
        biology = self.biology
        selectivity = biology.values(table.get("selectivity", 0))
        selected = biology.at_midyear * selectivity
        retained = selected * biology.values(table.get("retention", 1)) * biology.share_from(minimum_size)
        weight = biology.catch_weight_at_length
        exploitable = biology.at_start * selectivity * biology.weight_at_length
        return np.sum([selected, retained, selected * weight, retained * weight, exploitable], axis=-1)

    def _given_f(self, year):
        """By fleet; NaN for a fleet that follows its catches, as all do after history."""
        given = [table.get("fishing_mortality", np.nan) for table in self.fleet_tables]
        if year > self.last_year:
            return np.full(len(given), np.nan)
        return np.array([f[year - self.first_year] if isinstance(f, list) else f for f in given], float)

    def _initial_shares(self):
        if "shares" in self.table["initial"]:
            return shares(weights_by_name(self.table["initial"]["shares"], self.fleets))
        history = range(self.first_year, self.last_year + 1)
        catches = [
            np.array([sum(r["catch"] for r in self.catches.get(y, []) if r["fleet"] == f) for f in self.fleets])
            for y in history
        ]
        given = [np.nan_to_num(self._given_f(year)) for year in history]
        return shares(next(values for values in [*catches, *given, self.caught_by] if values.any()))

    def _initial_k(self):
        initial = self.table.get("initial")
        if not initial:
            return 0 * self.region_weights
        pattern = FishingPattern(self.equation, self._initial_shares(), self.region_weights)
        if "depletion" not in initial:
            return pattern.k(initial.get("fishing_mortality", 0))
        all_capped = self.equation.max_f / pattern.f[pattern.f > 0].min()
        return pattern.k(level_for_depletion(self, self.season, pattern, initial["depletion"], all_capped))

    def begin_year(self, year, innovations, minimum_size):
        """Draw the year's conditions, and recruit as if last year's fishing were repeated.

        `innovations` are those of recruitment, by region.
        """
        self.year = year
        self.season = season = self.mean_season(year, minimum_size)
        if variation := self.table.get("mortality_variation"):
            w = self.normal(("natural_mortality", self.name), year)
            self._mortality_z = autocorrelated(self._mortality_z, w, variation.get("autocorrelation", 0))
            season.mortality = season.mortality * lognormal(variation.get("sigma", 0), self._mortality_z)
        if self._selectivity_sigma.any():
            w = [self.normal(("selectivity", self.name, fleet), year) for fleet in self.fleets]
            season.gear = season.gear.shifted(self._selectivity_sigma * w)
        for f, (fleet, table) in enumerate(zip(self.fleets, self.fleet_tables, strict=True)):
            if quota := table.get("quota_discarding"):
                noise = deviation(self.normal, ("quota_discarding", fleet), year, quota.get("sigma", 0))
                season.kept[f] = 1 - min(expected_quota_discards(quota, year) * noise, 0.99)
        self._recruitment_factor = self._recruitment_deviation(innovations) * self._regime()
        self.regional_ssb = self._spawners(self.survival)
        self._recruit(self.regional_ssb.sum())

    def _regime(self):
        begun = [r for r in self.table["recruitment"].get("regimes", []) if r["first_year"] <= self.year]
        return max(begun, key=lambda regime: regime["first_year"])["multiplier"] if begun else 1

    def _recruitment_deviation(self, innovations):
        table = self.table["recruitment"]
        sigma, multipliers = table.get("sigma", 0), table.get("multipliers", [])
        if self.year - self.first_year < len(multipliers):
            m = multipliers[self.year - self.first_year]
            self._recruitment_z = (np.log(m) + sigma**2 / 2) / sigma if m and sigma else 0.0
            return np.full(len(self.regions), m)
        self._recruitment_z = autocorrelated(self._recruitment_z, innovations, table.get("autocorrelation", 0))
        return lognormal(sigma, self._recruitment_z)

    def _spawners(self, survival):
        alive = self.equation.alive_at(self.biology.spawning_time, self.season.mortality, survival)
        return (self.numbers * alive * self.biology.spawning_weight).sum((1, 2))

    def _recruit(self, ssb):
        if self.year == self.first_year:
            expected = self.initial.numbers[:, :, 0]
        else:
            expected = self.r0 * self.curve(ssb / self.ssb0) * self.biology.recruit_shares
        self.numbers[:, :, 0] = expected * self._recruitment_factor[:, None]

    def fish(self, fixed, sought=(), thresholds=np.inf):
        """Take the year's catch, together with the recruitment that its spawners give.

        The arguments are those of `Season.rates_for` and `Season.harvest`.
        """

        def harvest():
            k = self.season.rates_for(self.numbers, fixed, sought)
            return self.season.harvest(self.numbers, k, thresholds)

        def surplus(ssb):
            self._recruit(ssb)
            return ssb - self._spawners(harvest().survival).sum()

        if self.biology.spawning_time > 0:
            self._recruit(crossing(surplus, 0.0, self._spawners(1.0).sum()))
        result = self.harvests[self.year] = harvest()
        self.survival = result.survival
        self.regional_ssb = self._spawners(result.survival)
        return result

    def fish_as_recorded(self):
        """Follow the year's catches and given F. Returns the shortfall."""
        given = self._given_f(self.year)
        fixed = self.equation.k_of(np.nan_to_num(given))[:, None] * self.region_weights
        sought = []
        for row in self.catches.get(self.year, []):
            f = self.fleets.index(row["fleet"])
            if row["catch"] > 0 and np.isnan(given[f]):
                ceiling = np.zeros_like(fixed)
                if row.get("region"):
                    ceiling[f, self.regions.index(row["region"])] = self.equation.max_k
                else:
                    ceiling[f] = self.equation.max_k * self.region_weights[f]
                sought.append((row["catch"], ceiling))
        landings = self.fish(fixed, sought).landings
        return sum(max(catch - landings[ceiling > 0].sum(), 0) for catch, ceiling in sought)

    def end_year(self):
        """Deaths, ageing and movement (equation 1)."""
        survivors = self.numbers * self.survival * np.exp(-self.season.mortality)
        aged = np.zeros_like(survivors)
        aged[:, :, 1:] = survivors[:, :, :-1]
        aged[:, :, -1] += survivors[:, :, -1]
        self.numbers = np.einsum("rga,gart->tga", aged, self._movement())

    def _movement(self):
        """Equation 3."""
        sigma = self.table.get("movement", {}).get("sigma", 0)
        if not sigma:
            return self.biology.movement
        w = np.zeros(self.biology.movement.shape)
        for size in np.unique(self.biology.movement_class):
            counter = 10_000 * self.year + int(size)
            w[self.biology.movement_class == size] = [
                [self.normal(("movement", self.name, origin, to), counter) for to in self.regions]
                for origin in self.regions
            ]
        matrix = self.biology.movement * np.exp(sigma * w)
        return matrix / matrix.sum(-1, keepdims=True)
