"""A species' `fit` table: how its data are weighed, and its priors."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mse.numerics.random import log_sigma
from mse.settings import NonNegative, NumberOrList, Positive, Settings, checked_depletion
from operating_models.settings.observation import Survey


class ParameterPrior(Settings):
    """Lognormal, by `median` and `cv`, or normal, by `mean` and `sd`."""

    median: Positive | None = None
    cv: Positive | None = None
    mean: float | None = None
    sd: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {name for name in ("median", "cv", "mean", "sd") if getattr(self, name) is not None} not in (
            {"median", "cv"},
            {"mean", "sd"},
        ):
            raise ValueError("give median and cv for a lognormal prior, or mean and sd for a normal one.")
        return self

    @property
    def is_log(self) -> bool:
        """Whether it is lognormal."""
        return self.median is not None

    def centre_and_weight(self) -> tuple[float, float]:
        """The mean and 1 / the standard deviation, on its own scale."""
        if self.median and self.cv:
            return math.log(self.median), 1 / log_sigma(self.cv)
        assert self.mean is not None and self.sd is not None
        return self.mean, 1 / self.sd


class DepletionPrior(ParameterPrior):
    """A prior on the depletion in one year (equation 29)."""

    year: int

    @field_validator("median", "mean")
    @classmethod
    def _is_depletion(cls, centre: float | None) -> Any:
        return checked_depletion(centre)


class FitSettings(Settings):
    """How a species is fitted."""

    priors: dict[str, ParameterPrior] = {}
    """By the name of a parameter."""
    depletion_priors: tuple[DepletionPrior, ...] = ()
    recruitment_years: tuple[int, int] | None = None
    """The first and last with an estimated residual. By default, all."""
    surveys: dict[str, Survey] = {}
    """Each one's selectivity, timing and regions."""
    least_index_sigma: NonNegative = 0.05
    """It is added in quadrature to each index's estimate, since recruits could otherwise follow one exactly."""
    discard_cv: Annotated[float, Field(gt=0, le=3)] = 0.25
    compositions: Literal["multinomial", "lognormal"] = "multinomial"
    variance_power: Annotated[float, Field(ge=0, le=2)] = 1.0
    """γ: under the lognormal, the variance of a log proportion goes as the proportion to the power −γ."""
    variance_from: Literal["observed", "expected"] = "observed"
    """Which proportion that is. Equations 25b and 26b have the expected one, which suits samples without zeros."""
    ageing_sd: NumberOrList = 0.0
    discard_ageing_sd: NumberOrList | None = None
    """By default, `ageing_sd`."""
    francis: bool = False
    """Whether to reweight the multinomial samples by Francis's (2011) method."""

    def ageing_of(self, kind: str, gear: str) -> tuple[str, float | tuple[float, ...]]:
        """The key and the value of a sample's reading error."""
        if gear in self.surveys and (ages := self.surveys[gear].ages):
            return f"surveys.{gear}.ages.ageing_sd", ages.ageing_sd
        if kind == "discard_ages" and self.discard_ageing_sd is not None:
            return "discard_ageing_sd", self.discard_ageing_sd
        return "ageing_sd", self.ageing_sd
