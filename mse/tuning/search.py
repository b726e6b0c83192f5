"""The searches: for one setting that gives a target, and for the best settings within bounds."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.stats import qmc

from mse.compiled.structs import Floats
from mse.metrics.intervals import NOISE
from mse.results.comparisons.frontier import undominated
from mse.results.comparisons.verdicts import excess
from mse.study.objectives import Standard
from mse.tuning.trials import Trials, bound_column, error_column, is_judged

_SCAN = 9
_NEAR_ENOUGH = 0.1
"""In standard errors. Nearer than this, a search would only follow noise."""
_SHARE_OF_LEVEL = 1e-3
"""The tolerance where there is no noise."""
_TRIALS_PER_SETTING, _FEWEST_PER_SETTING, _BISECTIONS = 100, 24, 6


class Found(NamedTuple):
    """The chosen trial, and whether it meets the goal."""

    trial: "pd.Series[float]"
    reached: bool


def _tolerance(target: Standard, error: float, errors: float) -> float:
    return float(np.fmax(errors * error, _SHARE_OF_LEVEL * abs(target.level)))


def solve(trials: Trials, target: Standard) -> Found:
    """Scan the range, then close in on the target. If it is crossed twice, take the crossing with the most yield."""
    column, (key,) = bound_column(target), trials.keys
    low, high = span = trials.lowest[0], trials.highest[0]

    def gaps_of(table: pd.DataFrame) -> Floats:
        return np.where(is_judged(table), table[column].to_numpy() - target.level, np.nan)

    for _ in range(2):
        scan = trials.at(np.linspace(low, high, _SCAN)[:, None]).drop_duplicates(key)
        gaps, values, merit = gaps_of(scan), scan[key].to_numpy(), trials.aims.merit(scan)
        if len(crossings := np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)):
            first = crossings[(merit[crossings] + merit[crossings + 1]).argmax()]
            span = values[first], values[first + 1]
            break
        # The target may hide between two steps of the scan, most likely beside the nearest.
        nearest = int(np.nan_to_num(abs(gaps), nan=np.inf).argmin())
        low, high = values[max(nearest - 1, 0)], values[min(nearest + 1, len(values) - 1)]

    def gap(value: float) -> float:
        trial = trials.at([[value]]).iloc[0]
        found = float(trial[column] - target.level)
        return found if abs(found) > _tolerance(target, trial[error_column(column)], _NEAR_ENOUGH) else 0.0

    if len(crossings):
        step = 0.4 if trials.is_whole[0] else 1e-4 * (trials.highest[0] - trials.lowest[0])
        optimize.brentq(gap, *span, xtol=step, maxiter=40, disp=False)
    table = trials.table.loc[trials.table[key].between(*span)]
    distance = np.nan_to_num(abs(gaps_of(table)), nan=np.inf).round(12)
    trial = table.iloc[np.lexsort((-trials.aims.merit(table), excess(target, table[column]) > 0, distance))[0]]
    allowed = _tolerance(target, trial[error_column(column)], 1.0 if len(crossings) else 0.0)
    return Found(trial, bool(is_judged(trial) and abs(trial[column] - target.level) <= allowed))


def maximise(trials: Trials, budget: int | None, seed: int) -> Found:
    """Cover the ranges with a Sobol sample, then improve its best points by differential evolution."""
    aims, size = trials.aims, len(trials.keys)
    budget, random = max(budget or _TRIALS_PER_SETTING * size, _FEWEST_PER_SETTING * size), np.random.default_rng(seed)
    sample = qmc.Sobol(size, rng=random).random_base2(int(math.log2(budget / 2)))
    # Whole numbers are rounded, and the ends would otherwise get half their share.
    margin = 0.499 * np.array(trials.is_whole)
    lowest, highest = trials.lowest - margin, trials.highest + margin
    points = np.vstack([qmc.scale(sample, lowest, highest), trials.lowest, trials.highest])
    merits = abs(aims.merit(trials.at(points)))
    scale = merits[np.isfinite(merits)].max(initial=0.0) or 1.0

    def energy(columns: Floats) -> Any:
        """Every point within the bounds ranks before every point beyond them."""
        table = trials.at(columns.T)
        merit, shortfall = aims.merit(table), aims.shortfall(table)
        return np.where(shortfall > 0, 4 + np.arctan(shortfall), -np.arctan(merit / scale))

    population = points[np.argsort(energy(points.T), kind="stable")[: max(5, 4 * size)]]
    optimize.differential_evolution(
        energy,
        optimize.Bounds(lowest, highest),
        init=population,
        maxiter=(budget - len(points) - _BISECTIONS) // len(population),
        tol=0,
        recombination=0.9,
        rng=random,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    _close_on_bound(trials)
    return _best(trials)


def _best(trials: Trials) -> Found:
    table = trials.table
    shortfall = trials.aims.shortfall(table)
    best = np.lexsort((-trials.aims.merit(table), shortfall))[0]
    return Found(table.iloc[best], bool(shortfall[best] == 0))


def _close_on_bound(trials: Trials) -> None:
    """Bisect between the best trial and the nearest that yields more, which is beyond a bound."""
    (best, reached), table = _best(trials), trials.table
    merit = trials.aims.merit(table)
    inside, better = best[trials.keys].to_numpy(float), table[trials.keys][merit > merit[table.index == best.name]]
    if reached and len(better):
        outside = better.to_numpy(float)[
            np.linalg.norm((better - inside) / (trials.highest - trials.lowest), axis=1).argmin()
        ]
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if trials.aims.shortfall(trials.at([middle]))[0] else (middle, outside)


def binds(found: Found, bound: Standard) -> bool:
    """Whether the goal was reached with a bounded measure at its level, to within noise."""
    name = bound_column(bound)
    return found.reached and abs(found.trial[name] - bound.level) <= _tolerance(
        bound, found.trial[error_column(name)], NOISE
    )


def frontier(trials: Trials) -> pd.DataFrame:
    """The trials in which no measure of the goal can be bettered without loss in another, with most yield first."""
    table, aims = trials.table, trials.aims
    table = table[is_judged(table)]
    gains = [aims.merit(table), *(-excess(bound, table[bound_column(bound)].to_numpy()) for bound in aims.bounds)]
    return table.iloc[undominated(np.transpose(gains))].reset_index(drop=True)


def slope(trials: Trials, found: Found, column: str, bound: Standard, is_solved: bool) -> float:
    """How a column changes with the level of a bound, over its noise. It is 0 if the bound does not bind."""
    aims, curve, name = trials.aims, trials.table, bound_column(bound)
    level, reach = found.trial[name], NOISE * found.trial[error_column(name)]
    if not (binds(found, bound) and reach > 0) or (is_solved and bound != aims.target):
        return 0.0
    curve = curve[is_judged(curve)]
    if not is_solved:
        curve = curve[aims.shortfall(curve, [other for other in aims.bounds if other != bound]) == 0]
        curve = curve.iloc[undominated(np.transpose([aims.merit(curve), -excess(bound, curve[name].to_numpy())]))]
    # Many settings may share a risk of 0. The one that counts is the last before risk rises.
    means = curve.iloc[np.argsort(-aims.merit(curve))].groupby(name)[column].first()
    low, high = np.interp([level - reach, level + reach], means.index, means)
    return float((high - low) / (2 * reach))
