"""Loading drawn parameters into a deterministic model, many draws at a time.

Building a model takes milliseconds, and solving it some tens of microseconds. So the usual uncertain parameters
are computed for a batch of draws at once, as arrays, and copied into one model. Draws of any other parameter
each get a model of their own.
"""

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mse.compiled.structs import Array1, Array2, Floats, Struct
from mse.settings import Settings
from mse.study.hypothesis import Hypothesis
from mse.study.overrides import Key, split_key
from operating_models.analysis.deterministic_model import DeterministicModel, new_deterministic_model
from operating_models.analysis.loading import fishery_of
from operating_models.fishery import Fishery
from operating_models.fleets.selectivity import gear_blocks
from operating_models.fleets.time_blocks import time_blocks
from operating_models.processes.schedule import Schedule

_BATCH_CELLS = 200_000
"""Classes × length classes × draws in a batch, which keeps its arrays in the processor's cache."""
_NAME = r'(?:"[^"]*"|[^.]+)'
_TRAITS = r"(natural_mortality|weight|catch_weight|discard_weight|maturity|growth)"
_BATCHED = re.compile(
    rf"species\.{_NAME}\.(groups\.{_NAME}\.)?{_TRAITS}(\.\w+)?"
    rf"|species\.{_NAME}\.(life_history\.\w+|recruitment\.(r0|ssb0|steepness)|price|history\.depletion)"
    rf"|fleets\.{_NAME}\.{_NAME}\.((selectivity|retention)(\.\w+)?|catchability)"
    r"|.*(sigma|autocorrelation)"
)


class ParameterDraws(Struct):
    """Part of a stock's struct, and its contents in each draw."""

    target: Array1
    values: Array2


class Batch(Struct):
    """Draws that share a model."""

    model: DeterministicModel
    parameters: tuple[ParameterDraws, ...]


def _is_batched(fishery: Fishery, key: str) -> bool:
    if any(map(fishery._known_years, fishery.species)):
        return False
    table, name, *rest = (*split_key(key), "")
    movement = fishery.species[str(name)].movement if table == "species" else None
    moves_by_length = movement is not None and getattr(movement.switch, "by_length", False)
    return bool(_BATCHED.fullmatch(key)) and not (moves_by_length and {"growth", "life_history"} & {*rest})


def _with_array(holder: Any, key: Key, values: Floats) -> Any:
    """A copy of settings, not validated, with an array in place of one number."""
    if not key:
        return values
    name = str(key[0])
    if isinstance(holder, Settings):
        return holder.model_copy(update={name: _with_array(getattr(holder, name), key[1:], values)})
    return {**holder, name: _with_array(holder[name], key[1:], values)}


def _field(struct: Struct, name: str) -> Floats:
    word = struct._numba_type_.fields[name].word
    return struct._floats[word : word + 1]


def _inputs(fishery: Fishery, name: str, stock: Any) -> Iterator[tuple[Floats, Any]]:
    """Each part of a stock that a batched parameter can change, and its values."""
    species, biology = fishery.species[name], stock.biology
    schedule, recruitment = Schedule(species), species.recruitment
    fishing = [fleet.catches.get(name) for fleet in fishery.fleets.values()]
    yield biology.natural_mortality, schedule.natural_mortality()
    yield biology.weight, schedule.mean(schedule.weight, 0.0)
    yield biology.spawning_weight, schedule.spawning_weight()
    yield (
        stock.harvest.gear.blocks,
        gear_blocks(schedule, fishing, time_blocks(schedule, fishing, fishery._history_of(name)).spans),
    )
    yield _field(biology, "r0"), recruitment.r0
    yield _field(biology, "given_ssb0"), recruitment.ssb0
    yield _field(stock.yield_grid, "price"), species.price
    yield _field(stock.past, "depletion"), species.history and species.history.depletion
    for coefficient, values in recruitment.coefficients().items():
        yield _field(biology.curve, coefficient), values
    for fleet, each in enumerate(fishing):
        yield stock.access.given_catchability[fleet : fleet + 1], each and each.catchability


def _batch(model: DeterministicModel, fishery: Fishery, drawn: Mapping[str, Floats]) -> Batch:
    for key, values in drawn.items():
        fishery = _with_array(fishery, split_key(key), values[:, None, None])
    count = len(next(iter(drawn.values())))
    parameters = tuple(
        ParameterDraws(target=target.reshape(-1), values=np.array(np.reshape(values, (count, target.size))))
        for name, stock in zip(fishery.species, model.sector.season.stocks, strict=True)
        for target, values in _inputs(fishery, name, stock)
        if values is not None and np.size(values) == count * target.size
    )
    return Batch(model=model, parameters=parameters)


def _extremes(drawn: Mapping[str, Floats]) -> list[int]:
    """The draws in which a parameter, or the gap between two of one table, is highest or lowest.

    Settings are bounded by numbers or by each other, so if any draw is impossible, one of these is.
    """
    pairs = [(a, b) for a, b in itertools.combinations(drawn, 2) if split_key(a)[:2] == split_key(b)[:2]]
    series = [*drawn.values(), *(drawn[a] - drawn[b] for a, b in pairs)]
    return sorted({int(position) for values in series for position in (values.argmin(), values.argmax())})


def fishery_in_draw(hypothesis: Hypothesis, drawn: Mapping[str, Floats], draw: int) -> Fishery:
    """The validated fishery of one draw."""
    model = hypothesis.with_draws({key: values[draw] for key, values in drawn.items()}, draw, "Draw")
    assert isinstance(model, Fishery)
    return model


def batches(hypothesis: Hypothesis, drawn: Mapping[str, Floats], count: int) -> Iterator[tuple[Batch, range]]:
    """Each batch, and the draws that it holds. An impossible draw is refused."""
    fishery = fishery_of(hypothesis)
    if not drawn or not all(_is_batched(fishery, key) for key in drawn):
        for draw in range(count):
            model = new_deterministic_model(fishery_in_draw(hypothesis, drawn, draw))
            yield Batch(model=model, parameters=()), range(draw, draw + 1)
        return
    for draw in _extremes(drawn):
        fishery_in_draw(hypothesis, drawn, draw)
    model, schedules = new_deterministic_model(fishery), [Schedule(species) for species in fishery.species.values()]
    cells = max(len(each.ages) * (1 if each.species.life_history else len(each.lengths)) for each in schedules)
    size = max(10, _BATCH_CELLS // cells)
    for first in range(0, count, size):
        draws = range(first, min(count, first + size))
        with np.errstate(invalid="ignore", divide="ignore"):
            batch = _batch(model, fishery, {key: values[draws] for key, values in drawn.items()})
        for parameter in batch.parameters:
            for broken in np.flatnonzero(~np.isfinite(parameter.values).all(axis=1))[:1]:
                fishery_in_draw(hypothesis, drawn, first + broken)
        yield batch, draws
