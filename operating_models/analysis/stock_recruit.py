"""A fishery's stock-recruit curves, and the spawners and recruits that are known."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.errors import InputError
from operating_models.analysis.deterministic_model import after_history
from operating_models.analysis.loading import FisherySource
from operating_models.equations.recruitment import relative_recruits
from operating_models.fishery import Fishery


def recorded_pairs(fishery: Fishery, species: str) -> xr.Dataset:
    """The `ssb` and `recruitment` in the fishery's data, by year."""
    series = {}
    for quantity in ("ssb", "recruitment"):
        values: dict[int, float] = {}
        for row in fishery.data.of(quantity, species) if fishery.data else []:
            if row.year in values or (quantity == "ssb" and row.value == 0):
                raise InputError(f"{row.place}: give one {quantity} a year for the whole stock, and no ssb of 0.")
            values[row.year] = row.value
        series[quantity] = xr.DataArray(np.array([*values.values()]), {"year": np.array([*values], int)}, "year")
    return xr.Dataset(dict(zip(series, xr.align(*series.values(), join="outer"), strict=True)))


def known_rows(fishery: Fishery, species: str) -> NDArray[np.int64]:
    """The rows of history whose recruitment is fixed by `multipliers`."""
    years = fishery._history_of(species)[: len(fishery.species[species].recruitment.multipliers)]
    return np.array(years, np.int64) - fishery.first_year


def stock_recruit(fishery: FisherySource) -> xr.Dataset:
    """Each species' stock-recruit curve, and the spawners and recruits that are known.

    Parameters
    ----------
    fishery
        Anything that `load_fishery` takes or returns.

    Returns
    -------
    xarray.Dataset
        `ssb` in tonnes and `recruitment` in thousands, by depletion. `known_ssb` and `known_recruitment`, by year,
        are from the fishery's data, or else the years of its history that have `multipliers`.
    """
    known = []
    with after_history(fishery) as (settings, model):
        for position, name in enumerate(settings.species):
            pairs, rows = recorded_pairs(settings, name).dropna("year"), known_rows(settings, name)
            if not pairs.sizes["year"]:
                history = {each: ("year", getattr(model.truth, str(each))[rows, position]) for each in pairs}
                pairs = xr.Dataset(history, {"year": rows + settings.first_year})
            known.append(pairs.rename(ssb="known_ssb", recruitment="known_recruitment"))
    found = xr.concat(known, "species", join="outer").assign_coords(species=list(settings.species))
    stocks, axes = model.sector.season.stocks, ("species", "depletion")
    highest = np.nanmax(found["known_ssb"].values / model.truth.ssb0[:, None], initial=1.0)
    depletion = np.linspace(0, 1.05 * highest, 301)
    found["ssb"] = axes, np.outer(model.truth.ssb0, depletion)
    found["recruitment"] = (
        axes,
        [[each.biology.r0 * relative_recruits(each.biology.curve, x) for x in depletion] for each in stocks],
    )
    for quantity, variable in found.items():
        variable.attrs["units"] = "t" if str(quantity).endswith("ssb") else "thousands"
    return found.assign_coords(depletion=depletion)
