"""Survival through part of a year."""

import math

from mse.compiled.kernels import builtin_kernel


@builtin_kernel
def alive_at(timing: float, is_continuous: bool, natural_mortality: float, fishing_survival: float) -> float:
    """The share of a class that is alive at a fraction of the year. A mid-year pulse is half taken at 0.5."""
    natural = math.exp(-natural_mortality * timing)
    if is_continuous:
        return natural * math.pow(fishing_survival, timing)
    if timing == 0.5:
        return natural * 0.5 * (1.0 + fishing_survival)
    return natural * fishing_survival if timing > 0.5 else natural
