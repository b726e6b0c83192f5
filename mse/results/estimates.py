"""A measure's value from its parts, with what each replicate adds to its Monte Carlo error."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse.compiled.structs import Floats
from mse.results.measures import YEAR, Parts

REPLICATE = 2
"""The replicate's axis in the parts of a measure."""


def with_pooled(parts: Parts, weights: Floats) -> Parts:
    """Put the weighted models first. They are pooled within each replicate, because they share its draws."""
    numerators, denominators = (np.concatenate([np.tensordot(weights, part, 1)[None], part]) for part in parts)
    return numerators, denominators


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
                yearly = parts[0].sum(REPLICATE, keepdims=True) / parts[1].sum(REPLICATE, keepdims=True)
                worst = np.nan_to_num(yearly).argmax(YEAR, keepdims=True)
                top, bottom = (np.take_along_axis(part, worst, YEAR).squeeze(YEAR) for part in parts)
                parts = top, bottom
            numerators, denominators = (np.moveaxis(part, REPLICATE, -1) for part in parts)
            total, exists = denominators.sum(-1, keepdims=True), denominators > 0
            value = numerators.sum(-1, keepdims=True) / total
            return cls(value[..., 0], (numerators - value * denominators) / total, exists, exists.sum(-1))

    @property
    def error(self) -> Floats:
        """The standard error."""
        count = self.exists.sum(-1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.replicates > 1, np.sqrt((self.influence**2).sum(-1) * count / (count - 1)), np.nan)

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
