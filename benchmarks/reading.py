"""CPU time and memory of reading each kind of file, at a usual size and at ten times it. Tables are beside pandas."""

import functools
import tempfile
import time
import timeit
import tracemalloc
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from mse import StudyWarning
from mse.data.reading import read_data
from operating_models.importing.from_stock_synthesis import from_report
from tests import stock_synthesis as simulated

FIRST, USUAL_YEARS, AGES, LENGTHS = 1001, 50, range(20), range(10, 90, 2)


def ages(fleets):
    rows = [
        (year, f"fleet {fleet}", age, 1.5 * age)
        for fleet in range(fleets)
        for year in range(1970, 2020)
        for age in range(20)
    ]
    return pd.DataFrame(rows, columns=["year", "fleet", "age", "n"])


def row(*cells, between=" "):
    return between.join(map(str, cells))


def counts(bins):
    return [1.5 + each for each in bins]


def lowestoft(folder, years):
    span, body = row(years[0], years[-1]), [row(*counts(AGES))] * len(years)
    for content in range(2, 9):
        (folder / f"{content}.txt").write_text("\n".join(["Title", f"1 {content}", span, f"0 {AGES[-1]}", "1", *body]))
    fleets = [[f"Survey {i}", span, "1 1 0 0.5", f"0 {AGES[-1]}", *(f"1 {each}" for each in body)] for i in range(3)]
    (folder / "survey.dat").write_text("\n".join(["Title", "103", *(line for each in fleets for line in each)]))
    return folder


def stock_synthesis_data(folder, years):
    fleets = range(1, 4)

    def listed(*cells):
        rows = [row(year, 1, fleet, *cells) for fleet in fleets for year in years]
        return [*rows, row(-9999, 0, 0, *cells)]

    lines = [row(years[0], years[-1], 1, 12, 2, 1, 2, AGES[-1], 1, len(fleets))]
    lines += [*(f"1 -1 1 1 0 fleet{each}" for each in fleets), *listed(310.5, 0.01)]
    lines += [*(f"{each} 1 0 0" for each in fleets), *listed(1.92, 0.2), "0 0 1 1"]
    controls = ["-1 0.001 0 0 0 0 1"] * len(fleets)
    lines += [*controls, row(len(LENGTHS), *LENGTHS), *listed(3, 0, 50, *counts(LENGTHS) * 2)]
    lines += [
        row(len(AGES), *AGES, 1, *counts(AGES) * 2),
        *controls,
        "1",
        *listed(3, 0, 1, -1, -1, 50, *counts(AGES) * 2),
    ]
    (folder / "data.ss").write_text("\n".join(lines))
    return folder / "data.ss"


def openmse(folder, years):
    rows = [("Name", "A stock"), ("Units", "t"), ("Maximum age", AGES[-1]), ("Year", *years), ("CAL_bins", *LENGTHS)]
    rows += [(name, *counts(years)) for name in ("Catch", "Effort", "Abundance index")]
    rows += [(f"{name} {year}", *counts(bins)) for name, bins in (("CAA", AGES), ("CAL", LENGTHS)) for year in years]
    (folder / "Data.csv").write_text("\n".join(row(*cells, between=",") for cells in rows))
    return folder / "Data.csv"


def report(folder, years):
    """The tests' simulated report, over these years."""
    first, last = years[0], years[-1]
    every, span = range(first, last + 3), {"BENCH": first - 3, "VIRG": first - 2, "INIT": first - 1}
    with mock.patch.multiple(
        simulated,
        **span,
        START=first,
        END=last,
        LAST=every[-1],
        YEARS=every,
        MAIN=years,
        SURVEYS={key: (*each[:3], years[1::2]) for key, each in simulated.SURVEYS.items()},
        DEVS={year: 0.4 * np.sin(2.0 * year) * (year <= last) for year in every},
        F=dict.fromkeys([*span.values(), *every], (0.15, 0.05)) | {span["VIRG"]: (0, 0)},
    ):
        simulated.write_report(folder / "Report.sso", discards=True, varying=True)
    return folder / "Report.sso"


def growth(usual, tenfold):
    return f"{tenfold[0] / usual[0]:.1f} times the time, and {tenfold[1] / usual[1]:.1f} times the memory."


def measured(read, file):
    seconds = min(timeit.repeat(lambda: read(file), timer=time.process_time, number=1, repeat=3))
    tracemalloc.start()
    read(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def tables():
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
            tenfold, usual = found
            print(
                f"{suffix}: 5,000 rows take {usual[0]:.3f} s, {usual[0] / measured(baseline, file)[0]:.1f} times "
                f"pandas. Ten times the rows take {growth(usual, tenfold)}"
            )


def other_programs():
    kinds = {
        "Lowestoft": (lowestoft, read_data),
        "Stock Synthesis data": (stock_synthesis_data, read_data),
        "openMSE": (openmse, read_data),
        "Report.sso": (report, from_report),
    }
    for name, (write, read) in kinds.items():
        found = []
        for count in (USUAL_YEARS, 10 * USUAL_YEARS):
            with tempfile.TemporaryDirectory() as folder:
                found.append(measured(read, write(Path(folder), range(FIRST, FIRST + count))))
        seconds, peak = found[0]
        print(
            f"{name}: {USUAL_YEARS} years take {seconds:.3f} s and {peak / 2**20:.1f} MB. "
            f"Ten times the years take {growth(*found)}"
        )


warnings.simplefilter("ignore", StudyWarning)
tables()
other_programs()
