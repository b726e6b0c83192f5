"""A measure's value from its parts, with what each replicate adds to its Monte Carlo error."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse.compiled.structs import Floats
from mse.metrics.measures import YEAR, Parts

REPLICATE = 2
"""The replicate's axis in the parts of a measure."""


def worst_years(parts: Parts) -> Any:
    """Of parts by year, or of their sums over some replicates: where the ratio is largest."""
    with np.errstate(divide="ignore", invalid="ignore"):
        yearly = parts[0].sum(REPLICATE, keepdims=True) / parts[1].sum(REPLICATE, keepdims=True)
    return np.nan_to_num(yearly).argmax(YEAR, keepdims=True)


def in_years(parts: Parts, years: Any) -> Parts:
    """Parts by year, in those that `worst_years` gave."""
    top, bottom = (np.take_along_axis(part, years, YEAR).squeeze(YEAR) for part in parts)
    return top, bottom


def _standard_error(squares: Floats, count: Any, replicates: Any) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(replicates > 1, np.sqrt(squares * count / (count - 1)), np.nan)


@dataclass(frozen=True)
class Estimate:
    """Values by [operating model, procedure, species], or by fewer axes. The other arrays add replicates, last."""

    value: Floats
    influence: Floats
    """Each replicate's term in the linearised error."""
    exists: Any
    replicates: Any
    """How many stand behind each value."""

    @classmethod
    def of(cls, parts: Parts) -> Self:
        """The ratio of sums over replicates. If the parts are by year, it is that of the year where it is largest."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if parts[0].ndim > YEAR + 1:
                parts = in_years(parts, worst_years(parts))
            numerators, denominators = (np.moveaxis(part, REPLICATE, -1) for part in parts)
            total, exists = denominators.sum(-1, keepdims=True), denominators > 0
            value = numerators.sum(-1, keepdims=True) / total
            return cls(value[..., 0], (numerators - value * denominators) / total, exists, exists.sum(-1))

    @property
    def error(self) -> Floats:
        """The standard error."""
        return _standard_error((self.influence**2).sum(-1), self.exists.sum(-1), self.replicates)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.influence[index], self.exists[index], self.replicates[index])

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.influence * factor, self.exists, self.replicates)

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(
            self.value + other.value,
            self.influence + other.influence,
            self.exists | other.exists,
            np.minimum(self.replicates, other.replicates),
        )

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The paired difference. Procedures share each replicate's draws, so much of their noise cancels."""
        return self + other * -1.0

    def total(self) -> "Estimate":
        """The sum over the last axis, which is of species."""
        return Estimate(self.value.sum(-1), self.influence.sum(-2), self.exists.any(-2), self.replicates.min(-1))


class RunningEstimate:
    """The value and error of `Estimate`, or of its difference from one procedure's, with no replicate kept.

    A replicate's influence is (n − v d) / Σd, and the value v is known only at the end. So this sums the products
    of d and of n − v₀ d, where v₀ is the first tile's value, which is near enough to v that no digits cancel.
    """

    def __init__(self, shape: tuple[int, ...], baseline: int | None) -> None:
        self._baseline, terms = baseline, 2 if baseline is None else 4
        self._top, self._bottom, self._count, self._either = np.zeros((4, *shape))
        self._near, self._products = np.zeros(shape), np.zeros((*shape, terms, terms))

    def _with_baseline(self, terms: Floats, axis: int, sign: float = 1.0) -> Floats:
        if self._baseline is None:
            return terms
        return np.concatenate([terms, np.broadcast_to(sign * terms[:, [self._baseline]], terms.shape)], axis)

    def add(self, models: slice, top: Floats, bottom: Floats) -> None:
        """Parts as [model, procedure, ..., replicate], for these rows of models."""
        is_first, exists = self._bottom[models] == 0, bottom > 0
        self._top[models] += top.sum(-1)
        self._bottom[models] += bottom.sum(-1)
        np.divide(self._top[models], self._bottom[models], self._near[models], where=is_first & exists.any(-1))
        terms = self._with_baseline(np.stack([top - self._near[models, ..., None] * bottom, bottom], -2), -2)
        self._products[models] += np.einsum("...ir,...jr->...ij", terms, terms)
        self._count[models] += exists.sum(-1)
        self._either[models] += (exists if self._baseline is None else exists | exists[:, [self._baseline]]).sum(-1)

    def summary(self) -> list[Floats]:
        """The values, their standard errors, and the replicates behind them."""
        with np.errstate(divide="ignore", invalid="ignore"):
            value, count = self._top / self._bottom, self._count
            factors = np.stack([np.ones_like(value), self._near - value], -1)
            factors /= np.where(self._bottom > 0, self._bottom, np.nan)[..., None]
        factors = self._with_baseline(factors, -1, -1.0)
        # Summed in halves, so that a procedure's difference from its like is exactly 0.
        halves = (factors[..., None] * self._products * factors[..., None, :]).reshape(
            *value.shape, -1, 2, len(factors.T) // 2, 2
        )
        squares = np.maximum(halves.sum((-3, -1)).sum((-2, -1)), 0.0)
        if self._baseline is not None:
            value, count = value - value[:, [self._baseline]], np.minimum(count, count[:, [self._baseline]])
        return [value, _standard_error(squares, self._either, count), count]
