"""Short ways to play an imported fishery."""

import re

from tests.fisheries import changed, run_one

ROUNDING = 2e-5
"""A report and a fishery file each hold six figures, so each of a product's few factors is off by up to 5 × 10⁻⁶."""


def history_of(table, **settings):
    """The years of history in a study, with an axis for its fleets."""
    results = run_one(table, replicates=1, years=1, **settings).isel(replicate=0, species=0, region=0)
    return results.sel(year=slice(None, table["last_year"]))


def from_first_numbers(table):
    """With the numbers of the first year alone, so that the later ones come from the dynamics."""
    later = range(table["first_year"] + 1, table["last_year"] + 1)
    return changed(table, {f"species.stock.years.{year}.numbers": None for year in later})


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.M)
    assert count, pattern
    path.write_text(text)
    return path
