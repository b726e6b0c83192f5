"""Fisheries whose truth is known, with simulated data."""

import warnings

import numpy as np

import mse
from operating_models import condition
from scenarios.recovery.data_sets import simulate, tables_of
from tests.fisheries import COD, changed

LEVELS = np.interp(range(14), [0, 8, 13], [0.1, 0.45, 0.15])
TWO_FLEETS = changed(
    COD,
    {
        "last_year": 2014,
        "species.cod.length_width": 5,
        "fleets.trawl.cod.fishing_mortality": list(LEVELS),
        "fleets.trawl.cod.retention": {"l50": 33, "l95": 45},
        "fleets.line.cod": {"selectivity": {"l50": 50, "l95": 62}, "fishing_mortality": list(LEVELS[::-1] / 2)},
        "species.cod.initial": {"fishing_mortality": 0.15, "shares": {"trawl": 2, "line": 1}},
    },
)
TWO_REGIONS = changed(
    TWO_FLEETS,
    {
        "regions": ["east", "west"],
        "fleets.trawl.regions": {"east": 1},
        "fleets.line.regions": {"west": 1},
        "species.cod.recruitment.regions": {"east": 0.9, "west": 0.1},
        "species.cod.movement": {"residence": 0.7, "attraction": {"east": 1, "west": 2}},
    },
)
SURVEY = {"timing": 0.6, "selectivity": {"a50": 1.5, "a95": 3}}


def monitoring(cv=0.1, n=200):
    samples = {"ages": {"n": n, "ageing_sd": 0.4}, "lengths": {"n": n}, "discard_ages": {"n": n, "ageing_sd": 0.4}}
    samples |= {
        "discard_lengths": {"n": n},
        "surveys": {"spring": SURVEY | {"cv": cv, "ages": {"n": n, "ageing_sd": 0.4}}},
    }
    return {"catch": {"cv": 0}, "index": {"cv": cv}, "discards": {"cv": cv}} | samples


def to_fit(truth, estimate, observation=None, changes=None, seed=1, **fit):
    """The fishery with one simulated data set in place of its fishing mortalities, and that data set's truth."""
    observation = observation or monitoring()
    history = simulate(truth, observation, 1, seed).isel(replicate=0, drop=True)
    known = {"surveys": {"spring": SURVEY}, "ageing_sd": 0.4} if "surveys" in observation else {}
    settings = {f"fleets.{fleet}.cod.fishing_mortality": None for fleet in truth["fleets"]}
    settings |= {"species.cod.estimate": estimate, "species.cod.fit": known | fit, "data": tables_of(history)}
    return changed(changed(truth, settings), changes or {}), history


def conditioned(fishery, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.AssessmentWarning)
        return condition(fishery, **settings)
