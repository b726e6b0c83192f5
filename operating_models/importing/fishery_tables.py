"""From an assessment's arrays to the tables of a fishery file.

The usual values are means of the recent years. Each year of history then gets a table of what differed in it.
"""

import math
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from operating_models.importing.assessed import Assessed, AssessedFleet, AssessedSurvey

_SAME = 1e-5
"""A relative difference that is only a report's rounding."""
_USUAL_CAP = 0.95


def rounded(values: Any) -> Any:
    """To six figures, as plain numbers or lists."""
    return float(f"{values:.6g}") if np.ndim(values) == 0 else [rounded(each) for each in values]


class FisheryTables:
    """Fish below the assessment's first age weigh nothing and do not die, so that its recruits can be born at age 0."""

    def __init__(self, assessed: Assessed, name: str, recent_years: int) -> None:
        self.assessed, self.name, self.recent = assessed, name, slice(-recent_years, None)
        self.years = [str(year) for year in assessed.years]
        self.weight = self._from_age_0(assessed.traits["weight"])[self.recent].mean(axis=0)
        """The usual one, as [group, age]."""

    def _from_age_0(self, values: Floats) -> Floats:
        return np.pad(values, ((0, 0), (0, 0), (self.assessed.first_age, 0)))

    def by_group(self, values: Floats) -> Any:
        """[group, age] as one list, or as one for each group if they differ."""
        if np.allclose(values, values[0], rtol=_SAME, atol=0):
            return rounded(values[0])
        return {"groups": dict(zip(self.assessed.groups, rounded(values), strict=True))}

    def numbers(self) -> Floats:
        """From age 0. They are NaN in the cohorts that the assessment has yet to see."""
        assessed, first_age = self.assessed, self.assessed.first_age
        numbers, later = self._from_age_0(assessed.numbers), assessed.later_recruits
        if later is None:
            later = np.full((first_age, numbers.shape[1]), np.nan)
        recruits = np.concatenate([assessed.numbers[:, :, 0], later])
        for age in range(first_age):
            numbers[:, :, age] = recruits[first_age - age :][: len(numbers)]
        return numbers

    def _own_years(self, given: dict[str, Floats], usual: dict[str, Floats], counts: Any = True) -> dict[str, Any]:
        years: dict[str, Any] = {year: {} for year in self.years}
        for key, values in given.items():
            for row in np.flatnonzero(~np.isclose(values, usual[key], rtol=_SAME, atol=0).all(axis=(1, 2)) & counts):
                years[self.years[row]][key] = self.by_group(values[row])
        return years

    def _in_groups(self, usual: dict[str, Floats]) -> dict[str, Any]:
        """What the groups share is the species', and the rest is each group's."""
        names, recruits = self.assessed.groups, np.nansum(self.numbers()[:, :, 0], axis=0)
        table: dict[str, Any] = {}
        groups = {
            name: {"share": rounded(share)} for name, share in zip(names, recruits / recruits.sum(), strict=False)
        }
        own = {key: rounded(values) for key, values in usual.items()} | {"growth": self.assessed.growth}
        for key, values in own.items():
            if values and all(each == values[0] for each in values):
                table[key] = values[0]
            else:
                for name, each in zip(names, values, strict=False):
                    groups[name][key] = each
        return table | ({"groups": groups} if groups else {})

    def _species(self, weights: dict[str, Floats]) -> dict[str, Any]:
        assessed, numbers = self.assessed, self.numbers()
        traits = {key: self._from_age_0(values) for key, values in assessed.traits.items()}
        usual = {key: values[self.recent].mean(axis=0) for key, values in traits.items()}
        years = self._own_years(traits, usual)
        for year, counted in zip(self.years, numbers, strict=True):
            first_age = max(1, int(np.isnan(counted[0]).sum()))
            years[year] |= {"first_age": first_age} if first_age > 1 else {}
            years[year]["numbers"] = self.by_group(counted[:, first_age:])
        table = {"max_age": numbers.shape[2] - 1} | ({} if assessed.plus_group else {"plus_group": False})
        surveys = {name: self._survey(survey) for name, survey in assessed.surveys.items()}
        table |= assessed.settings | self._in_groups(usual | weights)
        return table | ({"fit": {"surveys": surveys}} if surveys else {}) | {"years": years}

    def _survey(self, survey: AssessedSurvey) -> dict[str, Any]:
        """A survey measures selected biomass, so its selectivity takes up any other weight per fish."""
        per_fish = self._from_age_0(survey.per_fish)[self.recent].mean(axis=0)
        selected = np.divide(per_fish, self.weight, out=np.zeros_like(self.weight), where=self.weight > 0)
        return survey.settings | {"selectivity": self.by_group(selected / max(selected.max(), 1e-300))}

    def _fishing(self, fleet: AssessedFleet) -> tuple[dict[str, Any], dict[str, Floats]]:
        """A fleet's table, and apart from it its usual weights. Means are weighted by the fishing."""
        fishing = self._from_age_0(fleet.fishing)
        full = fishing.max(axis=(1, 2))
        rows = self.recent if full[self.recent].any() else slice(None)
        given = {"selectivity": fishing / np.where(full > 0, full, 1.0)[:, None, None]}
        usual = {"selectivity": fishing[rows].mean(axis=0) / full[rows].mean()}
        kept = 1.0 if fleet.retention is None else self._from_age_0(fleet.retention)
        for key, share in {"retention": 1.0, "catch_weight": kept, "discard_weight": 1.0 - kept}.items():
            if (values := getattr(fleet, key)) is not None:
                given[key] = self._from_age_0(values)
                usual[key] = np.average(given[key][rows], axis=0, weights=(fishing * share)[rows] + 1e-300)
        years = {year: own for year, own in self._own_years(given, usual, full > 0).items() if own}
        table: dict[str, Any] = {
            key: self.by_group(usual.pop(key)) for key in ("selectivity", "retention") if key in usual
        }
        table |= {"discard_survival": rounded(fleet.discard_survival)} if fleet.discard_survival else {}
        return table | {"fishing_mortality": rounded(full)} | ({"years": years} if years else {}), usual

    def fishery(self, recruitment: dict[str, Any]) -> dict[str, Any]:
        """All of it."""
        assessed, fleets = self.assessed, {}
        shared: dict[str, Floats] = {}
        for name, fleet in assessed.fleets.items():
            table, weights = self._fishing(fleet)
            if len(assessed.fleets) == 1:
                shared = weights
            else:
                table |= {key: self.by_group(values) for key, values in weights.items()}
            fleets[name] = {self.name: table}
        highest = float(np.max(sum(fleet.fishing for fleet in assessed.fleets.values())))
        cap = min(-math.expm1(-1.01 * highest), 1 - 1e-12)
        return {
            "first_year": assessed.years[0],
            "last_year": assessed.years[-1],
            "catch_equation": "baranov",
            "reference_years": [assessed.years[self.recent][0], assessed.years[-1]],
            **({"max_exploitation": cap} if cap > _USUAL_CAP else {}),
            "species": {self.name: {"recruitment": recruitment} | self._species(shared)},
            "fleets": fleets,
        }
