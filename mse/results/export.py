"""Results as tidy tables and CSV."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pandas as pd
import xarray as xr

from mse.errors import InputError, suggestion
from mse.files import write_whole
from mse.results.storage import Results, open_results

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_ROWS = 2**17


def _variable(results: Results, name: str) -> xr.DataArray:
    opened = open_results(results)
    if name not in opened.data_vars:
        is_optional = name == "numbers" or name.startswith("observed_")
        fix = (
            'Add keep = ["numbers", "data"] to the study.'
            if is_optional
            else suggestion(name, map(str, opened.data_vars))
        )
        raise InputError(f"the results have no variable '{name}'. {fix}")
    return opened[name]


def export(results: Results, variable: str) -> pd.DataFrame:
    """Lay out one variable as a table.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    variable
        Its name in the results.

    Returns
    -------
    pandas.DataFrame
        A column for each of its dimensions, then its values, in its own unit.
    """
    return _variable(results, variable).to_series().reset_index()


def export_in_parts(results: Results, variable: str) -> Iterator[pd.DataFrame]:
    """The rows of `export` in their order, a few at a time."""
    whole = _variable(results, variable)
    cuts, rows = [], whole.size
    for size in whole.shape:
        rows //= size
        step = max(1, _MOST_ROWS // rows)
        cuts.append([slice(start, start + step) for start in range(0, size, step)])
    return (whole[place].to_series().reset_index() for place in itertools.product(*cuts))


def save_csv(table: pd.DataFrame, path: Path) -> Path:
    """As `write_csv`, to a file. Returns where it is."""

    def write(unfinished: Path) -> None:
        with unfinished.open("w", encoding="utf-8", newline="") as file:
            write_csv(table, file)

    return write_whole(path, write)


def write_csv(table: pd.DataFrame, target: Path | IO[str], header: bool = True) -> None:
    """Write a table. A name that a spreadsheet would run as a formula gets an apostrophe before it."""
    if isinstance(target, Path):
        save_csv(table, target)
        return
    safe = table.copy(deep=False)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        risky = {name: f"'{name}" for name in table[column].unique() if name.startswith(_FORMULA_STARTS)}
        if risky:
            safe[column] = table[column].replace(risky)
    safe.to_csv(target, index=False, header=header, lineterminator="\n")
