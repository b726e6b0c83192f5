"""The part of the report that changes with the species and the operating model."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mse.errors import InputError
from mse.plots.cards import Cards
from mse.plots.heat_maps import discards_panel, limiting_panel
from mse.plots.kobe import kobe_cards, kobe_year_cards
from mse.plots.outcomes import distribution_panel, radar_cards, trade_off_panel
from mse.plots.over_time import tracking_cards, trajectory_cards
from mse.plots.style import colour_of
from mse.plots.view import View
from mse.reporting.pages import embedded, filled
from mse.reporting.shaded_table import shaded_table
from mse.results.comparisons.evidence import marked, not_judged_in
from mse.results.scores import Scores

MOST_FUTURES = 2000
_DRAWN = (
    *("weight", "depletion", "ssb", "ssb_msy", "fishing_mortality", "f_msy", "landings", "discards", "limiting"),
    *("effort", "effort_cost", "estimated_depletion", "decided", "assessment_failed"),
)


class ShownProcedure(NamedTuple):
    """A procedure as pages show it. `verdict` is "passes", "fails", "not judged" or empty."""

    number: int
    name: str
    colour: str
    verdict: str = ""
    is_judged_here: bool = True
    """False beside one model's own risks, where a tick that rests on other models would mislead."""
    label: str = ""
    """Its name beside numbers and figures, which says if it is not judged."""


def labelled(shown_procedures: list[ShownProcedure], not_judged: Collection[str]) -> list[ShownProcedure]:
    """With their labels."""
    labels = marked((each.name for each in shown_procedures), not_judged)
    return [each._replace(label=label) for each, label in zip(shown_procedures, labels, strict=True)]


def shown_procedures_of(names: list[str], verdicts: pd.DataFrame | None = None) -> list[ShownProcedure]:
    """In the study's order."""
    judged: Any = (
        verdicts["passes"].map({True: "passes", False: "fails"}).mask(verdicts["not_judged"] != "", "not judged")
        if verdicts is not None and verdicts.attrs["standards"]
        else {}
    )
    return [ShownProcedure(i + 1, name, colour_of(i), judged.get(name, "")) for i, name in enumerate(names)]


def image_of(draw: Callable[..., Figure | Cards], *arguments: Any, **options: Any) -> Any:
    """A figure's image and width in pixels, or its cards' images by position. None if there is nothing to draw."""
    try:
        drawn = draw(*arguments, **options)
    except InputError:
        return None
    if isinstance(drawn, Figure):
        return {"source": embedded(drawn), "width": round(100 * drawn.get_figwidth())}
    return {"cards": {position: embedded(drawn.card(position)) for position in drawn.names}, "key": drawn.key}


def drawn_part(results: xr.Dataset, species: str, model: str | None, not_judged: Collection[str] = ()) -> xr.Dataset:
    """What a section draws, for one model or for the reference set. It is small enough to send to a worker.

    Of a larger run it holds about MOST_FUTURES. Each model then gives other replicates, since they share their luck.
    """
    part = (
        results[[name for name in _DRAWN if name in results]]
        .sel(species=[species])
        .assign_attrs(not_judged=[*not_judged])
    )
    if model is None:
        part = part.isel(operating_model=part["weight"].values > 0)
    else:
        part = part.sel(operating_model=[model]).assign(weight=("operating_model", [1.0]))
    models, replicates = part.sizes["operating_model"], part.sizes["replicate"]
    if (each := math.ceil(MOST_FUTURES / models)) >= replicates:
        return part.compute()
    starts = each * (np.arange(models) % (replicates // each))
    own = (part.isel(operating_model=[i], replicate=slice(start, start + each)) for i, start in enumerate(starts))
    return xr.concat([one.compute().assign_coords(replicate=1 + np.arange(each)) for one in own], "operating_model")


def _images(part: xr.Dataset, rows: pd.DataFrame, has_limiting: bool) -> dict[str, Any]:
    view, scores = View(part), Scores(part)
    spread = ("final_depletion", "mean_landings", "aav")
    return {
        **{name: image_of(trade_off_panel, rows, "mean_landings", name) for name in ("prob1", "aav")},
        "trajectories": image_of(trajectory_cards, view),
        "kobe": image_of(kobe_cards, view),
        "kobe_years": image_of(kobe_year_cards, view),
        "spread": [image_of(distribution_panel, view, scores.measure(name), scores.parts(name)) for name in spread],
        "radar": image_of(radar_cards, rows),
        "discards": image_of(discards_panel, view),
        "limiting": image_of(limiting_panel, view) if has_limiting else None,
        "tracking": image_of(tracking_cards, view),
    }


def section(
    part: xr.Dataset | None, rows: pd.DataFrame, shown_procedures: list[ShownProcedure], where: str, has_limiting: bool
) -> str:
    """Its HTML. `rows` are its measures over all years. Without a `part`, it has only the table."""
    return filled(
        "mse.reporting",
        "section.html",
        species=rows["species"].iloc[0],
        where=where,
        shown_procedures=labelled(shown_procedures, not_judged_in(rows)),
        columns=shaded_table(rows),
        images=None if part is None else _images(part, rows, has_limiting),
    )
