"""Whether a run has replicates enough for the precision that its study asks."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.metrics.monte_carlo_error import Estimate
from mse.results.scores import Scores, study_of

_FEWEST = 20
"""With fewer, a standard error is too rough to stop on."""
_MARGIN, _MOST_GROWTH = 1.1, 4.0


def cautious_error(estimate: Estimate, style: str) -> Floats:
    """The standard error, but 1 / replicates for a share that is 0 or 1 in all: the next might have differed."""
    is_extreme = (style == "percent") & (
        np.isclose(estimate.value, 0, atol=1e-12) | np.isclose(estimate.value, 1, 0, 1e-12)
    )
    return np.where(is_extreme, 1 / np.maximum(estimate.replicates, 1), estimate.error)


def _errors(results: xr.Dataset) -> Iterator[tuple[str, float, float]]:
    """Each measure, the error that is asked, and its largest pooled one. That is NaN if it has none."""
    if precision := study_of(results).get("precision"):
        scores = Scores(results)
        for name, asked in precision.items():
            errors = cautious_error(scores.estimate(name)[0], scores.measure(name).style)
            yield name, asked, float(np.fmax.reduce(errors, axis=None))


def replicates_needed(results: xr.Dataset) -> int:
    """How many to have next. It is no more than there are if the precision is reached."""
    count = results.sizes["replicate"]
    ratios = [error / asked for _, asked, error in _errors(results)]
    if ratios and count < _FEWEST:
        return _FEWEST
    worst = max((ratio for ratio in ratios if ratio > 1), default=None)
    return count if worst is None else math.ceil(count * min(_MARGIN * min(worst, _MOST_GROWTH) ** 2, _MOST_GROWTH))


def imprecisions(results: xr.Dataset) -> Iterator[str]:
    """A sentence for each precision that was not reached."""
    count = results.sizes["replicate"]
    for name, asked, error in _errors(results):
        if math.isnan(error):
            yield f"The precision of {name} is unknown, as it exists in under two replicates. Use another measure."
        elif error > asked:
            yield (
                f"The standard error of {name} is up to {error:.3g} after {count:,} replicates, not {asked:g}. "
                f"That needs about {count * (error / asked) ** 2:,.0f}: raise max_replicates."
            )
