"""Results as tidy tables and CSV."""

from pathlib import Path
from typing import IO

import pandas as pd

from mse.errors import InputError, suggestion
from mse.results.storage import Results, load_results

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def export(results: Results, variable: str) -> pd.DataFrame:
    """One variable as a table: a column for each of its dimensions, then its values."""
    loaded = load_results(results)
    if variable not in loaded.data_vars:
        is_optional = variable == "numbers" or variable.startswith("observed_")
        mend = (
            'Add keep = ["numbers", "data"] to the study.'
            if is_optional
            else suggestion(variable, map(str, loaded.data_vars))
        )
        raise InputError(f"the results have no variable '{variable}'. {mend}")
    return loaded[variable].to_series().reset_index()


def write_csv(table: pd.DataFrame, target: Path | IO[str]) -> None:
    """Write a table. A name that a spreadsheet would run as a formula gets an apostrophe before it."""
    safe = table.copy(deep=False)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        risky = {name: f"'{name}" for name in table[column].unique() if name.startswith(_FORMULA_STARTS)}
        if risky:
            safe[column] = table[column].replace(risky)
    safe.to_csv(target, index=False, lineterminator="\n")
