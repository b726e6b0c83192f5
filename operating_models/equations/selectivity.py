"""Curves of length or age for selectivity, maturity and retention. Each is at most 1."""

import math

import numpy as np

from mse.compiled.structs import Floats


def inverse_logit(x: Floats) -> Floats:
    """1 / (1 + e^−x), without overflow."""
    return np.exp(-np.logaddexp(0.0, -x))


def logistic(size: Floats, at_50: float, at_95: float) -> Floats:
    """The logistic curve that reaches 50% and 95% at these sizes."""
    return inverse_logit(math.log(19) * (size - at_50) / (at_95 - at_50))


def double_normal(size: Floats, peak: float, left: float, right: float) -> Floats:
    """A dome that falls to a half at `left` below its peak and at `right` above it."""
    return np.exp2(-(((size - peak) / np.where(size < peak, left, right)) ** 2))
