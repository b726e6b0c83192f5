"""A fleet's tables in the fishery file."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.settings import NO_CONTROL, NonNegative, Positive, Settings, Share, by_form, number_or_list
from operating_models.settings.curves import GroupCurve
from operating_models.settings.growth import GroupWeight

CatchEquation = Literal["pope", "independent", "sequential", "second_order", "baranov"]
_WEIGHTS = ("catch_weight", "discard_weight")


class QuotaDiscarding(Settings):
    """The share of the marketable catch that is discarded: a plateau that fades out."""

    rate: Annotated[float, Field(ge=0, lt=1)]
    sigma: NonNegative = 0.0
    first_year: int | None = None
    plateau_end: int | None = None
    last_year: int | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.plateau_end is None) != (self.last_year is None):
            raise ValueError("plateau_end and last_year go together. Give both or neither.")
        if self.plateau_end is not None and self.last_year is not None:
            if self.last_year <= self.plateau_end:
                raise SettingError("last_year", f"must be after plateau_end ({self.plateau_end}).")
            if self.first_year is not None and self.first_year > self.plateau_end:
                raise SettingError("first_year", f"must not be after plateau_end ({self.plateau_end}).")
        return self

    def expected(self, years: Sequence[int]) -> Floats:
        """The mean share in each calendar year."""
        share = np.where(np.array(years) >= (self.first_year or years[0]), self.rate, 0.0)
        if self.plateau_end is not None and self.last_year is not None:
            share *= np.interp(years, [self.plateau_end, self.last_year], [1.0, 0.0])
        return share


class Block(Settings):
    """Curves that apply from a year on."""

    first_year: int
    selectivity: GroupCurve | None = None
    retention: GroupCurve | None = None


class FishingYear(Settings):
    """Values that replace the usual ones in one year of history."""

    selectivity: GroupCurve | None = None
    retention: GroupCurve | None = None
    catch_weight: GroupWeight | None = None
    discard_weight: GroupWeight | None = None


class Fishing(Settings):
    """How one fleet catches one species."""

    selectivity: GroupCurve | None = None
    """Only a species with a life history may leave it out."""
    retention: GroupCurve = 1.0
    catch_weight: GroupWeight | None = None
    discard_weight: GroupWeight | None = None
    blocks: tuple[Block, ...] = ()
    years: Annotated[dict[str, FishingYear], NO_CONTROL] = {}
    selectivity_sigma: NonNegative = 0.0
    discard_survival: Share = 0.0
    quota_discarding: QuotaDiscarding | None = None
    fishing_mortality: Annotated[float | tuple[float, ...], by_form(number_or_list, "year")] | None = None
    catchability: NonNegative | None = None
    catchability_sigma: NonNegative = 0.0
    quota_share: NonNegative | None = None
    bycatch: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(a.first_year >= b.first_year for a, b in zip(self.blocks, self.blocks[1:], strict=False)):
            raise SettingError("blocks", "must be in order of first_year, with no year twice.")
        return self

    def curve_in(self, name: str, year: int) -> GroupCurve | None:
        """The usual "selectivity" or "retention" curve of a calendar year."""
        curves = [getattr(self, name), *(getattr(block, name) for block in self.blocks if block.first_year <= year)]
        return next((curve for curve in reversed(curves) if curve is not None), None)

    def weights(self, known_year: int | None) -> dict[str, Any]:
        """Those that it has of its own: as usual, or in a year that has a table."""
        tables = filter(None, (self, self.years.get(str(known_year))))
        return {key: getattr(each, key) for each in tables for key in _WEIGHTS if getattr(each, key) is not None}

    def _parts(self) -> dict[str, Any]:
        """Every curve and weight, by key."""
        tables: dict[str, Any] = {"": self} | {f"blocks[{i}].": block for i, block in enumerate(self.blocks)}
        tables |= {f"years.{year}.": each for year, each in self.years.items()}
        return {
            f"{at}{key}": getattr(each, key, None) for at, each in tables.items() for key in FishingYear.model_fields
        }


class Fleet(Settings):
    """A fleet's own settings, and a table for each species that it catches."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Fishing] = Field(init=False)

    regions: dict[str, NonNegative] | None = None
    efficiency_creep: float = Field(0.0, gt=-1, lt=1)
    effort: Positive | None = None
    cost: NonNegative = 0.0

    @property
    def catches(self) -> dict[str, Fishing]:
        """Its tables by species."""
        return self.__pydantic_extra__


class Error(Settings):
    """A factor between what is advised and what is done."""

    bias: Positive = 1.0
    cv: NonNegative = 0.0


class Implementation(Settings):
    """Errors in carrying out advice."""

    catch: Error = Error()
    effort: Error = Error()
