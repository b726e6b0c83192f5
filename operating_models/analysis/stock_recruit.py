"""A fishery's stock-recruit curves, and the spawners and recruits that are known."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.errors import InputError
from operating_models.analysis.deterministic_model import analysing, played_bench
from operating_models.analysis.loading import FisherySource, load_fishery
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
    """Each species' curve, as `ssb` and `recruitment` by depletion, and its known pairs by year.

    Those are in the fishery's data, or else the years of its history that have `multipliers`.
    """
    hypothesis = load_fishery(fishery)
    model = hypothesis.model
    assert isinstance(model, Fishery)
    with analysing(hypothesis.source):
        bench = played_bench(model)
    known = []
    for position, name in enumerate(model.species):
        pairs, rows = recorded_pairs(model, name).dropna("year"), known_rows(model, name)
        if not pairs.sizes["year"]:
            history = {each: ("year", getattr(bench.truth, str(each))[rows, position]) for each in pairs}
            pairs = xr.Dataset(history, {"year": rows + model.first_year})
        known.append(pairs.rename(ssb="known_ssb", recruitment="known_recruitment"))
    found = xr.concat(known, "species", join="outer").assign_coords(species=list(model.species))
    stocks, axes = bench.sector.season.stocks, ("species", "depletion")
    highest = np.nanmax(found["known_ssb"].values / bench.truth.ssb0[:, None], initial=1.0)
    depletion = np.linspace(0, 1.05 * highest, 301)
    found["ssb"] = axes, np.outer(bench.truth.ssb0, depletion)
    found["recruitment"] = (
        axes,
        [[each.biology.r0 * relative_recruits(each.biology.curve, x) for x in depletion] for each in stocks],
    )
    for quantity, variable in found.items():
        variable.attrs["units"] = "t" if str(quantity).endswith("ssb") else "thousands"
    return found.assign_coords(depletion=depletion)
