"""Root finding and differentiation, to near machine precision."""

import numpy as np
from scipy.optimize import brentq


def crossing(rising, low, high):
    """Where an increasing function reaches 0, or the nearer end of the range if it never does."""
    if rising(low) >= 0:
        return low
    if rising(high) <= 0:
        return high
    return brentq(rising, low, high, xtol=1e-300, rtol=1e-15, maxiter=2000)


def joint_crossing(gap, highs):
    """Levels from 0 to `highs` at which each competitor's `gap(i, levels)` is 0, or its level is at an end.

    Each in turn answers the others' latest levels. A rival's fishing only ever makes a catch harder to take,
    so the levels climb from 0 to the lowest solution.
    """
    levels = np.zeros(len(highs))

    def gap_at(i, level):
        trial = levels.copy()
        trial[i] = level
        return gap(i, trial)

    for _ in range(10_000):
        before = levels.copy()
        for i, high in enumerate(highs):
            levels[i] = crossing(lambda level, i=i: gap_at(i, level), 0.0, high)
        if len(highs) == 1 or np.all(np.abs(levels - before) <= 1e-13 * levels):
            return levels
    raise RuntimeError("the fleets' levels of fishing did not converge")


def slope(function, step):
    """The derivative at 0, by fourth-order central differences."""
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (12 * step)
