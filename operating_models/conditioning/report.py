"""The fit report: one page with every species' estimates, fits, residuals, profiles and retrospectives."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from mse.assessment.text import estimates_table
from mse.errors import InputError
from mse.plots import assessment as figures
from mse.reporting.pages import embedded, write_page

_CAPTIONS = {
    figures.plot_assessment: "The fitted history, and the model (lines) against each source of data (dots).",
    figures.plot_residuals: "Runs of one colour, or many residuals beyond ±2, show where the model does not fit.",
    figures.plot_profiles: "How much worse the best fit gets as each estimate is moved. A flat side is not ruled out.",
    figures.plot_retrospective: "Fits without the latest years. If all miss the black line one way, it is biased.",
}


def _section(species: str, fit: xr.Dataset) -> dict[str, Any]:
    shown = []
    for plot, caption in _CAPTIONS.items():
        # A figure that the fit has nothing for refuses to be drawn.
        with contextlib.suppress(InputError):
            shown.append((embedded(plot(fit)), caption))
    headings, *rows = estimates_table(fit)
    return {
        "species": species,
        "years": fit["year"].values,
        "converged": bool(fit["converged"]),
        "positive_definite": bool(fit.get("positive_definite", False)),
        "gradient": float(fit.get("max_gradient", float("nan"))),
        "chains": (float(fit["r_hat"].max()), float(fit["effective_sample_size"].min())) if "r_hat" in fit else None,
        "warnings": fit["message"].to_series().to_dict(),
        "weights": json.loads(fit.attrs["choices"]).get("sample_weights", {}),
        "headings": headings,
        "rows": rows,
        "figures": shown,
    }


def fit_report(fits: Mapping[str, xr.Dataset], failed: bool, path: Path) -> Path:
    """Write the page."""
    sections = [_section(species, fit) for species, fit in fits.items()]
    return write_page("operating_models.conditioning", "fit_report.html", path, sections=sections, failed=failed)
