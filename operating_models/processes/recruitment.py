"""Spawning biomass and recruitment in the current year."""

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.numerics.sums import dot
from operating_models.equations.mortality import alive_at
from operating_models.equations.recruitment import relative_recruits
from operating_models.state import SPAWNING_WEIGHT, Stock


@builtin_kernel
def spawning_biomass(stock: Stock, fishing_survival: Floats) -> float:
    """The total of `spawners`, which it fills for the current numbers."""
    harvest, timing = stock.harvest, stock.biology.spawning_time
    weight = stock.biology.traits[stock.biology.loaded_traits, SPAWNING_WEIGHT]
    total = 0.0
    for region in range(len(harvest.numbers)):
        spawners = 0.0
        if timing == 0.0:
            spawners = dot(harvest.numbers[region], weight)
        else:
            for c in range(len(weight)):
                alive = alive_at(timing, harvest.is_continuous, harvest.mortality[c], fishing_survival[region, c])
                spawners += harvest.numbers[region, c] * weight[c] * alive
        stock.spawners[region] = spawners
        total += spawners
    return total


@builtin_kernel
def recruit(stock: Stock, year: int, fishing_survival: Floats) -> float:
    """Fill age 0 from the spawners that would survive this fishing. Returns the number of recruits."""
    biology, shares = stock.biology, stock.biology.recruit_shares
    depletion = spawning_biomass(stock, fishing_survival) / stock.points.ssb0
    expected = (
        biology.r0 * relative_recruits(biology.curve, depletion) if year > stock.start.row else stock.start.recruits
    )
    total = 0.0
    for region in range(len(shares)):
        for group in range(shares.shape[1]):
            recruits = expected * shares[region, group] * biology.deviations.factors[year, region]
            stock.harvest.numbers[region, group * biology.ages] = recruits
            total += recruits
    return total
