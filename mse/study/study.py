"""A study, and how one is loaded from a file."""

import difflib
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mse.data.limits import MOST_PAIRINGS, MOST_REPLICATES
from mse.data.text import read_toml
from mse.errors import InputError, SettingError, require_known, suggestion, within
from mse.interfaces.component import by_name
from mse.interfaces.observation_model import ObservationModel
from mse.metrics.variables import POOLED
from mse.plugins import registry
from mse.settings import Positive, Seed, Settings, dotted, validated_as
from mse.study.designs import Design, crossed, designs_of, in_cell
from mse.study.grids import expanded
from mse.study.hypothesis import Hypothesis, model_in_cell
from mse.study.objectives import Goal, Objectives, Standard, require_level, require_measure
from mse.study.overrides import split_key, with_value
from mse.study.procedure import Procedure

STUDY_FILE = "study.toml"
_Replicates = Annotated[int, Field(ge=1, le=MOST_REPLICATES)]


class Study(Settings):
    """Operating models, the procedures to test on them, and how."""

    title: str = "Management strategy evaluation"
    description: str = ""
    seed: Seed = 1
    replicates: _Replicates = 100
    years: Annotated[int, Field(ge=1, le=1000)] = 25
    """Projected years."""
    operating_models: Annotated[dict[str, Hypothesis], Field(min_length=1)]
    procedures: Annotated[dict[str, Procedure], Field(min_length=1)]
    observation: Annotated[ObservationModel, by_name(ObservationModel)] = Field({}, validate_default=True)
    monitoring: dict[str, Design] = {}
    """Monitoring designs. Each procedure is tested under each."""
    performance: Objectives = Objectives()
    tuning: Goal = Goal()
    precision: dict[str, Positive] = {}
    """Standard errors by measure. Replicates are added until each is reached."""
    max_replicates: _Replicates = 10_000
    """Adding stops here."""
    keep: tuple[Literal["numbers", "data"], ...] = ()
    """Large extras to keep in the results: numbers at age, and the simulated data."""
    source: str | None = None
    """The study file, for messages."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, table: Any) -> Any:
        """Write out the grids, and cross the procedures with the monitoring designs."""
        if not isinstance(table, Mapping):
            return table
        table = dict(table)
        if "operating_models" in table:
            with within("operating_models"):
                table["operating_models"] = expanded(table["operating_models"], model_in_cell, weighted=True)
        if "monitoring" in table:
            with within("monitoring"):
                table["monitoring"] = designs_of(table["monitoring"], table.get("observation", {}))
        if isinstance(table.get("procedures"), Mapping) and isinstance(designs := table.get("monitoring", {}), Mapping):
            with within("procedures"):
                table["procedures"] = crossed(expanded(table["procedures"], in_cell), designs)
        sizes = [len(each) for key in ("operating_models", "procedures") if isinstance(each := table.get(key), Mapping)]
        if math.prod(sizes) > MOST_PAIRINGS:
            raise SettingError(
                "procedures",
                f"with the operating models, they make {math.prod(sizes):,} pairings, and the most is "
                f"{MOST_PAIRINGS:,}. Shorten the grids, or split the study.",
            )
        return table

    def _roles(self) -> dict[str, str]:
        return {name: entry.role for name, entry in self.operating_models.items()}

    def _narrowed(self, standards: Iterable[Standard]) -> Self:
        """With only what its measures need: the reference models, and any others that these standards name."""
        named = {name for standard in standards for name in standard.named_models(self._roles())}
        models = {
            name: each for name, each in self.operating_models.items() if each.role == "reference" or name in named
        }
        return self.model_copy(
            update={"operating_models": models, "keep": self.keep if self.performance.custom else ()}
        )

    @model_validator(mode="after")
    def _check_goals(self) -> Self:
        outline = next(iter(self.operating_models.values())).model.outline()
        species, years = outline.species, range(outline.last_year + 1, outline.last_year + 1 + self.years)
        objectives, goal = self.performance, self.tuning
        named = [("performance.trade_off", name) for name in objectives.trade_off]
        named += [("precision", name) for name in self.precision]
        named += [("tuning.maximise", goal.maximise)] * ("maximise" in goal.model_fields_set)
        if aim := goal._aim():
            named.append(("tuning.target", aim[0]))
            require_level("tuning.target", *aim, objectives.custom)
        require_known("tuning.species", goal.species, species, "species")
        for place, standards in {"performance.standards": objectives.standards, "tuning.require": goal.require}.items():
            for position, standard in enumerate(standards):
                named.append((key := f"{place}[{position}]", standard.measure))
                require_level(key, standard.measure, standard.level, objectives.custom)
                require_known(key, standard.species, species, "species")
                if not (models := standard.named_models(self._roles())):
                    raise SettingError(key, "there is no robustness model. Add one, or name other operating_models.")
                require_known(key, models, [POOLED, *self.operating_models], "operating model")
        for name, error in self.precision.items():
            require_level("precision", name, error, objectives.custom)
        for key, name in named:
            require_measure(key, name, objectives, years)
        return self

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        outlines = {name: entry.model.outline() for name, entry in self.operating_models.items()}
        first_name, first = next(iter(outlines.items()))
        for name, outline in outlines.items():
            key = dotted("operating_models", name)
            if name == POOLED:
                raise SettingError(key, "that name stands for the weighted models in the results. Pick another.")
            if {*outline.species} != {*first.species} or outline.last_year != first.last_year:
                raise SettingError(key, f"its species and last_year differ from those of '{first_name}'. Match them.")
        if all(entry.role == "robustness" for entry in self.operating_models.values()):
            raise SettingError("operating_models", 'all have role = "robustness". Remove it from at least one.')
        for name, procedure in self.procedures.items():
            require_known(dotted("procedures", name, "species"), procedure.species, first.species, "species")
            if procedure._design is not None:
                require_known(dotted("procedures", name, "cell"), [procedure._design], self.monitoring, "design")
            for species in first.species:
                if procedure.for_species(species).control is None:
                    raise SettingError(
                        dotted("procedures", name, "control"),
                        f'{species} has no rule. Add one, as in control = {{ rule = "constant_catch" }}.',
                    )
        start, end = first.last_year + 1, first.last_year + self.years
        for name, (first_year, last_year) in self.performance.periods.items():
            if not start <= first_year <= last_year <= end:
                raise SettingError(
                    dotted("performance", "periods", name), f"must be [first, last], within {start} to {end}."
                )
        return self


def bundled_study(name: str) -> Path:
    """The file of an installed study: NAME.toml beside its module NAME.py if there is one, and otherwise study.toml."""
    own = Path(registry.installed("study", name).__file__).with_suffix(".toml")
    return own if own.is_file() else own.with_name(STUDY_FILE)


def study_path(study: str | os.PathLike[str]) -> Path:
    """The file of a study that is given by its path, its folder, or the name of a bundled one."""
    path = Path(study)
    for candidate in (path, path / STUDY_FILE):
        if candidate.is_file():
            return candidate
    bundled = registry.names("study")
    if str(study) in bundled:
        return bundled_study(str(study))
    raise InputError(f"{study}: there is no such study file or bundled study. {suggestion(str(study), bundled)}")


def load_study(study: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and validate a study.

    Parameters
    ----------
    study
        Its file or folder, or the name of a bundled one.
    overrides
        Values by dotted key. One that is not the study's own, such as "species.cod.natural_mortality", is set in every
        operating model.

    Returns
    -------
    Study
        The study.
    """
    path = study_path(study)
    table = read_toml(path)
    if "operating_models" not in table and "species" in table:
        raise InputError(f"{path}: this is a fishery file. Run the study file that names it under operating_models.")
    for key, value in (overrides or {}).items():
        try:
            table = _overridden(table, key, value)
        except ValueError as error:
            raise InputError(f"{path}: cannot set {key}: {error}") from None
    return validated(table | {"source": str(path)}, path.parent)


def validated(table: Mapping[str, Any], folder: Path = Path()) -> Study:
    """The study that a table describes, or an InputError."""
    file = table.get("source") or "the study"
    return validated_as(Study, table, folder, lambda key: f"{file}: {key}" if key else file)


def _overridden(table: dict[str, Any], key: str, value: Any) -> Any:
    parts = split_key(key)
    if parts[0] in Study.model_fields:
        return with_value(table, parts, value)
    if difflib.get_close_matches(str(parts[0]), Study.model_fields, cutoff=0.75):
        raise ValueError(f"unknown key. {suggestion(str(parts[0]), Study.model_fields)}")
    for name in table.get("operating_models", {}):
        table = with_value(table, ("operating_models", name, "set", key), value)
    return table
