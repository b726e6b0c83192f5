"""Every deterministic reference point of one stock, with NumPy over ages and a SciPy call for each point.

It covers one fleet, Baranov's equation, Beverton-Holt recruitment and a history of constant F. The bootstrap is
tested against it, and timed against it.
"""

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr

HIGHEST_F = 15.0


def at_age(stock, gear):
    """Selectivity, and the weights of the stock, the spawners and the catch."""
    if "growth" not in stock:
        selectivity, weight = np.array(gear["selectivity"]), np.array(stock["weight"])
        return selectivity, weight, weight * stock["maturity"], weight * selectivity
    growth, ages = stock["growth"], np.arange(stock["max_age"] + 1.0)[:, None]
    edges = np.arange(int(growth["linf"] * 1.5) + 2.0)
    lengths = edges[:-1] + 0.5

    def key(ages):
        mean = growth["linf"] * (1 - np.exp(-growth["k"] * (ages - growth["t0"])))
        below = ndtr((edges - mean) / (0.1 * mean))
        below[:, 0], below[:, -1] = 0, 1
        return np.diff(below)

    maturity, selectivity = (
        1 / (1 + 19 ** ((curve["l50"] - lengths) / (curve["l95"] - curve["l50"])))
        for curve in (stock["maturity"], gear["selectivity"])
    )
    weight, start, middle = stock["weight"]["a"] * lengths ** stock["weight"]["b"], key(ages), key(ages + 0.5)
    return middle @ selectivity, start @ weight, start @ (weight * maturity), middle @ (weight * selectivity)


def reference_points(fishery):
    (name, stock), (fleet,) = *fishery["species"].items(), fishery["fleets"].values()
    selectivity, weight, spawning, landed = at_age(stock, fleet[name])
    spawning[0] = 0
    m, r0, h = stock["natural_mortality"], stock["recruitment"]["r0"], stock["recruitment"]["steepness"]
    # F is that of the most heavily fished age.
    present = fleet[name]["fishing_mortality"] * selectivity.max()
    selectivity, landed = selectivity / selectivity.max(), landed / selectivity.max()

    def numbers(f):
        z = m + f * selectivity
        n = np.exp(z - np.cumsum(z))
        n[-1] /= 1 - np.exp(-z[-1])
        return n, z

    def spr(f):
        return numbers(f)[0] @ spawning

    spr0 = spr(0)
    alpha, beta = (1 - h) / (4 * h) * spr0, (5 * h - 1) / (4 * h * r0)

    def recruits(spawners_per_recruit):
        return max(0.0, (spawners_per_recruit - alpha) / (beta * spawners_per_recruit))

    def landings(f, per_recruit=False):
        n, z = numbers(f)
        return f * (n * (1 - np.exp(-z)) / z) @ landed * (1 if per_recruit else recruits(n @ spawning))

    def root(function):
        return brentq(function, 0, HIGHEST_F, xtol=1e-10) if function(HIGHEST_F) < 0 else np.nan

    def peak(function, top):
        found = minimize_scalar(lambda f: -function(f), bounds=(0, top), method="bounded", options={"xatol": 1e-8})
        return found.x if found.x < 0.999 * top else np.nan

    def f_at(spawners_per_recruit):
        return root(lambda f: spr(f) - spawners_per_recruit) if spawners_per_recruit <= spr0 else np.nan

    def slope(f):
        return (landings(f + 1e-6, True) - landings(f - 1e-6, True)) / 2e-6

    def profit(f):
        return stock["price"] * landings(f) - fleet["cost"] * f / present

    n, survival, ssb, survivals = r0 * numbers(0)[0], np.exp(-m - present * selectivity), [], []
    for multiplier in stock["recruitment"]["multipliers"]:
        ssb.append(n @ spawning)
        n[0] = multiplier * ssb[-1] / (alpha + beta * ssb[-1])
        survivals.append(n[0] / ssb[-1])
        left = n * survival
        n[1:] = left[:-1]
        n[-1] += left[-1]

    f_crash, first_slope, loss = f_at(alpha), slope(0), min(ssb)
    f_msy, f_mey = (peak(function, np.nanmin([f_crash, HIGHEST_F])) for function in (landings, profit))
    f_loss = f_at(alpha + beta * loss)
    return {
        "ssb0": r0 * spr0,
        "biomass0": r0 * numbers(0)[0] @ weight,
        "msy": landings(f_msy),
        "f_msy": f_msy,
        "ssb_msy": recruits(spr(f_msy)) * spr(f_msy),
        "biomass_msy": recruits(spr(f_msy)) * numbers(f_msy)[0] @ weight,
        "f_max": peak(lambda f: landings(f, True), HIGHEST_F),
        "f_0.1": root(lambda f: slope(f) - 0.1 * first_slope),
        **{f"f_spr{x}": f_at(x / 100 * spr0) for x in (20, 30, 35, 40, 50)},
        **{f"f_depletion{x}": f_at(alpha + beta * x / 100 * r0 * spr0) for x in (20, 40)},
        "f_crash": f_crash,
        "ssb_50r": alpha / beta,
        **dict(zip(("f_low", "f_med", "f_high"), map(f_at, 1 / np.quantile(survivals, [0.1, 0.5, 0.9])), strict=True)),
        "ssb_loss": loss,
        "f_loss": f_loss,
        "ssb_lim": loss,
        "ssb_pa": loss * np.exp(1.645 * 0.2),
        "f_lim": f_loss,
        "f_pa": f_loss * np.exp(-1.645 * 0.2),
        "mey": landings(f_mey),
        "f_mey": f_mey,
        "ssb_mey": recruits(spr(f_mey)) * spr(f_mey),
        "profit_mey": profit(f_mey),
    }
