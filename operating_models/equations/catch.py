"""Catch equations: the share of a cohort that fishing takes, and the cohort's size from its catch."""

import math

from mse.compiled.kernels import builtin_kernel
from operating_models.equations.choice import where
from operating_models.equations.mortality import mean_survival

SMOOTH_CAP_START = 0.9
"""The share of the maximum exploitation rate at which `smoothly_capped` begins to bend."""


@builtin_kernel
def caught_share(fishing_mortality: float, natural_mortality: float) -> float:
    """Baranov's equation, F/Z (1 − e^−Z)."""
    z = fishing_mortality + natural_mortality
    return where(fishing_mortality > 0.0, -fishing_mortality / z * math.expm1(-z), fishing_mortality)


@builtin_kernel
def pope_numbers(survivors: float, catch: float, natural_mortality: float) -> float:
    """Pope's approximation: the numbers at the start of a period whose catch is taken in its middle."""
    half = math.exp(0.5 * natural_mortality)
    return (survivors * half + catch) * half


@builtin_kernel
def maccall_numbers(survivors: float, catch: float, natural_mortality: float) -> float:
    """MacCall's approximation: the same for a catch that is taken throughout, at a low F."""
    return survivors * math.exp(natural_mortality) + catch / mean_survival(natural_mortality)


@builtin_kernel
def pulse_exposure(killed: float, total_rate: float, half_survival: float) -> float:
    """The share of the starting numbers that a unit of rate takes, when a mid-year pulse kills the share `killed`."""
    return half_survival * where(total_rate > 0.0, killed / total_rate, 1.0)


@builtin_kernel
def second_order(total_f: float) -> tuple[float, float]:
    """The share killed, F − F²/2 up to its peak at F = 1, and its derivative in F."""
    f = where(total_f <= 1.0, total_f, 1.0)
    return f - 0.5 * f * f, 1.0 - f


@builtin_kernel
def smoothly_capped(total_rate: float, max_exploitation: float) -> tuple[float, float]:
    """The share killed by fleets whose rates add, bent to stay below a maximum, and its derivative in their sum."""
    start = SMOOTH_CAP_START * max_exploitation
    room = max_exploitation - start
    bent = math.tanh(where(total_rate <= start, 0.0, (total_rate - start) / room))
    return where(total_rate <= start, total_rate, start + room * bent), 1.0 - bent * bent
