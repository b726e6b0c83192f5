"""Controls, from the settings that components declare. A control can only give a number, a switch or a listed word."""

import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from mse.errors import InputError
from mse.interfaces.component import Component
from mse.settings import NO_CONTROL, Settings, dotted

_STEPS, _MOST_STEPS, _FINEST_STEP = 100, 20_000, 1e-5
_REACH = 3
"""A slider without a bound runs to this many times its value."""


class Control(NamedTuple):
    """One setting. Its `value` is None where it is optional and not given."""

    key: str
    description: str
    value: Any
    kind: type
    """bool, int, float, or str for one of the `choices`."""
    choices: tuple[str, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    is_open: tuple[bool, bool] = (False, False)
    """Whether each bound is itself refused."""

    def read(self, sent: Any) -> Any:
        """The value that a page sent, if this control could have given it. A blank box gives None."""
        if self.kind in (bool, str):
            if (isinstance(sent, bool) and self.kind is bool) or (isinstance(sent, str) and sent in self.choices):
                return sent
        elif sent is None or (isinstance(sent, int | float) and not isinstance(sent, bool)):
            return sent
        raise InputError(f"{self.key} cannot be that. Use its control.")

    def scale(self, value: Any) -> tuple[float, float, float] | None:
        """The ends and step of a slider that can rest exactly on the value, or None if it needs a box."""
        if self.kind not in (int, float) or value is None or not self.low <= value <= self.high:
            return None
        reach = _REACH * max(abs(value), abs(self.value or 0)) or 1.0
        reach = max(reach, 10) if self.kind is int else reach
        low = self.low if self.low >= -reach else -reach if value <= 0 else 0.0
        high = self.high if self.high <= max(reach, 1) else reach
        step = 1.0 if self.kind is int else 10.0 ** math.floor(math.log10((high - low) / _STEPS or 1))
        while abs(value / step - round(value / step)) > 1e-9 and step >= _FINEST_STEP:
            step /= 10
        # A calendar year, or a number of many digits, is easier to type.
        if step < _FINEST_STEP or high - low > (300 if self.kind is int else _MOST_STEPS) * step or high <= low:
            return None
        first = math.ceil(low / step - 1e-9) + (self.is_open[0] and low == self.low)
        last = math.floor(high / step + 1e-9) - (self.is_open[1] and high == self.high)
        return round(first * step, 9), round(last * step, 9), round(step, 9)


def _parts(annotation: Any) -> Iterator[Any]:
    """The types and constraints in an annotation, but not those inside a list or a table."""
    yield annotation
    if get_origin(annotation) not in (list, tuple, dict, Literal):
        for part in annotation.metadata if isinstance(annotation, FieldInfo) else get_args(annotation):
            yield from _parts(part)


def _control(key: str, value: Any, field: FieldInfo | None) -> Control | None:
    parts = [*_parts(field), *_parts(field.annotation)] if field else []
    description = " ".join(((field and field.description) or "").split())
    words = tuple(word for part in parts if get_origin(part) is Literal for word in get_args(part))
    if isinstance(value, bool):
        return Control(key, description, value, bool)
    if isinstance(value, str):
        return Control(key, description, value, str, words) if value in words and len(words) > 1 else None
    kinds = [kind for kind in (float, int) if isinstance(value, kind) or (value is None and kind in parts)]
    if not kinds:
        return None
    bounds = {name: getattr(part, name) for part in parts for name in ("ge", "gt", "le", "lt") if hasattr(part, name)}
    low, high = bounds.get("ge", bounds.get("gt", -math.inf)), bounds.get("le", bounds.get("lt", math.inf))
    kind = float if float in parts else kinds[0]
    return Control(key, description, value, kind, (), low, high, ("gt" in bounds, "lt" in bounds))


def controls_of(settings: Any, above: tuple[str, ...] = ()) -> Iterator[Control]:
    """One for each number, switch and choice in some settings, and in those inside them."""
    fields = type(settings).model_fields if isinstance(settings, Settings) else {}
    for name, value in dict(settings).items():
        field = fields.get(name)
        if field and NO_CONTROL in field.metadata:
            continue
        if isinstance(value, Settings | Mapping):
            yield from controls_of(value, (*above, name))
        elif control := _control(dotted(*above, name), value, field):
            yield control
        elif value is None and field:
            yield from _blank_controls(field, (*above, name))


def _blank_controls(field: FieldInfo, above: tuple[str, ...]) -> Iterator[Control]:
    """Boxes for the numbers of an optional table that was not given, such as a prior."""
    for part in _parts(field.annotation):
        if (
            inspect.isclass(part)
            and not get_origin(part)
            and issubclass(part, Settings)
            and not issubclass(part, Component)
        ):
            inner = (_control(dotted(*above, name), None, each) for name, each in part.model_fields.items())
            yield from filter(None, inner)
