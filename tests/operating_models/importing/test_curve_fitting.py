"""The curve that an import fits to a history, against SciPy on the lognormal likelihood."""

import numpy as np
import pytest
from scipy import optimize, stats

from operating_models.importing.recruitment import RecruitmentHistory
from tests.fisheries import assert_close

PER_RECRUIT = 3.0
SSB = np.linspace(100, 3000, 40)
NOISE = np.random.default_rng(0).lognormal(-0.08, 0.4, 40)


def beverton_holt(r0, steepness):
    return 4 * steepness * r0 * SSB / (r0 * PER_RECRUIT * (1 - steepness) + (5 * steepness - 1) * SSB)


@pytest.mark.parametrize(
    ("mean", "given"),
    [
        (beverton_holt(1000, 0.6), None),
        (beverton_holt(1000, 0.6), 0.4),
        (beverton_holt(1000, 0.6), 1.0),
        (20 * SSB / (300 + SSB), None),
    ],
    ids=["estimated", "given", "level", "below replacement"],
)
def test_the_fit_is_the_most_likely_mean_curve(mean, given):
    recruits = mean * NOISE

    def value(x):
        expected = np.log(beverton_holt(np.exp(x[0]), x[1])) - x[2] ** 2 / 2
        return -stats.norm.logpdf(np.log(recruits), expected, x[2]).sum()

    bounds = [(np.log(recruits.min() / 10), 10), (given or 0.2001, given or 1), (0.1, 2)]
    best = optimize.differential_evolution(value, bounds, seed=0, tol=1e-12).x
    curve, _ = RecruitmentHistory(SSB, recruits, PER_RECRUIT, "test").fitted(given)
    assert_close([np.log(curve["r0"]), curve["steepness"], curve["sigma"]], best, 1e-4)
