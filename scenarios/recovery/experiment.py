"""Fits to data sets that are shaped like table 2 of Smith, Cui & Punt (2004)."""

import tomllib
import warnings
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import mse
import operating_models
from mse.study.overrides import with_values
from scenarios.recovery.data_sets import simulate, tables_of

TRUTH = tomllib.loads(Path(__file__).with_name("fishery.toml").read_text(encoding="utf-8"))
OBSERVATION = {
    "catch": {"cv": 0},
    "index": {"cv": 0.15},
    "discards": {"cv": 0.25},
    "ages": {"n": 100, "ageing_sd": 0.5},
    "lengths": {"n": 200},
    "discard_lengths": {"n": 100},
}
YEARS = {
    ("discard_rate", "trawl"): [*range(1992, 2003)],
    ("discard_rate", "seine"): [1994, 1995, *range(1998, 2003)],
    ("ages", "trawl"): [*range(1991, 2003)],
    ("ages", "seine"): [*range(1991, 2003)],
    ("lengths", "trawl"): [*range(1991, 2003)],
    ("lengths", "seine"): [1992, *range(1994, 2003)],
    ("discard_lengths", "trawl"): [*range(1992, 2003)],
    ("discard_lengths", "seine"): [1993, 1994, 1995, *range(1998, 2003)],
}
"""Table 2's. Catches and catch rates cover all years."""
_GUESS = {"selectivity": {"l50": 25, "l95": 40}, "retention": {"l50": 25, "l95": 32}}
STARTS = {
    "species.flathead.estimate": ["r0", "recruitment", "selectivity", "retention", "initial"],
    "species.flathead.fit": {"ageing_sd": 0.5, "discard_cv": 0.25},
    "species.flathead.recruitment.r0": 1000,
    "species.flathead.initial.fishing_mortality": 0.0,
    "fleets.trawl.flathead": _GUESS,
    "fleets.seine.flathead": _GUESS,
}
"""The fit is told nothing of the true values of what it estimates."""


def _fit(replicate: xr.Dataset) -> dict[str, Any]:
    tables = tables_of(replicate)
    for (name, fleet), years in YEARS.items():
        tables[name] = tables[name][(tables[name]["fleet"] != fleet) | tables[name]["year"].isin(years)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.AssessmentWarning)
        found = operating_models.condition(with_values(TRUTH, STARTS | {"data": tables}))
    fit = found.fits["flathead"]
    row = {"converged": found.converged and found.positive_definite, "max_gradient": found.max_gradient}
    for name, true in {"depletion": replicate["depletion"][-1], "ssb0": replicate["ssb0"]}.items():
        row[f"true_{name}"] = float(true)
        if row["converged"]:
            own = fit.sel(quantity=name, uncertainty="hessian")
            row |= {name: float(own["estimate"]), f"{name}_se": float(own["standard_error"])}
    return row


def run_experiment(data_sets: int = 100, seed: int = 1, jobs: int = -1) -> pd.DataFrame:
    """A row for each data set, with the true and estimated final depletion and unfished spawning biomass."""
    simulated = simulate(TRUTH, OBSERVATION, data_sets, seed)
    # The first is fitted here, so that the workers do not all compile the model.
    first, *rest = (simulated.isel(replicate=i, drop=True) for i in range(data_sets))
    return pd.DataFrame([_fit(first), *joblib.Parallel(jobs)(joblib.delayed(_fit)(each) for each in rest)])


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """The relative errors of the fits that converged, and how often their 90% lognormal intervals cover the truth."""

    good, rows = fits[fits["converged"]], {}
    for name in ("depletion", "ssb0"):
        ratio = good[name] / good[f"true_{name}"]
        rows[name] = {
            "converged": len(good),
            "median_error": ratio.median() - 1,
            "median_absolute_error": (ratio - 1).abs().median(),
            "coverage": (np.log(ratio).abs() < stats.norm.ppf(0.95) * good[f"{name}_se"] / good[name]).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
