"""What was read from a user's data, as tables."""

import os
from typing import Any

import pandas as pd

from mse.data.columns import STEPS
from mse.data.reading import read_data
from mse.data.record import Record
from mse.data.records import Records
from mse.errors import InputError

_SERIES = ["quantity", "species", "fleet", "region"]


def name_of(data: Any) -> str:
    """What messages call some data."""
    return str(data) if isinstance(data, str | os.PathLike) else "the data"


def records_of(data: Any) -> Records:
    """The records of data that a user gives directly. There is at least one."""
    try:
        records = read_data(data)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"the data: {error}") from None
    if not records.all():
        raise InputError(f"{name_of(data)}: it holds no values. Add rows.")
    return records


def load_data(data: Any) -> pd.DataFrame:
    """Read real data.

    Parameters
    ----------
    data
        A file, a folder, a data file, or tables in memory.

    Returns
    -------
    pandas.DataFrame
        A row for each number, with catches in tonnes and lengths in cm. `bin` is its age or length, if it has one. Age-
        length keys add the column `length`, and catches by season `month`, `quarter` or `half_year`. Where the data say
        where a class ends, `upper` is the start of the next, or infinity.
    """
    records = records_of(data).all()
    table = pd.DataFrame(records, columns=Record._fields).astype({"bin": float, "upper": float})
    table = table.drop(columns=["place", "part", *["upper"] * bool(table["upper"].isna().all())])
    parts = {i: dict([row.part]) for i, row in enumerate(records) if row.part}
    return table.join(pd.DataFrame.from_dict(parts, orient="index", dtype=float)) if parts else table


def describe_data(data: Any) -> pd.DataFrame:
    """Summarise what is read from real data.

    Parameters
    ----------
    data
        A file, a folder, a data file, or tables in memory.

    Returns
    -------
    pandas.DataFrame
        A row for each series: its years and classes, how many values it has and lacks, and their range and sum. With
        age-length keys or catches by season, `split_by` gives their lengths or seasons.
    """
    rows = load_data(data).fillna(dict.fromkeys(_SERIES, ""))
    # A key's lengths, and a catch's steps, are one cell of their year and age.
    groups = rows.assign(cell=~rows.duplicated([*_SERIES, "year", "bin"])).groupby(_SERIES, sort=False)
    table = groups.agg(
        first_year=("year", "min"),
        last_year=("year", "max"),
        first_bin=("bin", "min"),
        last_bin=("bin", "max"),
        values=("value", "size"),
        missing=("bin", "nunique"),
        lowest=("value", "min"),
        highest=("value", "max"),
        total=("value", "sum"),
    )
    for name in rows.columns.intersection(["length", *STEPS]):
        ends = groups[name].agg(["min", "max"]).dropna()
        table["split_by"] = table.get("split_by", "")
        table.loc[ends.index, "split_by"] = [f"{name} {low:g}-{high:g}" for low, high in ends.to_numpy()]
    cells = (table["last_year"] - table["first_year"] + 1) * table["missing"].clip(lower=1)
    return table.assign(missing=cells - groups["cell"].sum()).reset_index()
