"""A species' table in the fishery file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.components.settings import Correlation, Count, NonNegative, NumberOrList, Positive, Settings, dotted
from mse.errors import SettingError
from operating_models.biology.curves import Curve, check_by_age
from operating_models.biology.growth import Growth, Weight
from operating_models.biology.movement import Movement
from operating_models.biology.recruitment import Recruitment
from operating_models.fleets.market import Market


class Traits(Settings):
    """What a growth group may have of its own."""

    natural_mortality: NumberOrList | None = None
    weight: Weight | None = None
    catch_weight: Weight | None = None
    maturity: Curve | None = None
    growth: Growth | None = None


class Group(Traits):
    """A growth group, or a sex."""

    share: Positive = 1.0


class Variation(Settings):
    """Lognormal variation from year to year."""

    sigma: NonNegative = 0.0
    autocorrelation: Correlation = 0.0


class InitialState(Settings):
    """The equilibrium that history starts from."""

    fishing_mortality: NonNegative | None = None
    depletion: Annotated[float, Field(gt=0, le=1)] | None = None
    shares: dict[str, NonNegative] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.fishing_mortality is None) == (self.depletion is None):
            raise ValueError("give either fishing_mortality or depletion.")
        return self


class Species(Traits):
    """The biology of one species, and its market."""

    max_age: Annotated[int, Field(ge=1, le=500)]
    first_mature_age: Count = 1
    length_width: Positive | None = None
    groups: dict[str, Group] = {}
    spawning_time: Annotated[float, Field(ge=0, lt=1)] = 0.0
    recruitment: Recruitment
    mortality_variation: Variation = Variation()
    movement: Movement | None = None
    first_year: int | None = None
    initial: InitialState | None = None
    market: Market | None = None
    price: NonNegative | None = None

    def complete_groups(self) -> list[Group]:
        """The growth groups, each with the species' traits where it has none of its own."""
        return [
            group.model_copy(
                update={key: getattr(self, key) for key in Traits.model_fields if getattr(group, key) is None}
            )
            for group in self.groups.values() or [Group()]
        ]

    @property
    def has_growth(self) -> bool:
        """Whether its fish have lengths."""
        return all(group.growth is not None for group in self.complete_groups())

    @model_validator(mode="after")
    def _check(self) -> Self:
        has_growth = self.has_growth
        for name, group in zip(self.groups or [None], self.complete_groups(), strict=True):
            for key in Traits.model_fields:
                is_own = name is not None and getattr(self.groups[name], key) is not None
                place, value = dotted("groups", str(name), key) if is_own else key, getattr(group, key)
                if value is None and key in ("natural_mortality", "weight", "maturity"):
                    raise SettingError(key, "missing. Add it" + (f" here or to the group '{name}'." if name else "."))
                if key == "growth" and value is not None and not has_growth:
                    raise SettingError(place, "some groups have no growth. Give it to all of them, or to the species.")
                check_by_age(place, value, self.max_age, has_growth)
                if key == "natural_mortality" and (value[-1] if isinstance(value, tuple) else value) <= 0:
                    raise SettingError(place, "must be above 0 in the plus group, or the stock grows without end.")
        if self.movement:
            check_by_age("movement.switch", self.movement.switch, self.max_age, has_growth)
        return self
