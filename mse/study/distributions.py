"""Distributions on an operating model's parameters."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.numerics.random import fill_uniform, log_sigma, process
from mse.settings import Positive, Settings, dotted
from mse.study.overrides import Key

_ALLOWED = {"uniform": {"min", "max"}, "values": {"values"}}


class Distribution(Settings):
    """The values that a parameter takes over replicates."""

    distribution: Literal["uniform", "normal", "lognormal", "beta", "values"]
    mean: float | None = None
    sd: Positive | None = None
    cv: Positive | None = None
    min: float | None = None
    max: float | None = None
    values: tuple[float, ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {name for name, value in self if value not in (None, ())} - {"distribution"}
        if self.distribution in _ALLOWED:
            if given != _ALLOWED[self.distribution]:
                wanted = " and ".join(sorted(_ALLOWED[self.distribution], reverse=True))
                raise ValueError(f"the distribution '{self.distribution}' takes {wanted}, and nothing else.")
        elif given - {"min", "max"} not in ({"mean", "sd"}, {"mean", "cv"}):
            raise ValueError(f"the distribution '{self.distribution}' takes mean, and one of sd and cv.")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise SettingError("max", f"must be above min ({self.min}), not {self.max}.")
        if not np.isfinite(self.median()):
            raise ValueError("no such distribution exists. Check the mean and spread against its range and bounds.")
        return self

    def median(self) -> float:
        """A typical value, with which the model is validated."""
        return float(np.median(self.values or self._quantile(np.array([0.5]))))

    def draw(self, key: str, seed: int, replicates: int) -> Floats:
        """The value in each replicate. It depends on the parameter's key, so operating models share it."""
        if self.values:
            return np.resize(np.array(self.values), replicates)
        probabilities = np.zeros(replicates)
        fill_uniform(probabilities, seed, process("parameter", key))
        return self._quantile(probabilities)

    def _quantile(self, probabilities: Floats) -> Floats:
        low = -math.inf if self.min is None else self.min
        high = math.inf if self.max is None else self.max
        if self.mean is None:
            return low + (high - low) * probabilities
        from scipy import stats

        mean = self.mean
        sd = self.sd or abs(mean) * (self.cv or 0.0)
        if sd == 0 or (self.distribution != "normal" and mean <= 0):
            return probabilities * math.nan
        law: Any = stats.norm(mean, sd)
        if self.distribution == "lognormal":
            sigma = log_sigma(sd / mean)
            law = stats.lognorm(sigma, scale=mean * math.exp(-0.5 * sigma**2))
        elif self.distribution == "beta":
            size = mean * (1 - mean) / sd**2 - 1
            law = stats.beta(mean * size, (1 - mean) * size)
        below, above = law.cdf(low), law.cdf(high)
        return np.asarray(
            law.ppf(below + (above - below) * probabilities if above > below else probabilities * math.nan)
        )


def find_distributions(value: Any, key: Key = ()) -> dict[str, Any]:
    """The tables that describe a distribution, by dotted key, anywhere inside `value`."""
    if isinstance(value, Mapping) and "distribution" in value:
        return {dotted(*key): value}
    items: Any = value.items() if isinstance(value, Mapping) else enumerate(value) if isinstance(value, list) else ()
    return {k: found for name, item in items for k, found in find_distributions(item, (*key, name)).items()}
