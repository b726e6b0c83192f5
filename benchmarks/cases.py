"""What is timed. Each case gives a function to time, and the replicate-years that one call simulates."""

import contextlib
import io
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import mse
from benchmarks.schaefer import residuals
from mse.cli.summaries import print_performance, write_summaries
from mse.results.comparisons.review import Review
from mse.running.preparing import simulators_of
from tests import reference

HISTORY = 50

STOCK = {
    "first_year": 1971,
    "last_year": 1970 + HISTORY,
    "species": {
        "cod": {
            "max_age": 15,
            "natural_mortality": 0.2,
            "growth": {"linf": 90, "k": 0.17, "t0": -0.6},
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"l50": 50, "l95": 65},
            "recruitment": {"r0": 25000, "steepness": 0.72, "sigma": 0.4},
        }
    },
    "fleets": {"trawl": {"cod": {"selectivity": {"l50": 45, "l95": 60}}}},
}
CATCHES = [
    {"year": 1971 + i, "species": "cod", "fleet": "trawl", "catch": float(catch)}
    for i, catch in enumerate(np.interp(range(HISTORY), [0, 25, 49], [2000, 12000, 8000]))
]
INDEX_RULE = {"control": "index_target"}
PRODUCTION = {"assessment": "production", "control": "hockey_stick"}
INTEGRATED = {"assessment": "integrated", "control": "tier1"}
SAMPLED = {"ages": {"n": 100}}


class PlainRule(mse.ControlLaw):
    def advise(self, data, estimates, advice):
        advice.tac = 0.1 * data.index[-1]


def one_stock(procedure, years, observation=None, **fishery):
    model = STOCK | {"data": CATCHES} | fishery
    return mse.Study(
        years=years,
        operating_models={"one": {"model": model}},
        procedures={"one": procedure},
        observation=observation or {},
    )


def sef(years):
    study = mse.load_study("sef")
    return mse.Study(
        years=years,
        operating_models=dict([next(iter(study.operating_models.items()))]),
        procedures={"one": study.procedures["index target"]},
        observation=study.observation,
    )


def loop_case(study, replicates):
    """The loop alone, on one core: history, reference points, random draws, projection, and storing results."""
    (simulator,) = simulators_of(study)
    records = np.empty((replicates, 1, simulator.layout.size))
    return (lambda: simulator.run(0, records)), replicates * len(simulator.plan.horizon.years)


def whole_run_case(study, replicates):
    """All of `mse run --no-report` but starting Python: blocks, results.nc, measures and notices, on one core."""

    def run():
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            review = Review(mse.run(study, replicates=replicates, jobs=1, output=folder))
            print_performance(review, False, {"files": write_summaries(review, Path(folder), False, 1)})

    return run, replicates * study.years


def reference_case(years):
    """The NumPy reference of the tests, on the same stock, with a TAC that follows a noisy index."""
    generator = np.random.default_rng(1)

    def advise(year, species, so_far):
        index = so_far["exploitable_biomass"][year - 1 - STOCK["first_year"], 0, 0]
        return {"tac": 0.1 * index * math.exp(0.2 * generator.normal())}

    def run():
        reference.simulate(STOCK, CATCHES, years, advise, lambda *_: generator.normal(), lambda *_: 0.5)

    return run, HISTORY + years


def scipy_case():
    """One fit of Schaefer's model to 75 years by SciPy's least_squares, with compiled residuals, from nearby."""
    data = mse.run(one_stock(INDEX_RULE, 25).model_copy(update={"keep": ("data",)}), replicates=1).squeeze()
    series = data["observed_catch"].values, data["observed_indices"].values
    best = least_squares(residuals, np.log([0.3, 3 * series[0].mean()]), args=series).x
    return (lambda: [least_squares(residuals, best + 0.02, args=series) for _ in range(20)]), 20


def seconds_for_help():
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mse", "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def seconds_to_start(study):
    """From launching `mse run` until it says that it is simulating."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mse", "run", study, "-o", folder, "--replicates", "1", "--no-report"]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            next(line for line in process.stderr if line.startswith("Simulating"))
            elapsed = time.perf_counter() - start
            process.stderr.read()
    return elapsed
