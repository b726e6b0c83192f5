"""The choice between two values, in a form that can be differentiated."""

from mse.compiled.kernels import builtin_kernel


@builtin_kernel
def where(condition: bool, if_true: float, if_false: float) -> float:
    """One of two values. Both are computed, and the other may be NaN."""
    return if_true if condition else if_false
