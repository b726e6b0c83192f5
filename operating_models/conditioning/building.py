"""From a fishery's settings and a list of series to the struct that the objective works on."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import SettingError, require_known
from mse.estimation.least_squares import Source, new_regression, penalties
from mse.interfaces.horizon import Horizon
from mse.numerics.random import log_sigma
from mse.simulation.decision import STATUS
from mse.simulation.record import new_truth
from operating_models.conditioning.fittable import require_fittable
from operating_models.conditioning.gear_tables import CurveGrid, GearTables, spans_of
from operating_models.conditioning.inputs import Input, pooled_lengths
from operating_models.conditioning.likelihood_components import LikelihoodComponent
from operating_models.conditioning.objective import FIRST_COMPONENT, ON_DEPLETION, ON_VALUE, RATES, StockModel
from operating_models.conditioning.parameters import RECRUITMENT, CurvePlace, Parameters
from operating_models.conditioning.tangent import TABLES, new_tangent
from operating_models.conditioning.transforms import ATTRACTION, INITIAL_F, MORTALITY, RESIDENCE, ParameterValues
from operating_models.equations.growth import MID_YEAR
from operating_models.fishery import Fishery
from operating_models.fleets.time_blocks import time_blocks
from operating_models.observation.samples import ageing_matrix
from operating_models.processes.schedule import Schedule
from operating_models.settings.curves import Form, Logistic, check_by_age
from operating_models.settings.fit import ParameterPrior
from operating_models.settings.regions import check_weights, intensities
from operating_models.settings.species import InitialState, Species

_TOLERANCE = 1e-9
_FEWEST_FOR_SIGMA = 5


class ModelBuilder:
    """`fishery` has one species and no process error. The keys in its errors are relative to the species."""

    def __init__(
        self, fishery: Fishery, years: range, inputs: Sequence[Input], estimate: Sequence[str], is_strict: bool
    ) -> None:
        (self.name, self.species), self.years, self.inputs = next(iter(fishery.species.items())), years, inputs
        for name in self.species.fit.surveys.keys() & fishery.fleets:
            raise SettingError(f"fit.surveys.{name}", "is also the name of a fleet. Give the survey a name of its own.")
        require_fittable(fishery, self.name)
        self.settings, self.parameters = self.species.fit, Parameters(fishery, self.name)
        # Given its length, a fish's age says next to nothing of selectivity.
        samples = [each for each in inputs if each.series.bins and not each.key_class]
        informed = {f"{each.gear}.selectivity" for each in samples}
        informed |= {f"{each.gear}.retention" for each in inputs if each.series.kind.startswith("discard")}
        self.parameters.choose(estimate, informed, is_strict)
        self.has_residuals = RECRUITMENT in estimate
        if self.has_residuals and not self.species.recruitment.sigma:
            raise SettingError("recruitment.sigma", "must be above 0 for recruitment to be estimated.")
        if self.parameters.values[INITIAL_F].is_estimated:
            # An estimated level replaces a stated depletion.
            initial = InitialState(
                fishing_mortality=0.0, shares=self.species.initial.shares if self.species.initial else None
            )
            self.species = self.species.model_copy(update={"initial": initial})
            fishery = fishery.model_copy(update={"species": {self.name: self.species}})
        self.fishery, self.schedule = fishery, Schedule(self.species)
        self.gears = [*fishery.fleets, *self.settings.surveys]
        self.horizon = Horizon(first_year=years[0], last_year=years[-1], final_year=years[-1])
        self.state = fishery.prepare(self.horizon)
        self.stock = self.state.sector.season.stocks[0]
        times = time_blocks(self.schedule, fishery._fishing(self.name).values(), years[self.stock.start.row :])
        self.starts = [span.first_year for span in times.spans]
        # A level that is solved from a depletion has a place in the search, where it is held still.
        searched = [
            each.is_estimated or (i == INITIAL_F and self.stock.start.depletion < 1)
            for i, each in enumerate(self.parameters.values)
        ]
        self.position = np.where(searched, np.cumsum(searched) - 1, -1)
        self.shared = sum(searched)

    def build(self, catch_columns: Sequence[int], starts: int) -> StockModel:
        """`catch_columns` is empty if the catches are those of the fishery's data."""
        stock, rows, listed = self.stock, len(self.years), self.parameters.values
        residuals = self._residual_rows()
        size = self.shared + len(residuals)
        if not size:
            raise SettingError("estimate", "names nothing that these data can estimate. Add r0.")
        values, positions = self._values(), np.cumsum([each.begins_source for each in self.inputs]) - 1
        components = [new_component(self, i, each, size) for i, each in zip(positions, self.inputs, strict=True)]
        gear, priors = self._gear(), self._priors()
        sources = [penalties() for _ in range(FIRST_COMPONENT)]
        sources += [self._source(each) for each in self.inputs if each.begins_source]
        sources[RATES].is_random = False
        observations = sum(each.observed.size for each in components) + len(priors) + 2 * rows + size
        regression = new_regression(size, sources, observations, FIRST_COMPONENT + len(components), starts)
        regression.search.absolute_tolerance = _TOLERANCE
        has_prior = {target for kind, target, _ in priors if kind == ON_VALUE}
        fixed = stock.biology.deviations.factors[:, 0].copy()
        fixed[residuals] = stock.biology.deviations.regimes[residuals]
        centres = np.reshape([prior.centre_and_weight() for *_, prior in priors], (-1, 2))
        recruitment = self.species.recruitment
        return StockModel(
            regression=regression,
            fishery=self.state,
            truth=new_truth(self.fishery.outline(), self.horizon),
            status=self.fishery._hook("status", self.state, STATUS),
            stock=stock,
            values=values,
            gear=gear,
            tangent=new_tangent(stock, values, gear.tables, len(self.gears), size),
            components=tuple(components),
            start=self._point([each.start for each in listed]),
            other_start=self._point(self._swapped()),
            spawners_per_recruit=stock.points.ssb0 / stock.biology.r0 if recruitment.r0 else 1.0,
            has_shares=bool(self.species.initial and self.species.initial.shares),
            catch_columns=np.array(catch_columns, int),
            shapes=np.array(
                [
                    at
                    for i, at in enumerate(self.position)
                    if listed[i].is_estimated and listed[i].is_shape and i not in has_prior
                ],
                int,
            ),
            prior_kind=np.array([kind for kind, *_ in priors], int),
            prior_target=np.array([target for _, target, _ in priors], int),
            prior_is_log=np.array([prior.is_log for *_, prior in priors], int),
            prior_mean=centres[:, 0],
            prior_weight=centres[:, 1],
            first_residual=residuals.start,
            end_residual=residuals.stop,
            sigma=recruitment.sigma,
            autocorrelation=recruitment.autocorrelation,
            fixed_factors=fixed,
            fished=np.zeros((len(self.gears), rows)),
            seen=np.zeros(rows),
            prior_place=np.zeros(len(priors), np.int64),
        )

    def _point(self, numbers: Sequence[float]) -> Floats:
        """The point of the search at which the values are these."""
        listed = zip(self.parameters.values, numbers, self.position, strict=True)
        return np.array(
            [
                each.searched(number - (numbers[each.base] if each.base >= 0 else 0))
                for each, number, at in listed
                if at >= 0
            ]
        )

    def _swapped(self) -> list[float]:
        """Landings show only selectivity × retention, so a search can end with the two swapped. This starts so."""
        numbers, curves = [each.start for each in self.parameters.values], self.parameters.curves
        for gear in self.fishery.fleets:
            one, other = (curves[gear, what, 0] for what in ("selectivity", "retention"))
            are_alike = (
                all(isinstance(each.curve, Logistic) for each in (one, other))
                and one.curve.by_length == other.curve.by_length
            )
            spans = slice(one.at, one.at + 2), slice(other.at, other.at + 2)
            if are_alike and all((self.position[span] >= 0).all() for span in spans):
                numbers[spans[0]], numbers[spans[1]] = numbers[spans[1]], numbers[spans[0]]
        return numbers

    def _residual_rows(self) -> range:
        """The last year is only there to hold the state after the data."""
        history = self.years[self.stock.start.row : -1]
        first, last = self.settings.recruitment_years or (history[0], history[-1])
        if self.has_residuals and not (first <= last and first <= history[-1] and history[0] <= last):
            raise SettingError("fit.recruitment_years", f"must be [first, last], within {history[0]} to {history[-1]}.")
        rows = range(max(first, history[0]) - self.years[0], min(last, history[-1]) - self.years[0] + 1)
        return rows if self.has_residuals else range(0)

    def _priors(self) -> list[tuple[int, int, ParameterPrior]]:
        names = {each.name: i for i, each in enumerate(self.parameters.values) if each.is_estimated}
        require_known("fit.priors", self.settings.priors, names, "estimated parameter")
        priors: list[tuple[int, int, ParameterPrior]] = [
            (ON_VALUE, names[name], prior) for name, prior in self.settings.priors.items()
        ]
        history = self.years[self.stock.start.row : -1]
        for prior in self.settings.depletion_priors:
            if prior.year not in history:
                raise SettingError(
                    "fit.depletion_priors", f"the year {prior.year} is not within {history[0]} to {history[-1]}."
                )
            priors.append((ON_DEPLETION, prior.year - self.years[0], prior))
        return priors

    def _values(self) -> ParameterValues:
        listed, movement, regions = self.parameters.values, self.species.movement, len(self.fishery.regions)
        moves = any(each.is_estimated for each in listed[RESIDENCE : ATTRACTION + 2 * regions])
        self.stock.biology.mover.moves |= moves
        start, base = np.array([each.start for each in listed]), np.array([each.base for each in listed])
        return ParameterValues(
            value=start.copy(),
            jacobian=np.zeros((len(listed), self.shared)),
            position=self.position,
            transform=np.array([each.transform for each in listed]),
            low=np.array([each.low for each in listed]),
            high=np.array([each.high for each in listed]),
            base=base,
            gap=start - np.where(base >= 0, start[base], 0.0),
            relative_mortality=self.stock.biology.natural_mortality / start[MORTALITY],
            switched=self.schedule.mean(self.schedule.of((movement and movement.switch) or 0.0), 0.0),
            movement_jacobian=np.zeros((len(self.schedule.ages) * moves, regions**2, self.shared)),
        )

    def _grid(self, place: CurvePlace) -> CurveGrid:
        curve, ages = place.curve, np.arange(self.species.max_age + 1.0)
        by_length = bool(getattr(curve, "by_length", False))
        sizes, own = self.schedule.lengths if by_length else ages, self.position[place.at : place.at + place.size]
        first, end = (own[own >= 0].min(), own.max() + 1) if (own >= 0).any() else (0, 0)
        grid = np.zeros((1 + end - first, len(sizes)))
        grid[0] = curve.at_size(sizes) if isinstance(curve, Form) else curve
        form = getattr(curve, "curve", "list" if isinstance(curve, tuple) else "number")
        return CurveGrid(form=form, by_length=by_length, at=place.at, first=first, end=end, sizes=sizes, grid=grid)

    def _gear(self) -> GearTables:
        schedule, places = self.schedule, list(self.parameters.curves)
        for name, survey in self.settings.surveys.items():
            check_by_age(
                f"fit.surveys.{name}.selectivity", survey.selectivity, self.species.max_age, self.species.has_growth
            )
        in_force = [
            [places.index(self.parameters.place_in(gear, what, year)) for what in ("selectivity", "retention")]
            for year in self.starts
            for gear in self.gears
        ]
        middle, landed = schedule.distribution(MID_YEAR), schedule.catch_weight
        discarded = landed if schedule.discard_weight is None else schedule.discard_weight
        opening = schedule.distribution(0.0) * schedule.weight
        pairs: list[tuple[Any, Any]] = [
            (middle, 0),
            (0, middle),
            (middle * discarded, middle * (landed - discarded)),
            (0, middle * landed),
            (opening, 0),
        ]
        present = (schedule.distribution(0.0) + middle + schedule.distribution(1.0)) > 0
        selected, retained = np.zeros((2, middle.shape[1]))
        return GearTables(
            curves=tuple(map(self._grid, self.parameters.curves.values())),
            in_force=np.array(in_force),
            gears=len(self.gears),
            ages=self.species.max_age + 1,
            reach=spans_of(present),
            weights=np.array([np.broadcast_to(each, middle.shape) for pair in pairs for each in pair]),
            tables=np.zeros((len(in_force) * TABLES, len(middle), 1 + self.shared)),
            selected=selected,
            retained=retained,
        )

    def _source(self, each: Input) -> Source:
        kind, settings = each.series.kind, self.settings
        if kind == "discard_rate":
            return Source(name=each.name, given_sigma=log_sigma(settings.discard_cv))
        if kind != "indices":
            is_lognormal = settings.compositions == "lognormal" and not each.key_class
            return Source(
                name=each.name,
                given_sigma=math.nan if is_lognormal else 1.0,
                is_log=is_lognormal,
                is_random=is_lognormal,
                is_weighted=is_lognormal,
            )
        # Too few values cannot give their own variance.
        is_short = each.column < 0 and len(each.series.recorded) < _FEWEST_FOR_SIGMA
        given = float(np.mean([*map(log_sigma, each.series.cv.values())] or 0.3)) if is_short else math.nan
        return Source(
            name=each.name, has_offset=True, least_sigma=settings.least_index_sigma or 1e-5, given_sigma=given
        )


_NO_FISH = 1e-9


def _regions(each: Input, fishery: Fishery, species: Species) -> Floats:
    regions, survey = fishery.regions, species.fit.surveys.get(each.gear)
    if each.region:
        return np.array([region == each.region for region in regions], float)
    if survey:
        check_weights(f"fit.surveys.{each.gear}.regions", survey.regions, regions)
        return intensities(survey.regions, regions)
    is_index = each.series.kind == "indices"
    return intensities(fishery.fleets[each.gear].regions if is_index else None, regions)


def _bins(each: Input, schedule: Schedule) -> tuple[Floats, Any, dict[str, Any]]:
    """The age or length of each bin, the bin of each of the series' own, and how fish fall into them."""
    series, species, max_age = each.series, schedule.species, schedule.species.max_age
    none: dict[str, Any] = {"bin_of_length": np.zeros(0, np.int64), "binning": np.ones((max_age + 1, 1))}
    if not series.bins:
        return np.zeros(1), np.zeros(0, np.int64), none
    if not species.has_growth and (each.key_class or not series.kind.endswith("ages")):
        raise SettingError("growth", "missing, and the data hold lengths. Add it, or leave those out.")
    if series.kind.endswith("ages"):
        key, ageing_sd = species.fit.ageing_of(series.kind, each.gear)
        check_by_age(f"fit.{key}", ageing_sd, max_age, False)
        ages = np.minimum(np.array(series.bins, int), max_age)
        labels = np.unique(ages)
        read_as = np.eye(len(labels))[np.maximum(0, np.searchsorted(labels, range(max_age + 1), "right") - 1)]
        binning = ageing_matrix(ageing_sd, max_age) @ read_as
        return labels, np.searchsorted(labels, ages), none | {"binning": np.where(binning > 1e-14, binning, 0.0)}
    edges, pooling = pooled_lengths(series.edges)
    return (
        edges,
        pooling,
        none | {"bin_of_length": np.maximum(0, np.searchsorted(edges, schedule.lengths, "right") - 1)},
    )


def new_component(builder: ModelBuilder, position: int, each: Input, size: int) -> LikelihoodComponent:
    """The working space of an input whose source is at a position, in a search of `size` parameters."""
    series, schedule, rows = each.series, builder.schedule, len(builder.years)
    (labels, pooling, sorting), classes = _bins(each, schedule), len(schedule.ages)
    observed = np.full((rows, len(labels)), np.nan)
    for year, value in series.recorded.items() if each.column < 0 else ():
        if year in builder.years:
            observed[year - builder.years[0]] = np.bincount(pooling, np.ravel(value)) if series.bins else value
    is_alive = series.kind in ("indices", "survey_ages")
    distribution = schedule.distribution(series.timing if is_alive else MID_YEAR)
    if each.key_class:
        distribution = distribution * each.key_class.shares(schedule.edges)
        observed[:] = observed if distribution.max() > _NO_FISH else np.nan
    is_lognormal = builder.settings.compositions == "lognormal" and not each.key_class
    by_length = sorting["bin_of_length"]
    held = (
        distribution @ np.eye(len(labels))[by_length] if len(by_length) else sorting["binning"][schedule.ages]
    ).T > 0
    gear, keyed = builder.gears.index(each.gear), len(builder.starts) * (series.kind != "discard_rate")
    return LikelihoodComponent(
        name=each.name,
        kind=series.kind,
        column=each.column,
        gear=gear,
        source=FIRST_COMPONENT + position,
        regions=_regions(each, builder.fishery, builder.species),
        timing=series.timing,
        trend=builder.state.sector.efficiency[:, gear] if each.gear in builder.fishery.fleets else np.ones(rows),
        is_lognormal=is_lognormal,
        length=each.key_class.start if each.key_class else math.nan,
        variance_power=builder.settings.variance_power,
        weighs_by_expected=is_lognormal and builder.settings.variance_from == "expected",
        observed=observed,
        precision=series.precision(builder.years),
        pooling=pooling,
        labels=labels,
        distribution=distribution * schedule.weight if series.kind == "indices" else distribution,
        **sorting,
        reach=spans_of(held & distribution.any(axis=1)),
        keys=np.zeros((2 * keyed, classes * len(labels), 1 + builder.shared)),
        place=np.full(rows, -1),
        size=np.zeros(rows),
        shares=np.zeros_like(observed),
        expected=np.zeros_like(observed),
        jacobian=np.zeros((len(labels) + 1, size)),
        weights=np.zeros(classes),
    )
