"""Samples of ages and lengths from landings, discards and surveys."""

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array3, Floats, Integers1, Struct
from mse.interfaces.data import Observations
from mse.interfaces.truth import Truth
from mse.numerics.random import uniform
from operating_models.fleets.minimum_size import legal_share, size_in_force
from operating_models.observation.indices import alive_in

_COUNTERS_PER_YEAR = 2**24


class Sampler(Struct):
    """One fleet's yearly sample. Its expected composition is linear in the landed and discarded numbers.

    For a survey, the fish that are alive in its regions at its time stand for the landed ones.
    """

    kind: str
    species: int
    fleet: int
    position: int
    size: int
    """0 gives the exact proportions."""
    collected: Integers1
    process: int
    from_landed: Array3
    """[time block, class, bin]"""
    from_discarded: Array3
    block_of_year: Integers1
    cumulative: Array1
    regions: Array1
    timing: float = 0.0
    is_continuous: bool = False
    length_width: float = 0.0
    """0 for a sample of ages."""


def ageing_matrix(sd: float | tuple[float, ...], max_age: int) -> Floats:
    """The chance that each true age (row) is read as each age (column). The end ages take the tails."""
    if not np.any(sd):
        return np.eye(max_age + 1)
    from scipy.special import ndtr

    ages = np.arange(max_age + 1.0)[:, None]
    with np.errstate(divide="ignore"):
        below = ndtr((np.arange(max_age + 2) - 0.5 - ages) / np.reshape(sd, (-1, 1)))
    below[:, 0], below[:, -1] = 0.0, 1.0
    return np.diff(below)


@builtin_kernel
def _remove_undersized(sampler: Sampler, block: int, c: int, landed: float, size: float) -> None:
    """Reshape a class's `landed` fish so that all are legal. The discards change by as much the other way."""
    from_landed, from_discarded = sampler.from_landed[block, c], sampler.from_discarded[block, c]
    legal = 0.0
    for i in range(len(from_landed)):
        legal += abs(from_landed[i] - from_discarded[i]) * legal_share(size, sampler.length_width, i)
    if legal > 0.0:
        for i in range(len(from_landed)):
            change = legal_share(size, sampler.length_width, i) / legal - 1.0
            sampler.cumulative[i] += landed * (from_landed[i] - from_discarded[i]) * change


@builtin_kernel
def take_sample(sampler: Sampler, truth: Truth, observations: Observations, year: int) -> None:
    """Write one year's sample, if it is collected and there are fish to sample."""
    population = truth.populations[sampler.species]
    cumulative, block = sampler.cumulative, sampler.block_of_year[year]
    is_of_discards = sampler.kind == "discard_ages" or sampler.kind == "discard_lengths"
    is_survey, weights = sampler.kind == "survey_ages", truth.discards if is_of_discards else truth.landings
    if not sampler.collected[year] or (not is_survey and weights[year, sampler.species, sampler.fleet] <= 0.0):
        return
    bins = len(cumulative)
    size = size_in_force(truth, sampler.species, year) if sampler.length_width > 0.0 else 0.0
    cumulative[:] = 0.0
    for c in range(population.numbers.shape[2]):
        if is_survey:
            landed = alive_in(population, sampler.regions, sampler.timing, sampler.is_continuous, year, c)
            discarded = 0.0
        else:
            landed = population.landed_numbers[year, sampler.fleet, c]
            discarded = population.discarded_numbers[year, sampler.fleet, c]
        for i in range(bins):
            cumulative[i] += landed * sampler.from_landed[block, c, i] + discarded * sampler.from_discarded[block, c, i]
        if size > 0.0:
            _remove_undersized(sampler, block, c, landed, size)
    total = 0.0
    for i in range(bins):
        total += max(0.0, cumulative[i])
        cumulative[i] = total
    if total == 0.0:
        return

    observed = observations.species[sampler.species]
    if is_survey:
        sample = observed.survey_ages[year, sampler.position]
    elif sampler.kind == "ages" or sampler.kind == "discard_ages":
        sample = (observed.discard_ages if is_of_discards else observed.ages)[year, sampler.position]
    else:
        sample = (observed.discard_lengths if is_of_discards else observed.lengths)[year, sampler.position]
    for i in range(bins):
        sample[i] = 0.0 if sampler.size else (cumulative[i] - (cumulative[i - 1] if i else 0.0)) / total
    for fish in range(sampler.size):
        level = total * uniform(truth.key, sampler.process, _COUNTERS_PER_YEAR * (truth.first_year + year) + fish)
        low, high = 0, bins - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if cumulative[middle] < level else (low, middle)
        sample[low] += 1.0
