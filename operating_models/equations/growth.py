"""Length at age, and its spread."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats

MID_YEAR = 0.5


_REACH = 8.3
"""Beyond this many standard deviations lies less than a double can add to 1."""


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
