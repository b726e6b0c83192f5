"""Sums of products over short arrays.

Four running totals let the processor overlap the additions. Unlike `fastmath`, they fix the order of the
additions, so every processor gives the same bits.
"""

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats


@builtin_kernel
def dot(a: Floats, b: Floats) -> float:
    """Σ a b"""
    first = second = third = fourth = 0.0
    for block in range(len(a) >> 2):
        i = 4 * block
        first += a[i] * b[i]
        second += a[i + 1] * b[i + 1]
        third += a[i + 2] * b[i + 2]
        fourth += a[i + 3] * b[i + 3]
    for i in range(len(a) & ~3, len(a)):
        first += a[i] * b[i]
    return (first + second) + (third + fourth)


@builtin_kernel
def add_scaled(total: Floats, factor: float, values: Floats, count: int) -> None:
    """Add factor × values to the first `count` of `total`."""
    for i in range(count):
        total[i] += factor * values[i]


@builtin_kernel
def copy_into(source: Floats, target: Floats) -> None:
    """As `target[:] = source`, which would allocate."""
    for i in range(len(source)):
        target[i] = source[i]
