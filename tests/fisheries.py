"""Small fisheries, and short ways to run them."""

import copy
import warnings
from typing import ClassVar

import numpy as np

import mse

EQUATIONS = ("pope", "independent", "sequential", "second_order", "baranov")
CURVES = {
    "beverton_holt": {},
    "depensatory": {"depensation": 0.7},
    "ricker": {},
    "shepherd": {"shape": 1.6},
    "hockey_stick": {},
}

COD = {
    "first_year": 2001,
    "last_year": 2020,
    "species": {
        "cod": {
            "max_age": 8,
            "natural_mortality": 0.3,
            "growth": {"linf": 80, "k": 0.25, "t0": -0.5},
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"l50": 42, "l95": 55},
            "recruitment": {"r0": 10000, "steepness": 0.7, "sigma": 0.4},
        }
    },
    "fleets": {"trawl": {"cod": {"selectivity": {"l50": 38, "l95": 50}, "fishing_mortality": 0.25}}},
}


def changed(table, changes):
    """A copy with values set by dotted key. None removes a key."""
    table = copy.deepcopy(table)
    for key, value in changes.items():
        *path, last = key.split(".")
        holder = table
        for part in path:
            holder = holder.setdefault(part, {})
        if value is None:
            holder.pop(last, None)
        else:
            holder[last] = copy.deepcopy(value)
    return table


STEADY_COD = changed(COD, {"species.cod.recruitment.sigma": 0})
MIXED = changed(
    COD,
    {
        "species.hake": changed(COD["species"]["cod"], {"natural_mortality": 0.2, "recruitment.r0": 3000}),
        "fleets.trawl.hake": {"selectivity": {"l50": 30, "l95": 45}, "fishing_mortality": 0.1},
        "fleets.line.hake": {"selectivity": {"l50": 50, "l95": 60}, "fishing_mortality": 0.08},
    },
)


def with_catches(catches, fishery=COD, **columns):
    """The one-stock fishery, with these catches from its first year, and other columns beside them."""
    rows = [
        {"year": fishery["first_year"] + i, "catch": catch, **{name: each[i] for name, each in columns.items()}}
        for i, catch in enumerate(catches)
    ]
    return changed(fishery, {"fleets.trawl.cod.fishing_mortality": None, "data": rows})


def study_of(fishery, procedures, **settings):
    settings = {"replicates": 2, "years": 10} | settings
    return mse.Study(operating_models={"one": {"model": fishery}}, procedures=procedures, **settings)


def run_all(fishery, procedures, **settings):
    """The results of one operating model, without its axis."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "In 'one', the stock was too small", mse.StudyWarning)
        return mse.run(study_of(fishery, procedures, **settings), jobs=1).isel(operating_model=0)


def run_one(fishery, control="constant_effort", procedure=None, **settings):
    """The results of one procedure on one operating model, without those two axes."""
    return run_all(fishery, {"one": {"control": control, **(procedure or {})}}, **settings).isel(procedure=0)


def future(results):
    return results.sel(year=slice(results.attrs["last_historical_year"] + 1, None))


def assert_close(actual, expected, rtol=1e-9, atol=0.0, what=""):
    """As NumPy's, but NaN never matches, and `expected` is broadcast."""
    actual = np.asarray(actual)
    assert actual.size > 0
    expected = np.broadcast_to(expected, actual.shape)
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol, equal_nan=False, err_msg=what)


def spy(needs, look, tac=1000.0):
    """A control law that calls `look(data)` at each decision."""
    wanted = needs

    class Spy(mse.ControlLaw):
        needs: ClassVar = wanted

        def advise(self, data, estimates, advice):
            look(data)
            advice.tac = tac

    return Spy()
