"""Bias and precision in each exercise, as a table and a figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.plots.style import colour_of, panels
from scenarios.catch_ratio.exercises import EXERCISES


def _summary(draws: pd.DataFrame) -> dict[str, float]:
    error, drift = draws["error"].dropna(), np.log(draws["divergence"])
    margin = 0.5 / np.sqrt(len(error))  # One standard error of the median, in ranks.
    return {
        "median_bias": error.median(),
        "standard_error": (error.quantile(0.5 + margin) - error.quantile(0.5 - margin)) / 2,
        "mean_bias": error.mean(),
        "median_absolute_error": error.abs().median(),
        "5%": error.quantile(0.05),
        "95%": error.quantile(0.95),
        "slope": np.polyfit(drift[error.index], np.log1p(error), 1)[0] if drift.std() > 1e-9 else np.nan,
        "failed": len(draws) - len(error),
        "missed": draws["missed"].sum(),
    }


def summarise(draws: pd.DataFrame) -> pd.DataFrame:
    """The relative error of estimated depletion, by exercise.

    `slope` is that of ln(estimate / truth) on ln divergence, and is 1 if divergence passes wholly into the estimate.
    `missed` counts the pairs that fishing could not bring to their drawn depletion.
    """
    rows = {name: _summary(own) for name, own in draws.groupby("exercise", sort=False)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("exercise")


def plot_errors(draws: pd.DataFrame) -> Figure:
    """The spread of errors in each exercise, and how they follow divergence."""
    errors = draws.dropna(subset="error").groupby("exercise", sort=False)
    with panels(1, 2, "The catch-ratio estimator on simulated stocks", (5.6, 4.2)) as (figure, ((left, right),)):
        left.boxplot(
            [own["error"] for _, own in errors],
            tick_labels=[f"{name}  {EXERCISES[str(name)].label}" for name, _ in errors],
            whis=(5, 95),
            showfliers=False,
            orientation="horizontal",
            medianprops={"color": colour_of(1), "linewidth": 2},
        )
        left.axvline(0, color="#333333", linewidth=0.8, linestyle=":")
        left.invert_yaxis()
        left.xaxis.set_major_formatter(PercentFormatter(1))
        left.set(xlabel="Error in the target's last depletion", title="Median, middle half and middle 90%")
        drifting = [(name, own) for name, own in errors if own["divergence"].std() > 1e-9]
        for position, (name, own) in enumerate(drifting):
            right.loglog(
                own["divergence"], 1 + own["error"], ".", markersize=2, alpha=0.5, color=colour_of(position), label=name
            )
        right.axline((1, 1), (2, 2), color="#333333", linewidth=0.8, linestyle=":")
        for axis in (right.xaxis, right.yaxis):
            axis.set_ticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
            axis.set_minor_formatter("")
        right.set(
            xlabel="Change in the ratio of catchability × reporting",
            ylabel="Estimate / truth",
            title="Divergence becomes error",
        )
        right.legend(frameon=False, markerscale=5)
    return figure
