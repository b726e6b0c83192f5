"""The biology that a study's assessments take as known."""

from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.interfaces.biology import Biology
from operating_models.equations.growth import MID_YEAR
from operating_models.fishery import Fishery
from operating_models.fleets.exposure import CATCH_EQUATIONS
from operating_models.fleets.time_blocks import Span, curves_in, schedule_in
from operating_models.processes.schedule import Schedule
from operating_models.settings.observation import Sources


def _as_monitored(fishery: Fishery, name: str, sources: Sources) -> Fishery:
    """With the species' `fit` settings made those of its monitoring."""
    species = fishery.species[name]
    known: dict[str, Any] = {"surveys": sources.surveys}
    known |= {"ageing_sd": sources.ages.ageing_sd} if sources.ages else {}
    known |= {"discard_ageing_sd": sources.discard_ages.ageing_sd} if sources.discard_ages else {}
    known |= {"discard_cv": sources.discards.cv} if sources.discards and sources.discards.cv else {}
    species = species.model_copy(update={"fit": species.fit.model_copy(update=known)})
    return fishery.model_copy(update={"species": fishery.species | {name: species}})


def biology_of(fishery: Fishery, name: str, sources: Sources) -> Biology:
    """A species' usual biology, without its yearly variation. Growth groups count by their unfished numbers."""
    species = fishery.species[name]
    schedule = Schedule(species)
    groups, mortality = schedule.groups, schedule.natural_mortality().reshape(len(schedule.groups), -1)
    shares = np.array([[group.share] for group in groups])
    numbers = shares * np.exp(mortality - np.cumsum(mortality, axis=1))

    def by_age(values: Floats) -> Floats:
        return np.average(values.reshape(numbers.shape), axis=0, weights=numbers + 1e-300)[None]

    # The landed fish of an age are its larger ones. Those of the largest fleet stand for all.
    fishing = fishery._fishing(name)[fishery._active_fleets(name)[0]]
    landed = curves_in(schedule, fishing, span := Span(fishery.last_year))[1] + 1e-12
    catch_weight = schedule.mean(landed * schedule_in(schedule, fishing, span).catch_weight, MID_YEAR) / schedule.mean(
        landed, MID_YEAR
    )

    weight, time = by_age(schedule.mean(schedule.weight, 0.0)), species.spawning_time
    spawning = by_age(schedule.spawning_weight())
    maturity = np.divide(spawning, weight, out=np.zeros_like(weight), where=weight > 0)
    is_continuous = CATCH_EQUATIONS[fishery.catch_equation].is_continuous
    fished_first = time if is_continuous else float(np.heaviside(time - MID_YEAR, 0.5))
    curves = [(each.growth.linf, each.growth.k, each.growth.t0) for each in groups if each.growth]
    return Biology(
        ages=range(species.max_age + 1),
        plus_group=species.plus_group,
        by_age={
            "natural_mortality": by_age(mortality),
            "stock_weight": weight,
            "catch_weight": by_age(catch_weight),
            # Fecundity may be in any unit, and only its pattern by age matters to a depletion.
            "maturity": maturity / max(1.0, maturity.max()),
            "f_before_spawning": np.full_like(weight, fished_first),
            "m_before_spawning": np.full_like(weight, time),
        },
        growth=tuple(np.average(curves, axis=0, weights=shares[:, 0]).tolist()) if curves else None,
        model=_as_monitored(fishery, name, sources),
    )
