"""Figures that set the procedures' outcomes side by side."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.errors import InputError
from mse.metrics.intervals import NOISE
from mse.metrics.measures import Measure, Parts
from mse.metrics.variables import POOLED
from mse.plots.cards import Cards
from mse.plots.style import (
    INK,
    NOT_JUDGED,
    add_legend,
    colour_of,
    key_above,
    label_axis,
    look_of,
    number_points,
    numbered,
    one_panel,
    panels_for,
)
from mse.plots.view import View
from mse.results.comparisons.evidence import marked, not_judged_in
from mse.results.comparisons.frontier import undominated
from mse.results.decision_table import pick, shown_as
from mse.results.scores import Scores
from mse.results.storage import Results

_SPOKES = {
    "mean_landings": "Landings",
    "final_depletion": "Final\nstock",
    "prob1": "Above\nlimit",
    "kobe_green": "In the\ngreen",
    "aav": "Steady\ncatch",
    "discard_rate": "Catch\nkept",
}


def _mark(position: int, is_judged: bool) -> dict[str, Any]:
    return (look_of(position) if is_judged else NOT_JUDGED) | {"markersize": 7, "linestyle": "none", "clip_on": False}


def _procedure_key(figure: Figure, rows: pd.DataFrame) -> None:
    names, broken = rows["procedure"].unique(), not_judged_in(rows)
    marks = [Line2D([], [], **_mark(i, name not in broken)) for i, name in enumerate(names)]
    add_legend(figure, {numbered(i, label, 1000): marks[i] for i, label in enumerate(marked(names, broken))})


def _draw_trade_off(axes: Any, rows: pd.DataFrame, x: str, y: str) -> None:
    points, errors = (
        np.transpose([pick(rows, measure=name)[key] for name in (x, y)]) for key in ("value", "standard_error")
    )
    shown, reach = [shown_as(rows, name) for name in (x, y)], NOISE * np.nan_to_num(errors)
    exists = np.isfinite(points).all(axis=1)
    is_judged = ~pick(rows, measure=x)["procedure"].isin(not_judged_in(rows)).to_numpy()
    # A measure such as aav leaves out the replicates that land nothing, which flatters a procedure.
    counts = np.transpose([pick(rows, measure=name)["replicates"] for name in (x, y)])
    eligible = points[exists & is_judged & (counts == counts[is_judged].max(axis=0, initial=0)).all(axis=1)]
    best = eligible[undominated(eligible * [-1 if each.less_is_better else 1 for each in shown])]
    axes.plot(
        *best.T, color="#999999", linewidth=2.5, alpha=0.5, solid_capstyle="round", label="frontier" * (len(best) > 1)
    )
    if not is_judged.all():
        axes.plot([], [], **NOT_JUDGED, label="not judged")
    key_above(axes)
    axes.update_datalim([*(points - reach)[exists], *(points + reach)[exists]])
    axes.margins(0.1)
    if (points[exists, 1] >= 0).all():
        axes.set_ylim(0, max(axes.get_ylim()[1], 0.05))
    for axis, each in zip((axes.xaxis, axes.yaxis), shown, strict=True):
        label_axis(axis, each.label, each.style)
    axes.grid(color="#E5E5E5", linewidth=0.6)
    for position, ((x_at, y_at), (across, up)) in enumerate(zip(points, reach, strict=True)):
        bars = [x_at - across, x_at + across, np.nan, x_at, x_at], [y_at, y_at, np.nan, y_at - up, y_at + up]
        if is_judged[position]:
            axes.plot(*bars, color=colour_of(position), linewidth=1, scalex=False, scaley=False)
        axes.plot(x_at, y_at, **_mark(position, is_judged[position]), scalex=False, scaley=False)
    number_points(axes, points)


def trade_off_panel(rows: pd.DataFrame, x: str, y: str) -> Figure:
    """`plot_trade_off` for the rows of one species, period and operating model, without a legend."""
    with one_panel() as (figure, axes):
        _draw_trade_off(axes, rows, x, y)
    return figure


def plot_trade_off(
    performance: pd.DataFrame,
    x: str = "mean_landings",
    y: str = "prob1",
    *,
    period: str = "all",
    operating_model: str = POOLED,
    species: str | None = None,
) -> Figure:
    """Plot two measures against each other, with bars of two standard errors, and a line through the frontier.

    Parameters
    ----------
    performance
        What `mse.performance` returns.
    x, y
        The names of the measures.
    period
        The name of a period of projected years.
    operating_model
        The name of one, or by default the weighted reference set.
    species
        By default, there is a panel for each.

    Returns
    -------
    matplotlib.figure.Figure
    """
    rows = pick(
        performance, period=period, operating_model=operating_model, **({"species": species} if species else {})
    )
    with panels_for(list(rows["species"].unique())) as (figure, panels):
        for name, axes in panels.items():
            _draw_trade_off(axes, pick(rows, species=name), x, y)
        _procedure_key(figure, rows)
    return figure


def distribution_panel(view: View, measure: Measure, parts: Parts, title: str = "") -> Figure:
    """`plot_distributions`, from a measure's parts."""
    top, bottom = map(view.of_parts, parts)
    if top.ndim > 2:
        raise InputError(f"'{measure.label}' is a share of futures, so a single future has none. Use another measure.")
    bands = view.quantiles(top / np.where(bottom > 0, bottom, np.nan))
    bands[np.isin(view.procedures, [*view.not_judged])] = np.nan
    labels = [numbered(position, name, 22) for position, name in enumerate(view.labels)]
    height = 0.8 + len(labels) * (0.13 + 0.14 * max(label.count("\n") + 1 for label in labels)) + 0.3 * bool(title)
    with one_panel(height=height, title=title) as (figure, axes):
        rows, colours = np.arange(len(labels)), [colour_of(position) for position in range(len(labels))]
        for low, high, width in ((0, 4, 1.5), (1, 3, 9)):
            axes.hlines(rows, bands[:, low], bands[:, high], colours, linewidth=width)
        axes.plot(bands[:, 2], rows, "o", color="white", markeredgecolor=INK, markersize=5, clip_on=False, zorder=3)
        axes.set_yticks(rows, labels, fontsize=8)
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.set_xlim(0 if not (bands < 0).any() else None, None)
        axes.grid(axis="x", color="#E5E5E5", linewidth=0.6)
        axes.set_axisbelow(True)
        label_axis(axes.xaxis, measure.label, measure.style, 4)
    return figure


def plot_distributions(
    results: Results,
    measure: str = "mean_landings",
    *,
    species: str | None = None,
    operating_model: str = POOLED,
    period: str = "all",
) -> Figure:
    """Plot how a measure varies among replicates under each procedure: the median, and the middle 50% and 90%.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    measure
        The name of a performance measure.
    species
        By default, the first.
    operating_model
        The name of one, or by default the weighted reference set.
    period
        The name of a period of projected years.

    Returns
    -------
    matplotlib.figure.Figure
    """
    scores = Scores(results)
    view = View(scores.results, species, operating_model)
    return distribution_panel(view, scores.measure(measure), scores.parts(measure, period), view.title)


def radar_cards(rows: pd.DataFrame, measures: Sequence[str] | None = None) -> Cards:
    """The cards of `plot_radar`, from the rows of one species, period and operating model."""
    names = list(measures or (name for name in _SPOKES if name in rows["measure"].values))
    if len(names) < 3:
        raise InputError("a radar chart needs three measures or more.")
    lengths, procedures, broken = [], rows["procedure"].unique(), not_judged_in(rows)
    for name in names:
        values, shown = pick(rows, measure=name)["value"].to_numpy(), shown_as(rows, name)
        values = np.where(np.isin(procedures, [*broken]), np.nan, values)
        scaled = values if shown.style == "percent" else values / (np.fmax.reduce(abs(values)) or 1)
        lengths.append(np.clip(1 - scaled if shown.less_is_better else scaled, 0, 1))
    labels = [_SPOKES.get(name) or textwrap.fill(shown_as(rows, name).label, 10) for name in names]
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names) + 1) / len(names)
    rim = np.array([np.cos(angles), np.sin(angles)])
    shapes = np.array([*lengths, lengths[0]]).T[:, None] * rim

    def draw(column: Sequence[Any], position: int) -> None:
        (axes,) = column
        axes.set(xlim=(-1.7, 1.7), ylim=(-1.4, 1.3), aspect="equal")
        axes.set_axis_off()
        spokes = [np.array([[0, x], [0, y]]) for x, y in rim.T[:-1]]
        web = np.hstack([np.hstack([line, [[np.nan]] * 2]) for line in (rim, rim / 2, *spokes)])
        axes.plot(*web, color="#CCCCCC", linewidth=0.7)
        axes.fill(*np.nan_to_num(shapes[position]), color=colour_of(position), alpha=0.3, linewidth=0)
        axes.plot(*shapes[position], color=colour_of(position), linewidth=1.6, marker="o", markersize=3)
        for label, (x, y) in zip(labels, rim.T, strict=False):
            side = "center" if abs(x) < 0.2 else "left" if x > 0 else "right"
            level = "center" if abs(x) >= 0.2 else "bottom" if y > 0 else "top"
            axes.text(
                1.08 * x,
                1.08 * y,
                label.replace("\n", " ") if side == "center" else label,
                ha=side,
                va=level,
                fontsize=8,
            )

    return Cards(rows["species"].iloc[0], dict(enumerate(marked(procedures, broken))), draw, height=2.0, foot=0)


def plot_radar(
    performance: pd.DataFrame,
    measures: Sequence[str] | None = None,
    *,
    species: str | None = None,
    operating_model: str = POOLED,
    period: str = "all",
) -> Figure:
    """Plot several measures as spokes, on which further out is better.

    A share runs from 0 to 1, and any other measure from 0 to the largest. One of which less is better is reversed.

    Parameters
    ----------
    performance
        What `mse.performance` returns.
    measures
        Their names.
    species
        By default, the first.
    operating_model
        The name of one, or by default the weighted reference set.
    period
        The name of a period of projected years.

    Returns
    -------
    matplotlib.figure.Figure
    """
    rows = pick(performance, period=period, operating_model=operating_model)
    return radar_cards(pick(rows, species=species or rows["species"].iloc[0]), measures).figure()
