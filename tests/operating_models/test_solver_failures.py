"""Iterations that reach their limit, and linear solves that fail, are counted and reported."""

import os
import subprocess
import sys

import pytest

import mse
from tests.fisheries import COD, changed, run_one
from tests.manual import ROOT
from tests.operating_models.conditioning.cases import TWO_REGIONS, conditioned, to_fit

LATE_SPAWNING = changed(COD, {"last_year": 2005, "species.cod.spawning_time": 0.5})
CUT_SHORT = """
import mse
from operating_models.dynamics import fishing
from tests.fisheries import run_all
from tests.operating_models.test_solver_failures import LATE_SPAWNING

fishing._MOST_PASSES = 1
results = run_all(LATE_SPAWNING, dict(one=dict(control=dict(rule="constant_catch", catch=500))), replicates=1, years=2)
print(*results["solver_failed"].values.ravel(), *mse.notices(results.expand_dims("operating_model")))
"""


def test_years_whose_recruits_and_catch_do_not_settle_are_counted():
    """The limit is a constant of compiled code, so it is lowered where nothing is compiled."""
    options = {"cwd": ROOT, "env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "text": True}
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", CUT_SHORT], **options)
    assert printed.startswith("1.0 " * 7) and "were not solved in 7 stock-years (cod 7)" in printed
    assert not run_one(LATE_SPAWNING, {"rule": "constant_catch", "catch": 500})["solver_failed"].any()


def test_a_plus_group_without_an_equilibrium_is_refused():
    with pytest.raises(mse.InputError, match="no fish in the plus group die"):
        run_one(changed(COD, {"species.cod.natural_mortality": [0.3] * 8 + [1e-20]}))


def test_a_fit_whose_derivatives_are_cut_short_has_not_converged():
    """With movement, those of the plus group are summed over at most 5,000 years, and e^(−0.001 × 5,000) is 0.7%."""
    ageless = changed(TWO_REGIONS, {"species.cod.natural_mortality": [0.3] * 8 + [0.001]})
    found = conditioned(to_fit(ageless, ["r0"])[0])
    assert not found.converged and "not_solved" in found.fits["cod"]["warning"]
