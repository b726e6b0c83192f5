"""Integrated Analysis as an assessment: the operating model's own equations, fitted to a procedure's data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, cast, get_args

from mse.errors import SettingError, require_known
from mse.estimation.search import Fit
from mse.interfaces.procedure_parts import Context, Usage
from mse.settings import NO_CONTROL, OwnValidator
from mse.study.hypothesis import Hypothesis
from operating_models.conditioning.building import ModelBuilder
from operating_models.conditioning.fittable import single_species_deterministic
from operating_models.conditioning.inputs import Input
from operating_models.conditioning.stock_fit import StockFit, bound_model
from operating_models.fishery import Fishery
from operating_models.settings.fit import FitSettings
from operating_models.settings.observation import Survey

Kind = Literal["indices", "discard_rate", "ages", "survey_ages", "lengths", "discard_ages", "discard_lengths"]


def _fishery(given: Any, info: Any) -> Fishery | None:
    if given is None or isinstance(given, Fishery):
        return given
    entry = {"model": given} if isinstance(given, Mapping) else {"file": given}
    model = Hypothesis.model_validate(entry, context=info.context).model
    if not isinstance(model, Fishery):
        raise ValueError("must be a fishery of the built-in operating model.")
    return model


def _require_catches_from(first: int, context: Context) -> None:
    for series in context.collected["catch_by_fleet"]:
        if series.years and (known := min([*series.years, *series.recorded])) > first:
            raise SettingError(
                "first_year",
                f"the history begins in {first}, and the catches in {known}. "
                'Set it to that, and add "initial" to estimate.',
            )


class Integrated(StockFit):
    """Integrated Analysis: an age-structured model fitted to catch, indices, discards, ages and lengths at once."""

    needs: ClassVar[tuple[str, ...]] = ("catch_by_fleet", "indices")

    fishery: Annotated[Fishery | None, OwnValidator(_fishery), NO_CONTROL] = None
    """The fishery file that gives its structure, and all that is not estimated. In a study, by default the true one."""
    set: dict[str, Any] = {}
    """Changes to that fishery by dotted key, to make the assessment assume something else."""
    estimate: tuple[str, ...] | None = None
    """As in a fishery file. By default r0, and with samples also recruitment, selectivity and retention."""
    data: tuple[Kind, ...] | None = None
    """The kinds of data to fit. By default, all that are collected."""
    first_year: int | None = None
    """Where its history begins, if later than the fishery's. Add "initial" to `estimate` too."""
    fit: FitSettings = FitSettings()
    """Priors and weights, as in a fishery file."""

    def _kinds(self, context: Context) -> list[str]:
        collected = [kind for kind in get_args(Kind) if context.series[kind]]
        return list(self.data) if self.data is not None else collected

    def _requirements_in(self, context: Context) -> Any:
        return {"catch_by_fleet", *self._kinds(context)}

    def _usage(self, context: Context) -> Usage:
        return super()._usage(context)._replace(weighs_by_cv=True)

    def _assumed(self, context: Context) -> Fishery:
        """It knows nothing of the true recruitments, of any change in their regime, or of single years."""
        fishery = self.fishery or context.biology.model
        if not isinstance(fishery, Fishery):
            raise SettingError("fishery", "missing. Name the fishery file that describes the stock and its fleets.")
        name = next(iter(fishery.species)) if len(fishery.species) == 1 else context.species
        require_known("fishery", [name], fishery.species, "species")
        species = fishery.species[name]
        unknown: dict[str, Any] = {
            "recruitment": species.recruitment.model_copy(update={"multipliers": (), "regimes": ()}),
            "years": {},
        }
        if self.fishery is None:
            # Nor does it know how the true fishery was conditioned.
            blank: dict[str, Any] = {"priors": {}, "depletion_priors": (), "recruitment_years": None, "francis": False}
            unknown |= {"estimate": (), "fit": species.fit.model_copy(update=blank)}
        fishery = fishery.model_copy(update={"species": fishery.species | {name: species.model_copy(update=unknown)}})
        if self.set:
            changed = Hypothesis.model_validate({"model": fishery, "set": self.set}, context={"file": "the assessment"})
            fishery = cast(Fishery, changed.model)
        species, first = fishery.species[name], self.first_year or fishery.species[name].first_year
        if first is not None and not context.first_year <= first < context.first_data_end:
            raise SettingError("first_year", f"must be within {context.first_year} to {context.first_data_end - 1}.")
        _require_catches_from(first or context.first_year, context)
        if self.fit.francis:
            raise SettingError("fit.francis", "is for `mse condition` alone. Remove it.")
        surveys = {each: Survey() for each in context.series["indices"] if each not in (*fishery.fleets, "all")}
        surveys |= species.fit.surveys
        for each, given in self.fit.surveys.items():
            surveys[each] = surveys.get(each, Survey()).model_copy(update=given._given())
        fit = species.fit.model_copy(update=self.fit._given() | {"surveys": surveys})
        species = species.model_copy(update={"first_year": first, "fit": fit})
        years = {"first_year": context.first_year, "last_year": context.last_year, "reference_years": None}
        fishery = fishery.model_copy(update={"species": {name: species}, "data": None} | years)
        return single_species_deterministic(fishery, name, years={})

    def prepare(self, context: Context) -> Fit:
        fishery = self._assumed(context)
        ((_, species),), fleets = fishery.species.items(), list(fishery.fleets)

        def gear_of(name: str) -> str:
            gear = fleets[0] if name == "all" and len(fleets) == 1 else name
            require_known("fishery", [gear], [*fleets, *species.fit.surveys], "fleet or survey")
            return gear

        inputs = []
        for kind in self._kinds(context):
            for column, series in enumerate(context.collected[kind]):
                survey = species.fit.surveys.get(series.name)
                timed = (
                    replace(series, timing=survey.timing) if survey and "timing" in survey.model_fields_set else series
                )
                inputs.append(Input(series=timed, gear=gear_of(series.name), column=column))
        caught = [gear_of(name) for name in context.series["catch_by_fleet"]]
        has_samples = any(each.series.bins for each in inputs)
        usual = ["r0", "selectivity", "retention", *["recruitment"] * (has_samples and species.recruitment.sigma > 0)]
        estimate = self.estimate or species.estimate or usual
        builder = ModelBuilder(fishery, context.years, inputs, estimate, estimate is not usual)
        return bound_model(builder, [caught.index(name) if name in caught else -1 for name in fleets], starts=1)
