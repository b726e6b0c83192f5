"""The decision table: the main measures, side by side."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from mse.errors import InputError, suggestion
from mse.metrics.intervals import unseen_share
from mse.metrics.measures import MEASURES
from mse.metrics.variables import POOLED

HEADLINES = ("final_depletion", "prob1", "mean_landings", "aav", "discard_rate", "failed_fits")
_ROUNDING = 1e-9


def pick(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    """The rows of a performance table with these labels."""
    if not isinstance(table, pd.DataFrame):
        raise InputError("this takes the table of measures. Make it with mse.performance(results).")
    for column, label in labels.items():
        known = list(table[column].unique())
        if label not in known:
            years = " For other years, give --period 2030-2040, or `periods` to mse.performance." * (column == "period")
            raise InputError(f"there is no {column.replace('_', ' ')} '{label}'. {suggestion(label, known)}{years}")
    return table[(table[list(labels)] == list(labels.values())).all(axis=1)]


class Shown(NamedTuple):
    """How a measure is shown."""

    label: str
    style: str
    less_is_better: bool


def shown_as(performance: pd.DataFrame, measure: str) -> Shown:
    """That of a measure in a table of performance."""
    if each := MEASURES.get(measure):
        return Shown(each.label, each.style, each.less_is_better)
    return Shown(*performance.attrs.get("custom", {}).get(measure, (measure, "amount", False)))


def usual_measures(performance: pd.DataFrame) -> list[str]:
    """The columns of the decision table."""
    usual = performance.attrs.get("measures") or [*HEADLINES, *performance.attrs.get("custom", ())]
    return [name for name in usual if name in performance["measure"].values]


def written(value: float, error: float, style: str, replicates: int | None = None) -> str:
    """A value and its standard error, to the same digits, and the replicates behind it if that is not all."""
    if math.isnan(value):
        return "n/a"
    value = 0.0 if abs(value) < _ROUNDING else value
    scale, unit = (100, "%") if style == "percent" else (1, "")
    amount_digits = 0 if value == 0 else min(6, max(0, 2 - math.floor(math.log10(abs(value)))))
    digits = {"percent": 1, "ratio": 3}.get(style, amount_digits)
    spread = "" if math.isnan(error) else f" ±{error * scale:,.{digits}f}"
    return f"{value * scale:z,.{digits}f}{unit}{spread}" + ("" if replicates is None else f" (n={replicates})")


def cell_texts(own: pd.DataFrame, rows: pd.DataFrame, measure: str) -> list[str]:
    """A measure's `own` rows, of these. A chance of 0 or 1 has no standard error to speak of, so it gets its bound."""
    style, most, texts = shown_as(rows, measure).style, rows["replicates"].max(), []
    is_chance = MEASURES[measure].is_proportion if measure in MEASURES else style == "percent"
    for value, error, count in zip(own["value"], own["standard_error"], own["replicates"], strict=True):
        bound = ""
        if is_chance and not rows.attrs.get("baseline") and min(abs(value), abs(1 - value)) < _ROUNDING:
            error, unseen = math.nan, unseen_share(count)
            bound = f" (<{unseen:.1%})" if value < 0.5 else f" (>{1 - unseen:.1%})"
        # Some replicates alone set no bound.
        texts.append(written(value, error, style, count) if count < most else written(value, error, style) + bound)
    return texts


def decision_table(
    performance: pd.DataFrame,
    *,
    measures: Sequence[str] | None = None,
    period: str = "all",
    operating_model: str = POOLED,
) -> pd.DataFrame:
    """Set the main measures side by side.

    Parameters
    ----------
    performance
        What `mse.performance` returns.
    measures
        Their names. By default, the usual ones.
    period
        The name of a period of projected years.
    operating_model
        The name of one, or by default the weighted reference set.

    Returns
    -------
    pandas.DataFrame
        A row for each species and procedure, and a column for each measure, as text: value ±standard error.
    """
    rows = pick(performance, period=period, operating_model=operating_model)
    order = pd.MultiIndex.from_product(
        [rows[key].unique() for key in ("species", "procedure")], names=["species", "procedure"]
    )
    columns = {}
    for name in dict.fromkeys(measures or usual_measures(performance)):
        chosen = pick(rows, measure=name).set_index(order.names).reindex(order)
        label = shown_as(performance, name).label
        columns[f"{label} ({name})" if label in columns else label] = cell_texts(chosen, rows, name)
    return pd.DataFrame(columns, order)
