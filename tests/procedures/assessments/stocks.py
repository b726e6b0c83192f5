"""Made-up stocks whose truth is known, written from the equations in the manual, and short ways to assess them."""

import warnings

import numpy as np
import pandas as pd

import mse
from mse.assessment.fits import assessment_of, stock_of
from mse.assessment.real_run import RealAssessmentRun
from tests.fisheries import assert_close

CATCHES = np.interp(range(25), [0, 12, 17, 24], [20, 150, 40, 60])


def assess(data, method, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.StudyWarning)
        return mse.assess(data, method, **settings)


def estimates(fit, *names):
    assert fit["converged"], fit["message"].values
    return fit["estimate"].sel(quantity=list(names)).values


def cautions(fit):
    return set(fit["warning"].values)


def table(catches, index, **more):
    return pd.DataFrame({"year": 2001 + np.arange(len(catches)), "catch": catches, "index": index, **more})


def noise(size, sigma, seed=0):
    return np.random.default_rng(seed).lognormal(0, sigma, size)


def growth(biomass, r, k, shape):
    if shape == 1:
        return r * biomass * np.log(k / biomass)
    return r / (shape - 1) * biomass * (1 - (biomass / k) ** (shape - 1))


def production(r, k, catches, initial=1.0, shape=2):
    biomass = [initial * k]
    for catch in catches:
        biomass.append(biomass[-1] + growth(biomass[-1], r, k, shape) - catch)
    return np.array(biomass)


def assert_exact_gradient(data, method, spread=0.03, **settings):
    assert_exact_derivatives(
        RealAssessmentRun(assessment_of(method, settings), stock_of(data, None), None, None), spread
    )


def assert_exact_derivatives(assessment_run, spread=0.03):
    """Property 14: at points around the optimum, against central differences of the objective."""
    assessment_run.run(assessment_run.years[-1])
    likelihood = assessment_run.likelihood()
    search, generator = likelihood.search, np.random.default_rng(0)
    best, free = search.x.copy(), search.lower < search.upper

    def value(point):
        search.x[:] = point
        return likelihood.evaluate()

    for _ in range(3):
        point = best + free * generator.uniform(0, spread, len(best))
        numerical = [(value(point + step) - value(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(best))[free]]
        assert np.isfinite(value(point))
        assert_close(search.gradient[free], numerical, 1e-5, 1e-6 * np.abs(numerical).max())


class AgedStock:
    """Ages 1 to 7, the last a plus group, over 24 years."""

    ages, years = np.arange(1, 8), np.arange(2001, 2025)
    mortality = np.array([0.5, 0.35, 0.25, 0.2, 0.2, 0.2, 0.2])
    weight = np.array([0.2, 0.6, 1.2, 1.9, 2.6, 3.2, 4.0])
    maturity = np.array([0, 0.2, 0.6, 1, 1, 1, 1])
    selectivity = np.array([0.15, 0.6, 1, 1, 1, 1, 1])

    def __init__(self, equation="baranov"):
        self.level = np.interp(range(24), [0, 12, 23], [0.2, 0.8, 0.3])
        self.f = np.outer(self.level, self.selectivity)
        self.z = self.f + self.mortality
        self.numbers = np.zeros((25, 7))
        self.numbers[:, 0] = 1000 * noise(25, 0.5, 1)
        self.numbers[0, 1:] = [600, 350, 240, 150, 90, 160]
        for year in range(24):
            left = self.numbers[year] * np.exp(-self.z[year])
            self.numbers[year + 1, 1:] = [*left[:-2], left[-2:].sum()]
        self.following, self.numbers = self.numbers[-1], self.numbers[:-1]
        shares = {
            "baranov": self.f / self.z * (1 - np.exp(-self.z)),
            "pope": np.exp(-self.mortality / 2) * (1 - np.exp(-self.f)),
        }
        self.catch = self.numbers * shares[equation]
        self.ssb = self.numbers * np.exp(-0.1 * self.f - 0.2 * self.mortality) @ (self.weight * self.maturity)
        self.survey = 0.01 * self.numbers * (np.exp(-0.5 * self.z) - np.exp(-0.75 * self.z)) / (0.25 * self.z)

    def by_age(self, values, **labels):
        values = np.broadcast_to(values, self.f.shape)
        return pd.DataFrame(values, columns=self.ages).assign(year=self.years, **labels)

    def data(self, sigma=0.0, seed=2):
        errors = noise((2, *self.f.shape), sigma, seed)
        traits = {"natural_mortality": self.mortality, "stock_weight": self.weight, "maturity": self.maturity}
        traits |= {"catch_numbers": self.catch * errors[0], "f_before_spawning": 0.1, "m_before_spawning": 0.2}
        return {name: self.by_age(values) for name, values in traits.items()} | {
            "index_at_age": self.by_age(self.survey * errors[1], fleet="autumn"),
            "survey_start": [{"year": 2001, "fleet": "autumn", "survey_start": 0.5, "survey_end": 0.75}],
        }
