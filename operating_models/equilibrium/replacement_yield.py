"""Replacement yield: the catch that leaves a stock's biomass as it is a year later, whatever its age structure."""

import math
from collections.abc import Callable

from mse.compiled.structs import Floats

REPLACEMENT_YIELD = "replacement_yield"


def biomass_gain(numbers: Floats, survival: Floats, weight: Floats, plus_group: bool) -> float:
    """A year's change in the biomass of all ages but the youngest, t. Age is each array's last axis."""
    left = numbers * survival
    gain = ((left[..., :-1] - numbers[..., 1:]) * weight[..., 1:]).sum()
    return float(gain + plus_group * (left[..., -1] * weight[..., -1]).sum())


def replacement_yield(outcome: Callable[[float], tuple[float, float]], highest: float) -> float:
    """`outcome` gives the catch and the gain in biomass at an F multiplier, from 0 to `highest`.

    For a stock that shrinks even without fishing, the answer is that loss, as a negative number. It is NaN for one
    that grows under the heaviest fishing.
    """
    from scipy.optimize import brentq

    if not (unfished := outcome(0.0)[1]) > 0:
        return unfished
    if not outcome(highest)[1] <= 0:
        return math.nan
    return outcome(brentq(lambda multiplier: outcome(multiplier)[1], 0.0, highest, xtol=1e-14))[0]
