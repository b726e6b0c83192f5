"""Every figure of the report, as files."""

import contextlib
import functools
import os
import re
from pathlib import Path

from mse.errors import InputError, known
from mse.reporting.heat_maps import plot_discards, plot_limiting_species, plot_robustness
from mse.reporting.kobe import plot_kobe, plot_kobe_over_time
from mse.reporting.outcomes import plot_distributions, plot_radar, plot_trade_off
from mse.reporting.over_time import plot_tracking, plot_trajectories
from mse.results.performance import performance
from mse.results.scores import Scores
from mse.results.storage import Results
from mse.results.variables import POOLED


def save_figures(
    results: Results, folder: str | os.PathLike[str], kind: str = "png", operating_model: str = POOLED
) -> list[Path]:
    """Write each species' figures as "png", "svg" or "pdf", but for any that would be empty. Returns their paths."""
    known(kind, ("png", "svg", "pdf"), "kind of file")
    scores, written = Scores(results), []
    scores.position("operating model", operating_model)
    loaded, table = scores.results, performance(scores.results)
    of_results = (
        plot_trajectories,
        plot_kobe,
        plot_kobe_over_time,
        plot_discards,
        plot_limiting_species,
        plot_tracking,
    )
    within = functools.partial(functools.partial, operating_model=operating_model)
    figures = {
        **{plot.__name__.removeprefix("plot_"): within(plot, loaded) for plot in of_results},
        "radar": within(plot_radar, table),
        **{f"trade_off-{name}": within(plot_trade_off, table, y=name) for name in ("prob1", "aav")},
        **{
            f"distribution-{name}": within(plot_distributions, loaded, name)
            for name in ("final_depletion", "mean_landings", "aav")
        },
        **{
            f"robustness-{name}": functools.partial(plot_robustness, table, name) for name in ("prob1", "mean_landings")
        },
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, species in enumerate(scores.species, 1):
        stem = f"{number}-{re.sub(r'[^0-9A-Za-z]+', '-', species).strip('-')}"
        for name, plot in figures.items():
            with contextlib.suppress(InputError):
                plot(species=species).savefig(path := Path(folder, f"{stem}-{name}.{kind}"), dpi=150)
                written.append(path)
    return written
