"""Frozen, validated settings, and the wording of their errors."""

import dataclasses
import functools
import re
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from mse.compiled.kernels import KernelType
from mse.errors import InputError, SettingError, suggestion, without_exits
from mse.labelled_lists import Axis, with_labels

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Correlation = Annotated[float, Field(gt=-1, lt=1, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1)]
_MOST_DEPLETION = 10.0
"""A rule may take a level that no stock reaches, to keep a fishery closed."""


def checked_depletion(value: Any) -> Any:
    """Refuse a depletion that can only be tonnes or a percentage."""
    if isinstance(value, Real) and float(value) > _MOST_DEPLETION:
        raise ValueError(
            f"is a depletion, a share of the unfished level such as 0.4, and cannot be {float(value):,.10g}. "
            "Divide tonnes by the unfished spawning biomass, or a percentage by 100."
        )
    return value


Depletion = Annotated[NonNegative, BeforeValidator(checked_depletion)]
NOT_TONNES = BeforeValidator(checked_depletion)
"""For the `Annotated` of a depletion that has a narrower range of its own."""
NO_CONTROL = "no control"
"""In a field's `Annotated`, it keeps the setting off the what-if page."""


class Settings(BaseModel):
    """A table of settings. The docstring under a field is its description in `mse list`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        ignored_types=(KernelType,),
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            takes_tables = cls.model_config.get("extra") == "allow"
            for key, value in table.items():
                if key not in cls.model_fields and not (takes_tables and isinstance(value, Mapping | Settings)):
                    raise SettingError(str(key), f"unknown key. {suggestion(str(key), cls._keys())}")
        return table

    @classmethod
    def _keys(cls) -> list[str]:
        """Those to suggest."""
        return list(cls.model_fields)

    @field_validator("*", mode="wrap")
    @classmethod
    def _refuse_true_as_one(cls, given: Any, validate: Any) -> Any:
        value = validate(given)
        if isinstance(given, bool) and type(value) in (int, float):
            raise ValueError(f"must be a number, not {str(given).lower()}.")
        return value

    def _given(self) -> dict[str, Any]:
        """The settings that were stated, as opposed to left at their defaults."""
        return {name: value for name, value in self if name in self.model_fields_set}

    def _table(self) -> dict[str, Any]:
        """Every setting that has a value."""
        return {name: value for name, value in self if value is not None}


def resolved(value: Any) -> Any:
    """Settings as plain tables and lists, with every default filled in."""
    if hasattr(value, "_table"):
        value = value._table()
    if isinstance(value, Mapping):
        return {key: resolved(item) for key, item in value.items()}
    return [resolved(item) for item in value] if isinstance(value, tuple | list) else value


_adapter: Callable[[Any], TypeAdapter[Any]] = functools.cache(TypeAdapter)


@dataclasses.dataclass(frozen=True)
class OwnValidator(PlainValidator):
    """A validator whose result is dumped as what it is. Pydantic's own dumps it twice, and warns at each value."""

    dump: Callable[[Any, Callable[[Any], Any]], Any] = lambda value, usual: usual(value)
    """Given the result and the usual way to dump it."""

    def __get_pydantic_core_schema__(self, source_type: Any, handler: Any) -> CoreSchema:
        validate: Any = self.func
        dump = core_schema.wrap_serializer_function_ser_schema(self.dump, schema=core_schema.any_schema())
        return core_schema.with_info_plain_validator_function(validate, serialization=dump)


def by_form(choose: Callable[[Any], Any], axis: Axis | None = None) -> PlainValidator:
    """Validate a setting that has several forms as the type that `choose` picks, so errors are of that form.

    If one form is a list by year or by age, `axis` says which.
    """

    def validate(given: Any, info: ValidationInfo) -> Any:
        def as_chosen(value: Any) -> Any:
            return _adapter(choose(value)).validate_python(value, context=info.context)

        return with_labels(given, as_chosen, axis) if axis else as_chosen(given)

    return OwnValidator(validate)


def list_by(axis: Axis) -> WrapValidator:
    """Marks a setting that is always a list, by year or by age."""
    return WrapValidator(lambda value, validate: with_labels(value, validate, axis))


def is_list(value: Any) -> bool:
    """Whether a setting was given as a list, a tuple or an array."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def number_or_list(value: Any) -> Any:
    """The form of a setting that is one number or a list, none negative."""
    return tuple[NonNegative, ...] if is_list(value) else NonNegative


NumberOrList = Annotated[float | tuple[float, ...], by_form(number_or_list, "age")]


def folder_of(info: ValidationInfo) -> Path:
    """The folder that paths in the file being validated are relative to."""
    return Path((info.context or {}).get("folder", "."))


def dotted(*parts: str | int) -> str:
    """A key as TOML writes it, with list positions counted from 0."""
    key = ""
    for part in parts:
        if isinstance(part, int):
            key += f"[{part}]"
        else:
            bare = part.replace("_", "").replace("-", "").isalnum()
            key += ("." if key else "") + (part if bare else f'"{part}"')
    return key


def _wording(detail: Any) -> str:
    if detail["type"] == "missing":
        return "missing. Add it."
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    if detail["type"] in ("model_type", "dict_type"):
        return f"must be a table, such as {{ key = value }}, not {detail['input']!r}."
    if detail["type"] == "float_type" and isinstance(detail["input"], Mapping):
        return "must be one number. To vary a procedure or an observation by species, set it under species.NAME."
    wanted = detail["msg"].replace("Input should be", "must be").replace("a valid tuple", "a list")
    wanted = re.sub("(Tuple|List) should", "the list must", wanted).replace("Dictionary should", "the table must")
    wanted = wanted.replace(" after validation", "").partition(", unable to parse")[0]
    return f"{wanted}." if detail["type"] in ("too_short", "too_long") else f"{wanted}, not {detail['input']!r}."


def explain(error: ValidationError, place: Callable[[str], str]) -> InputError:
    """One line for each fault. `place` turns a key into its file and key."""
    lines = []
    details = error.errors()
    for detail in details:
        where = detail["loc"]
        if detail["type"] == "too_short" and any(d["loc"][:-1] == where for d in details if d is not detail):
            continue  # The list is only short because its items were refused.
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            lines.append(str(cause))
        elif isinstance(cause, SettingError):
            lines.append(f"{place('.'.join(filter(None, [dotted(*where), cause.key])))}: {cause.problem}")
        else:
            lines.append(f"{place(dotted(*where))}: {_wording(detail)}")
    return InputError("\n".join(dict.fromkeys(lines)))


def refusal(error: ValidationError) -> SettingError:
    """The first fault, for a validator that reads a table of its own."""
    detail = error.errors()[0]
    cause = detail.get("ctx", {}).get("error")
    key, problem = (cause.key, cause.problem) if isinstance(cause, SettingError) else ("", _wording(detail))
    return SettingError(".".join(filter(None, [dotted(*detail["loc"]), key])), problem)


_Model = TypeVar("_Model", bound=BaseModel)


@without_exits()
def validated_as(model: type[_Model], table: Any, folder: Path, place: Callable[[str], str]) -> _Model:
    """The settings that a table describes, or an InputError. Paths are relative to `folder`."""
    try:
        return model.model_validate(table, context={"folder": folder, "file": place("")})
    except ValidationError as error:
        raise explain(error, place) from None
