"""Schaefer's model, for SciPy to fit."""

import numba
import numpy as np

COLLAPSED = 10.0


@numba.njit
def residuals(point, catch, index):
    r, msy = np.exp(point)
    capacity = biomass = 4 * msy / r
    found = np.empty(len(catch))
    for year in range(len(catch)):
        if biomass <= 0:
            return np.full(len(catch), COLLAPSED)
        found[year] = np.log(index[year] / biomass)
        biomass += r * biomass * (1 - biomass / capacity) - catch[year]
    return found - found.mean()
