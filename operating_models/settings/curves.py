"""Shares that depend on age or length: maturity, selectivity and retention."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from mse.compiled.structs import Floats
from mse.errors import SettingError, require_known
from mse.labelled_lists import check_ages
from mse.settings import Positive, Settings, Share, by_form, is_list
from operating_models.equations.selectivity import double_normal, inverse_logit, logistic
from operating_models.settings.by_group import ByGroup, SharesByGroup, or_by_group


class Form(Settings):
    """A curve of length or of age."""

    @property
    def by_length(self) -> bool:
        """Whether it needs a growth curve."""
        return getattr(self, "by", "length") == "length"

    @abstractmethod
    def at_size(self, size: Floats) -> Floats:
        """Its value at lengths in cm, or at ages."""


class Logistic(Form):
    """asymptote / (1 + exp(−ln 19 (x − x50) / (x95 − x50))), equation 12 of the report."""

    curve: Literal["logistic"] = "logistic"
    l50: Positive | None = None
    l95: Positive | None = None
    a50: float | None = None
    a95: float | None = None
    asymptote: Share = 1.0
    by: Literal["length", "age"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {name for name in ("l50", "l95", "a50", "a95") if getattr(self, name) is not None}
        if given not in ({"l50", "l95"}, {"a50", "a95"}) or self.by == ("age" if self.by_length else "length"):
            raise ValueError("a logistic curve takes l50 and l95 (by length), or a50 and a95 (by age).")
        half, most = sorted(given)
        if getattr(self, most) <= getattr(self, half):
            raise SettingError(most, f"must be above {half} ({getattr(self, half)}), not {getattr(self, most)}.")
        return self

    @property
    def by_length(self) -> bool:
        return self.l50 is not None

    def at_size(self, size: Floats) -> Floats:
        half, most = (x for x in (self.l50, self.l95, self.a50, self.a95) if x is not None)
        return self.asymptote * logistic(size, half, most)


class DoubleNormal(Form):
    """asymptote × 2^(−((x − peak) / s)²), where s is `left` below the peak and `right` above it."""

    curve: Literal["double_normal"] = "double_normal"
    peak: float
    left: Positive
    right: Positive
    asymptote: Share = 1.0
    by: Literal["length", "age"] = "length"

    def at_size(self, size: Floats) -> Floats:
        return self.asymptote * double_normal(size, self.peak, self.left, self.right)


class Table(Form):
    """Straight lines between points, level beyond them."""

    curve: Literal["table"] = "table"
    at: tuple[float, ...]
    values: tuple[Share, ...]
    by: Literal["length", "age"] = "length"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.at or np.any(np.diff(self.at) <= 0):
            raise SettingError("at", "must be a list of rising numbers.")
        if len(self.values) != len(self.at):
            raise SettingError("values", f"has {len(self.values)} values. Give {len(self.at)}, one for each of `at`.")
        return self

    def at_size(self, size: Floats) -> Floats:
        return np.asarray(np.interp(size, self.at, self.values))


class DiscardOgive(Form):
    """Retention as 1 − maximum / (1 + exp((L − l50) / width)), from equation 13 of the report."""

    curve: Literal["discard_ogive"] = "discard_ogive"
    maximum: Share = 1.0
    l50: Positive
    width: Positive

    def at_size(self, size: Floats) -> Floats:
        return 1.0 - self.maximum * inverse_logit((self.l50 - size) / self.width)


_FORMS = {"logistic": Logistic, "double_normal": DoubleNormal, "table": Table, "discard_ogive": DiscardOgive}


def _form_of(value: Any) -> Any:
    if isinstance(value, Form):
        return type(value)
    if isinstance(value, Mapping):
        name = str(value.get("curve", "logistic"))
        require_known("curve", [name], _FORMS, "curve")
        return _FORMS[name]
    return tuple[Share, ...] if is_list(value) else Share


Curve = Annotated[float | tuple[float, ...] | Form, by_form(_form_of, "age")]
GroupCurve = Annotated[float | tuple[float, ...] | Form | ByGroup, by_form(or_by_group(_form_of, SharesByGroup), "age")]


def check_by_age(
    key: str, value: object, max_age: int, has_growth: bool, groups: Collection[str] = (), first_age: int = 0
) -> None:
    """Refuse a list that does not have one value for each age, or a curve of length without growth."""
    if isinstance(value, ByGroup):
        if not groups or value.groups.keys() != {*groups}:
            remedy = f"Give a list for each of {', '.join(groups)}." if groups else "It has none, so give one list."
            raise SettingError(f"{key}.groups", f"must be the species' groups. {remedy}")
        for name, each in value.groups.items():
            check_by_age(f"{key}.groups.{name}", each, max_age, has_growth, first_age=first_age)
    check_ages(key, value, range(first_age, max_age + 1))
    if isinstance(value, tuple) and len(value) != (count := max_age + 1 - first_age):
        raise SettingError(key, f"has {len(value)} values. Give {count}, for ages {first_age} to {max_age}.")
    if getattr(value, "by_length", False) and not has_growth:
        raise SettingError(key, "depends on length. Give the species a `growth` table, or give this by age.")
