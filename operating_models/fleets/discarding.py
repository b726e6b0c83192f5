"""Discarding for lack of quota (equations 14 and 15). Discarding by size is a retention curve."""

from mse.compiled.kernels import builtin_kernel
from mse.numerics.random import lognormal
from operating_models.state import Discarder

MOST_DISCARDED = 0.99


@builtin_kernel
def discarded_share(discarder: Discarder, fleet: int, key: int, first_year: int, year: int, varies: bool) -> float:
    """The share of a fleet's marketable catch that it discards in row `year`."""
    expected = discarder.expected[year, fleet]
    if expected == 0.0:
        return 0.0
    factor = lognormal(key, discarder.processes[fleet], first_year + year, discarder.sigma[fleet] * varies)
    return min(MOST_DISCARDED, expected * factor)
