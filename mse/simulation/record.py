"""The layout of a run's results in one flat array, which the loop can copy, rewind and store in one move."""

import math
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.data.columns import SAMPLES
from mse.interfaces.horizon import Horizon
from mse.interfaces.operating_model import Outline
from mse.interfaces.truth import Population, Truth
from mse.metrics.variables import RECORDED, Variable
from mse.simulation.plan import Plan

_SAMPLED = {"mean_length", *SAMPLES}


def is_kept(variable: Variable, horizon: Horizon) -> bool:
    """Whether a run has any use for it. If not, it has no rows."""
    return not variable.only_with or horizon.regulates(*variable.only_with)


def _shape(variable: Variable, outline: Outline, horizon: Horizon) -> tuple[int, ...]:
    labels: dict[str, Sized] = {
        "year": horizon.years if is_kept(variable, horizon) else (),
        "species": outline.species,
        "fleet": outline.fleets,
        "region": outline.regions,
    }
    return tuple(len(labels[axis]) for axis in variable.axes)


def new_truth(
    outline: Outline,
    horizon: Horizon,
    views: Mapping[str, Floats] | None = None,
    numbers: Mapping[str, Floats] | None = None,
) -> Truth:
    """A blank truth. It writes into these `views` of a record, and these `numbers` by species, if they are given."""
    years, fleets, regions = len(horizon.years), len(outline.fleets), len(outline.regions)
    populations = []
    for species in outline.species:
        classes, kept = len(outline.ages.get(species, ())), (numbers or {}).get(species, np.zeros(0))
        sampled = (years if _SAMPLED.intersection(horizon.needs.get(species, ())) else 0, fleets, classes)
        populations.append(
            Population(
                numbers=kept if len(kept) else np.zeros((years, regions, classes)),
                fishing_survival=np.ones((years, regions, classes)),
                natural_mortality=np.zeros((years, classes)),
                landed_numbers=np.zeros(sampled),
                discarded_numbers=np.zeros(sampled),
            )
        )
    recorded: dict[str, Any] = {
        name: views[name] if views else np.full(_shape(variable, outline, horizon), variable.blank)
        for name, variable in RECORDED.items()
        if name in Truth._numba_type_.fields
    }
    return Truth(
        **recorded,
        first_year=horizon.first_year,
        history_years=horizon.history_years,
        exploitable_biomass=np.full((years, len(outline.species), fleets), np.nan),
        efficiency=np.ones((years, fleets)),
        populations=tuple(populations),
    )


class RecordLayout:
    """Where each variable of one procedure and replicate lies."""

    def __init__(self, plan: Plan) -> None:
        outline, years, keep = plan.outline, len(plan.horizon.years), plan.study.keep
        self._places: dict[str | tuple[str, str], tuple[slice, tuple[int, ...]]] = {}
        self._blanks: list[Floats] = []
        self.size = 0
        for name, variable in RECORDED.items():
            self._add(name, _shape(variable, outline, plan.horizon), variable.blank)
        self._add("price", (len(outline.species),), math.nan)
        self._add("effort_cost", (len(outline.fleets),), 0.0)
        for species in outline.species:
            classes = len(outline.ages.get(species, ()))
            self._add(("numbers", species), (years * ("numbers" in keep), len(outline.regions), classes), math.nan)
            self._add(("data", species), (years * ("data" in keep), plan.layouts[species].width), math.nan)

    def _add(self, name: str | tuple[str, str], shape: tuple[int, ...], blank: float) -> None:
        start, self.size = self.size, self.size + math.prod(shape)
        self._places[name] = (slice(start, self.size), shape)
        self._blanks.append(np.full(self.size - start, blank))

    def blank(self) -> Floats:
        """A record before anything has happened."""
        return np.concatenate(self._blanks)

    def view(self, records: Floats, name: str | tuple[str, str]) -> Floats:
        """One variable of `records` [..., record], with its own axes, and without a copy."""
        place, shape = self._places[name]
        return records[..., place].reshape(*records.shape[:-1], *shape)
