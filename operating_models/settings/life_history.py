"""A species' biology from as little as its asymptotic length (Kell 2018)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.settings import NonNegative, Positive, Settings, Share
from operating_models.equations.growth import MID_YEAR, weight_at_length
from operating_models.settings.curves import DoubleNormal, Logistic
from operating_models.settings.growth import Growth

DEFAULT_RECRUITMENT = {"steepness": 0.75, "sigma": 0.5, "ssb0": 10_000.0}
_GRAMS = 1000.0


@dataclass(frozen=True)
class _OfAge:
    """A function of age, where a curve is expected."""

    at_size: Callable[[Floats], Floats]
    by_length = False


class LifeHistory(Settings):
    """What is not given follows from published relationships. The factors scale those, to make them uncertain."""

    linf: Positive
    k: Positive | None = None
    t0: float | None = None
    cv: NonNegative = 0.1
    a: Positive = 1e-5
    b: Positive = 3.0
    l50: Positive | None = None
    maturity_width: Positive = 1.0
    mortality: Literal["gislason", "lorenzen", "longevity"] | None = None
    longevity: Positive | None = None
    mortality_timing: Share = MID_YEAR
    selectivity_delay: float = 1.0
    selectivity_left: Positive = 1.0
    selectivity_right: Positive = 5000.0
    k_factor: Positive = 1.0
    l50_factor: Positive = 1.0
    mortality_factor: Positive = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self._l50() >= self.linf:
            key = "l50" if self.l50 else "l50_factor"
            raise SettingError(
                key, f"gives an L50 of {self._l50():.4g}, which is not below linf ({self.linf:.4g}). Lower it."
            )
        if self.mortality == "longevity" and self.longevity is None:
            raise SettingError("longevity", "missing. Add the oldest age observed.")
        if self._relationship() != "longevity" and self.growth().t0 >= self.mortality_timing:
            raise SettingError(
                "t0", f"must be below {self.mortality_timing}, or fish of age 0 have no length to take M from."
            )
        return self

    def _relationship(self) -> str:
        return self.mortality or ("gislason" if self.longevity is None else "longevity")

    def _l50(self) -> Any:
        return self.l50_factor * (0.72 * self.linf**0.93 if self.l50 is None else self.l50)

    def growth(self) -> Growth:
        """Von Bertalanffy growth."""
        k = self.k_factor * (3.15 * self.linf**-0.64 if self.k is None else self.k)
        t0 = -(10**-0.3922) * self.linf**-0.2752 * k**-1.038 if self.t0 is None else self.t0
        return Growth.model_construct(linf=self.linf, k=k, t0=t0, cv=self.cv)

    def _age_at(self, length: Any) -> Any:
        growth = self.growth()
        return growth.t0 - np.log1p(-length / self.linf) / growth.k

    def max_age(self) -> int:
        """The `longevity`, or else the age at 99% of L∞; and no younger than two years after maturity."""
        return math.ceil(max(self.longevity or self._age_at(0.99 * self.linf), self._age_at(self._l50()) + 2, 2))

    def _weight(self, ages: Floats) -> Floats:
        return weight_at_length(self.growth().mean_length(ages), self.a, self.b)

    def _natural_mortality(self, ages: Floats) -> Floats:
        growth, ages = self.growth(), ages + self.mortality_timing
        if self._relationship() == "gislason":  # Gislason et al. (2010)
            rate = math.exp(0.55) * growth.mean_length(ages) ** -1.61 * self.linf**1.44 * growth.k
        elif self._relationship() == "lorenzen":  # Lorenzen (1996)
            rate = 3.0 * (_GRAMS * self._weight(ages)) ** -0.288
        else:  # Hamel & Cope (2022)
            rate = np.full_like(ages, 5.4) / np.asarray(self.longevity)
        return np.asarray(self.mortality_factor * rate)

    def traits(self) -> dict[str, Any]:
        """Growth, and weight, maturity and natural mortality by age."""
        a50 = self._age_at(self._l50())
        return {
            "growth": self.growth(),
            "weight": _OfAge(self._weight),
            "catch_weight": _OfAge(lambda ages: self._weight(ages + MID_YEAR)),
            "maturity": Logistic.model_construct(a50=a50, a95=a50 + self.maturity_width),
            "natural_mortality": _OfAge(self._natural_mortality),
        }

    def selectivity(self) -> DoubleNormal:
        """A double normal of the age at mid-year, which peaks `selectivity_delay` years after half are mature."""
        peak = self._age_at(self._l50()) + self.selectivity_delay - MID_YEAR
        return DoubleNormal.model_construct(
            peak=peak, left=self.selectivity_left, right=self.selectivity_right, by="age"
        )
