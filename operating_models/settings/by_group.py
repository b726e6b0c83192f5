"""Lists by age that differ among a species' growth groups."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from mse.settings import NonNegative, Settings, Share, list_by


class ByGroup(Settings):
    """A list by age for each growth group."""

    groups: dict[str, Annotated[tuple[NonNegative, ...], list_by("age")]]


class SharesByGroup(ByGroup):
    """The same, of shares."""

    groups: dict[str, Annotated[tuple[Share, ...], list_by("age")]]


def or_by_group(form_of: Callable[[Any], Any], grouped: type[ByGroup] = ByGroup) -> Callable[[Any], Any]:
    """The forms of a setting, and this one too."""

    def choose(value: Any) -> Any:
        is_grouped = isinstance(value, ByGroup) or (isinstance(value, Mapping) and "groups" in value)
        return grouped if is_grouped else form_of(value)

    return choose


def in_group(value: Any, group: str | None) -> Any:
    """What a setting is for one group."""
    return value.groups[str(group)] if isinstance(value, ByGroup) else value
