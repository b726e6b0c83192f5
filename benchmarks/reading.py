"""Time and memory of reading a table, at a usual size and at ten times it, beside pandas."""

import functools
import tempfile
import timeit
import tracemalloc
from pathlib import Path

import pandas as pd

from mse.tables.reading import read_data


def ages(fleets):
    rows = [
        (year, f"fleet {fleet}", age, 1.5 * age)
        for fleet in range(fleets)
        for year in range(1970, 2020)
        for age in range(20)
    ]
    return pd.DataFrame(rows, columns=["year", "fleet", "age", "n"])


def measured(read, file):
    seconds = min(timeit.repeat(lambda: read(file), number=1, repeat=3))
    tracemalloc.start()
    read(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main():
    kinds = {
        "csv": (pd.DataFrame.to_csv, pd.read_csv),
        "xlsx": (pd.DataFrame.to_excel, functools.partial(pd.read_excel, engine="openpyxl")),
    }
    with tempfile.TemporaryDirectory() as folder:
        for suffix, (write, baseline) in kinds.items():
            file, found = Path(folder, f"ages.{suffix}"), []
            for fleets in (50, 5):
                write(ages(fleets), file, index=False)
                found.append(measured(read_data, file))
            (long, large), (short, small) = found
            print(
                f"{suffix}: 5,000 rows take {short:.3f} s, {short / measured(baseline, file)[0]:.1f} times pandas. "
                f"Ten times the rows take {long / short:.1f} times the time, "
                f"and {large / small:.1f} times the memory."
            )


main()
