"""A fit's estimates and a rule's advice, as text."""

import xarray as xr

from mse.assessment.variables import NAMES, meaning_of
from mse.number_text import in_figures

ADVICE = {"tac": "a TAC of {} t", "effort": "an effort of {} times the reference", "fishing_mortality": "an F of {}"}


def advice_in_words(found: xr.Dataset) -> str:
    """A sentence on what `advise` gave, or nothing if it gave no advice."""
    given = [text.format(in_figures(found[name].item())) for name, text in ADVICE.items() if found[name].notnull()]
    return f"For {found['year'].item()}, {found.attrs['rule']} gives {' and '.join(given)}." * bool(given)


def estimates_table(fit: xr.Dataset) -> list[list[str]]:
    """Headings, and a row for each estimate that exists, with its uncertainty and its meaning."""
    kinds = fit["uncertainty"].values
    headings = [each for kind in kinds for each in (f"{NAMES[kind]} SE", "2.5%", "97.5%")]
    rows = [["", "Estimate", *headings, ""]]
    for name in fit["estimate"].dropna("quantity").drop_sel(quantity="b0", errors="ignore")["quantity"].values:
        own = fit[["estimate", "standard_error", "lower", "upper"]].sel(quantity=name)
        spread = [
            own[each].sel(uncertainty=kind).item() for kind in kinds for each in ("standard_error", "lower", "upper")
        ]
        rows.append([str(name), *map(in_figures, [own["estimate"].item(), *spread]), meaning_of(name)])
    return rows
