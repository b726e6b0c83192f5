"""A species' biology by class and length, and averages over length."""

import copy
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import SettingError
from operating_models.settings.by_group import ByGroup, in_group
from operating_models.settings.growth import length_edges
from operating_models.settings.species import Species

_MOST_LENGTH_CLASSES = 5000


def _stacked(groups: list[Floats]) -> Floats:
    return groups[0] if len(groups) == 1 else np.concatenate(np.broadcast_arrays(*groups), axis=-2)


class Schedule:
    """Values as [class, length], where a class is an age within a growth group, ages running fastest.

    A value that is the same in all classes, or at all lengths, has one row or column. A species whose numbers are
    arrays of shape [draw, 1, 1] gives values with that leading axis, so all arithmetic on settings must broadcast.
    """

    def __init__(self, species: Species) -> None:
        self.species = species
        self.groups = species.complete_groups()
        self.ages = np.tile(np.arange(species.max_age + 1), len(self.groups))
        self._growth = [group.growth for group in self.groups if group.growth]
        self.edges = length_edges(self._growth, species.length_width) if self._growth else np.zeros(2)
        if len(self.edges) > _MOST_LENGTH_CLASSES:
            raise SettingError(
                "length_width", f"gives over {_MOST_LENGTH_CLASSES} length classes. Widen them; lengths are in cm."
            )
        self.lengths = (self.edges[:-1] + self.edges[1:]) / 2
        self.distribution = functools.cache(self._distribution)

    def _distribution(self, timing: float) -> Floats:
        """The share of each class in each length class, at a fraction of the year."""
        if not self._growth:
            return np.ones((len(self.ages), 1))
        return _stacked([curve.distribution(self.species.max_age, timing, self.edges) for curve in self._growth])

    def with_traits(self, traits: Mapping[str, Any]) -> "Schedule":
        """The same classes and lengths, with these traits in place of every group's own."""
        if not traits:
            return self
        changed = copy.copy(self)
        for cached in ("weight", "catch_weight", "discard_weight"):
            vars(changed).pop(cached, None)
        changed.groups = [
            group.model_copy(update={key: in_group(value, name) for key, value in traits.items()})
            for name, group in zip(self.species.groups or [None], self.groups, strict=True)
        ]
        return changed

    def in_year(self, year: int | None) -> "Schedule":
        """With what is known of one year. For None, it is the usual one."""
        known = self.species.years.get(str(year))
        return self.with_traits(known.traits()) if known else self

    def known_numbers(self, year: int | None) -> Floats:
        """By class, with NaN where they are not known."""
        numbers, known = (
            np.full((len(self.groups), self.species.max_age + 1), np.nan),
            self.species.years.get(str(year)),
        )
        if known and known.numbers is not None:
            numbers[:, known.first_age :] = [in_group(known.numbers, name) for name in self.species.groups or [None]]
        return numbers.ravel()

    def of(self, value: Any) -> Floats:
        """A number, a list by age, or a curve, spread over [class, length]."""
        if isinstance(value, ByGroup):
            return self._by_group([value.groups[name] for name in self.species.groups])
        if hasattr(value, "at_size"):
            value = value.at_size(self.lengths if value.by_length else self.ages[:, None].astype(float))
        elif isinstance(value, tuple):
            value = np.array(value)[self.ages, None]
        return np.atleast_2d(value)

    def _by_group(self, values: Sequence[Any]) -> Floats:
        if len(values) == 1:
            return self.of(values[0])
        return _stacked([self._in_each_class(self.of(value))[..., : self.species.max_age + 1, :] for value in values])

    def _in_each_class(self, values: Floats) -> Floats:
        return values * np.ones((len(self.ages), 1))

    def mean(self, values: Floats, timing: float) -> Floats:
        """The average over each class's lengths, at a fraction of the year."""
        if values.shape[-1] == 1:
            return self._in_each_class(values)[..., 0]
        return np.asarray(np.vecdot(values, self.distribution(timing)))

    @functools.cached_property
    def weight(self) -> Floats:
        """kg"""
        return self._by_group([group.weight for group in self.groups])

    @functools.cached_property
    def catch_weight(self) -> Floats:
        """kg"""
        return self._by_group([group.catch_weight or group.weight for group in self.groups])

    @functools.cached_property
    def discard_weight(self) -> Floats | None:
        """Of the fish that are not retained, in kg, if it is not their `catch_weight`."""
        if all(group.discard_weight is None for group in self.groups):
            return None
        return self._by_group([group.discard_weight or group.catch_weight or group.weight for group in self.groups])

    def natural_mortality(self) -> Floats:
        """By class."""
        return self.mean(self._by_group([group.natural_mortality for group in self.groups]), 0.0)

    def spawning_weight(self) -> Floats:
        """Fecundity, or else weight × maturity, by class."""
        output = self.weight * self._by_group([0.0 if group.fecundity else group.maturity for group in self.groups])
        if any(group.fecundity for group in self.groups):
            output = output + self._by_group([group.fecundity or 0.0 for group in self.groups])
        return self.mean(output, self.species.spawning_time) * (self.ages >= self.species.first_mature_age)

    def size_classes(self) -> list[int]:
        """The length class of each class's mean length, or its age if there is no growth."""
        if not self._growth:
            return list(self.ages)
        ages = np.arange(self.species.max_age + 1.0)
        means = np.concatenate([curve.mean_length(ages) for curve in self._growth])
        return list(np.searchsorted(self.edges, means, side="right") - 1)
