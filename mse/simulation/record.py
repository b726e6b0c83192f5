"""The layout of a run's results in one flat array, which the loop can copy, rewind and store in one move."""

import math

import numpy as np

from mse.compiled.structs import Floats
from mse.results.variables import RECORDED
from mse.simulation.plan import Plan


class RecordLayout:
    """Where each variable of one procedure and replicate lies."""

    def __init__(self, plan: Plan) -> None:
        outline, years, keep = plan.outline, len(plan.horizon.years), plan.study.keep
        sizes = {
            "year": years,
            "species": len(outline.species),
            "fleet": len(outline.fleets),
            "region": len(outline.regions),
        }
        self._places: dict[str | tuple[str, str], tuple[slice, tuple[int, ...]]] = {}
        self._blanks: list[Floats] = []
        self.size = 0
        for name, variable in RECORDED.items():
            self._add(name, tuple(sizes[axis] for axis in variable.axes), variable.blank)
        for species in outline.species:
            classes = len(outline.ages.get(species, ()))
            self._add(("numbers", species), (years * ("numbers" in keep), sizes["region"], classes), math.nan)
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
