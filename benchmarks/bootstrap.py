"""The bootstrap of all deterministic reference points, beside the same done with SciPy calls in a Python loop."""

import time

import numpy as np

from operating_models import bootstrap_reference_points
from tests.fisheries import changed
from tests.reference.scipy_points import reference_points
from tests.uncertain import CASES, drawn_fisheries


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def compare(fishery, distributions, draws):
    """The seconds that each takes, and the largest relative difference between their answers."""
    uncertain = changed(fishery, distributions)
    bootstrap_reference_points(uncertain, 2)
    found, ours = min(
        (timed(lambda: bootstrap_reference_points(uncertain, draws)) for _ in range(3)), key=lambda run: run[1]
    )
    tables = drawn_fisheries(fishery, found)
    expected, theirs = timed(lambda: [reference_points(table) for table in tables])
    values = found["value"].sel(species="cod", point=[*expected[0]]).values.T
    gaps = abs(values - [[*each.values()] for each in expected])
    return ours, theirs, np.nanmax(gaps / np.nanmean(abs(values), axis=0))


def main(draws=10_000):
    print(f"{f'Bootstrap of {draws:,} draws, one core':<40}{'s':>8}{'SciPy, s':>10}{'ratio':>8}{'differs by':>12}")
    for name, (fishery, distributions) in CASES.items():
        ours, theirs, difference = compare(fishery, distributions, draws)
        case = f"16 ages {name}, {len(distributions)} uncertain"
        print(f"{case:<40}{ours:>8.2f}{theirs:>10.1f}{theirs / ours:>8.1f}{difference:>12.0e}")


if __name__ == "__main__":
    main()
