"""Simulated observations as the tables that a fishery file takes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

import mse

_TABLES = {"catch_by_fleet": "catch", "indices": "index", "survey_ages": "ages"}
_READ = (
    "catch_by_fleet",
    "indices",
    "discard_rate",
    "ages",
    "survey_ages",
    "lengths",
    "discard_ages",
    "discard_lengths",
)


def simulate(fishery: Mapping[str, Any], observation: Any, replicates: int, seed: int = 1) -> xr.Dataset:
    """The history of a fishery of one species, with its observations."""
    study: dict[str, Any] = {
        "operating_models": {"true": {"model": fishery}},
        "procedures": {"none": {"control": "constant_catch"}},
    }
    results = mse.run(
        mse.Study(**study, observation=observation, replicates=replicates, seed=seed, years=1, keep=("data",))
    )
    return results.isel(operating_model=0, procedure=0, species=0, year=slice(-1), drop=True)


def tables_of(replicate: xr.Dataset) -> dict[str, pd.DataFrame]:
    """One replicate's observations, by the name of their table."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for kind in _READ:
        if f"observed_{kind}" in replicate:
            rows = (
                replicate[f"observed_{kind}"]
                .to_series()
                .dropna()
                .rename("value")
                .reset_index()
                .rename(columns={"series": "fleet"})
            )
            if "length" in rows:
                rows["length"] -= (replicate["length"][1] - replicate["length"][0]).item() / 2
            parts.setdefault(_TABLES.get(kind, kind), []).append(rows)
    return {name: pd.concat(each) for name, each in parts.items()}
