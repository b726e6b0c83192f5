"""A species' table in the fishery file."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from mse.errors import SettingError
from mse.settings import (
    NO_CONTROL,
    NOT_TONNES,
    Correlation,
    Count,
    NonNegative,
    NumberOrList,
    Positive,
    Settings,
    dotted,
    list_by,
)
from operating_models.settings.curves import Curve, Logistic, check_by_age
from operating_models.settings.fishing_history import FishingHistory
from operating_models.settings.fit import FitSettings
from operating_models.settings.growth import Growth, Weight
from operating_models.settings.known_years import SpeciesYear
from operating_models.settings.life_history import DEFAULT_RECRUITMENT, LifeHistory
from operating_models.settings.market import Market
from operating_models.settings.movement import Movement
from operating_models.settings.recruitment import Recruitment

_OLDEST = 500
_INSTEAD = {"ssb0": "r0", "steepness": "breakpoint"}


class Traits(Settings):
    """What a growth group may have of its own."""

    natural_mortality: NumberOrList | None = None
    weight: Weight | None = None
    catch_weight: Weight | None = None
    discard_weight: Weight | None = None
    maturity: Curve | None = None
    fecundity: Annotated[tuple[NonNegative, ...], list_by("age")] | None = None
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
    depletion: Annotated[float, Field(gt=0, le=1), NOT_TONNES] | None = None
    shares: dict[str, NonNegative] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.fishing_mortality is None) == (self.depletion is None):
            raise ValueError("give either fishing_mortality or depletion.")
        return self


class Species(Traits):
    """The biology of one species, and its market."""

    max_age: Annotated[int, Field(ge=1, le=_OLDEST)]
    plus_group: bool = True
    life_history: LifeHistory | None = None
    f_ages: tuple[int, int] | None = None
    first_mature_age: Count = 1
    length_width: Positive | None = None
    groups: dict[str, Group] = {}
    spawning_time: Annotated[float, Field(ge=0, lt=1)] = 0.0
    recruitment: Recruitment
    mortality_variation: Variation = Variation()
    movement: Movement | None = None
    variation_first_year: int | None = None
    """Before this year there is no yearly variation in M, selectivity, movement or discarding."""
    first_year: int | None = None
    initial: InitialState | None = None
    history: FishingHistory | None = None
    years: Annotated[dict[str, SpeciesYear], NO_CONTROL] = {}
    import_checksums: Annotated[dict[str, str] | None, NO_CONTROL] = None
    """Of the biology that `mse import` gave it, so that a change which its history cannot follow is noticed."""
    market: Market | None = None
    price: NonNegative | None = None
    estimate: tuple[str, ...] = ()
    fit: Annotated[FitSettings, NO_CONTROL] = FitSettings()

    @model_validator(mode="before")
    @classmethod
    def _follow_life_history(cls, table: Any) -> Any:
        """The ages are fixed here, so that they stay the same whatever a replicate draws."""
        if not isinstance(table, Mapping) or table.get("life_history") is None:
            return table
        try:
            max_age = min(LifeHistory.model_validate(table["life_history"]).max_age(), _OLDEST)
        except ValidationError:
            max_age = 1  # The fault is reported under its own key.
        recruitment = table.get("recruitment", {})
        if isinstance(recruitment, Mapping):
            defaults = {
                key: value for key, value in DEFAULT_RECRUITMENT.items() if _INSTEAD.get(key) not in recruitment
            }
            recruitment = defaults | dict(recruitment)
        return {"max_age": max_age, **table, "recruitment": recruitment}

    def complete_groups(self) -> list[Group]:
        """The growth groups. A trait that one lacks is the species', or else follows from the life history."""
        implied = self.life_history.traits() if self.life_history else {}
        groups = []
        for group in self.groups.values() or [Group()]:
            given = {
                key: getattr(table, key)
                for table in (self, group)
                for key in Traits.model_fields
                if getattr(table, key) is not None
            }
            groups.append(
                group.model_copy(update=implied | ({"catch_weight": None} if "weight" in given else {}) | given)
            )
        return groups

    @property
    def has_growth(self) -> bool:
        """Whether its fish have lengths."""
        return bool(self.life_history or self.growth or (self.groups and all(g.growth for g in self.groups.values())))

    @model_validator(mode="after")
    def _check(self) -> Self:
        has_growth, groups = self.has_growth, self.complete_groups()
        if self.life_history and (self.growth or any(group.growth for group in self.groups.values())):
            raise SettingError("growth", "the life_history sets it. Give linf, k, t0 and cv there.")
        if self.f_ages and not 0 <= self.f_ages[0] <= self.f_ages[1] <= self.max_age:
            raise SettingError("f_ages", f"must be [first, last], within 0 to {self.max_age}.")
        for name, group in zip(self.groups or [None], groups, strict=True):
            for key in Traits.model_fields:
                is_own = name is not None and getattr(self.groups[name], key) is not None
                place, value = dotted("groups", str(name), key) if is_own else key, getattr(group, key)
                if value is None and key in ("natural_mortality", "weight", *["maturity"] * (not group.fecundity)):
                    raise SettingError(
                        key,
                        "missing. Add it" + (f" here or to the group '{name}'." if name else ", or a life_history."),
                    )
                if key == "growth" and value is not None and not has_growth:
                    raise SettingError(place, "some groups have no growth. Give it to all of them, or to the species.")
                check_by_age(place, value, self.max_age, has_growth)
                if (
                    key == "natural_mortality"
                    and self.plus_group
                    and (value[-1] if isinstance(value, tuple) else value) == 0
                ):
                    raise SettingError(place, "must be above 0 in the plus group, or the stock grows without end.")
            if isinstance(group.maturity, Logistic) and group.maturity.l50:
                linf = max(each.growth.linf for each in groups if each.growth and each.maturity is group.maturity)
                if group.maturity.l50 >= linf:
                    place = dotted("groups", name, "maturity") if name and self.groups[name].maturity else "maturity"
                    raise SettingError(
                        f"{place}.l50", f"must be below linf ({linf:.4g}), not {group.maturity.l50:.4g}."
                    )
        for year, known in self.years.items():
            if known.first_age > self.max_age:
                raise SettingError(dotted("years", year, "first_age"), f"must be at most max_age ({self.max_age}).")
            for key, value in known._table().items():
                first_age = known.first_age * (key == "numbers")
                check_by_age(dotted("years", year, key), value, self.max_age, has_growth, self.groups, first_age)
        if self.movement:
            check_by_age("movement.switch", self.movement.switch, self.max_age, has_growth)
        return self
