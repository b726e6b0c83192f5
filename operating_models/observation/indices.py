"""Series of one number a year: catch, effort, discards, indices and mean length."""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Floats, Integers1, Struct
from mse.interfaces.data import Observations
from mse.interfaces.truth import Population, Truth
from mse.numerics.random import fill_lognormal
from operating_models.equations.mortality import alive_at
from operating_models.fleets.minimum_size import legal_share, size_in_force


class Gauge(Struct):
    """One series: its true value, times a trend and an error."""

    kind: str
    """A kind of data, or "selected_biomass" for an index that is worked out from numbers at age."""
    species: int
    fleet: int
    """-1 for a survey, or for all fleets."""
    position: int
    """Its place among the series of its kind."""
    trend: Array1
    """By year: catchability, bias and drift. NaN where it is not collected."""
    sigma: float
    autocorrelation: float
    process: int
    factors: Array1
    """The trend times the error, for the current replicate."""
    real: Array1
    """By year of history, real values that set its scale. NaN where there are none."""
    exponent: float = 1.0
    first_biomass: float = 1.0
    follows_efficiency: bool = False
    needs_fishing: bool = False
    timing: float = 0.0
    is_continuous: bool = False
    regions: Array1
    per_fish: Array3
    """[time block, fleet, class]: selected weight (for one fleet only), or mean landed length."""
    block_of_year: Integers1
    landed_lengths: Array3 = np.zeros((0, 0, 0))
    """[time block × fleet, class, length class]: the shares behind those means, which a minimum size cuts."""
    length_width: float = 1.0


@builtin_kernel
def _sum_over_fleets(values: Array2, species: int) -> float:
    total = 0.0
    for fleet in range(values.shape[1]):
        total += values[species, fleet]
    return total


@builtin_kernel
def alive_in(population: Population, regions: Floats, timing: float, is_continuous: bool, year: int, c: int) -> float:
    """The fish of one class that are alive at a fraction of the year, with these weights by region."""
    total = 0.0
    for region in range(len(regions)):
        mortality, survival = population.natural_mortality[year, c], population.fishing_survival[year, region, c]
        alive = alive_at(timing, is_continuous, mortality, survival) if timing > 0.0 else 1.0
        total += regions[region] * population.numbers[year, region, c] * alive
    return total


@builtin_kernel
def _biomass(gauge: Gauge, truth: Truth, year: int) -> float:
    if gauge.kind == "indices":
        selected = truth.exploitable_biomass[year, gauge.species, gauge.fleet] if gauge.fleet >= 0 else math.nan
        return truth.biomass[year, gauge.species] if math.isnan(selected) else selected
    population, weight = truth.populations[gauge.species], gauge.per_fish[gauge.block_of_year[year], 0]
    total = 0.0
    for c in range(len(weight)):
        total += alive_in(population, gauge.regions, gauge.timing, gauge.is_continuous, year, c) * weight[c]
    return total


@builtin_kernel
def _mean_legal_length(shares: Floats, size: float, width: float) -> float:
    count = total = 0.0
    for i in range(len(shares)):
        legal = shares[i] * legal_share(size, width, i)
        count, total = count + legal, total + legal * (i + 0.5) * width
    return total / count if count > 0.0 else 0.0


@builtin_kernel
def read_mean_length(gauge: Gauge, truth: Truth, observations: Observations, year: int) -> None:
    """Write one year's mean landed length, if it is collected."""
    if math.isnan(gauge.factors[year]):
        return
    landed, lengths = (truth.populations[gauge.species].landed_numbers[year], gauge.per_fish[gauge.block_of_year[year]])
    count, total, size = 0.0, 0.0, size_in_force(truth, gauge.species, year)
    for fleet in range(len(landed)):
        for c in range(landed.shape[1]):
            length = lengths[fleet, c]
            if size > 0.0:
                shares = gauge.landed_lengths[gauge.block_of_year[year] * len(landed) + fleet, c]
                length = _mean_legal_length(shares, size, gauge.length_width)
            count += landed[fleet, c]
            total += landed[fleet, c] * length
    observations.species[gauge.species].mean_length[year] = total / count * gauge.factors[year]


@builtin_kernel
def _true_value(gauge: Gauge, truth: Truth, year: int) -> float:
    """NaN where there is nothing to measure."""
    species, fleet = gauge.species, gauge.fleet
    if gauge.kind == "catch_by_fleet":
        return float(truth.landings[year, species, fleet])
    if gauge.kind == "effort":
        return float(truth.effort[year, fleet])
    if gauge.kind == "discards":
        return _sum_over_fleets(truth.discards[year], species)
    if gauge.kind == "discard_rate":
        discards = truth.discards[year, species, fleet]
        return float(discards / (discards + truth.landings[year, species, fleet]))
    if gauge.needs_fishing and truth.landings[year, species, fleet] == 0.0:
        return math.nan
    value = _biomass(gauge, truth, year)
    if gauge.exponent != 1.0:
        value = gauge.first_biomass * math.pow(value / gauge.first_biomass, gauge.exponent)
    return value * truth.efficiency[year, fleet] if gauge.follows_efficiency else value


@builtin_kernel
def start_gauge(gauge: Gauge, truth: Truth) -> None:
    """Draw a replicate's errors, and match the scale of any real values (equation 22a)."""
    if gauge.exponent != 1.0:
        gauge.first_biomass = _biomass(gauge, truth, 0)
    log_ratios, count = 0.0, 0
    for year in range(len(gauge.real)):
        if gauge.real[year] > 0.0:
            expected = _true_value(gauge, truth, year)
            if expected > 0.0:
                log_ratios += math.log(gauge.real[year] / expected)
                count += 1
    # Real values give the median, and the errors below have a mean of 1.
    scale = math.exp(log_ratios / count + 0.5 * gauge.sigma**2) if count else 1.0
    fill_lognormal(gauge.factors, truth.key, gauge.process, truth.first_year, gauge.sigma, gauge.autocorrelation)
    for year in range(len(gauge.factors)):
        gauge.factors[year] *= scale * gauge.trend[year]


@builtin_kernel
def read_gauge(gauge: Gauge, truth: Truth, observations: Observations, year: int) -> None:
    """Write one year's observation, if it is collected."""
    if math.isnan(gauge.factors[year]):
        return
    observed = observations.species[gauge.species]
    value = _true_value(gauge, truth, year) * gauge.factors[year]
    if gauge.kind == "catch_by_fleet":
        observed.catch_by_fleet[year, gauge.position] = value
        observed.catch[year] = value if math.isnan(observed.catch[year]) else observed.catch[year] + value
    elif gauge.kind == "effort":
        observed.effort[year, gauge.position] = value
    elif gauge.kind == "discards":
        observed.discards[year] = value
    elif gauge.kind == "discard_rate":
        observed.discard_rate[year, gauge.position] = 1.0 if value > 1.0 else value
    else:
        observed.indices[year, gauge.position] = value
