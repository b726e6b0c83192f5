"""The floor: the least that a compiled closed loop can do for one 16-age stock.

It has Beverton-Holt recruitment with noise, Pope's catch equation, one noisy index, and a TAC in proportion
to it. Its random factors are drawn beforehand, and it stores only spawning biomass.
"""

import numba
import numpy as np

AGES = 16


@numba.njit(error_model="numpy")
def _loop(weight, maturity, selectivity, recruitment_errors, index_errors, ssb):
    half, steepness, r0 = np.exp(-0.1), 0.72, 25000.0
    unfished = r0 * (half * half) ** np.arange(AGES)
    unfished[-1] /= 1 - half * half
    spawning, selected = weight * maturity, weight * selectivity
    ssb0 = (unfished * spawning).sum()
    numbers = np.empty(AGES)
    for replicate in range(ssb.shape[0]):
        numbers[:] = unfished
        tac = 5000.0
        for year in range(ssb.shape[1]):
            spawners = exploitable = 0.0
            for age in range(AGES):
                spawners += numbers[age] * spawning[age]
                exploitable += numbers[age] * selected[age]
            x = spawners / ssb0
            recruits = r0 * 0.8 * steepness * x / (0.2 * (1 - steepness) + (steepness - 0.2) * x)
            numbers[0] = recruits * recruitment_errors[replicate, year]
            rate = min(0.95, tac / (exploitable * half))
            oldest = numbers[-1] * half * half * (1 - rate * selectivity[-1])
            for age in range(AGES - 1, 0, -1):
                numbers[age] = numbers[age - 1] * half * half * (1 - rate * selectivity[age - 1])
            numbers[-1] += oldest
            tac = 0.1 * exploitable * index_errors[replicate, year]
            ssb[replicate, year] = spawners


def floor_case(replicates, years, draws=False):
    """A function that runs the floor once. With `draws`, it also draws its random factors, as the product does."""
    length = 90 * (1 - np.exp(-0.17 * (np.arange(AGES) + 0.6)))
    weight, maturity, selectivity = (1e-5 * length**3, *(1 / (1 + 19 ** ((l50 - length) / 15)) for l50 in (50, 45)))
    maturity[0] = 0
    generator, shape = np.random.default_rng(1), (2, replicates, years)
    errors = generator.lognormal(-0.08, 0.4, shape)
    ssb = np.empty((replicates, years))
    return lambda: _loop(
        weight, maturity, selectivity, *(generator.lognormal(-0.08, 0.4, shape) if draws else errors), ssb
    )
