"""What each fleet selects, keeps and kills of a species, by time block and year (equations 8, 9 and 16)."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.interfaces.truth import Truth
from mse.numerics.random import normal, process
from operating_models.equations.growth import MID_YEAR
from operating_models.fleets.minimum_size import legal_share, size_in_force
from operating_models.fleets.time_blocks import Span, curves_in, schedule_in, time_blocks
from operating_models.processes.schedule import Schedule
from operating_models.settings.fleet import Fishing
from operating_models.state import Gear

_TABLES = _SELECTIVITY, _RETAINED, _CAUGHT_WEIGHT, _LANDED_WEIGHT, _EXPLOITABLE_WEIGHT = range(5)
_BY_SIZE = (_RETAINED, _CAUGHT_WEIGHT, _LANDED_WEIGHT)


def _tables(usual: Schedule, fishing: Fishing, span: Span) -> list[Floats]:
    schedule, (selected, retained) = schedule_in(usual, fishing, span), curves_in(usual, fishing, span)
    landed = retained * schedule.catch_weight
    caught = selected * schedule.catch_weight
    if schedule.discard_weight is not None:
        caught = landed + (selected - retained) * schedule.discard_weight
    means = [schedule.mean(values, MID_YEAR) for values in (selected, retained, caught, landed)]
    return [*means, schedule.mean(selected * schedule.weight, 0.0)]


def gear_blocks(schedule: Schedule, fleets: Sequence[Fishing | None], spans: Sequence[Span]) -> Floats:
    """The gear's tables as [..., time block, table, fleet, class]."""
    cells = {
        (block, table, fleet): values
        for block, span in enumerate(spans)
        for fleet, fishing in enumerate(fleets)
        if fishing
        for table, values in enumerate(_tables(schedule, fishing, span))
    }
    *draws, classes = np.broadcast_shapes(*{values.shape for values in cells.values()})
    blocks = np.zeros((*draws, len(spans), len(_TABLES), len(fleets), classes))
    for (block, table, fleet), values in cells.items():
        blocks[..., block, table, fleet, :] = values
    return blocks


def _tables_by_size(schedule: Schedule, fleets: Sequence[Fishing | None], spans: Sequence[Span]) -> Floats:
    shares = schedule.distribution(MID_YEAR)
    tables = np.zeros((len(spans), len(_BY_SIZE), len(fleets), len(shares), len(schedule.edges)))
    for block, span in enumerate(spans):
        for fleet, fishing in enumerate(fleets):
            if fishing:
                own, (selected, retained) = schedule_in(schedule, fishing, span), curves_in(schedule, fishing, span)
                unkept = own.catch_weight if own.discard_weight is None else own.discard_weight
                weights = (1.0, own.catch_weight - unkept, own.catch_weight)
                kept = np.array([shares * retained * weight for weight in weights])
                tables[block, :, fleet, :, :-1] = np.cumsum(kept[..., ::-1], axis=-1)[..., ::-1]
                tables[block, 1, fleet] += schedule.mean(selected * unkept, MID_YEAR)[:, None]
    return tables.reshape(len(spans) * len(_BY_SIZE), -1, len(schedule.edges))


def new_gear(
    schedule: Schedule,
    species: str,
    fleets: Mapping[str, Fishing | None],
    years: Sequence[int],
    first_row: int,
    first_varied: int,
    by_size: bool,
) -> Gear:
    """The gear of all fleets on a species. Before `first_row` it is that of `first_row`."""
    catching = [i for i, fishing in enumerate(fleets.values()) if fishing]
    times = time_blocks(schedule, fleets.values(), years[first_row:])
    blocks = gear_blocks(schedule, [*fleets.values()], times.spans)
    current = np.zeros_like(blocks[0])
    survival = np.array([fishing.discard_survival if fishing else 0.0 for fishing in fleets.values()])
    sigma = np.array([fishing.selectivity_sigma if fishing else 0.0 for fishing in fleets.values()])
    return Gear(
        selectivity=current[_SELECTIVITY],
        retained=current[_RETAINED],
        caught_weight=current[_CAUGHT_WEIGHT],
        landed_weight=current[_LANDED_WEIGHT],
        exploitable_weight=current[_EXPLOITABLE_WEIGHT],
        dead_selectivity=np.zeros_like(current[0]) if survival.any() else current[_SELECTIVITY],
        fleets=np.array(catching, np.int64),
        discard_survival=survival,
        has_survivors=bool(survival.any()),
        current=current,
        blocks=blocks.reshape(-1, *blocks.shape[2:]),
        block_of_year=np.pad(times.of_year, (first_row, 0), constant_values=times.usual_of_year[0]),
        usual_block_of_year=np.pad(times.usual_of_year, (first_row, 0), "edge"),
        by_size=_tables_by_size(schedule, [*fleets.values()], times.spans) if by_size else np.zeros((0, 0, 0)),
        length_width=schedule.edges[1],
        sigma=sigma,
        processes=np.array([process("selectivity", species, fleet) for fleet in fleets], np.int64),
        first_varied=first_varied,
    )


@builtin_kernel
def load_gear(gear: Gear, block: int) -> None:
    """Make the curves of a time block current, without their yearly variation."""
    current = gear.current
    if block != gear.loaded_block:
        gear.loaded_block = block
        for table in range(len(current)):
            for fleet in gear.fleets:
                for c in range(current.shape[2]):
                    current[table, fleet, c] = gear.blocks[block * len(current) + table, fleet, c]


@builtin_kernel
def discard_undersized(gear: Gear, truth: Truth, species: int, year: int) -> None:
    """A `Process`: retain no fish below the minimum size."""
    size = size_in_force(truth, species, year)
    if size <= 0.0:
        return
    gear.loaded_block = -1
    classes = gear.current.shape[2]
    cut = int(min(size / gear.length_width, gear.by_size.shape[2] - 2.0))
    legal = legal_share(size, gear.length_width, cut)
    for table in range(len(_BY_SIZE)):
        values = gear.by_size[gear.block_of_year[year] * len(_BY_SIZE) + table]
        for fleet in gear.fleets:
            for c in range(classes):
                row = fleet * classes + c
                gear.current[_BY_SIZE[table], fleet, c] = (
                    legal * values[row, cut] + (1.0 - legal) * values[row, cut + 1]
                )


@builtin_kernel
def vary_gear(gear: Gear, truth: Truth, species: int, year: int) -> None:
    """A `Process`: shift the logit of each fleet's current selectivity by its draw for the year."""
    if year < gear.first_varied:
        return
    gear.loaded_block = -1
    for fleet in gear.fleets:
        odds = math.exp(gear.sigma[fleet] * normal(truth.key, gear.processes[fleet], truth.first_year + year))
        for c in range(gear.current.shape[2]):
            ratio = odds / (1.0 + gear.selectivity[fleet, c] * (odds - 1.0))
            for table in range(len(gear.current)):
                gear.current[table, fleet, c] *= ratio


@builtin_kernel
def release_survivors(gear: Gear, landed_share: Floats) -> None:
    """Set `dead_selectivity`, given the share of its marketable catch that each fleet lands."""
    if gear.has_survivors:
        for fleet in gear.fleets:
            for c in range(gear.dead_selectivity.shape[1]):
                discarded = gear.selectivity[fleet, c] - landed_share[fleet] * gear.retained[fleet, c]
                gear.dead_selectivity[fleet, c] = gear.selectivity[fleet, c] - gear.discard_survival[fleet] * discarded
