"""Hypothesis strategies that generate fisheries."""

import random

from hypothesis import strategies as st

from tests.fisheries import CURVES, EQUATIONS
from tests.reference.biology import mean_length

FIRST_YEAR, LAST_YEAR = 2001, 2008


class _Maker:
    """Hypothesis picks the structure and a seed. The seed fills in the numbers, so that none is degenerate."""

    def __init__(self, seed, regions, noise):
        self.random, self.regions, self.noise = random.Random(seed), regions, noise
        self.between = self.random.uniform

    def maybe(self, chance=0.4, **table):
        return table if self.random.random() < chance else {}

    def noisy(self, **table):
        return self.maybe(0.5 * self.noise, **table)

    def weights(self):
        return {region: self.between(0.2, 1) for region in self.regions}

    def curve(self, max_age, by_length):
        half = self.between(0.1, 0.5) * max_age
        forms = [
            {"a50": half, "a95": half + self.between(0.5, 2), "asymptote": self.between(0.8, 1)},
            [min(1.0, (age + 0.1) / (half + 1)) for age in range(max_age + 1)],
            {"curve": "double_normal", "by": "age", "peak": half + 1, "left": 1.5, "right": 6},
        ]
        if by_length:
            half = self.between(20, 35)
            forms += [
                {"l50": half, "l95": half + self.between(3, 15)},
                {"curve": "double_normal", "peak": half + 10, "left": 10, "right": 30},
                {"curve": "table", "at": [10, half + 5, 70], "values": [0, 1, 0.5]},
                {"curve": "discard_ogive", "maximum": 0.9, "l50": half, "width": 3},
            ]
        return self.random.choice(forms)

    def growth(self):
        cv = self.random.choice([0, 0.1, [0.15, 0.06]])
        return {"linf": self.between(50, 70), "k": self.between(0.3, 0.6), "t0": -self.between(0.2, 1), "cv": cv}

    def matrix(self):
        rows = [list(self.weights().values()) for _ in self.regions]
        return [[value / sum(row) for value in row] for row in rows]

    def movement(self, max_age, by_length):
        forms = [
            {"matrix": self.matrix()},
            {"matrix": [self.matrix() for _ in range(max_age + 1)]},
            {"residence": self.between(0, 0.9), "attraction": self.weights()}
            | self.maybe(large_attraction=self.weights(), switch=self.curve(max_age, by_length)),
        ]
        return self.random.choice(forms) | self.noisy(sigma=0.3)

    def recruitment(self):
        curve = self.random.choice(list(CURVES))
        return (
            {"curve": curve, **CURVES[curve], "r0": self.between(2e3, 2e4), "steepness": self.between(0.6, 0.9)}
            | self.maybe(regions=self.weights())
            | self.maybe(self.noise, sigma=self.between(0.1, 0.7))
            | self.noisy(autocorrelation=0.6)
            | self.noisy(region_correlation=0.4)
            | self.noisy(multipliers=[self.between(0.5, 1.6) for _ in range(3)])
            | self.noisy(regimes=[{"first_year": LAST_YEAR + 2, "multiplier": 0.7}])
        )

    def species(self):
        max_age, by_length = self.random.choice([1, 3, 6, 9]), self.random.random() < 0.7
        ages = range(max_age + 1)
        mortality = self.between(0.2, 0.5)
        table = {
            "max_age": max_age,
            "natural_mortality": self.random.choice([mortality, [mortality * (1 + 1 / (1 + a)) for a in ages]]),
            "weight": [0.05 + 0.4 * age for age in ages],
            "maturity": self.curve(max_age, by_length),
            "recruitment": self.recruitment(),
            "spawning_time": self.random.choice([0, 0, 0.3, 0.5, 0.8]),
        }
        second = {"share": self.between(0.5, 2), "natural_mortality": self.between(0.2, 0.5)}
        if by_length:
            table |= {"growth": self.growth(), "weight": {"a": 1e-5, "b": 3}} | self.maybe(length_width=2.5)
            second |= {"growth": self.growth()} | self.maybe(maturity=0)
        else:
            table |= self.maybe(catch_weight=[0.2 + 0.4 * age for age in ages])
        if len(self.regions) > 1:
            table |= self.maybe(0.8, movement=self.movement(max_age, by_length))
        return (
            table
            | self.maybe(groups={"fast": {}, "slow": second})
            | self.maybe(0.2, first_mature_age=min(2, max_age))
            | self.noisy(mortality_variation={"sigma": 0.15, "autocorrelation": 0.5})
        )

    def fishing(self, species):
        size = species["max_age"], "growth" in species
        block = {"first_year": 2005, self.random.choice(["selectivity", "retention"]): self.curve(*size)}
        discarding = {"rate": 0.15, "sigma": 0.3} | self.maybe(first_year=2003, plateau_end=2006, last_year=2012)
        return (
            {"selectivity": self.curve(*size), "fishing_mortality": self.between(0.02, 0.12)}
            | self.maybe(retention=self.curve(*size))
            | self.maybe(discard_survival=0.4)
            | self.noisy(blocks=[block])
            | self.noisy(quota_discarding=discarding)
            | self.noisy(selectivity_sigma=0.3)
            | self.noisy(catchability_sigma=0.2)
        )

    def fleet(self, species, catches_all):
        names = [name for name in species if catches_all or self.random.random() < 0.7] or [*species][:1]
        return (
            {name: self.fishing(species[name]) for name in names}
            | self.maybe(regions=self.weights())
            | self.noisy(efficiency_creep=0.02)
        )


@st.composite
def fisheries(draw, species=(1, 2), fleets=(1, 3), regions=(1, 3), equations=EQUATIONS, noise=True):
    """A fishery table whose history follows given fishing mortalities. Without noise, nothing varies by year."""
    species, fleets, regions = (draw(st.integers(*span)) for span in (species, fleets, regions))
    maker = _Maker(draw(st.integers(0, 2**32)), ["east", "west", "south"][:regions], noise)
    stocks = {name: maker.species() for name in ["cod", "hake"][:species]}
    return {
        "first_year": FIRST_YEAR,
        "last_year": LAST_YEAR,
        "regions": maker.regions,
        "catch_equation": draw(st.sampled_from(equations)),
        "species": stocks,
        "fleets": {name: maker.fleet(stocks, name == "trawl") for name in ["trawl", "seine", "line"][:fleets]},
        **maker.noisy(recruitment_correlation=0.5),
        **maker.noisy(implementation={"catch": {"bias": 1.05, "cv": 0.1}, "effort": {"bias": 0.9, "cv": 0.1}}),
    }


def fishing_tables(fishery):
    """Each fleet's name, a species that it catches, and their table."""
    return [
        (name, species, fleet[species])
        for name, fleet in fishery["fleets"].items()
        for species in fishery["species"]
        if species in fleet
    ]


def _oldest_length(species):
    """Minimum sizes stay below it. With no legal fish, the penalty is too flat to fix a fleet's effort."""
    return float(mean_length(species["growth"], species["max_age"])) if "growth" in species else 0.0


@st.composite
def regulations(draw, fishery):
    """By species, a table of limits in which each regulation that suits the species may appear."""
    maker = _Maker(draw(st.integers(0, 2**32)), fishery["regions"], noise=False)
    tables = {}
    for name, species in fishery["species"].items():
        fleets = [fleet for fleet, caught, _ in fishing_tables(fishery) if caught == name]
        efforts = {fleet: maker.between(0.4, 1.5) for fleet in maker.random.sample(fleets, (len(fleets) + 1) // 2)}
        outside = maker.maybe(0.4 * (len(fleets) > 1), outside_tac=[maker.random.choice(fleets)])
        bound = [fleet for fleet in fleets if fleet not in outside.get("outside_tac", [])]
        tables[name] = (
            outside
            | maker.maybe(0.5, allocation={fleet: maker.between(0.5, 3) for fleet in bound})
            | maker.maybe(0.6, carry_over=maker.between(0.05, 0.5))
            | maker.maybe(0.5, effort=maker.random.choice([efforts, maker.between(0.6, 1.5)]))
            | maker.maybe(0.5 * ("growth" in species), minimum_size=maker.between(0.5, 0.9) * _oldest_length(species))
            | maker.maybe(0.4 * (len(maker.regions) > 1), closed_regions=[maker.random.choice(maker.regions)])
        )
    return tables
