"""Whether the loop's warm-started fits reach the optimum that a search from scratch finds."""

import itertools
import warnings

import numpy as np
from scipy.optimize import least_squares

import mse
from benchmarks import cases
from benchmarks.schaefer import COLLAPSED, residuals
from mse.estimation.search import fit_model
from procedures import Integrated, Production

REPLICATES, YEARS, EVERY = 300, 50, 11
STARTS = list(itertools.product((0.03, 0.1, 0.3, 0.7, 1.5), (1.0, 3.0)))
"""Of r, and of MSY relative to the mean catch."""
SAME = 1e-5
"""In the negative log likelihood."""


def objective(point, catch, index):
    return len(catch) / 2 * np.log(np.mean(residuals(point, catch, index) ** 2))


def multistart(catch, index):
    """The lowest objective within the product's bounds. Each start is raised until the stock survives."""
    bounds = np.log([[0.005, catch.mean() / 1e3], [2, catch.mean() * 1e3]])
    lowest = np.inf
    for r, share in STARTS:
        start = np.log([r, share * catch.mean()])
        while residuals(start, catch, index)[0] == COLLAPSED:
            start[1] += 0.05
        fit = least_squares(residuals, start, bounds=bounds, args=(catch, index), xtol=1e-12, ftol=1e-12, gtol=1e-12)
        lowest = min(lowest, objective(fit.x, catch, index))
    return lowest


def integrated(replicates=40):
    """Each warm-started Integrated Analysis against a cold start on the same data."""
    outcomes = []

    class Checked(Integrated):
        def assess(self, data, estimates):
            search, controls = self.solver.objective.search, self.solver.objective.controls
            fit_model(self, data, estimates)
            converged, warm, point = estimates.converged, (search.value, estimates.depletion), search.x.copy()
            controls.warm = False
            fit_model(self, data, estimates)
            outcomes.append((converged, abs(warm[0] - search.value), abs(warm[1] / estimates.depletion - 1)))
            search.x[:], controls.warm = point, converged

    mse.run(cases.one_stock({"assessment": Checked(), "control": "tier1"}, YEARS, cases.SAMPLED), replicates=replicates)
    converged, gaps, depletions = np.transpose(outcomes)
    print(
        f"{len(gaps):,} fits of Integrated Analysis: {1 - converged.mean():.1%} fail, and {np.mean(gaps <= SAME):.1%} "
        f"reach the optimum of a cold start. Depletion differs by at most {depletions.max():.0e} of itself."
    )


def schaefer():
    """Warm-started fits against SciPy."""
    fits = []

    class Recorded(Production):
        def assess(self, data, estimates):
            is_warm = self.solver.objective.controls.warm and data.year > data.reference_year + 1
            fit_model(self, data, estimates)
            if is_warm:
                fits.append((self.solver.objective.search.x.copy(), data.catch.copy(), data.index.copy()))

    mse.run(cases.one_stock({"assessment": Recorded(), "control": "hockey_stick"}, YEARS), replicates=REPLICATES)
    gaps = np.array([objective(*fit) - multistart(*fit[1:]) for fit in fits[::EVERY]])
    print(
        f"{len(gaps):,} warm-started Schaefer fits against {len(STARTS)} starts of SciPy's least_squares: "
        f"{np.mean(gaps <= SAME):.1%} reach its optimum, {np.mean(gaps < -SAME):.1%} of all by finding a better one. "
        f"The worst is {gaps.max():.1f} higher in negative log likelihood."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    schaefer()
    integrated()
