"""Maximum consistent yield: the largest constant catch that keeps the long-run risk acceptable."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Floats, Struct
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context, ControlLaw
from mse.numerics.roots import refine_root, start_root
from mse.running.preparing import simulators_of
from mse.settings import NOT_TONNES, Fraction, Seed, Settings
from mse.study.hypothesis import Hypothesis
from mse.study.procedure import Procedure
from mse.study.study import Study
from operating_models.analysis.deterministic_model import DeterministicModel, after_history, prepare_searches
from operating_models.equilibrium.yield_curve import MORTALITY, YIELD, multiplier_of_peak, value_at
from operating_models.fishery import Fishery
from operating_models.fleets.behaviour import Exact
from operating_models.settings.fleet import Implementation
from operating_models.state import YieldGrid

_BLOCK = 25
_TOLERANCE = 2e-3
_STEP = 0.05
"""The relative change in catch over which the derivative of risk is measured."""


class ConsistentYield(Settings):
    """The stock settles for `years` at the F that yields a catch, and then gives that catch for as long again."""

    limit: Annotated[Fraction, NOT_TONNES] = 0.2
    risk: Fraction = 0.1
    years: Annotated[int, Field(ge=1, le=500)] = 100
    replicates: Annotated[int, Field(ge=2)] = 100
    seed: Seed = 1


class _Quota(Struct):
    trial: Array1
    """The catch and its F, which the search changes between runs."""
    first_year: int


@builtin_kernel
def _advise(quota: _Quota, data: Data, estimates: Estimates, advice: Advice) -> None:
    if data.year < quota.first_year:
        advice.fishing_mortality = quota.trial[1]
    else:
        advice.tac = quota.trial[0]


class _SettleThenCatch(ControlLaw):
    needs: ClassVar[tuple[str, ...]] = ()
    trial: Any
    years: int
    advise = _advise

    def prepare(self, context: Context) -> _Quota:
        return _Quota(trial=self.trial, first_year=context.last_year + 1 + self.years)


def _steady(fishery: Fishery) -> Fishery:
    """The fishery with TACs taken exactly, and no markets, quota discards, regimes or changes of gear to come."""
    species = {}
    for name, each in fishery.species.items():
        past = [regime for regime in each.recruitment.regimes if regime.first_year <= fishery.last_year]
        usual = [past[-1].model_copy(update={"first_year": fishery.last_year + 1, "multiplier": 1.0})] if past else []
        recruitment = each.recruitment.model_copy(update={"regimes": (*past, *usual)})
        species[name] = each.model_copy(update={"market": None, "recruitment": recruitment})
    fleets = {}
    for name, fleet in fishery.fleets.items():
        tables = {
            key: each.model_copy(
                update={
                    "quota_discarding": None,
                    "blocks": tuple(b for b in each.blocks if b.first_year <= fishery.last_year),
                }
            )
            for key, each in fleet.catches.items()
        }
        fleets[name] = fleet.model_copy(update=tables)
    return fishery.model_copy(
        update={"species": species, "fleets": fleets, "behaviour": Exact(), "implementation": Implementation()}
    )


def _yield_above(f_multiplier: float, grid: YieldGrid, catch: float) -> float:
    return value_at(grid, f_multiplier, YIELD) - catch


class _Trials:
    """Runs every species at once, each at its own catch, on the same futures every time."""

    def __init__(self, fishery: Fishery, model: DeterministicModel, settings: ConsistentYield) -> None:
        self.settings, self.trials = settings, np.zeros((len(fishery.species), 2))
        for species in range(len(fishery.species)):
            prepare_searches(model, species)
        self.stocks = model.sector.season.stocks
        self.peaks = [multiplier_of_peak(stock.yield_grid, YIELD) for stock in self.stocks]
        rules = {
            name: Procedure(control=_SettleThenCatch(trial=trial, years=settings.years), initial_tac=0.0)
            for name, trial in zip(fishery.species, self.trials, strict=True)
        }
        study = Study.model_validate(
            {
                "seed": settings.seed,
                "years": 2 * settings.years,
                "operating_models": {"fishery": Hypothesis.model_construct(model=_steady(fishery))},
                "procedures": {"constant catch": Procedure(species=rules)},
                "observation": {"model": "perfect"},
            }
        )
        (self.simulator,) = simulators_of(study)

    def mortalities(self, catches: Floats) -> Floats:
        """By species, the lowest F whose equilibrium yield is a catch, or Fmsy if that is more than MSY."""
        from scipy.optimize import brentq

        found = np.zeros(len(catches))
        for species in np.flatnonzero(catches > 0):
            grid, multiplier = self.stocks[species].yield_grid, self.peaks[species]
            if (catch := catches[species]) < value_at(grid, multiplier, YIELD):
                multiplier = brentq(_yield_above, 0, multiplier, (grid, catch))
            found[species] = value_at(grid, multiplier, MORTALITY)
        return found

    def risks(self, catches: Floats) -> Floats:
        """By replicate and species, the share of the counted years below the limit."""
        self.trials[:, 0], self.trials[:, 1] = catches, self.mortalities(catches)
        layout, shares = self.simulator.layout, []
        for first in range(0, self.settings.replicates, _BLOCK):
            records = np.empty((min(_BLOCK, self.settings.replicates - first), 1, layout.size))
            self.simulator.run(first, records)
            ssb, ssb0 = layout.view(records[:, 0], "ssb")[:, -self.settings.years :], layout.view(records[:, 0], "ssb0")
            shares.append((ssb < self.settings.limit * ssb0[:, None]).mean(axis=1))
        return np.concatenate(shares)

    def excess(self, catches: Floats) -> Floats:
        """By species, the risk above what is accepted."""
        return np.asarray(self.risks(catches).mean(axis=0) - self.settings.risk)


def _search(trials: _Trials, msy: Floats) -> tuple[Floats, Floats]:
    """MCY, which is at most MSY and is NaN if no catch is safe, and its Monte Carlo standard error."""
    at_none, at_msy = trials.excess(0 * msy), trials.excess(msy)
    searches = [
        start_root(0.0, low, top, high, _TOLERANCE) for low, top, high in zip(at_none, msy, at_msy, strict=True)
    ]
    while not all(search.done for search in searches):
        excess = trials.excess(np.nan_to_num([search.x for search in searches]))
        searches = [each if each.done else refine_root(each, gap) for each, gap in zip(searches, excess, strict=True)]
    catches = np.where(at_msy <= 0, msy, [search.x for search in searches])
    below, above = (trials.risks(np.nan_to_num(catches) * (1 + side * _STEP)) for side in (-1, 1))
    spread = 0.5 * (below.std(axis=0, ddof=1) + above.std(axis=0, ddof=1)) / math.sqrt(len(below))
    with np.errstate(divide="ignore", invalid="ignore"):
        return catches, np.where(at_msy <= 0, 0.0, spread * 2 * _STEP * catches / (above - below).mean(axis=0))


def consistent_yield(hypothesis: Hypothesis, points: xr.Dataset, settings: ConsistentYield) -> xr.Dataset:
    """`mcy`, `mcy_error` and `f_mcy` by species, given the deterministic points."""
    msy = points["msy"].values
    with after_history(hypothesis) as (fishery, model):
        trials = _Trials(fishery, model, settings)
        catches, errors = np.where(np.isnan(msy), np.nan, _search(trials, np.nan_to_num(msy)))
        mortalities = np.where(np.isnan(catches), np.nan, trials.mortalities(catches))
    return xr.Dataset(
        {
            "mcy": ("species", catches, {"units": "t", "long_name": "maximum consistent yield"}),
            "mcy_error": ("species", errors, {"units": "t", "long_name": "its Monte Carlo standard error"}),
            "f_mcy": ("species", mortalities, {"units": "1/year", "long_name": "F whose equilibrium yield is MCY"}),
        }
    )
