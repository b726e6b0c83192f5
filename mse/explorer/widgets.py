"""Controls and messages as parts of a Shiny page."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from shiny import Inputs, reactive, ui

from mse.errors import InputError, SimulationError
from mse.explorer.controls import Control
from mse.study.overrides import split_key

_serials = itertools.count()


def listing(name: str, label: str, items: Sequence[str], **options: Any) -> Any:
    """A list to pick from. The page sends a position in it, and never a name."""
    return ui.input_select(name, label, {str(position): item for position, item in enumerate(items)}, **options)


def picked(sent: Any, items: Sequence[Any]) -> Any:
    """The item that a `listing` stands at, or else the first."""
    return dict(zip(map(str, range(len(items))), items, strict=True)).get(str(sent), items[0])


def _widget(name: str, control: Control, value: Any, skipped: int, typed: bool) -> Any:
    label = " › ".join(str(part).replace("_", " ") for part in split_key(control.key)[skipped:])
    if control.kind is bool:
        widget = ui.input_switch(name, label, value)
    elif control.kind is str:
        widget = ui.input_select(name, label, list(control.choices), selected=value)
    elif not typed and (scale := control.scale(value)):
        widget = ui.input_slider(name, label, *scale[:2], value, step=scale[2])
    else:
        widget = ui.input_numeric(name, label, value, step=1 if control.kind is int else None)
    return ui.div(
        widget, control.description and ui.tags.small(control.description), class_="control", data_key=control.key
    )


class Panel:
    """Some controls, and the `changes` that have been made with them. Changes outlast the controls on show."""

    def __init__(self, inputs: Inputs) -> None:
        self.changes = reactive.value[dict[str, Any]]({})
        self._shown = reactive.value[dict[str, Control]]({})

        @reactive.effect(priority=1)
        def _read() -> None:
            sent = {control: inputs[name]() for name, control in self._shown().items() if name in inputs}
            with reactive.isolate():
                before = self.changes()
            changes = dict(before)
            for control, value in sent.items():
                with contextlib.suppress(InputError):
                    changes[control.key] = control.read(value)
                    if changes[control.key] == control.value:
                        del changes[control.key]
            if changes != before:
                self.changes.set(changes)

    def reset(self) -> None:
        """Forget the changes. The controls must then be drawn again."""
        self._shown.set({})
        self.changes.set({})

    def draw(
        self, groups: Mapping[str, Sequence[Control]], skipped: Callable[[str], int], typed: bool
    ) -> dict[str, list[Any]]:
        """Each group's widgets, at their present values, blank ones last. Labels omit `skipped` parts of keys."""
        with reactive.isolate():
            changes = self.changes()
        groups = {title: sorted(group, key=lambda control: control.value is None) for title, group in groups.items()}
        # New names keep the last values of earlier widgets from being read as those of these.
        names = {control.key: f"control{next(_serials)}" for group in groups.values() for control in group}
        self._shown.set({names[control.key]: control for group in groups.values() for control in group})
        return {
            title: [
                _widget(names[each.key], each, changes.get(each.key, each.value), skipped(title), typed)
                for each in group
            ]
            for title, group in groups.items()
        }


@contextlib.contextmanager
def reported(message: "reactive.Value[str]", kept: str) -> Iterator[None]:
    """Put bad input, or a component's error, in a message, and clear it otherwise. `kept` says what still stands."""
    try:
        yield
    except (InputError, SimulationError, MemoryError) as error:
        message.set(f"{error}\n{kept}")
    else:
        message.set("")


def alert(message: str) -> Any:
    """A message that stays in sight."""
    return ui.div(message, class_="alert alert-danger", role="alert") if message else None
