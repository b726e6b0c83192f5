"""What a study asks of its procedures: measures, standards, and the goal of tuning."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from mse.errors import SettingError, require_known, within
from mse.metrics.measures import MEASURES, SHARES
from mse.metrics.variables import DERIVED, POOLED, RECORDED
from mse.plugins import registry
from mse.settings import NOT_TONNES, NonNegative, Settings, by_form, checked_depletion, dotted, folder_of

_Depletion = Annotated[float, Field(gt=0, le=1), NOT_TONNES]
_OF_DEPLETION = ("final_depletion", "mean_depletion", "lowest_depletion")
_MOST_OVER_MSY = 100.0
_COMPARISON = re.compile(r"\s*(.+?)\s*(<=|>=|=|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%?)\s*")
PERIODS = ("all", "short", "medium", "long")
"""The whole projection, and its thirds."""


def measure_and_period(text: str) -> tuple[str, str]:
    """The parts of "prob3" or "prob3:long"."""
    measure, _, period = text.partition(":")
    return measure.strip(), period.strip() or "all"


def years_of(period: str) -> tuple[int, int] | None:
    """The first and last years of a period that is written as "2030-2040"."""
    found = re.fullmatch(r"(\d+)-(\d+)", period)
    return (int(found[1]), int(found[2])) if found else None


def comparison(text: str, signs: tuple[str, ...], example: str) -> tuple[str, str, float]:
    """The measure, sign and number of a text such as "prob3:long <= 5%"."""
    found = _COMPARISON.fullmatch(text)
    if not found or found[2] not in signs:
        raise SettingError("", f"cannot read '{text}'. Write it as in \"{example}\".")
    if found[4] and (measure := MEASURES.get(measure_and_period(found[1])[0])) and measure.style == "amount":
        raise SettingError("", f"{found[1]} is not a share, so it has no percentages. Give it in its own units.")
    return found[1], found[2], float(found[3]) / (100 if found[4] else 1)


def _function(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, str) and ".py:" in given:
        given = registry.find("measure", given, folder_of(info))
    if given is not None and not callable(given):
        raise ValueError(f'must be a function, as in "measures.py:my_measure", not {given!r}.')
    return given


class CustomMeasure(Settings):
    """A user's own measure: a variable, perhaps scaled and compared with a level, then summarised over years."""

    variable: str | None = None
    """A variable of the results."""
    function: Annotated[Callable[..., Any] | None, PlainValidator(_function)] = None
    """In place of `variable`: it takes the results, and returns such a variable."""
    select: dict[Literal["fleet", "region"], str] = {}
    """One fleet or region. Otherwise they are summed."""
    relative_to: str | int | None = None
    """Divide by another variable, or by its own value in a calendar year."""
    above: float | None = None
    below: float | None = None
    """With either, each year counts as 1 if it is strictly beyond the level, and as 0 if not."""
    summary: Literal["mean", "min", "max", "final", "sum"] = "mean"
    better: Literal["more", "less"]
    label: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.variable is None) == (self.function is None):
            raise SettingError("variable", "give either a variable or a function.")
        for key, name in {"variable": self.variable, "relative_to": self.relative_to}.items():
            if isinstance(name, str) and not name.startswith(stored_name("")):
                require_known(key, [name], [*RECORDED, *DERIVED], "variable")
        if self._is_of_depletion():
            for key, level in {"above": self.above, "below": self.below}.items():
                require_depletion(key, level)
        return self

    def _is_of_depletion(self) -> bool:
        scale = self.variable, self.relative_to
        return scale in (("depletion", None), ("estimated_depletion", None), ("ssb", "ssb0"))

    def _table(self) -> dict[str, Any]:
        return super()._table() | ({"function": registry.name_in_file(self.function)} if self.function else {})


def stored_name(measure: str) -> str:
    """The variable of the results that holds what a measure's function returned."""
    return f"custom_{measure}"


class Standard(Settings):
    """A bound that a measure must meet. As text, it is "prob3 <= 0.05", or with a period "prob3:long <= 5%"."""

    measure: str
    at_most: float | None = None
    at_least: float | None = None
    species: tuple[str, ...] = ()
    """By default, each species."""
    operating_models: Annotated[
        tuple[str, ...] | str,
        by_form(
            lambda value: (
                Literal["all", "reference", "robustness"]
                if isinstance(value, str)
                else Annotated[tuple[str, ...], Field(min_length=1)]
            )
        ),
    ] = (POOLED,)
    """Those in which it must hold, or a word for each one of a set."""

    @model_validator(mode="before")
    @classmethod
    def _read(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        measure, sign, level = comparison(given, ("<=", ">="), "prob3 <= 0.05")
        return {"measure": measure, "at_most" if sign == "<=" else "at_least": level}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise SettingError("", "give either at_most or at_least. For a range, use two standards.")
        return self

    @property
    def level(self) -> float:
        """Its bound."""
        return next(each for each in (self.at_most, self.at_least) if each is not None)

    @property
    def sign(self) -> int:
        """1 if the measure must not exceed the level, and −1 if it must not fall short."""
        return 1 if self.at_least is None else -1

    @property
    def scope(self) -> str:
        """Its species and operating models in brackets, if they are not the usual ones."""
        models = self.operating_models
        models = ("each model" if models == "all" else f"each {models} model",) if isinstance(models, str) else models
        names = ", ".join([*self.species, *(models if models != (POOLED,) else ())])
        return f" ({names})" if names else ""

    def named_models(self, roles: Mapping[str, str]) -> list[str]:
        """The operating models in which it must hold, given the role of each in the study."""
        if isinstance(self.operating_models, str):
            return [name for name, role in roles.items() if self.operating_models in ("all", role)]
        return list(self.operating_models)

    def __str__(self) -> str:
        return f"{self.measure} {'<=' if self.sign > 0 else '>='} {self.level:g}{self.scope}"


class Objectives(Settings):
    """What the performance measures are measured against."""

    limit: _Depletion = 0.2
    """The depletion that the stock should stay above."""
    target: _Depletion = 0.4
    """The depletion at which it counts as rebuilt."""
    discount_rate: NonNegative = 0.05
    periods: dict[str, tuple[int, int]] = {}
    """First and last calendar years, by name, beside or instead of short, medium, long and all."""
    measures: tuple[str, ...] = ()
    """The columns of the decision table, if not the usual ones."""
    custom: dict[str, CustomMeasure] = {}
    standards: tuple[Standard, ...] = ()
    """A procedure that misses one of these fails."""
    trade_off: tuple[str, ...] = ()
    """The measures by which one procedure may dominate another, if not the usual ones."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_known("measures", self.measures, [*MEASURES, *self.custom], "measure")
        for name in self.custom:
            if name in MEASURES or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise SettingError(
                    dotted("custom", name), "name it with letters, digits and _, and not as a built-in measure."
                )
        return self


class Goal(Settings):
    """What `mse tune` seeks."""

    target: str | None = None
    """As "prob3 = 0.05". It is met by the worst of the species."""
    species: tuple[str, ...] = ()
    """Those that the target and the yield are for. By default, all."""
    maximise: str = "mean_landings"
    """The measure to make best, summed over those species."""
    require: tuple[Standard, ...] = ()
    """The bounds to keep within, beside the study's standards."""
    trials: Annotated[int, Field(ge=16, le=100_000)] | None = None
    """How many settings a search may try for each procedure. By default, 100 for each setting that is tuned."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        with within("target"):
            self._aim()
        return self

    def _aim(self) -> tuple[str, float] | None:
        """The measure and level of the target."""
        return comparison(self.target, ("=",), "prob3 = 0.05")[::2] if self.target else None


def require_measure(key: str, text: str, objectives: Objectives, years: range) -> None:
    """Refuse a text such as "prob3:long" whose measure or period the study does not have."""
    measure, period = measure_and_period(text)
    require_known(key, [measure], [*MEASURES, *objectives.custom], "measure")
    if period in objectives.periods or not (span := years_of(period)):
        require_known(key, [period], dict.fromkeys([*PERIODS[: len(years) + 1], *objectives.periods]), "period")
    elif not years[0] <= span[0] <= span[1] <= years[-1]:
        raise SettingError(key, f"the period {period} must lie within {years[0]}-{years[-1]}.")


def require_depletion(key: str, level: float | None, subject: str = "it") -> None:
    """Refuse tonnes or a percentage that were given for a depletion."""
    try:
        checked_depletion(level)
    except ValueError as error:
        raise SettingError(key, f"{subject} {error}") from None


def require_level(key: str, text: str, level: float, custom: Mapping[str, CustomMeasure]) -> None:
    """Refuse a level that a measure cannot have: a percentage for a share, or tonnes for a depletion."""
    name = measure_and_period(text)[0]
    is_event, is_depletion = False, name in _OF_DEPLETION
    if (own := custom.get(name)) and own.summary != "sum":
        is_event = (own.above, own.below) != (None, None)
        is_depletion = own._is_of_depletion() and not is_event
    if is_depletion:
        require_depletion(key, level, text)
    if name == "ssb_over_ssb_msy" and level > _MOST_OVER_MSY:
        raise SettingError(key, f"{text} is a ratio, and cannot be {level:,.10g}. Divide tonnes by the SSB at MSY.")
    if (name in SHARES or is_event) and not 0 <= level <= 1:
        raise SettingError(
            key, f"{text} is a share from 0 to 1, so it is never {level:g}. For {level:g}%, write {level / 100:g}."
        )
