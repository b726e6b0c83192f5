"""Survival, from one age to the next and through part of a year."""

import math

from mse.compiled.kernels import builtin_kernel
from operating_models.equations.choice import where


@builtin_kernel
def survival(fishing_mortality: float, natural_mortality: float) -> float:
    """The share that survives a period, e^−(F + M)."""
    return math.exp(-fishing_mortality - natural_mortality)


@builtin_kernel
def mean_survival(total_mortality: float) -> float:
    """The mean share alive during a period, (1 − e^−Z) / Z."""
    return where(total_mortality == 0.0, 1.0, -math.expm1(-total_mortality) / total_mortality)


@builtin_kernel
def survivors(numbers: float, fishing_survival: float, half_survival: float) -> float:
    """The numbers a year older, given e^(−M/2) (equation 2 of Smith, Cui & Punt 2004)."""
    return numbers * fishing_survival * half_survival * half_survival


@builtin_kernel
def equilibrium_plus_group(arrivals: float, yearly_survival: float) -> float:
    """The numbers in a plus group that this many fish enter each year."""
    return arrivals / (1.0 - yearly_survival)


@builtin_kernel
def alive_at(timing: float, is_continuous: bool, natural_mortality: float, fishing_survival: float) -> float:
    """The share of a class that is alive at a fraction of the year. A mid-year pulse is half taken at 0.5."""
    natural = math.exp(-natural_mortality * timing)
    if is_continuous:
        return natural * math.pow(fishing_survival, timing)
    if timing == 0.5:
        return natural * 0.5 * (1.0 + fishing_survival)
    return natural * fishing_survival if timing > 0.5 else natural
