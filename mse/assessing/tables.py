"""A fit's estimates, as text."""

import xarray as xr

from mse.assessing.variables import NAMES, meaning_of
from mse.cli.console import in_figures


def estimates_table(fit: xr.Dataset) -> list[list[str]]:
    """Headings, and a row for each estimate that exists, with its uncertainty and its meaning."""
    kinds = fit["uncertainty"].values
    headings = [each for kind in kinds for each in (f"{NAMES[kind]} SE", "2.5%", "97.5%")]
    rows = [["", "Estimate", *headings, ""]]
    for name in fit["estimate"].dropna("quantity")["quantity"].values:
        own = fit[["estimate", "standard_error", "lower", "upper"]].sel(quantity=name)
        spread = [
            own[each].sel(uncertainty=kind).item() for kind in kinds for each in ("standard_error", "lower", "upper")
        ]
        rows.append([str(name), *map(in_figures, [own["estimate"].item(), *spread]), meaning_of(name)])
    return rows
