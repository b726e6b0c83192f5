"""Booth's multispecies, multigear model: the equilibrium of all species under the effort of each fleet."""

import itertools
import warnings
from collections.abc import Mapping
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.compiled.structs import Floats
from mse.errors import InputError, StudyWarning, require_known
from operating_models.analysis.curves import axis_values
from operating_models.analysis.deterministic_model import after_history, analysing, missed_history
from operating_models.analysis.loading import FisherySource
from operating_models.analysis.outcomes import Outcomes, at_efforts, labelled, new_outcomes, quantities
from operating_models.equations.replacement import lowest_equilibrium, ratio_for_depletion
from operating_models.equilibrium.steady_state import load_average_year
from operating_models.fleets.catch_equations import rate_of

Floor = float | Mapping[str, float]
_STARTS = (0.1, 0.5, 1.5)
_SLACK = 1e-6
_MEANINGS = {
    "capped": ("1", "whether the maximum exploitation rate cut the rates"),
    "effort": ("1", "effort relative to the present"),
    "floor": ("1", "lowest acceptable depletion"),
    "profit": ("money/year", "value of the priced landings, less the cost of effort"),
    "limiting_species": ("1", "the species that is lowest against its floor"),
    "above_floors": ("1", "whether every species is above its floor"),
}


class MixedFishery:
    """Species that fleets catch together. An effort of 1 is a fleet's present one, and its rates rise in proportion.

    Parameters
    ----------
    fishery
        Anything that `load_fishery` takes or returns.
    fishing_mortality
        By species, the sum of its fleets' present F at full selection, per year, which is split among them by their
        shares of its catch. By default the present rates are those of the reference years.
    catches
        {species: {fleet: tonnes}}, in place of the reference years' landings.
    recruitment
        "observed" holds recruitment at what gives those catches at present effort. Depletion is then SPR.
    """

    def __init__(
        self,
        fishery: FisherySource,
        *,
        fishing_mortality: Mapping[str, float] | None = None,
        catches: Mapping[str, Mapping[str, float]] | None = None,
        recruitment: Literal["curve", "observed"] = "curve",
    ) -> None:
        tables = [fishing_mortality or {}, catches or {}, *(catches.values() if isinstance(catches, Mapping) else ())]
        if not all(isinstance(table, Mapping) for table in tables):
            raise InputError('give fishing_mortality as {"cod": 0.4}, and catches as {"cod": {"trawl": 600}}.')
        with after_history(fishery) as (self._fishery, self._model):
            self._species, self._fleets = list(self._fishery.species), list(self._fishery.fleets)
            require_known("recruitment", [recruitment], ["curve", "observed"], "kind of recruitment")
            require_known("fishing_mortality", fishing_mortality or {}, self._species, "species")
            require_known("catches", catches or {}, self._species, "species")
            self._stocks = dict(zip(self._species, self._model.sector.season.stocks, strict=True))
            self._unit_rates: dict[str, Floats] = {}
            self._recruits: dict[str, float] = {}
            for name in self._species:
                self._set_present(name, (fishing_mortality or {}).get(name), (catches or {}).get(name), recruitment)

    def _set_present(
        self, name: str, total_f: float | None, given: Mapping[str, float] | None, recruitment: str
    ) -> None:
        stock, model = self._stocks[name], self._model
        if missed_history(model, self._species.index(name)) and (total_f is None or given is None):
            warnings.warn(
                f"{name} cannot give its historical catches, which fix its fleets. Check its r0.", StudyWarning, 3
            )
        load_average_year(stock, model.truth.history_years - 1)
        landed = stock.access.reference_landings.sum(axis=1)
        if total_f is None and not landed.any() and np.isnan(stock.access.given_catchability).all():
            warnings.warn(
                f"{name} was never fished, so its present F is assumed. Give a fishing_mortality.", StudyWarning, 3
            )
        if given is not None and total_f is None and recruitment != "observed":
            raise InputError(
                f'the catches of {name} would have no effect. Add its fishing_mortality, or recruitment="observed".'
            )
        if given is not None:
            require_known(f"catches.{name}", given, self._fishery._fishing(name), f"{name} fleet")
            landed = axis_values(f"the catches of {name}", [given.get(fleet, 0.0) for fleet in self._fleets])
        if not landed.any() and (total_f is not None or recruitment == "observed"):
            raise InputError(f"{name} has no catches to split F or recruitment by. Give them under `catches`.")
        rates = stock.access.catchability * model.sector.efficiency[-1][:, None]
        if total_f is not None:
            split = axis_values(f"the fishing_mortality of {name}", total_f) * landed / landed.sum()
            rates = np.array([rate_of(stock.harvest, f) for f in split])[:, None] * stock.intensity
        self._unit_rates[name] = rates
        if recruitment == "observed":
            yield_per_recruit = self._outcomes(name, np.ones((1, len(self._fleets)))).landings.sum()
            if not yield_per_recruit > 0:
                raise InputError(f"{name} has no yield per recruit at present. Give it a fishing_mortality above 0.")
            self._recruits[name] = landed.sum() / yield_per_recruit

    def _outcomes(self, name: str, efforts: Floats) -> Outcomes:
        out = new_outcomes(*efforts.shape)
        at_efforts(self._stocks[name], self._unit_rates[name], np.ascontiguousarray(efforts, float), out)
        return out

    def _quantities(self, name: str, out: Outcomes) -> dict[str, Floats]:
        return quantities(self._stocks[name], out, self._recruits.get(name))

    def _floors(self, floor: Floor) -> Floats:
        by_species = floor if isinstance(floor, Mapping) else dict.fromkeys(self._species, floor)
        with analysing(None):
            require_known("floor", by_species, self._species, "species")
        floors = axis_values("floor", [by_species.get(name, 0.0) for name in self._species])
        if floors.max() >= 1:
            raise InputError(f"a floor is a depletion below 1, not {floors.max():g}.")
        return floors

    def at(self, effort: ArrayLike | Mapping[str, ArrayLike] = 1.0, *, floor: Floor = 0.2) -> xr.Dataset:
        """The equilibrium of every species at given efforts.

        Parameters
        ----------
        effort
            Relative to the present: for all fleets, or by fleet with the others at 1. Each list adds an axis, named
            `all_fleets` or for its fleet.
        floor
            The lowest acceptable depletion, for all species or by species. One that a dict leaves out has none.

        Returns
        -------
        xarray.Dataset
            The variables of `equilibrium_curves`, with `effort`, `profit`, `capped`, `above_floors`, and
            `limiting_species`: the one that is lowest against its floor.
        """
        given = dict(effort) if isinstance(effort, Mapping) else {"all_fleets": effort}
        with analysing(None):
            require_known("effort", given if isinstance(effort, Mapping) else (), self._fleets, "fleet")
        axes = {name: axis_values(f"the effort of {name}", values) for name, values in given.items()}
        grid = np.array(list(itertools.product(*axes.values())))
        columns = [self._fleets.index(name) for name in axes] if isinstance(effort, Mapping) else slice(None)
        efforts = np.ones((len(grid), len(self._fleets)))
        efforts[:, columns] = grid
        cases = {name: values for name, values in axes.items() if np.ndim(given[name])}
        outcomes = {name: self._outcomes(name, efforts) for name in self._species}
        found = labelled({name: self._quantities(name, out) for name, out in outcomes.items()}, cases, self._fleets)
        found["capped"] = found["spr"].copy(
            data=np.reshape([out.capped > 0 for out in outcomes.values()], found["spr"].shape)
        )
        found["effort"] = (*cases, "fleet"), efforts.reshape(*map(len, cases.values()), -1)
        found["floor"] = "species", self._floors(floor)
        costs = found["effort"] * xr.DataArray(self._model.fleet_costs, dims="fleet")
        found["profit"] = found["revenue"].sum("species", min_count=1) - costs
        # Spawners per recruit break the tie between species that have died out.
        standing = (found["depletion"] + 1e-9 * found["spr"]) / found["floor"].where(found["floor"] > 0, 1e-9)
        found["limiting_species"] = standing.idxmin("species").astype(str)
        found["above_floors"] = (found["depletion"] >= found["floor"] - _SLACK).all("species")
        for name, (units, meaning) in _MEANINGS.items():
            found[name].attrs = {"units": units, "long_name": meaning}
        return found

    def best_effort(
        self,
        objective: Literal["landings", "revenue", "profit"] = "landings",
        *,
        floor: Floor = 0.2,
        max_effort: float | None = None,
    ) -> xr.Dataset:
        """The efforts that maximise a total with every species above its floor, by local searches from several starts.

        Parameters
        ----------
        objective
            The total over species and fleets to maximise.
        floor
            As for `at`.
        max_effort
            The most for any fleet, relative to its present effort. By default the fishery's.

        Returns
        -------
        xarray.Dataset
            As from `at`, with `converged`, `at_floor` by species, and `at_max_effort` by fleet.
        """
        from scipy.optimize import minimize

        with analysing(None):
            require_known("objective", [objective], ["landings", "revenue", "profit"], "objective")
        if objective != "landings" and all(each.price is None for each in self._fishery.species.values()):
            raise InputError(f"no species has a price, so there is no {objective}. Add `price` to the fishery.")
        lowest = np.array(
            [self._lowest_spr(name, each) for name, each in zip(self._species, self._floors(floor), strict=True)]
        )
        top = axis_values("max_effort", self._fishery.max_effort if max_effort is None else max_effort)[0]
        highest = top * np.any([rates.any(axis=1) for rates in self._unit_rates.values()], axis=0)
        costs = self._model.fleet_costs * (objective == "profit")

        def states(effort: Floats) -> list[dict[str, Floats]]:
            return [self._quantities(name, self._outcomes(name, np.maximum(effort, 0)[None])) for name in self._species]

        def gross(effort: Floats) -> float:
            return float(
                np.nansum([each["landings" if objective == "landings" else "revenue"] for each in states(effort)])
            )

        def margins(effort: Floats) -> Floats:
            return np.asarray(np.array([each["spr"][0] for each in states(effort)]) - lowest)

        scale = max(gross(np.minimum(start, highest)) for start in _STARTS) or 1.0
        starts = [*(np.full(len(highest), start) for start in _STARTS), *np.eye(len(highest))[highest > 0]]
        searches = [
            minimize(  # type: ignore[call-overload]
                lambda effort: (costs @ effort - gross(effort)) / scale,
                np.minimum(start, highest),
                method="SLSQP",
                jac="3-point",
                bounds=[(0.0, limit) for limit in highest],
                constraints={"type": "ineq", "fun": margins},
                options={"ftol": 1e-12, "maxiter": 300},
            )
            for start in starts
        ]
        best = min(searches, key=lambda each: (margins(each.x).min() < -_SLACK, each.fun - 1e-9 * each.success))
        found = self.at(dict(zip(self._fleets, np.where(best.x > 1e-9, best.x, 0.0), strict=True)), floor=floor)
        found["at_floor"] = "species", margins(best.x) < _SLACK
        found["at_max_effort"] = "fleet", (best.x > top - _SLACK) & (highest > 0)
        found["converged"] = bool(best.success and found["above_floors"])
        if not found["converged"]:
            warnings.warn(f"The search for the best effort did not converge ({best.message}).", StudyWarning, 2)
        return found

    def _lowest_spr(self, name: str, floor: float) -> float:
        """The floor as spawners per recruit, which unlike depletion keeps a gradient where a stock dies out."""
        curve = self._stocks[name].biology.curve
        return (
            floor
            if name in self._recruits or floor == 0
            else ratio_for_depletion(curve, max(floor, lowest_equilibrium(curve)))
        )
