"""The report: one HTML file that opens offline."""

import base64
import contextlib
import gzip
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.metrics.measures import MEASURES
from mse.metrics.variables import POOLED
from mse.plots.comparisons import convergence_panel, plot_monitoring, plot_risk_curves
from mse.plots.heat_maps import has_limiting, plot_robustness
from mse.reporting.assumptions import models_of, settings_of, stocks_of
from mse.reporting.glossary import MEANINGS, TERMS
from mse.reporting.pages import as_address, write_page
from mse.reporting.sections import (
    MOST_FUTURES,
    ShownProcedure,
    drawn_part,
    image_of,
    labelled,
    section,
    shown_procedures_of,
)
from mse.reporting.summary import summarise
from mse.results.comparisons.curves import convergence, risk_curves
from mse.results.comparisons.evidence import not_judged_in, with_verdicts
from mse.results.comparisons.monitoring import value_of_monitoring
from mse.results.comparisons.review import Review
from mse.results.comparisons.verdicts import standards_of
from mse.results.decision_table import pick, usual_measures
from mse.results.scores import Scores, study_of
from mse.results.storage import Results
from mse.study.objectives import measure_and_period
from mse.study.writing import stored_study_text

_MOST_DRAWN = 12
"""Operating models that get figures. The rest get tables, since figures take seconds for each species."""
_FEWEST_SHARED = 5
"""Fewer sections than this are drawn sooner than workers start."""


def _choices(results: xr.Dataset) -> dict[str, str]:
    """What the reader can switch among, and how each is described. The reference set is first."""
    weights = results["weight"].to_series()
    own = {
        str(name): f"{name} ({f'weight {weight:.0%}' if weight else 'robustness test'})"
        for name, weight in weights.items()
    }
    if (weights > 0).sum() > 1:
        return {POOLED: "the weighted reference models"} | own
    first = str(weights.idxmax())
    return {first: f"{first} (reference)"} | {name: text for name, text in own.items() if name != first}


def _sections(
    scores: Scores, table: pd.DataFrame, shown_procedures: list[ShownProcedure], jobs: int | None
) -> Iterator[str]:
    import joblib

    results, choices = scores.results, _choices(scores.results)
    is_mixed = len(scores.species) > 1 and has_limiting(results)
    rows = dict(iter(pick(table, period="all").groupby(["species", "operating_model"])))
    # Beyond the most that are drawn, robustness tests come before single reference models.
    weights = results["weight"].to_series()
    drawn = sorted(choices, key=lambda name: (name != next(iter(choices)), weights.get(name, 0) > 0))[: _MOST_DRAWN + 1]
    tasks = (
        joblib.delayed(section)(
            drawn_part(results, species, None if model == POOLED else model, not_judged_in(table, model))
            if model in drawn
            else None,
            rows[species, model],
            shown_procedures
            if model == next(iter(choices))
            else [each._replace(is_judged_here=False) for each in shown_procedures],
            where if len(choices) > 1 else "",
            is_mixed,
        )
        for species in scores.species
        for model, where in choices.items()
    )
    count = len(scores.species) * len(drawn)
    workers = min(jobs or joblib.cpu_count(), count // 2, 8) if count >= _FEWEST_SHARED else 1
    yield from joblib.Parallel(workers, return_as="generator")(tasks)


def _packed(html: str) -> str:
    """For the page's script to unpack when the reader asks."""
    return base64.b64encode(gzip.compress(html.encode(), mtime=0)).decode()


def _whole_study_images(results: xr.Dataset) -> dict[str, Any]:
    images = dict.fromkeys(["curves", "monitoring"])
    with contextlib.suppress(InputError):
        images["curves"] = image_of(plot_risk_curves, risk_curves(results, "prob1"))
    with contextlib.suppress(InputError):
        images["monitoring"] = image_of(plot_monitoring, value_of_monitoring(results))
    return images


def _glossary(scores: Scores, table: pd.DataFrame) -> dict[str, str]:
    used = [*usual_measures(table), "prob1", "mean_landings", "aav"]
    used += [measure_and_period(standard.measure)[0] for standard in standards_of(scores)]
    return TERMS | {MEASURES[name].label: MEANINGS[name] for name in used if name in MEANINGS}


def report(
    results: Results, path: str | os.PathLike[str], table: pd.DataFrame | None = None, *, jobs: int | None = None
) -> Path:
    """Write the report, as one HTML file.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    path
        That file.
    table
        The results' performance table, if it has been worked out already.
    jobs
        The most workers that draw its figures.

    Returns
    -------
    Path
        Its path.
    """
    return write_report(Review(results, table), path, jobs)


def write_report(review: Review, path: str | os.PathLike[str], jobs: int | None) -> Path:
    """As `report`."""
    scores = Scores(review.results)
    loaded, study, judged = review.results, study_of(review.results), review.verdicts
    table = with_verdicts(review.table, judged)
    shown_procedures, choices = shown_procedures_of(scores.procedures, judged), _choices(loaded)
    sections, every_species = _sections(scores, table, shown_procedures, jobs), []
    settling = with_verdicts(convergence(loaded), judged)
    for name in scores.species:
        first, *others = (next(sections) for _ in choices)
        measures = ("prob1", "mean_landings") if len(scores.models) > 2 else ()
        robustness = [image_of(plot_robustness, table, measure, species=name, title=False) for measure in measures]
        every_species.append(
            {
                "name": name,
                "first": first,
                "others": list(map(_packed, others)),
                "robustness": robustness,
                "convergence": image_of(convergence_panel, settling, name),
            }
        )
    designs = {name: each["observation"] for name, each in study.get("monitoring", {}).items()}
    return write_page(
        "mse.reporting",
        "report.html",
        path,
        title=loaded.attrs["title"],
        description=study.get("description"),
        years=scores.years,
        replicates=loaded.sizes["replicate"],
        most_futures=MOST_FUTURES,
        futures=loaded.sizes["replicate"] * int((scores.weights > 0).sum()),
        objectives=scores.objectives,
        faults=review.faults,
        notices=review.events,
        summary=summarise(scores, judged),
        shown_procedures=shown_procedures,
        labelled=labelled(shown_procedures, not_judged_in(table, POOLED)),
        choices=list(choices.values()),
        every_species=every_species,
        images=_whole_study_images(loaded),
        tuning=json.loads(loaded.attrs.get("tuning", "{}")).get("procedures", {}),
        glossary=_glossary(scores, table),
        models=models_of(loaded),
        stocks=stocks_of(loaded),
        procedures={name: settings_of(study["procedures"].get(name, {})) for name in scores.procedures},
        observations={name: settings_of(each) for name, each in (designs or {"": study["observation"]}).items()},
        study_file=as_address(stored_study_text(study), "application/toml"),
        seed=loaded.attrs["seed"],
        versions=json.loads(loaded.attrs["package_versions"]),
    )
