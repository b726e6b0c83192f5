"""Per-recruit and equilibrium curves over F, with the fleets in their reference proportions."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.compiled.structs import Floats
from mse.errors import InputError
from operating_models.analysis.deterministic_model import after_history, prepare_searches
from operating_models.analysis.loading import FisherySource
from operating_models.analysis.outcomes import at_mortalities, labelled, new_outcomes, quantities
from operating_models.fishery import Fishery
from operating_models.fleets.catch_equations import turn_of
from operating_models.fleets.selectivity import gear_blocks
from operating_models.fleets.time_blocks import Span
from operating_models.processes.schedule import Schedule
from operating_models.settings.curves import Table
from operating_models.state import WEIGHT, Stock

_PER_RECRUIT = ["yield_per_recruit", "discards_per_recruit", "biomass_per_recruit", "ssb_per_recruit", "spr"]
_BY_AGE = {
    "numbers": ("1", "fish alive at the start of the year, per recruit"),
    "biomass": ("kg", "biomass at the start of the year, per recruit"),
    "landed_numbers": ("1", "fish landed by all fleets, per recruit"),
    "landings": ("kg", "landings by all fleets, per recruit"),
}
_DEFAULT_F = np.linspace(0, 2, 201)


def axis_values(name: str, values: ArrayLike) -> Floats:
    """A number or a list as an axis."""
    try:
        axis = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        axis = np.zeros(0)
    if axis.ndim != 1 or not len(axis) or not (np.isfinite(axis) & (axis >= 0)).all():
        raise InputError(f"{name} must be a number, or a list of numbers, of 0 or more.")
    return axis


def _use_knife_edge(fishery: Fishery, name: str, stock: Stock, by: str, size: float) -> None:
    """Make every fleet select all fish from a size on. The class that holds it is selected in part."""
    species = fishery.species[name]
    if by == "length" and not species.has_growth:
        raise InputError(f"{name} has no lengths. Give it a `growth` table, or use age_at_first_capture.")
    schedule = Schedule(species)
    below, above = (1.0, 0.0) if by == "age" else (schedule.lengths[0], schedule.lengths[0])
    edge = Table.model_validate({"at": (size - below, size + above), "values": (0, 1), "by": by})
    fishing = [
        each
        and each.model_copy(
            update={"selectivity": edge, "retention": each.curve_in("retention", fishery.last_year), "blocks": ()}
        )
        for each in (fleet.catches.get(name) for fleet in fishery.fleets.values())
    ]
    gear = stock.harvest.gear
    gear.blocks[-len(gear.current) :] = gear_blocks(schedule, fishing, [Span(fishery.last_year)])[0]
    gear.loaded_block = -1


def equilibrium_curves(
    fishery: FisherySource,
    f: ArrayLike | None = None,
    *,
    age_at_first_capture: ArrayLike | None = None,
    length_at_first_capture: ArrayLike | None = None,
) -> xr.Dataset:
    """Each species' equilibrium at each F: per recruit, and with recruitment from its stock-recruit curve.

    Parameters
    ----------
    fishery
        Anything that `load_fishery` takes or returns.
    f
        Fishing mortalities, per year; 0 to 2 by default. One that the fleets cannot reach gives NaN.
    age_at_first_capture, length_at_first_capture
        Years or cm. Either adds an axis, along which a knife edge replaces the fleets' selectivity.

    Returns
    -------
    xarray.Dataset
        By species and F: the variables of `per_recruit`, `recruitment` in thousands, `depletion`, and `ssb` and
        `biomass` in tonnes. By fleet too: `landings` and `discards` in tonnes, and `revenue`.
    """
    if age_at_first_capture is not None and length_at_first_capture is not None:
        raise InputError("give ages or lengths at first capture, not both.")
    by, sizes = (
        ("age", age_at_first_capture) if length_at_first_capture is None else ("length", length_at_first_capture)
    )
    capture = {} if sizes is None else {f"{by}_at_first_capture": axis_values(f"{by}_at_first_capture", sizes)}
    edges, mortalities = next(iter(capture.values()), [None]), axis_values("f", _DEFAULT_F if f is None else f)
    found = {}
    with after_history(fishery) as (settings, model):
        for species, (name, stock) in enumerate(zip(settings.species, model.sector.season.stocks, strict=True)):
            out = new_outcomes(len(edges) * len(mortalities), len(settings.fleets))
            for position, size in enumerate(edges):
                if size is not None:
                    _use_knife_edge(settings, name, stock, by, size)
                prepare_searches(model, species)
                at_mortalities(stock, mortalities, out, position * len(mortalities))
            found[name] = quantities(stock, out)
    return labelled(found, capture | {"f": mortalities}, list(settings.fleets)).drop_vars("fishing_mortality")


def per_recruit(
    fishery: FisherySource,
    f: ArrayLike | None = None,
    *,
    age_at_first_capture: ArrayLike | None = None,
    length_at_first_capture: ArrayLike | None = None,
) -> xr.Dataset:
    """Yield, discards, biomass and spawning biomass for each recruit at age 0.

    Parameters
    ----------
    fishery, f, age_at_first_capture, length_at_first_capture
        As for `equilibrium_curves`.

    Returns
    -------
    xarray.Dataset
        By species and F: `yield_per_recruit` and the like in kg, and `spr`, which is relative to unfished.
    """
    curves = equilibrium_curves(
        fishery, f, age_at_first_capture=age_at_first_capture, length_at_first_capture=length_at_first_capture
    )
    return curves[_PER_RECRUIT]


def _cohort(stock: Stock) -> Floats:
    """The latest equilibrium, as [each of _BY_AGE, age]."""
    harvest, biology, gear = stock.harvest, stock.biology, stock.harvest.gear
    numbers = harvest.numbers.sum(axis=0)
    encountered = np.array([harvest.rates[fleet] @ harvest.exposed[turn_of(harvest, fleet)] for fleet in gear.fleets])
    landed = [(encountered * table[gear.fleets]).sum(axis=0) for table in (gear.retained, gear.landed_weight)]
    by_class = np.array([numbers, numbers * biology.traits[biology.loaded_traits, WEIGHT], *landed])
    return np.asarray(by_class.reshape(len(_BY_AGE), -1, biology.ages).sum(axis=1) / biology.r0)


def per_recruit_by_age(fishery: FisherySource, f: ArrayLike | None = None) -> xr.Dataset:
    """The fate of one recruit, age by age.

    Parameters
    ----------
    fishery, f
        As for `equilibrium_curves`.

    Returns
    -------
    xarray.Dataset
        By species, F and age: `numbers`, `landed_numbers`, and `biomass` and `landings` in kg. NaN beyond `max_age`.
    """
    mortalities = axis_values("f", _DEFAULT_F if f is None else f)
    with after_history(fishery) as (settings, model):
        ages = np.arange(max(each.max_age for each in settings.species.values()) + 1)
        values = np.full((len(_BY_AGE), len(settings.species), len(mortalities), len(ages)), np.nan)
        for species, stock in enumerate(model.sector.season.stocks):
            out = new_outcomes(len(mortalities), len(settings.fleets))
            prepare_searches(model, species)
            for case in range(len(mortalities)):
                at_mortalities(stock, mortalities[case : case + 1], out, case)
                if not np.isnan(out.spr[case]):
                    values[:, species, case, : stock.biology.ages] = _cohort(stock)
    axes = {"species": list(settings.species), "f": mortalities, "age": ages}
    return xr.Dataset(
        {
            name: (list(axes), each, {"units": units, "long_name": meaning})
            for (name, (units, meaning)), each in zip(_BY_AGE.items(), values, strict=True)
        },
        axes,
    )
