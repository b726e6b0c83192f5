"""Length at age, and weight at length."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np

from mse.compiled.structs import Floats
from mse.settings import NonNegative, Positive, Settings, by_form, is_list
from operating_models.equations.growth import spread_over_lengths, von_bertalanffy, weight_at_length
from operating_models.settings.by_group import ByGroup, or_by_group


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
        return von_bertalanffy(ages, self.linf, self.k, self.t0)

    def distribution(self, max_age: int, timing: float, edges: Floats) -> Floats:
        """The share of each age in each length class, as [age, length], at a fraction of the year."""
        mean = self.mean_length(np.arange(max_age + 1.0)[:, None] + timing)
        cv: Any = self.cv
        if isinstance(cv, tuple):
            youngest, oldest = (self.mean_length(np.array(age)) for age in (0.0, max_age))
            cv = cv[0] + (cv[1] - cv[0]) * np.clip((mean - youngest) / np.maximum(oldest - youngest, 1e-300), 0, 1)
        means, spreads = (np.array(each).ravel() for each in np.broadcast_arrays(mean, mean * cv))
        shares = np.zeros((*np.shape(mean * cv)[:-1], len(edges) - 1))
        spread_over_lengths(means, spreads, edges, shares.reshape(len(means), -1))
        return shares


class LengthWeight(Settings):
    """a × length^b, in kg from cm (equation 6a)."""

    by_length: ClassVar[bool] = True
    a: Positive
    b: Positive

    def at_size(self, size: Floats) -> Floats:
        """Weight at lengths."""
        return weight_at_length(size, self.a, self.b)


def _weight_form(value: object) -> object:
    return LengthWeight if isinstance(value, Mapping | LengthWeight) else tuple[NonNegative, ...]


Weight = Annotated[tuple[float, ...] | LengthWeight, by_form(_weight_form, "age")]
GroupWeight = Annotated[tuple[float, ...] | LengthWeight | ByGroup, by_form(or_by_group(_weight_form), "age")]


def length_edges(curves: list[Growth], width: float | None) -> Floats:
    """The edges of the length classes, from 0 to beyond almost every fish."""
    width = width or (1.0 if max(np.max(curve.linf) for curve in curves) >= 20 else 0.1)
    longest = max(np.max(curve.linf) * (1 + 5 * np.max(curve.cv)) for curve in curves)
    return width * np.arange(int(longest / width) + 2.0)
