"""Recruitment deviations, correlated over years, species and regions."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.horizon import Horizon
from mse.numerics.random import autocorrelated, lognormal_factor, normal, process
from operating_models.settings.recruitment import Recruitment
from operating_models.state import Deviations


def new_deviations(
    recruitment: Recruitment, mixing: Mapping[str, float], regions: Sequence[str], first_row: int, horizon: Horizon
) -> Deviations:
    """The deviations of a species whose history begins in `first_row`."""
    years, sigma = np.array(horizon.years), recruitment.sigma
    regimes = np.ones(len(years))
    for regime in recruitment.regimes:
        regimes[years >= max(regime.first_year, years[first_row])] = regime.multiplier
    known = recruitment.multipliers[: len(years) - first_row]
    factors = regimes.copy()
    factors[first_row : first_row + len(known)] *= known
    last_known = math.nan
    if known:
        last_known = math.log(known[-1]) / sigma + sigma / 2 if known[-1] > 0 and sigma > 0 else 0.0
    return Deviations(
        factors=np.repeat(factors[:, None], len(regions), axis=1),
        sigma=sigma,
        autocorrelation=recruitment.autocorrelation,
        region_correlation=recruitment.region_correlation,
        mixing=np.array([*mixing.values()]),
        shared_processes=np.array([process("recruitment", name) for name in mixing]),
        regional_processes=np.array([[process("recruitment", name, region) for region in regions] for name in mixing]),
        regimes=regimes,
        first_random=first_row + len(known),
        last_known=last_known,
    )


@builtin_kernel
def draw_deviations(deviations: Deviations, key: int, first_year: int) -> None:
    """Fill the random rows of `factors` for a replicate."""
    if deviations.sigma == 0.0:
        return
    factors, mixing = deviations.factors, deviations.mixing
    shared_weight = math.sqrt(deviations.region_correlation)
    own_weight = math.sqrt(1.0 - deviations.region_correlation)
    for region in range(factors.shape[1]):
        deviate = deviations.last_known
        for year in range(deviations.first_random, len(factors)):
            if region > 0 and own_weight == 0.0:
                factors[year, region] = factors[year, 0]
                continue
            innovation = 0.0
            for other in range(len(mixing)):
                if mixing[other] != 0.0:
                    draw = shared_weight * normal(key, deviations.shared_processes[other], first_year + year)
                    if own_weight > 0.0:
                        draw += own_weight * normal(
                            key, deviations.regional_processes[other, region], first_year + year
                        )
                    innovation += mixing[other] * draw
            deviate = autocorrelated(deviate, innovation, deviations.autocorrelation)
            factors[year, region] = deviations.regimes[year] * lognormal_factor(deviations.sigma, deviate)
