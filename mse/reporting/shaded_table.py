"""The decision table of a page: each cell with its number for sorting, and its shade."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.metrics.intervals import NOISE
from mse.results.comparisons.evidence import not_judged_in
from mse.results.decision_table import cell_texts, pick, shown_as, usual_measures


class Cell(NamedTuple):
    """`shade` runs from 0 for the worst in its column to 1 for the best."""

    value: float
    text: str
    error: str
    shade: float


class Column(NamedTuple):
    """A measure, with a cell for each procedure."""

    label: str
    less_is_better: bool
    cells: list[Cell]


def shaded_table(rows: pd.DataFrame) -> list[Column]:
    """From the rows of one species, period and operating model.

    A column whose range is within noise has no shade, and nor has a procedure that is not judged.
    """
    columns = []
    for name in usual_measures(rows):
        own, shown = pick(rows, measure=name), shown_as(rows, name)
        ranked = own[["value", "standard_error"]].mask(own["procedure"].isin(not_judged_in(rows)), axis=0)
        merit = ranked["value"] * (-1 if shown.less_is_better else 1)
        spread, noise = merit.max() - merit.min(), NOISE * np.nan_to_num(ranked["standard_error"]).max()
        shades = ((merit - merit.min()) / spread).fillna(0) if spread > noise + 1e-9 else 0 * merit.fillna(0)
        cells = []
        for value, whole, shade in zip(own["value"], cell_texts(own, rows, name), shades, strict=True):
            text, _, rest = whole.partition(" ")
            cells.append(Cell(value, text, rest, shade))
        columns.append(Column(shown.label, shown.less_is_better, cells))
    return columns
