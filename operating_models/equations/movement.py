"""Movement among regions (equation 1 of Smith, Cui & Punt 2004)."""

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats


@builtin_kernel
def move(matrices: Floats, c: int, before: Floats, after: Floats) -> None:
    """Move the fish of class `c`. Both arrays are [region, class]."""
    for to in range(len(before)):
        arrived = 0.0
        for origin in range(len(before)):
            arrived += before[origin, c] * matrices[c, origin, to]
        after[to, c] = arrived
