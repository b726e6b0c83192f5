"""Length at age, its spread, and weight at length."""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats

MID_YEAR = 0.5

_REACH = 8.3
"""Beyond this many standard deviations lies less than a double can add to 1."""


def von_bertalanffy(age: Floats, linf: float, k: float, t0: float) -> Floats:
    """Length at age, L∞ (1 − e^(−k (t − t0))), and 0 before t0."""
    return np.maximum(0.0, -linf * np.expm1(-k * (age - t0)))


def weight_at_length(length: Floats, a: float, b: float) -> Floats:
    """a L^b"""
    return a * length**b


@builtin_kernel
def spread_over_lengths(means: Floats, spreads: Floats, edges: Floats, shares: Floats) -> None:
    """Fill each row of `shares`, which starts at 0, with a normal distribution. The end classes take the tails."""
    last = len(edges) - 2
    for row in range(len(means)):
        mean, reach, below = means[row], _REACH * spreads[row], 0.0
        for length in range(last + 1):
            gap = edges[length + 1] - mean
            if length == last or gap > reach:
                shares[row, length] = 1.0 - below
                break
            if gap > -reach:
                shares[row, length] = 0.5 * math.erfc(-gap / (spreads[row] * math.sqrt(2.0))) - below
                below += shares[row, length]
