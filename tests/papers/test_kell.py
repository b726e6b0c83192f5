"""Kell's equations, written out with the manual's corrections."""

import numpy as np
import pytest

from operating_models import equilibrium_curves
from tests.fisheries import assert_close, future, run_one

TRAITS = {"linf": 70, "k": 0.22, "t0": -0.4, "a": 8e-6, "b": 3.05, "l50": 36, "maturity_width": 1.5}
GEAR = {"selectivity_delay": 0.5, "selectivity_left": 1.2, "selectivity_right": 6}
AGES, H, V, F = np.arange(13), 0.7, 2000, 0.3
FISH = {"life_history": TRAITS | GEAR, "max_age": 12, "recruitment": {"ssb0": V, "steepness": H, "sigma": 0}}
FISHERY = {"first_year": 1, "last_year": 2, "catch_equation": "baranov", "species": {"fish": FISH}}


def length(age):
    return 70 * (1 - np.exp(-0.22 * (age + 0.4)))  # 1


W, CATCH_W = (8e-6 * length(AGES + timing) ** 3.05 for timing in (0, 0.5))  # 2
M = np.exp(0.55 - 1.61 * np.log(length(AGES + 0.5)) + 1.44 * np.log(70) + np.log(0.22))  # 3
A50 = -0.4 - np.log(1 - 36 / 70) / 0.22
Q = 1 / (1 + 19 ** ((A50 - AGES) / 1.5)) * (AGES > 0)  # 4
PAST_PEAK = AGES + 0.5 - (A50 + 0.5)
SELECTION = 2 ** -((PAST_PEAK / np.where(PAST_PEAK < 0, 1.2, 6)) ** 2)


def per_recruit(f):
    fishing = f * SELECTION / SELECTION.max()
    z = fishing + M
    alive = np.exp(z - z.cumsum())
    spawners = (alive * W * Q)[:-1].sum() + alive[-1] * W[-1] * Q[-1] / (1 - np.exp(-z[-1]))  # 5, 8
    caught = alive * CATCH_W * fishing / z
    return spawners, (caught * (1 - np.exp(-z)))[:-1].sum() + caught[-1]  # 6


@pytest.mark.parametrize("f", [0, F])
def test_from_life_history_to_equilibrium(f):
    found, phi0, (spr, ypr) = equilibrium_curves(FISHERY, f).squeeze(), per_recruit(0)[0], per_recruit(f)
    r0 = V / phi0
    s = (0.8 * r0 * H * spr - 0.2 * phi0 * r0 * (1 - H)) / (H - 0.2)  # 9
    r = 0.8 * r0 * H * s / (0.2 * phi0 * r0 * (1 - H) + (H - 0.2) * s)  # 7
    names = ("ssb_per_recruit", "yield_per_recruit", "ssb", "recruitment", "landings")
    assert_close([found[name] for name in names], [spr, ypr, s, r, r * ypr])


def test_the_projection_follows_the_curve_to_that_equilibrium():
    found = future(run_one(FISHERY, {"rule": "constant_f", "f": F}, replicates=1, years=300)).squeeze()
    s, r0 = found["ssb"], V / per_recruit(0)[0]
    assert_close(found["recruitment"], 0.8 * r0 * H * s / (0.2 * V * (1 - H) + (H - 0.2) * s))
    assert_close([each[-1] / found["recruitment"][-1] for each in (s, found["landings"])], per_recruit(F))
