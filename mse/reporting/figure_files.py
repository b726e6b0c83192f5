"""Every figure of the report, as files."""

import contextlib
import functools
import os
import re
from collections.abc import Callable
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from mse.errors import InputError, known
from mse.metrics.variables import POOLED
from mse.plots.heat_maps import has_limiting, limiting_panel, plot_discards, plot_robustness
from mse.plots.kobe import plot_kobe, plot_kobe_over_time
from mse.plots.outcomes import plot_distributions, plot_radar, plot_trade_off
from mse.plots.over_time import plot_tracking, plot_trajectories
from mse.plots.view import View
from mse.reporting.sections import drawn_part
from mse.results.comparisons.evidence import not_judged_in
from mse.results.performance import performance
from mse.results.scores import Scores
from mse.results.storage import Results


def save_figures(
    results: Results, folder: str | os.PathLike[str], kind: str = "png", operating_model: str = POOLED
) -> list[Path]:
    """Write each species' figures, but for any that would be empty.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    folder
        It is made if need be.
    kind
        "png", "svg" or "pdf".
    operating_model
        The name of one, or by default the weighted reference set.

    Returns
    -------
    list[Path]
        Their paths.
    """
    known(kind, ("png", "svg", "pdf"), "kind of file")
    scores, written = Scores(results), []
    scores.position("operating model", operating_model)
    loaded, table = scores.results, performance(scores.results)
    of_results = (plot_trajectories, plot_kobe, plot_kobe_over_time, plot_discards, plot_tracking)
    within = functools.partial(functools.partial, operating_model=operating_model)

    @functools.lru_cache(1)
    def part(species: str) -> xr.Dataset:
        model = None if operating_model == POOLED else operating_model
        return drawn_part(loaded, species, model, not_judged_in(table, operating_model))

    def of_part(plot: Callable[..., Figure], *arguments: str) -> Callable[..., Figure]:
        return lambda species: within(plot, part(species), *arguments)(species=species)

    def limiting(results: xr.Dataset, **chosen: str) -> Figure:
        return limiting_panel(view := View(results, **chosen), view.title)

    figures: dict[str, Callable[..., Figure]] = {
        **{plot.__name__.removeprefix("plot_"): of_part(plot) for plot in of_results},
        **({"limiting_species": of_part(limiting)} if has_limiting(loaded) else {}),
        "radar": within(plot_radar, table),
        **{f"trade_off-{name}": within(plot_trade_off, table, y=name) for name in ("prob1", "aav")},
        **{
            f"distribution-{name}": of_part(plot_distributions, name)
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
