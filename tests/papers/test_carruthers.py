"""The exercises against table 1 of Carruthers (2018)."""

import numpy as np
import pytest
from scipy import stats

from scenarios.catch_ratio.exercises import EXERCISES, YEARS, _draw, _estimate, _stock
from tests.fisheries import assert_close

REFERENCE, TARGET = 0, 1
RANGES = {"M": (0.1, 0.5), "D": (0.1, 0.6), "w": (-5, 5), "g": (-2, 2), "b": (0.5, 2), "s": (0.05, 0.15)}
RANGES |= {"d": (0, 1), "v": (0.5, 1.5)}
DRAWN = _draw(1, 0) | {"M": np.array([0.165, 0.165]), "d": np.array([0.3, 0.6]), "v": np.array([0.7, 1.4])}


def test_the_draws_have_the_tables_ranges():
    drawn = [_draw(1, number) for number in range(2000)]
    for name, (low, high) in RANGES.items():
        values = np.ravel([each[name] for each in drawn])
        assert low <= values.min() and values.max() <= high
        assert stats.kstest(values, "uniform", (low, high - low)).pvalue > 1e-3 / len(RANGES)


@pytest.mark.parametrize("role", [REFERENCE, TARGET])
@pytest.mark.parametrize("name", EXERCISES)
def test_each_exercise_changes_the_fishing_that_it_names(name, role):
    species, fishing = _stock(EXERCISES[name], DRAWN, role)
    last = [fishing, *fishing["blocks"]][-1]["selectivity"]
    # Half are mature at age 10.
    assert_close(last[-1], DRAWN["d"][role] if (name, role) in {("S5", REFERENCE), ("S6", TARGET)} else 1)
    assert np.argmax(np.round(last, 12)) == {("S7", REFERENCE): 7, ("S8", TARGET): 14}.get((name, role), 10)
    level, diverges = np.array(species["history"]["shape"]), (name, role) == ("S2", REFERENCE)
    assert_close(level[-32:] / level[-33:-1], (1 + DRAWN["w"] / 100) * (1 + diverges * DRAWN["g"] / 100))


@pytest.mark.parametrize("name", EXERCISES)
def test_each_exercise_observes_catches_as_it_says(name):
    """With catches in proportion to depletion, only their errors are left in the estimate."""
    depletion = np.array([np.linspace(1, 0.3, YEARS), np.linspace(1, 0.5, YEARS)])
    sigma, n = DRAWN["s"] + 0.1 * (name in ("S3", "S4")), 5 if name == "S4" else 1
    errors = np.exp(sigma[:, None] * DRAWN["noise"])
    trend = depletion[TARGET] * errors[TARGET] / errors[REFERENCE]
    drift = {"S9": 1 / DRAWN["b"][REFERENCE], "S10": DRAWN["b"][TARGET]}.get(name, 1)
    found = _estimate(EXERCISES[name], DRAWN, depletion * [[40], [7]], depletion)
    assert_close(found["estimate"], drift * trend[-n:].sum() / trend[:n].sum())
