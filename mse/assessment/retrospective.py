"""Retrospective runs: the same assessment without its latest years."""

import numpy as np

from mse.assessment.run import AssessmentRun
from mse.compiled.structs import Floats
from mse.interfaces.fit_results import FitResults


def peeled_series(assessment_run: AssessmentRun, found: FitResults, peels: int) -> tuple[dict[str, Floats], list[bool]]:
    """Each series as [peel, year], without the last 1, 2, ... years, and whether each fit converged."""
    years = assessment_run.years
    series = {name: np.full((peels, len(years)), np.nan) for name in found.series}
    converged = []
    for peel in range(1, peels + 1):
        converged.append(assessment_run.run(years[-1] - peel))
        for name, values in assessment_run.fit_results().series.items() if converged[-1] else ():
            series[name][peel - 1, : len(values)] = values
    return series, converged


def mohns_rho(full: Floats, peeled: Floats) -> float:
    """The mean over peels of the relative difference from the full run, in the last year that each peel has."""
    differences = []
    for values in peeled:
        last = np.flatnonzero(np.isfinite(values))[-1:]
        differences += [values[year] / full[year] - 1 for year in last if full[year] > 0]
    return float(np.mean(differences)) if differences else np.nan
