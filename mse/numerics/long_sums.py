"""Sums of products over long arrays, sixteen at a time.

The compiler will not reorder a sum by itself. Writing the lanes out fixes their order, so every processor gives the
same bits.
"""

from mse.compiled.kernels import builtin_kernel
from mse.compiled.lanes import LANES, dot_in_lanes
from mse.compiled.structs import Array1
from mse.numerics.sums import dot


@builtin_kernel
def long_dot(a: Array1, b: Array1) -> float:
    """Σ a b, for contiguous arrays."""
    whole = len(a) // LANES * LANES
    return float(dot_in_lanes(a, b, whole // LANES) + dot(a[whole:], b[whole:]))
