"""Where a run does not show how a procedure performs: its replicates broke down, or it never gave advice."""

import itertools
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.metrics.measures import YEAR, Period
from mse.metrics.tiles import Tile, tile_places
from mse.results.scores import projected_years


class Breakdowns(NamedTuple):
    """Counts by [operating model, procedure, species]. Those of separate replicates add up."""

    lost: Floats
    """Replicates in which depletion or the catch is not a finite number in some projected year."""
    decisions: Floats
    failed_decisions: Floats

    @property
    def never_advised(self) -> Floats:
        """Whether every decision failed."""
        return np.asarray((self.decisions > 0) & (self.failed_decisions == self.decisions))


def breakdowns_of(results: xr.Dataset) -> Breakdowns:
    """Count them, a tile at a time."""
    counts = Breakdowns(*np.zeros((3, *(results.sizes[axis] for axis in ("operating_model", "procedure", "species")))))
    for models, replicates in itertools.product(*tile_places(results)):
        future = Period(Tile(results, models, replicates), projected_years(results), {}, False)
        is_finite = [np.isfinite(future.values(name)).all(YEAR) for name in ("depletion", "landings", "discards")]
        counts.lost[models] += (~np.all(is_finite, axis=0)).sum(axis=2)
        counts.decisions[models] += np.nansum(future.values("decided"), axis=(2, YEAR))
        counts.failed_decisions[models] += np.nansum(future.values("assessment_failed"), axis=(2, YEAR))
    return counts
