"""Equilibria under constant fishing: the initial state and MSY."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from .fishing import ratio, reported_f
from .solvers import crossing, slope


class FishingPattern:
    """The fleets' F in fixed proportions. `weights` spread a fleet's k over regions; the largest is 1."""

    def __init__(self, equation, f, weights):
        self.equation, self.f, self.weights = equation, f, weights

    @classmethod
    def from_k(cls, equation, k):
        highest = k.max(1)
        return cls(equation, equation.f_of(np.minimum(highest, equation.max_k)), ratio(k, highest[:, None], 0))

    def k(self, level):
        return self.equation.k_of(level * self.f)[:, None] * self.weights

    def highest_level(self, season):
        """The level at which either cap would first act."""
        if not self.f.any():
            return 0.0
        floor = 1 - self.equation.max_exploitation
        first_cap = self.equation.max_f / self.f.max()
        return crossing(lambda level: floor - season.survival(self.k(level)).min(), 0.0, first_cap)


@dataclass
class Equilibrium:
    numbers: np.ndarray
    regional_ssb: np.ndarray
    survival: np.ndarray
    landings: float
    f: float


def numbers_per_recruit(biology, survival):
    """By [region, group, age], from the share of each class that survives the whole year."""
    numbers = np.zeros(survival.shape)
    numbers[:, :, 0] = biology.recruit_shares
    for group, movement in enumerate(biology.movement):
        n, s = numbers[:, group], survival[:, group]
        for age in biology.ages[1:]:
            n[:, age] = (n[:, age - 1] * s[:, age - 1]) @ movement[age]
        n[:, -1] = np.linalg.solve(np.eye(len(n)) - movement[-1].T * s[:, -1], n[:, -1])
    return numbers


def per_recruit(biology, season, k):
    survival = season.harvest(0.0, k).survival
    numbers = numbers_per_recruit(biology, survival * np.exp(-season.mortality))
    alive = season.equation.alive_at(biology.spawning_time, season.mortality, survival)
    ssb = (numbers * alive * biology.spawning_weight).sum((1, 2))
    landings = season.harvest(numbers, k).landings.sum()
    return Equilibrium(numbers, ssb, survival, landings, reported_f(numbers, survival))


def equilibrium(stock, season, k):
    one = per_recruit(stock.biology, season, k)
    recruits = stock.r0 * stock.curve.equilibrium(stock.r0 * one.regional_ssb.sum() / stock.ssb0)
    return Equilibrium(
        recruits * one.numbers, recruits * one.regional_ssb, one.survival, recruits * one.landings, one.f
    )


def level_for_depletion(stock, season, pattern, depletion, highest):
    """The level of fishing, up to `highest`, under which spawners at this depletion replace themselves."""
    needed = stock.curve.replacement(depletion) * stock.ssb0 / stock.r0

    def gap(level):
        return needed - per_recruit(stock.biology, season, pattern.k(level)).regional_ssb.sum()

    return crossing(gap, 0.0, highest)


def at_msy(stock, season, pattern):
    def landings(level):
        return equilibrium(stock, season, pattern.k(level)).landings

    # The yield of a hockey stick can peak at the very level where the stock collapses, so stop just short.
    highest = pattern.highest_level(season)
    collapse = level_for_depletion(stock, season, pattern, stock.curve.most_productive, highest)
    if collapse < highest:
        highest = collapse * (1 - 1e-12)

    grid = np.linspace(0, highest, 25)
    best = int(np.argmax([landings(level) for level in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    level = minimize_scalar(lambda level: -landings(level), bounds=(low, high), options={"xatol": 1e-7 * high}).x
    if landings(highest) >= landings(level):
        level = highest
    else:
        # Comparing yields finds a flat peak to about 1e-8 at best; the root of their slope is sharper.
        step = min(1e-3 * level, (highest - level) / 20)
        for _ in range(2):
            rise = slope(lambda shift, level=level: landings(level + shift), step)
            bend = (landings(level + step) - 2 * landings(level) + landings(level - step)) / step**2
            if abs(rise) < -bend * step:
                level -= rise / bend
    return equilibrium(stock, season, pattern.k(level))
