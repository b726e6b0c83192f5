"""A management procedure: how data become advice."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import model_validator

from mse.errors import InputError, SettingError
from mse.interfaces.advice import ESTIMATES, Advice, new_advice
from mse.interfaces.component import BARE_NAME, by_name
from mse.interfaces.procedure_parts import Assessment, Context, ControlLaw, Limits
from mse.settings import NO_CONTROL, Count, NonNegative, Settings, dotted, validated_as
from mse.study.grids import Cell, changes_in
from mse.study.overrides import split_key, with_shared_values

_PARTS = {"assessment": Assessment, "control": ControlLaw, "limits": Limits}


class Procedure(Settings):
    """An optional assessment, a harvest control rule, limits and timing. It applies to every species."""

    assessment: Annotated[Assessment | None, by_name(Assessment)] = None
    control: Annotated[ControlLaw | None, by_name(ControlLaw)] = None
    limits: Annotated[Limits | None, by_name(Limits)] = None
    interval: Count = 1
    """Years between decisions. Advice holds in between."""
    lag: Count = 1
    """Advice for year y uses data to year y − lag."""
    index: str | None = None
    """The survey or fleet whose index it follows. By default, the first that is collected."""
    initial_tac: NonNegative | None = None
    """The TAC before the first decision. By default, the latest catch."""
    assessment_cost: NonNegative = 0.0
    """Money for each decision, for each species."""
    species: dict[str, "Procedure"] = {}
    """Settings that differ for a species."""
    tune: Annotated[dict[str, tuple[float, float]], NO_CONTROL] = {}
    """The settings that `mse tune` may change, by dotted key, each with its lowest and highest value."""
    cell: Annotated[Cell | None, NO_CONTROL] = None
    _written: tuple[str, ...] = ()
    """Of a species' part: the keys that the user wrote, as opposed to those that it inherited."""

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, table: Any) -> Any:
        """A species' part that names no rule or method adjusts the shared one, and `false` removes it."""
        if not isinstance(table, Mapping):
            return table
        table = {key: None if key in _PARTS and value is False else value for key, value in table.items()}
        if isinstance(table.get("species"), Mapping):
            table["species"] = {name: _inherited(table, own) for name, own in table["species"].items()}
        if isinstance(table.get("tune"), Mapping):
            table["tune"] = changes_in(table["tune"])
        return table

    @model_validator(mode="wrap")
    @classmethod
    def _note_written(cls, table: Any, validate: Any) -> Any:
        built = validate(table)
        for name, own in (table.get("species", {}) if isinstance(table, Mapping) else {}).items():
            written = (
                {key: value for key, value in changes_in(own).items() if value != {}}
                if isinstance(own, Mapping)
                else {}
            )
            # A class among them marks a table that was made from settings, with what they had inherited.
            if written and not any(isinstance(value, type) for value in written.values()):
                named = [part for part, contract in _PARTS.items() if f"{part}.{contract.name_key}" in written]
                built.species[name]._written = (*written, *named)
        return built

    def _own_keys(self) -> list[str]:
        """The species' settings that do not follow the shared ones."""
        return [f"{dotted('species', name)}.{key}" for name, own in self.species.items() for key in own._written]

    def _changed(self, values: Mapping[str, Any], folder: Path, place: Callable[[str], str]) -> "Procedure":
        """It, with values set by dotted key. A species follows a shared value unless its own was written."""
        try:
            table = with_shared_values(self, values, self._own_keys())
        except InputError as error:
            raise InputError(f"{place('')}: {error}") from None
        return validated_as(Procedure, table, folder, place)

    @model_validator(mode="after")
    def _check_tune(self) -> Self:
        for key, (lowest, highest) in self.tune.items():
            if lowest >= highest:
                raise SettingError(f"tune.{key}", f"must be [lowest, highest], not [{lowest:g}, {highest:g}].")
        for name, own in self.species.items():
            if own.tune:
                key = dotted("species", name, *split_key(next(iter(own.tune))))
                raise SettingError(dotted("species", name, "tune"), f"move it to the procedure's `tune`, as {key}.")
        return self

    @classmethod
    def _keys(cls) -> list[str]:
        return [*(key for key in cls.model_fields if key != "cell"), "grid", "monitoring"]

    @property
    def _design(self) -> str | None:
        """The monitoring design under which it runs."""
        return self.cell.monitoring if self.cell else None

    def _table(self) -> dict[str, Any]:
        table = super()._table() | {name: False for name in _PARTS if getattr(self, name) is None}
        return table | {"species": {name: self.for_species(name) for name in self.species}}

    def _require_estimates(self, needs: Collection[str]) -> None:
        """Refuse a rule that reads what the assessment does not give."""
        if missing := sorted({*needs} & {*ESTIMATES} - {*(self.assessment.gives if self.assessment else ())}):
            lack = "its assessment does not give" if self.assessment else "only an assessment gives"
            raise SettingError(
                "",
                f"it needs {' and '.join(missing)}, which {lack}. "
                "Add an `assessment` that does, or use another rule; `mse list` shows them.",
            )

    def _standing(self, context: Context) -> Advice:
        """The regulations that its limits keep in force. It refuses limits that do not suit the rule or the fleets."""
        standing = new_advice(len(context.fleets), len(context.regions))
        if self.limits and self.control:
            self.limits._check_rule(self.control, context)
            self.limits._set_standing(standing, context)
        return standing

    def for_species(self, species: str) -> "Procedure":
        """The procedure as it applies to one species."""
        own = self.species[species]._given() if species in self.species else {}
        assessment = own.get("assessment", self.assessment)
        if assessment and (borrowing := assessment._borrowing()) and borrowing.species == species:
            own["assessment"] = borrowing.assessment
        return self.model_copy(update=own | {"species": {}, "tune": {}, "cell": None})


def procedure_key(key: str) -> str:
    """A dotted key within a procedure. One that is not the procedure's own is its rule's."""
    return key if split_key(key)[0] in Procedure.model_fields else f"control.{key}"


def _inherited(shared: Mapping[str, Any], own: Any) -> Any:
    if not isinstance(own, Mapping):
        return own
    merged = dict(own)
    for part, contract in _PARTS.items():
        above = shared.get(part)
        above = above._given() if isinstance(above, contract) else above
        above = {contract.name_key: above} if isinstance(above, str) else above
        if (
            isinstance(above, Mapping)
            and isinstance(own.get(part), Mapping)
            and not {contract.name_key, BARE_NAME} & own[part].keys()
        ):
            merged[part] = {**above, **own[part]}
    return merged
