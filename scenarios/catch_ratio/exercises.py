"""The exercises of the paper's table 1, on the built-in operating model.

The paper's text stops before its simulation details. The constants here are ours, and are assumed.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd

import mse
from mse.compiled.structs import Floats
from procedures.assessments.data_limited.catch_ratio import ratio_depletion

YEARS, TREND_YEARS = 50, 32
STEEPNESS, RECRUITMENT_SIGMA = 0.75, 0.3
_BLOCK_YEARS = 5
"""Vulnerability changes in steps of this many years."""
_PAIRS_PER_RUN = 10
_REFERENCE, _TARGET = 0, 1
_ELAPSED = np.linspace(0, 1, YEARS)


@dataclass(frozen=True)
class Exercise:
    """What differs from the first exercise. The last three name the stock that is affected."""

    label: str
    diverges: bool = False
    is_imprecise: bool = False
    mean_years: int = 1
    domed: int | None = None
    shifted: int | None = None
    misreported: int | None = None

    @property
    def fishery(self) -> tuple[bool, int | None, int | None]:
        """Exercises that differ only in how catches are observed share their simulated stocks."""
        return self.diverges, self.domed, self.shifted


EXERCISES = {
    "S1": Exercise("Precise catches"),
    "S2": Exercise("Catchability diverges", diverges=True),
    "S3": Exercise("Imprecise catches", is_imprecise=True),
    "S4": Exercise("Imprecise catches, five-year means", is_imprecise=True, mean_years=5),
    "S5": Exercise("Reference becomes domed", domed=_REFERENCE),
    "S6": Exercise("Target becomes domed", domed=_TARGET),
    "S7": Exercise("Reference's selected age shifts", shifted=_REFERENCE),
    "S8": Exercise("Target's selected age shifts", shifted=_TARGET),
    "S9": Exercise("Reference's reporting drifts", misreported=_REFERENCE),
    "S10": Exercise("Target's reporting drifts", misreported=_TARGET),
}


def _draw(seed: int, number: int) -> dict[str, Any]:
    """Table 1's parameters, for the pair or as [reference, target]. Every exercise gets the same ones."""
    generator = np.random.default_rng([seed, number])
    ranges = {"M": (0.1, 0.5), "D": (0.1, 0.6), "b": (0.5, 2), "s": (0.05, 0.15), "d": (0, 1), "v": (0.5, 1.5)}
    drawn: dict[str, Any] = {name: generator.uniform(*each, 2) for name, each in ranges.items()}
    return drawn | {
        "w": generator.uniform(-5, 5),
        "g": generator.uniform(-2, 2),
        "noise": generator.normal(size=(2, YEARS)),
    }


def _vulnerability(ages: Floats, peak: float, oldest: float) -> list[float]:
    """A double normal that is 5% at half the peak age, and `oldest` at the last age."""
    rising = 0.05 ** (((peak - ages) / (peak / 2)) ** 2)
    return list(np.where(ages < peak, rising, oldest ** (((ages - peak) / (ages[-1] - peak)) ** 2)))


def _stock(exercise: Exercise, drawn: dict[str, Any], role: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The tables of a species, and of the fleet's fishing on it."""
    mortality = drawn["M"][role]
    maturity_age, k = 1.65 / mortality, mortality / 1.5  # Jensen (1996)
    ages, rows = np.arange(np.ceil(-np.log(0.01) / mortality) + 1), np.arange(YEARS)
    effort = np.minimum(1, (rows + 1) / (YEARS - TREND_YEARS))
    effort *= (1 + drawn["w"] / 100) ** np.maximum(0, rows + 1 - (YEARS - TREND_YEARS))
    catchability = (1 + drawn["g"] / 100 * (exercise.diverges and role == _REFERENCE)) ** rows
    species = {
        "max_age": len(ages) - 1,
        "natural_mortality": mortality,
        "weight": list((1 - np.exp(-k * ages)) ** 3),
        "maturity": {"a50": maturity_age, "a95": 1.2 * maturity_age},
        "recruitment": {"ssb0": 10_000, "steepness": STEEPNESS, "sigma": RECRUITMENT_SIGMA},
        "history": {"shape": list(effort * catchability), "depletion": drawn["D"][role]},
    }
    shift, oldest = (
        drawn[key][role] if which == role else 1 for key, which in (("v", exercise.shifted), ("d", exercise.domed))
    )
    starts = range(_BLOCK_YEARS, YEARS, _BLOCK_YEARS) if role in (exercise.shifted, exercise.domed) else range(0)
    blocks = [
        {
            "first_year": 1 + row,
            "selectivity": _vulnerability(ages, maturity_age * (1 + (shift - 1) * share), 1 + (oldest - 1) * share),
        }
        for row in starts
        for share in [row / starts[-1]]
    ]
    return species, {"selectivity": _vulnerability(ages, maturity_age, 1), "blocks": blocks}


def _simulate(exercise: Exercise, seed: int, numbers: range) -> tuple[Floats, Floats]:
    """True catch and depletion as [draw, stock, year]. The stocks do not interact, so one fishery holds many pairs."""
    stocks = {f"{number} {role}": _stock(exercise, _draw(seed, number), role) for number in numbers for role in (0, 1)}
    fishery = {
        "first_year": 1,
        "last_year": YEARS,
        "behaviour": "exact",
        "catch_equation": "baranov",
        "species": {name: species for name, (species, _) in stocks.items()},
        "fleets": {"fleet": {name: fishing for name, (_, fishing) in stocks.items()}},
    }
    table: dict[str, Any] = {
        "operating_models": {"pairs": {"model": fishery}},
        "procedures": {"none": {"control": "constant_catch"}},
    }
    with warnings.catch_warnings():
        # The depletion that was reached is the truth, and those that missed their draw are counted.
        warnings.filterwarnings("ignore", "No level of fishing", mse.StudyWarning)
        results = (
            mse.run(mse.Study(seed=seed, replicates=1, years=1, **table), jobs=1).squeeze().isel(year=slice(YEARS))
        )
    catch, depletion = (results[name].values.T.reshape(len(numbers), 2, YEARS) for name in ("landings", "depletion"))
    return catch, depletion


def _estimate(exercise: Exercise, drawn: dict[str, Any], catch: Floats, depletion: Floats) -> dict[str, float]:
    """Observe one pair's catches, and apply the estimator with the reference's true depletion."""
    sigma, reported = drawn["s"][:, None] + 0.1 * exercise.is_imprecise, drawn["b"][:, None] * np.ones(YEARS)
    if exercise.misreported is not None:
        reported[exercise.misreported] = 1 + (drawn["b"][exercise.misreported] - 1) * _ELAPSED
    seen = catch * reported * np.exp(sigma * drawn["noise"] - sigma**2 / 2)
    reference = np.ascontiguousarray(depletion[_REFERENCE])
    estimate = ratio_depletion(seen[_TARGET], seen[_REFERENCE], reference, exercise.mean_years, np.zeros(YEARS))
    drift = (reported[_TARGET] / reported[_REFERENCE]) / (1 + drawn["g"] / 100 * exercise.diverges) ** np.arange(YEARS)
    return {
        "depletion": depletion[_TARGET, -1],
        "estimate": estimate,
        "divergence": drift[-1] / drift[0],
        "missed": not np.allclose(depletion[:, -1], drawn["D"], rtol=1e-4),
    }


def run_exercises(draws: int = 2000, seed: int = 1, jobs: int = -1) -> pd.DataFrame:
    """A row for each exercise and draw, with the target's true and estimated last depletion.

    `divergence` is the factor by which catchability and reporting changed the catch ratio over the years.
    """
    fisheries = {each.fishery: each for each in EXERCISES.values()}
    parts = [range(first, min(first + _PAIRS_PER_RUN, draws)) for first in range(0, draws, _PAIRS_PER_RUN)]
    tasks = [(key, numbers) for key in fisheries for numbers in parts]
    # The first is run here, so that the workers do not all compile the models.
    first = _simulate(fisheries[tasks[0][0]], seed, tasks[0][1])
    rest = joblib.Parallel(jobs)(joblib.delayed(_simulate)(fisheries[key], seed, numbers) for key, numbers in tasks[1:])
    truths = {
        (key, number): pair
        for (key, numbers), part in zip(tasks, [first, *rest], strict=True)
        for number, pair in zip(numbers, zip(*part, strict=True), strict=True)
    }
    rows = [
        {"exercise": name, "draw": number + 1, **_estimate(each, _draw(seed, number), *truths[each.fishery, number])}
        for name, each in EXERCISES.items()
        for number in range(draws)
    ]
    return pd.DataFrame(rows).assign(error=lambda table: table["estimate"] / table["depletion"] - 1)
