"""A fleet's tables in the fishery file."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from mse.components.settings import NonNegative, NumberOrList, Positive, Settings, Share
from mse.errors import SettingError
from operating_models.biology.curves import Curve
from operating_models.fleets.discarding import QuotaDiscarding


class Block(Settings):
    """Curves that apply from a year on."""

    first_year: int
    selectivity: Curve | None = None
    retention: Curve | None = None


class Fishing(Settings):
    """How one fleet catches one species."""

    selectivity: Curve | None = None
    """Only a species with a life history may leave it out."""
    retention: Curve = 1.0
    blocks: tuple[Block, ...] = ()
    selectivity_sigma: NonNegative = 0.0
    discard_survival: Share = 0.0
    quota_discarding: QuotaDiscarding | None = None
    fishing_mortality: NumberOrList | None = None
    catchability: NonNegative | None = None
    catchability_sigma: NonNegative = 0.0
    quota_share: NonNegative | None = None
    bycatch: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(a.first_year >= b.first_year for a, b in zip(self.blocks, self.blocks[1:], strict=False)):
            raise SettingError("blocks", "must be in order of first_year, with no year twice.")
        return self

    def curve_in(self, name: str, year: int) -> Curve | None:
        """The "selectivity" or "retention" curve of a calendar year."""
        curves = [getattr(self, name), *(getattr(block, name) for block in self.blocks if block.first_year <= year)]
        return next((curve for curve in reversed(curves) if curve is not None), None)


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
