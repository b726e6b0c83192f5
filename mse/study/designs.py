"""Monitoring designs, and the procedures that run under each."""

from collections.abc import Mapping
from typing import Annotated, Any

from mse.errors import InputError, SettingError, require_known, within
from mse.interfaces.component import by_name
from mse.interfaces.observation_model import ObservationModel
from mse.settings import NonNegative, Settings, dotted, is_list, resolved
from mse.study.grids import Cell, Choice, add_entry, changes_in, expanded
from mse.study.overrides import overlap, with_shared_values, with_values
from mse.study.procedure import Procedure

SEPARATOR = " | "
"""Between the names of a procedure and of its design."""


class Design(Settings):
    """What is collected, how procedures use it, and what that costs."""

    observation: Annotated[ObservationModel, by_name(ObservationModel)]
    """Changes to the study's [observation]. One that names a `model` replaces it."""
    procedure: dict[str, Any] = {}
    """Changes to each procedure that runs under it."""
    cost: NonNegative = 0.0
    """Money for each projected year, beside the costs of the data and assessments. Species share it equally."""
    cell: Cell | None = None


def with_changes(table: Any, changes: Mapping[str, Any]) -> Any:
    """A table or settings, with values set by dotted key."""
    try:
        return (with_shared_values if isinstance(table, Settings) else with_values)(table, changes)
    except InputError as error:
        raise SettingError("", str(error)) from None


def in_cell(table: dict[str, Any], choice: Choice) -> Any:
    """The table of a procedure or a design in one cell of its grid."""
    return with_changes(table, choice.changes)


def designs_of(entries: Any, observation: Any) -> Any:
    """The tables of the designs, each with the whole of its observation model."""
    if not isinstance(designs := expanded(entries, in_cell), Mapping):
        return designs
    whole = dict(designs)
    for name, design in designs.items():
        own = design.get("observation", {}) if isinstance(design, Mapping) else None
        if isinstance(own, Mapping) and ObservationModel.name_key not in own:
            with within(dotted(name, "observation")):
                whole[name] = {**design, "observation": with_changes(observation, changes_in(own))}
    return whole


def crossed(procedures: Mapping[str, Any], designs: Mapping[str, Any]) -> dict[str, Any]:
    """Each procedure under each design, or under those that its `monitoring` lists."""
    pairs: dict[str, Any] = {}
    for name, entry in procedures.items():
        table = entry._given() if isinstance(entry, Procedure) else entry
        cell = resolved(table.get("cell")) or {"entry": name} if isinstance(table, Mapping) else None
        if not isinstance(cell, Mapping) or cell.get("monitoring") or not (designs or "monitoring" in table):
            add_entry(pairs, name, entry)
            continue
        if isinstance(entry, Mapping):
            entry = {key: value for key, value in entry.items() if key != "monitoring"}
        with within(dotted(name, "monitoring")):
            for design in _chosen(table.get("monitoring"), designs):
                changes = changes_in(_part(designs[design], "procedure")) | {"cell": {**cell, "monitoring": design}}
                for key in cell.get("levels", ()):
                    if any(overlap(key, each) for each in changes):
                        raise SettingError(
                            "", f"the design '{design}' sets {key}, as the grid does. Remove it from one."
                        )
                add_entry(pairs, f"{name}{SEPARATOR}{design}", with_changes(entry, changes))
    return pairs


def _part(design: Any, key: str) -> Mapping[str, Any]:
    """One of a design's tables. A faulty one is refused when the design is validated."""
    part = resolved(design.get(key) if isinstance(design, Mapping) else getattr(design, key, None))
    return part if isinstance(part, Mapping) else {}


def _chosen(listed: Any, designs: Mapping[str, Any]) -> list[str]:
    if listed is None:
        return list(designs)
    names = [listed] if isinstance(listed, str) else listed
    if not (is_list(names) and len(names) and all(isinstance(name, str) for name in names)):
        raise SettingError("", 'must list monitoring designs, as in ["yearly survey"].')
    entries = {name: _part(design, "cell").get("entry", name) for name, design in designs.items()}
    require_known("", names, dict.fromkeys([*entries.values(), *entries]), "monitoring design")
    return [name for name, entry in entries.items() if name in names or entry in names]
