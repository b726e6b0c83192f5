"""From a fishery's settings to the structs that its kernels work on."""

import math
from collections.abc import Mapping

import numpy as np

from mse.compiled.hooks import bind
from mse.compiled.structs import Floats, Integers2
from mse.errors import SettingError, within
from mse.interfaces.horizon import Horizon
from mse.numerics.random import log_sigma, process
from mse.settings import dotted
from operating_models.equilibrium.initial_state import set_initial_equilibrium
from operating_models.equilibrium.msy import stock_equilibrium
from operating_models.equilibrium.yield_curve import new_yield_grid
from operating_models.fleets.catch_equations import new_harvest
from operating_models.fleets.catch_solver import new_catch_solver
from operating_models.fleets.market import new_demand
from operating_models.fleets.selectivity import new_gear
from operating_models.processes.movement import new_mover
from operating_models.processes.recruitment_deviations import new_deviations
from operating_models.processes.schedule import Schedule
from operating_models.settings.fishery import FisherySettings
from operating_models.settings.movement import Movement
from operating_models.settings.recruitment import mixing_matrix
from operating_models.settings.regions import intensities, shares
from operating_models.state import (
    MORTALITY,
    SPAWNING_WEIGHT,
    WEIGHT,
    Biology,
    Discarder,
    Fleets,
    History,
    InitialEquilibrium,
    QuotaState,
    ReferencePoints,
    Season,
    Stock,
)


def new_fleets(fishery: FisherySettings, horizon: Horizon, shares_effort: bool) -> Fleets:
    """The fleets, and every stock."""
    names, fleets = list(fishery.species), fishery.fleets
    units, pairs = (len(fleets), len(fishery.regions)), (len(names), len(fleets))
    mixing = mixing_matrix(fishery.recruitment_correlation, len(names))
    stocks = []
    for name, weights in zip(names, mixing, strict=True):
        with within(dotted("species", name)):
            stocks.append(_StockBuilder(fishery, name, horizon).build(dict(zip(names, weights, strict=True))))
    season = Season(
        effort=np.zeros(units),
        limit=np.zeros(len(fleets)),
        steered=np.zeros(len(fleets), np.int64),
        threshold=np.full(pairs, np.inf),
        landings=np.zeros(pairs),
        reference_effort=np.zeros(units),
        catch_scale=np.ones(len(names)),
        stocks=tuple(stocks),
    )
    creep = [fleet.efficiency_creep for fleet in fleets.values()]
    reference, errors = fishery._reference_years(), fishery.implementation
    return Fleets(
        season=season,
        shares_effort=shares_effort,
        max_effort=fishery.max_effort,
        efficiency=np.exp(np.outer(np.arange(len(horizon.years)), creep)),
        reference_start=reference.start - horizon.first_year,
        reference_end=reference.stop - horizon.first_year,
        given_size=_fleet_sizes(fishery),
        size=np.zeros(len(fleets)),
        region_shares=np.zeros(units),
        is_regulated=horizon.regulates("allocation", "fleet_effort", "closed", "carry_over"),
        usual_effort=np.zeros(units),
        displacement=np.ones(units),
        advised_effort=np.zeros(len(fleets)),
        effort_factor=np.ones(len(fleets)),
        catch_bias=errors.catch.bias,
        catch_sigma=log_sigma(errors.catch.cv),
        effort_bias=errors.effort.bias,
        effort_sigma=log_sigma(errors.effort.cv),
        effort_processes=np.array([process("effort_implementation", name) for name in fleets]),
    )


def _fleet_sizes(fishery: FisherySettings) -> Floats:
    """Each fleet's `effort` setting, or else its mean recorded effort. NaN where there is none."""
    if any(fleet.effort for fleet in fishery.fleets.values()) or fishery.data is None:
        return np.array([fleet.effort or math.nan for fleet in fishery.fleets.values()])
    recent = [record for record in fishery.data.of("effort") if record.year in fishery._reference_years()]
    sizes = []
    for name in fishery.fleets:
        own = [record for record in recent if record.fleet == name]
        samples = len({(record.year, record.species) for record in own})
        sizes.append(sum(record.value for record in own) / samples if own else math.nan)
    return np.array(sizes)


class _StockBuilder:
    def __init__(self, fishery: FisherySettings, name: str, horizon: Horizon) -> None:
        self.fishery, self.name, self.horizon = fishery, name, horizon
        self.species = fishery.species[name]
        self.schedule = Schedule(self.species)
        self.fishing = {fleet_name: fleet.catches.get(name) for fleet_name, fleet in fishery.fleets.items()}
        self.first_row = fishery._history_of(name).start - horizon.first_year
        self.intensity = np.array([intensities(fleet.regions, fishery.regions) for fleet in fishery.fleets.values()])

    def build(self, mixing: Mapping[str, float]) -> Stock:
        fishery, (fleets, regions) = self.fishery, self.intensity.shape
        by_size = "minimum_size" in self.horizon.regulations.get(self.name, ())
        gear = new_gear(self.schedule, self.name, self.fishing, self.horizon.years, self.first_row, by_size)
        past = self._past()
        biology = self._biology(mixing)
        stock = Stock(
            biology=biology,
            harvest=new_harvest(fishery.catch_equation, fishery.max_exploitation, gear, regions, self._mean_classes()),
            solver=new_catch_solver(fleets),
            discarder=self._discarder(),
            start=self._start(past),
            past=past,
            access=self._access(),
            points=ReferencePoints(
                solved_for=np.full((fleets, regions), np.nan), rate_cost=np.zeros((fleets, regions))
            ),
            yield_grid=new_yield_grid(biology.curve, math.nan if self.species.price is None else self.species.price),
            intensity=self.intensity,
            landed_share=np.ones(fleets),
            spawners=np.zeros(regions),
            aged=np.zeros((regions, len(self.schedule.ages))),
            plus_group_system=np.zeros((regions, regions)),
            plus_group=np.zeros(regions),
        )
        bind(stock.yield_grid, "equilibrium", stock_equilibrium, stock)
        set_initial_equilibrium(stock)
        if np.isnan(stock.plus_group).any():
            raise SettingError(
                "natural_mortality", "no fish in the plus group die, so it has no equilibrium. Raise it."
            )
        if not stock.points.ssb0 > 0:
            raise SettingError("natural_mortality", "no fish live to spawn. Lower it; in a life_history, check t0.")
        self._check_start(stock.start)
        return stock

    def _mean_classes(self) -> Integers2:
        first, last = self.species.f_ages or (0, -1)
        return np.arange(len(self.schedule.ages)).reshape(len(self.schedule.groups), -1).T[first : last + 1].copy()

    def _by_fleet(self, setting: str, absent: float = 0.0) -> Floats:
        values = [getattr(fishing, setting, None) for fishing in self.fishing.values()]
        return np.array([absent if value is None else value for value in values], dtype=float)

    def _biology(self, mixing: Mapping[str, float]) -> Biology:
        species, schedule, regions = self.species, self.schedule, self.fishery.regions
        recruitment, movement = species.recruitment, species.movement or Movement(residence=1.0)
        known = [None, *map(int, species.years)]
        traits = np.array([*map(self._traits, known)])
        if not traits[0, SPAWNING_WEIGHT].any():
            raise SettingError(
                "maturity", "no fish of age 1 or more spawn. Check maturity, weight and first_mature_age."
            )
        switched = schedule.mean(schedule.of(movement.switch or 0.0), 0.0)
        matrices = movement.matrices(regions, list(schedule.ages), switched)
        group_shares = np.array([group.share for group in schedule.groups])
        return Biology(
            ages=species.max_age + 1,
            natural_mortality=traits[0, MORTALITY],
            weight=traits[0, WEIGHT],
            spawning_weight=traits[0, SPAWNING_WEIGHT],
            spawning_time=species.spawning_time,
            r0=recruitment.r0 or 1.0,
            given_ssb0=recruitment.ssb0 or math.nan,
            plus_group=species.plus_group,
            curve=recruitment.compiled_curve(),
            deviations=new_deviations(recruitment, mixing, regions, self.first_row, self.horizon),
            recruit_shares=np.outer(shares(recruitment.regions, regions), group_shares / group_shares.sum()),
            mover=new_mover(matrices, movement.sigma, schedule.size_classes(), self.name, regions),
            first_varied=max(self.first_row, (species.variation_first_year or 0) - self.horizon.first_year),
            mortality_sigma=species.mortality_variation.sigma,
            mortality_autocorrelation=species.mortality_variation.autocorrelation,
            mortality_process=process("natural_mortality", self.name),
            mortality_factors=np.ones(len(self.horizon.years)),
            traits=traits,
            traits_of_year=np.array([known.index(year) if year in known else 0 for year in self.horizon.years]),
        )

    def _traits(self, year: int | None) -> list[Floats]:
        own = self.schedule.in_year(year)
        return [own.natural_mortality(), own.mean(own.weight, 0.0), own.spawning_weight(), own.known_numbers(year)]

    def _discarder(self) -> Discarder:
        settings = [fishing.quota_discarding if fishing else None for fishing in self.fishing.values()]
        years = self.horizon.years
        expected = np.transpose([each.expected(years) if each else np.zeros(len(years)) for each in settings])
        expected[: self.first_row] = 0.0
        return Discarder(
            expected=expected,
            sigma=np.array([each.sigma if each else 0.0 for each in settings]),
            processes=np.array([process("quota_discarding", fleet) for fleet in self.fishing]),
        )

    def _past(self) -> History:
        years, history = len(self.horizon.years), self.horizon.history_years
        given = self.fishery._catch_history(self.name)
        rows = slice(self.first_row, min(years, self.first_row + len(given.known)))
        has_catch, catches = np.zeros(years, np.int64), np.zeros((years, *given.tonnes.shape[1:]))
        has_catch[rows], catches[rows] = (given.known[: years - self.first_row], given.tonnes[: years - self.first_row])
        fishing_mortality = np.zeros((history, len(self.fishing)))
        for fleet, fishing in enumerate(self.fishing.values()):
            if fishing and fishing.fishing_mortality is not None:
                fishing_mortality[self.first_row :, fleet] = fishing.fishing_mortality
        if made_up := self.species.history:
            weights = made_up.shares or {name: 1.0 for name, fishing in self.fishing.items() if fishing}
            relative = made_up.relative(history - self.first_row)
            fishing_mortality[self.first_row :] = np.outer(relative, shares(weights, list(self.fishing)))
        return History(
            depletion=made_up.depletion if made_up else math.nan,
            has_catch=has_catch,
            catches=catches,
            fishing_mortality=fishing_mortality,
            catch_pattern=np.ones_like(self.intensity) if catches.shape[2] > 1 else self.intensity,
            rates=np.zeros((history, *self.intensity.shape)),
            landings=np.zeros((history, *self.intensity.shape)),
        )

    def _start(self, past: History) -> InitialEquilibrium:
        initial, (fleets, regions) = self.species.initial, self.intensity.shape
        if initial and initial.shares:
            weights = shares(initial.shares, list(self.fishing))
        else:
            activity = past.catches[: self.horizon.history_years].sum(axis=2) + past.fishing_mortality
            catching = np.array([fishing is not None for fishing in self.fishing.values()], dtype=float)
            weights = next((row for row in activity if row.any()), catching)
        numbers, survival = np.zeros((2, regions, len(self.schedule.ages)))
        return InitialEquilibrium(
            row=self.first_row,
            fishing_mortality=(initial.fishing_mortality if initial else None) or 0.0,
            depletion=(initial.depletion if initial else None) or math.nan,
            shares=weights / weights.sum(),
            numbers=numbers,
            survival=survival,
            rates=np.zeros((fleets, regions)),
        )

    def _check_start(self, start: InitialEquilibrium) -> None:
        if abs(start.reached_depletion - start.depletion) > 1e-8:
            raise SettingError(
                "initial.depletion",
                f"no steady fishing by these fleets holds the stock at {start.depletion}. "
                "Raise it, or give fishing_mortality.",
            )
        if start.reached_depletion == 0:
            raise SettingError(
                "initial.fishing_mortality", "the stock cannot sustain this, and would start empty. Lower it."
            )

    def _access(self) -> QuotaState:
        given_share = self._by_fleet("quota_share", math.nan)
        if not np.isnan(given_share).all():
            given_share /= np.nansum(given_share)
        catchability, unit, landings, mortality, current = np.zeros((5, *self.intensity.shape))
        share, current_share, market_share, carry_limit, threshold, effort_limit = np.zeros((6, len(self.fishing)))
        regions = self.fishery.regions
        return QuotaState(
            given_catchability=self._by_fleet("catchability", math.nan),
            given_share=given_share,
            is_bycatch=self._by_fleet("bycatch").astype(np.int64),
            catchability=catchability,
            effort_unit=unit,
            reference_landings=landings,
            reference_mortality=mortality,
            quota_share=share,
            current_share=current_share,
            market_share=market_share,
            carry_limit=carry_limit,
            catchability_sigma=self._by_fleet("catchability_sigma"),
            catchability_processes=np.array(
                [[process("catchability", self.name, fleet, region) for region in regions] for fleet in self.fishing]
            ),
            current_catchability=current,
            threshold=threshold,
            has_quota=np.zeros(len(self.fishing), np.int64),
            effort_limit=effort_limit,
            demand=new_demand(self.species.market, self.name, self.horizon.first_year),
            implementation_process=process("catch_implementation", self.name),
        )
