"""The numbers of a species and its gears that can be estimated, with their names and their scales in the search."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mse.errors import SettingError, suggestion
from mse.study.overrides import Key
from operating_models.conditioning.transforms import ATTRACTION, INITIAL_F, LINEAR, LOG, LOGIT, MORTALITY
from operating_models.fishery import Fishery
from operating_models.settings.curves import DiscardOgive, DoubleNormal, Logistic
from operating_models.settings.regions import shares

RECRUITMENT = "recruitment"
_STARTING_F = 0.1
_SYNONYMS = {"b0": "ssb0", "m": "natural_mortality"}


@dataclass(frozen=True, kw_only=True)
class Value:
    """One number: `low` + e^x, x itself, or a logistic of x from `low` to `high`, plus any `base`."""

    name: str
    start: float
    key: Key | None = None
    """Its place in the fishery file. Without one, it cannot be estimated."""
    transform: int = LOG
    low: float = 0.0
    high: float = 1.0
    base: int = -1
    """The position of a value that it is measured from."""
    is_usual: bool = True
    """Whether naming its group estimates it. If not, it must be named itself."""
    is_shape: bool = False
    """If so it has a weak penalty, since data often leave one side of a curve open, or favour an initial F of 0."""
    is_estimated: bool = False

    def searched(self, number: float) -> float:
        """The point of the search at which it is this far above its base, moved off the ends of its range."""
        if self.transform == LOGIT:
            share = min(max((number - self.low) / (self.high - self.low), 1e-3), 1 - 1e-2)
            return math.log(share / (1 - share))
        return number if self.transform == LINEAR else math.log(max(number - self.low, 1e-6))


class CurvePlace(NamedTuple):
    """A curve of the fishery file, and where its values begin."""

    curve: Any
    at: int
    size: int


def _curve_values(curve: Any, name: str, key: Key, at: int) -> Iterator[Value]:
    def value(field: str, **how: Any) -> Value:
        return Value(name=f"{name}.{field}", start=getattr(curve, field), key=(*key, field), is_shape=True, **how)

    if isinstance(curve, Logistic):
        yield value("l50") if curve.by_length else value("a50", transform=LINEAR)
        yield value("l95" if curve.by_length else "a95", base=at)
    elif isinstance(curve, DoubleNormal):
        yield value("peak", transform=LOG if curve.by_length and curve.peak > 0 else LINEAR)
        yield from (value("left"), value("right"))
    elif isinstance(curve, DiscardOgive):
        yield from (value("l50"), value("width"), value("maximum", transform=LOGIT, is_usual=curve.maximum < 1))
    elif isinstance(curve, tuple):
        # Ages at exactly 0 or 1 stay there, and the 1 fixes the curve's scale.
        for age, share in enumerate(curve):
            own = (*key, age) if 0 < share < 1 else None
            yield Value(name=f"{name}.{age}", start=share, key=own, transform=LOGIT, is_shape=True)
    elif isinstance(curve, float):
        is_partial = 0 < curve < 1 and key[-1] == "retention"
        yield Value(name=name, start=curve, key=key if is_partial else None, transform=LOGIT, is_shape=True)
    if isinstance(curve, Logistic | DoubleNormal):
        yield value("asymptote", transform=LOGIT, is_usual=False)


class Parameters:
    """Every value of one species, in the order in which the kernels read them."""

    def __init__(self, fishery: Fishery, name: str) -> None:
        self.fishery, self.name, self.species = fishery, name, fishery.species[name]
        self.values = [*self._biology(), *self._movement()]
        self.curves: dict[tuple[str, str, int], CurvePlace] = {}
        """By gear, "selectivity" or "retention", and first year. The first curve of each has the year 0."""
        for fleet, fishing in fishery._fishing(name).items():
            own = fishing.selectivity
            if own is None and self.species.life_history:
                own = self.species.life_history.selectivity()
            for what, curve in (("selectivity", own), ("retention", fishing.retention)):
                self._add(
                    fleet, what, 0, curve, ("fleets", fleet, name, what) if getattr(fishing, what) is not None else None
                )
                for i, block in enumerate(fishing.blocks):
                    if (curve := getattr(block, what)) is not None:
                        self._add(fleet, what, block.first_year, curve, ("fleets", fleet, name, "blocks", i, what))
        for survey, settings in self.species.fit.surveys.items():
            self._add(
                survey,
                "selectivity",
                0,
                settings.selectivity,
                ("species", name, "fit", "surveys", survey, "selectivity"),
            )
            self._add(survey, "retention", 0, 1.0, None)

    def _add(self, gear: str, what: str, year: int, curve: Any, key: Key | None) -> None:
        name, at = f"{gear}.{year}.{what}" if year else f"{gear}.{what}", len(self.values)
        values = list(_curve_values(curve, name, key or ("",), at))
        self.values += values if key else [replace(each, key=None) for each in values]
        self.curves[gear, what, year] = CurvePlace(curve, at, len(values))

    def _biology(self) -> Iterator[Value]:
        species, recruitment, key = self.species, self.species.recruitment, ("species", self.name)
        scale = "r0" if recruitment.r0 else "ssb0"
        yield Value(name=scale, start=getattr(recruitment, scale), key=(*key, "recruitment", scale))
        # M by age is scaled as a whole, and reported at the oldest age.
        mortality = species.natural_mortality
        is_free = mortality is not None and not any(group.natural_mortality for group in species.groups.values())
        oldest = float(np.ravel(mortality)[-1]) if mortality is not None else 0.0
        yield Value(
            name="natural_mortality",
            start=oldest or 1.0,
            key=(*key, "natural_mortality") if is_free and oldest else None,
        )
        yield Value(
            name="steepness",
            start=recruitment.steepness or math.nan,
            key=(*key, "recruitment", "steepness") if recruitment.curve in ("beverton_holt", "ricker") else None,
            transform=LOG if recruitment.curve == "ricker" else LOGIT,
            low=0.2,
        )
        level = species.initial.fishing_mortality if species.initial else None
        yield Value(
            name="initial.fishing_mortality",
            start=level or 0.0,
            key=(*key, "initial", "fishing_mortality"),
            is_shape=True,
        )

    def _movement(self) -> Iterator[Value]:
        movement, regions, key = self.species.movement, self.fishery.regions, ("species", self.name, "movement")
        is_structured = movement is not None and movement.matrix is None and len(regions) > 1
        residence = movement.residence if movement else 1.0
        yield Value(
            name="movement.residence",
            start=residence,
            key=(*key, "residence") if is_structured else None,
            transform=LOGIT,
        )
        for field in ("attraction", "large_attraction"):
            given = getattr(movement, field, None)
            weights = shares(given, regions)
            # The first region that attracts any fish fixes the scale of the weights.
            is_free = (
                (weights > 0)
                & (np.cumsum(weights > 0) > 1)
                & (is_structured and (field == "attraction" or given is not None))
            )
            for region, weight, free in zip(regions, weights / weights[weights > 0][0], is_free, strict=True):
                yield Value(
                    name=f"movement.{field}.{region}", start=float(weight), key=(*key, field, region) if free else None
                )

    def matching(self, wanted: str) -> list[int]:
        """The values whose names hold these dotted words in a row. Either of r0 and ssb0 names the scale."""
        wanted = _SYNONYMS.get(wanted.lower(), wanted)
        if wanted in ("r0", "ssb0"):
            return [0]
        found = [i for i, each in enumerate(self.values) if each.key and f".{wanted}." in f".{each.name}."]
        return [i for i in found if self.values[i].is_usual or self.values[i].name.endswith(wanted.rpartition(".")[2])]

    def choose(self, estimate: Sequence[str], informed: Collection[str], is_strict: bool) -> None:
        """Mark the values to estimate. A bare "selectivity" or "retention" is of the `informed` curves alone."""
        for wanted in estimate:
            found = self.matching(wanted)
            if wanted in ("selectivity", "retention"):
                found = [i for i in found if f"{self.gear_of(i)}.{wanted}" in informed]
                if not found and is_strict:
                    data = "ages or lengths" if wanted == "selectivity" else "data on discards"
                    raise SettingError(
                        "estimate",
                        f"no fleet or survey has both a {wanted} curve that can be estimated and {data}. "
                        f"Add them, or remove '{wanted}'.",
                    )
            elif not found and wanted != RECRUITMENT:
                known = dict.fromkeys(
                    [
                        RECRUITMENT,
                        *(
                            part
                            for each in self.values
                            if each.key
                            for part in (each.name.partition(".")[0], each.name)
                        ),
                    ]
                )
                raise SettingError(
                    "estimate", f"'{wanted}' cannot be estimated in this fishery. {suggestion(wanted, known)}"
                )
            for i in found:
                is_level = i == INITIAL_F
                self.values[i] = replace(
                    self.values[i], is_estimated=True, start=self.values[i].start or _STARTING_F * is_level
                )

    def gear_of(self, position: int) -> str | None:
        """The fleet or survey whose curve a value belongs to."""
        return next(
            (key[0] for key, place in self.curves.items() if place.at <= position < place.at + place.size), None
        )

    def place_in(self, gear: str, what: str, year: int) -> tuple[str, str, int]:
        """The key of the curve that is in force in a year."""
        return max(key for key in self.curves if key[:2] == (gear, what) and key[2] <= year)

    def changes(self, found: Sequence[float]) -> dict[Key, Any]:
        """What to set in the fishery file, for these numbers in the order of `values`."""
        changes: dict[Key, Any] = {}
        species, regions = ("species", self.name), self.fishery.regions
        for at, (each, number) in enumerate(zip(self.values, map(float, found), strict=True)):
            if ATTRACTION <= at < ATTRACTION + 2 * len(regions) and each.is_estimated and each.key:
                first = ATTRACTION + len(regions) * (each.key[-2] == "large_attraction")
                changes[each.key[:-1]] = {region: float(found[first + i]) for i, region in enumerate(regions)}
            elif each.is_estimated and at == MORTALITY:
                changes[*species, "natural_mortality"] = (
                    np.array(self.species.natural_mortality) * number / each.start
                ).tolist()
            elif each.is_estimated and at == INITIAL_F:
                given = self.species.initial.shares if self.species.initial else None
                changes[*species, "initial"] = {"fishing_mortality": number} | ({"shares": given} if given else {})
            elif each.key and (each.is_estimated or (each.base >= 0 and self.values[each.base].is_estimated)):
                changes[each.key] = number
        return changes
