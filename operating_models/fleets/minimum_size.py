"""A minimum legal size. Smaller fish are still caught, and are discarded."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.truth import Truth


@builtin_kernel
def size_in_force(truth: Truth, species: int, year: int) -> float:
    """In cm, or 0. For a year whose advice is still to come, it is last year's."""
    if len(truth.minimum_size) == 0 or year < truth.history_years:
        return 0.0
    size = truth.minimum_size[year, species]
    size = truth.minimum_size[year - 1, species] if math.isnan(size) else size
    return 0.0 if math.isnan(size) else size


@builtin_kernel
def legal_share(size: float, width: float, length_class: int) -> float:
    """The share of a length class that may be landed. Fish are spread evenly within a class."""
    return min(1.0, max(0.0, length_class + 1.0 - size / width))
