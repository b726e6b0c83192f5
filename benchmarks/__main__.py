"""Time every case beside the floor and the NumPy reference. Run it on an idle machine."""

import os
import time
import warnings

from benchmarks import bootstrap, cases
from benchmarks.floor import floor_case

ROUNDS = 7


def best_times(timed):
    """The best microseconds per replicate-year of each case. Cases take turns, so they meet the same noise."""
    best = dict.fromkeys(timed, float("inf"))
    for _ in range(ROUNDS):
        for name, (function, replicate_years) in timed.items():
            start = time.perf_counter()
            function()
            best[name] = min(best[name], 1e6 * (time.perf_counter() - start) / replicate_years)
    return best


def main():
    warnings.simplefilter("ignore")
    index = cases.INDEX_RULE
    # Each of these is timed at two lengths. The difference is the cost of a projected year alone.
    projected = {
        "One 16-age stock, index rule": (lambda years: cases.one_stock(index, years), 50, 1000),
        "The same under Baranov": (lambda years: cases.one_stock(index, years, catch_equation="baranov"), 50, 500),
        "With a Schaefer fit every year": (lambda years: cases.one_stock(cases.PRODUCTION, years), 50, 300),
        "With Integrated Analysis every year": (
            lambda years: cases.one_stock(cases.INTEGRATED, years, cases.SAMPLED),
            50,
            2,
        ),
        "With a rule in plain Python": (lambda years: cases.one_stock({"control": cases.PlainRule()}, years), 50, 50),
        "sef, index rule": (cases.sef, 25, 100),
    }
    timed = {
        "floor": (floor_case(5000, 100, draws=True), 5000 * 100),
        "undrawn": (floor_case(5000, 100), 5000 * 100),
        "scipy": cases.scipy_case(),
        "reference": cases.reference_case(500),
        "whole": cases.whole_run_case(cases.one_stock(index, 50), 10_000),
    }
    for name, (study, years, replicates) in projected.items():
        timed[name] = cases.loop_case(study(years), replicates)
        timed[name, "short"] = cases.loop_case(study(1), replicates)
    times = best_times(timed)
    floor, reference = times["floor"], times["reference"]

    def row(name, microseconds):
        print(f"{name:<62}{microseconds:>9.3f}{microseconds / floor:>10,.1f}{reference / microseconds:>12,.1f}")

    print(f"{'One core, per replicate-year':<62}{'µs':>9}{'x floor':>10}{'NumPy / it':>12}")
    row("Floor: a bare compiled loop", floor)
    row("The same, with its random numbers drawn beforehand", times["undrawn"])
    row("A Schaefer fit by SciPy", times["scipy"])
    row("NumPy reference", reference)
    for name, (_, years, replicates) in projected.items():
        long, short = (times[key] * timed[key][1] for key in (name, (name, "short")))
        row(f"{name}: history and projection", times[name])
        row(f"{name}: projected years alone", (long - short) / (replicates * (years - 1)))
    row("One stock, whole run with measures and file, projected", times["whole"])

    print()
    bootstrap.main()
    print()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    print(f"mse --help: {min(cases.seconds_for_help() for _ in range(3)):.2f} s")
    for study in ("quickstart", "sef"):
        print(f"Warm start of {study}: {min(cases.seconds_to_start(study) for _ in range(5)):.2f} s")


main()
