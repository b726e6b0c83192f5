"""What all components share."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

from pydantic import PlainValidator

from mse.compiled.hooks import Hook
from mse.compiled.lowering import HookType
from mse.errors import InputError, SettingError
from mse.plugins import registry
from mse.settings import OwnValidator, Settings, folder_of

BARE_NAME = "(name)"
"""Holds the name of a component that was given by name alone, once an override makes it a table."""


class Component(Settings):
    """Settings, and kernels that work on one replicate.

    A kernel's `self` is whatever the component's `prepare` returned, which by default is the component.
    """

    kind: ClassVar[str]
    """The kind under which it is installed."""
    name_key: ClassVar[str]
    """The key that picks it in a study file."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"'{name}' cannot be set, because replicates share a component. Use advice.memory or estimates.memory."
        )

    def _table(self) -> dict[str, Any]:
        return {self.name_key: registry.name_of(type(self))} | super()._table()

    def _given(self) -> dict[str, Any]:
        return {self.name_key: type(self)} | super()._given()

    def _kernel(self, method: str) -> Any:
        return inspect.getattr_static(type(self), method)

    def _hook(self, method: str, prepared: object, kind: HookType) -> Hook:
        return Hook(self._kernel(method), prepared, kind)


def build(contract: type[Component], table: Any, folder: Path) -> Any:
    """The component that a table, or a bare name, describes."""
    if isinstance(table, contract):
        return table
    key = contract.name_key
    if isinstance(table, str):
        table = {key: table}
    if not isinstance(table, Mapping):
        raise ValueError(f'must be a table, such as {{ {key} = "name" }}, not {table!r}.')
    if BARE_NAME in table:
        table = {key: table[BARE_NAME]} | {setting: value for setting, value in table.items() if setting != BARE_NAME}
    if key not in table and not registry.has_default(contract.kind):
        raise SettingError(key, f"missing. Use one of: {', '.join(registry.names(contract.kind))}.")
    name = table.get(key, registry.DEFAULT)
    try:
        chosen = name if isinstance(name, type) else registry.find(contract.kind, str(name), folder)
    except InputError:
        raise
    except ValueError as error:
        raise SettingError(key, str(error)) from None
    if not (isinstance(chosen, type) and issubclass(chosen, contract)):
        raise SettingError(key, f"'{name}' must be a subclass of {contract.__name__}.")
    if inspect.isabstract(chosen):
        raise SettingError(key, f"'{name}' must define {', '.join(sorted(chosen.__abstractmethods__))}.")
    settings = {setting: value for setting, value in table.items() if setting != key}
    return chosen.model_validate(settings, context={"folder": folder})


def by_name(contract: type[Component]) -> PlainValidator:
    """Validate a setting that holds a component, or the table that describes one."""
    return OwnValidator(
        lambda table, info: None if table is None else build(contract, table, folder_of(info)), dump=_with_name
    )


def _with_name(component: Component | None, dump: Callable[[Any], Any]) -> Any:
    return None if component is None else {component.name_key: registry.name_of(type(component))} | dump(component)
