"""Length at age, and weight at length."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np

from mse.compiled.structs import Floats
from mse.components.settings import NonNegative, Positive, Settings, by_form, is_list


class Growth(Settings):
    """L∞ (1 − exp(−k (t − t0))), equation 6b, with normal scatter about it."""

    linf: Positive
    k: Positive
    t0: float = 0.0
    cv: Annotated[
        float | tuple[float, float],
        by_form(lambda value: tuple[NonNegative, NonNegative] if is_list(value) else NonNegative),
    ] = 0.1

    def mean_length(self, ages: Floats) -> Floats:
        """In cm."""
        return np.maximum(0.0, -self.linf * np.expm1(-self.k * (ages - self.t0)))

    def distribution(self, max_age: int, timing: float, edges: Floats) -> Floats:
        """The share of each age in each length class, as [age, length], at a fraction of the year."""
        from scipy.special import ndtr

        mean = self.mean_length(np.arange(max_age + 1.0) + timing)[:, None]
        span = self.mean_length(np.array([0.0, max_age]))
        spread = mean * np.interp(mean, span, np.broadcast_to(self.cv, 2))
        with np.errstate(divide="ignore", invalid="ignore"):
            below = np.where(spread > 0, ndtr((edges - mean) / spread), edges > mean)
        below[:, 0], below[:, -1] = 0.0, 1.0
        return np.diff(below)


class LengthWeight(Settings):
    """a × length^b, in kg from cm (equation 6a)."""

    by_length: ClassVar[bool] = True
    a: Positive
    b: Positive

    def at_size(self, size: Floats) -> Floats:
        """Weight at lengths."""
        return np.asarray(self.a * size**self.b)


def _weight_form(value: object) -> object:
    return LengthWeight if isinstance(value, Mapping | LengthWeight) else tuple[NonNegative, ...]


Weight = Annotated[tuple[float, ...] | LengthWeight, by_form(_weight_form)]


def length_edges(curves: list[Growth], width: float | None) -> Floats:
    """The edges of the length classes, from 0 to beyond almost every fish."""
    width = width or (1.0 if max(curve.linf for curve in curves) >= 20 else 0.1)
    longest = max(curve.linf * (1 + 5 * float(np.max(curve.cv))) for curve in curves)
    return width * np.arange(int(longest / width) + 2.0)
