"""Discarding for lack of quota (equations 14 and 15). Discarding by size is a retention curve."""

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.truth import Truth
from mse.numerics.random import lognormal
from operating_models.state import Discarder

MOST_DISCARDED = 0.99


@builtin_kernel
def discard_for_quota(discarder: Discarder, truth: Truth, species: int, year: int) -> None:
    """A `Process`: set the share of its marketable catch that each fleet keeps."""
    for fleet in range(len(discarder.kept)):
        discarded = discarder.expected[year, fleet]
        if discarded > 0.0 and year >= discarder.first_varied:
            discarded *= lognormal(
                truth.key, discarder.processes[fleet], truth.first_year + year, discarder.sigma[fleet]
            )
        discarder.kept[fleet] = 1.0 - min(MOST_DISCARDED, discarded)
