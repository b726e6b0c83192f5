"""Reference points, and their bootstrap."""

import math
import numbers
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import InputError, StudyWarning
from mse.settings import NOT_TONNES, Fraction, NonNegative, Settings, by_form, is_list, validated_as
from mse.study.hypothesis import Hypothesis
from operating_models.analysis.consistent_yield import ConsistentYield, consistent_yield
from operating_models.analysis.deterministic_model import analysing, new_deterministic_model
from operating_models.analysis.draws import batches, fishery_in_draw
from operating_models.analysis.loading import FisherySource, fishery_of, load_fishery
from operating_models.analysis.solve import Points, Problem, find_points
from operating_models.analysis.stock_recruit import known_rows, recorded_pairs
from operating_models.fishery import Fishery

_Fractions = Annotated[
    float | tuple[float, ...], by_form(lambda value: tuple[Fraction, ...] if is_list(value) else Fraction)
]
_Limit = Annotated[
    str | float,
    by_form(
        lambda value: (
            Literal["usual", "loss", "half_recruitment"] if isinstance(value, str) else Annotated[Fraction, NOT_TONNES]
        )
    ),
]
_RATE = "1/year"

# The units and meaning of each field of `Points`, in the order shown.
_MEANINGS = {
    "r0": ("thousands", "unfished recruits"),
    "ssb0": ("t", "unfished spawning biomass"),
    "biomass0": ("t", "unfished total biomass"),
    "msy": ("t", "maximum sustainable yield"),
    "f_msy": (_RATE, "F at MSY"),
    "ssb_msy": ("t", "spawning biomass at MSY"),
    "biomass_msy": ("t", "total biomass at MSY"),
    "f_max": (_RATE, "F at the peak of yield per recruit"),
    "f_slope": (_RATE, "F where yield per recruit has {} of its first slope"),
    "f_spr": (_RATE, "F at {} of unfished spawners per recruit"),
    "f_depletion": (_RATE, "F at {} of unfished spawning biomass"),
    "f_crash": (_RATE, "F above which the stock dies out"),
    "ssb_threshold": ("t", "spawning biomass below which it dies out unfished"),
    "ssb_recruitment": ("t", "spawning biomass at {} of the highest recruitment"),
    "f_low": (_RATE, "F that 90% of known recruitments would replace"),
    "f_med": (_RATE, "F that half of them would replace"),
    "f_high": (_RATE, "F that 10% of them would replace"),
    "ssb_loss": ("t", "lowest spawning biomass in history"),
    "f_loss": (_RATE, "F that holds the stock there"),
    "ssb_lim": ("t", "limit spawning biomass, Blim"),
    "ssb_pa": ("t", "precautionary spawning biomass, Bpa"),
    "f_lim": (_RATE, "F that holds the stock at Blim"),
    "f_pa": (_RATE, "precautionary F"),
    "mey": ("t", "landings at maximum economic yield"),
    "f_mey": (_RATE, "F at MEY"),
    "ssb_mey": ("t", "spawning biomass at MEY"),
    "profit_mey": ("money/year", "profit at MEY"),
}


class PointSettings(Settings):
    """Which reference points are wanted."""

    slope: _Fractions = (0.1,)
    spr: _Fractions = (0.2, 0.3, 0.35, 0.4, 0.5)
    depletion: _Fractions = (0.2, 0.4)
    recruitment: _Fractions = (0.5,)
    limit: _Limit = "usual"
    ssb_sigma: NonNegative = 0.2
    f_sigma: NonNegative = 0.2
    mcy: Annotated[
        ConsistentYield | bool, by_form(lambda value: bool if isinstance(value, bool) else ConsistentYield)
    ] = True

    def targets(self) -> dict[str, Floats]:
        """By field of `Points`."""
        given = {
            "f_slope": self.slope,
            "f_spr": self.spr,
            "f_depletion": self.depletion,
            "ssb_recruitment": self.recruitment,
        }
        return {field: np.array(targets, ndmin=1) for field, targets in given.items()}


def _settings(given: Mapping[str, Any]) -> PointSettings:
    return validated_as(PointSettings, given, Path(), str)


def _name(field: str, target: float) -> str:
    percent = f"{100 * target:g}"
    return {"f_slope": f"f_{target:g}", "ssb_recruitment": f"ssb_{percent}r"}.get(field, f"{field}{percent}")


def _new_points(fishery: Fishery, name: str, settings: PointSettings, draws: int) -> Points:
    targets, pairs = settings.targets(), recorded_pairs(fishery, name)
    outputs: dict[str, Any] = {
        field: np.full((draws, len(targets[field])) if field in targets else draws, np.nan)
        for field in (*_MEANINGS, "history_missed", "ambiguous")
    }
    survival = (pairs["recruitment"] / pairs["ssb"]).dropna("year").values
    rows = np.zeros(0, np.int64) if len(survival) else known_rows(fishery, name)
    return Points(
        **outputs,
        given_loss=float(pairs["ssb"].min()) if pairs["ssb"].count() else math.nan,
        known_rows=rows,
        survival=np.sort(survival) if len(survival) else np.zeros(len(rows)),
    )


def _warnings(fishery: Fishery, name: str, points: Points) -> Iterator[str]:
    def where(flags: Floats) -> str:
        return f", in {int(np.nansum(flags)):,} of {len(flags):,} draws" if len(flags) > 1 else ""

    species = fishery.species[name]
    if np.nansum(points.history_missed):
        fault = "reach the depletion of its `history`" if species.history else "give its historical catches with its r0"
        yield f"{name} cannot {fault}{where(points.history_missed)}. Bloss and the fleets rest on that history."
    if np.nansum(points.ambiguous):
        yield (
            f"The F of {name} falls again as effort rises, in unevenly fished regions{where(points.ambiguous)}. "
            "Some points lie beyond that turn, so fishing at their F will not give them. Use MixedFishery."
        )
    regimes = [each.multiplier for each in species.recruitment.regimes if each.first_year <= fishery.last_year]
    if regimes and regimes[-1] != 1:
        yield (
            f"The history of {name} ends in a recruitment regime of {regimes[-1]:g}. It shapes Bloss and "
            "the known years, but every equilibrium is on the curve without it. Change the curve to include it."
        )


def _solve(hypothesis: Hypothesis, settings: PointSettings, drawn: Mapping[str, Floats], draws: int) -> xr.Dataset:
    """A variable for each point, by species and draw."""
    fishery, targets = fishery_of(hypothesis), settings.targets()
    problem = Problem(
        slopes=targets["f_slope"],
        sprs=targets["f_spr"],
        depletions=targets["f_depletion"],
        recruitments=targets["ssb_recruitment"],
        limit=settings.limit if isinstance(settings.limit, str) else "depletion",
        limit_depletion=math.nan if isinstance(settings.limit, str) else settings.limit,
        ssb_sigma=settings.ssb_sigma,
        f_sigma=settings.f_sigma,
        species=tuple(_new_points(fishery, name, settings, draws) for name in fishery.species),
    )
    with analysing(hypothesis.source):
        for batch, rows in batches(hypothesis, drawn, draws):
            find_points(batch, problem, rows.start, rows.stop)
        for name, points in zip(fishery.species, problem.species, strict=True):
            for broken in np.flatnonzero(~(points.ssb0 > 0))[:1]:
                new_deterministic_model(fishery_in_draw(hypothesis, drawn, broken))
            for message in _warnings(fishery, name, points):
                warnings.warn(message, StudyWarning, 3)

    def variables() -> Iterator[tuple[str, Any]]:
        for field, (units, meaning) in _MEANINGS.items():
            values = np.array([getattr(points, field) for points in problem.species])
            parts = {_name(field, x): (values[..., i], f"{100 * x:g}%") for i, x in enumerate(targets.get(field, ()))}
            for name, (part, target) in (parts if field in targets else {field: (values, "")}).items():
                yield name, (("species", "draw"), part, {"units": units, "long_name": meaning.format(target)})

    return xr.Dataset(dict(variables()), {"species": list(fishery.species), "draw": np.arange(1, draws + 1)})


def reference_points(fishery: FisherySource, **settings: Any) -> xr.Dataset:
    """Each species' equilibrium reference points, with uncertain parameters at their medians.

    Parameters
    ----------
    fishery
        Anything that `load_fishery` takes or returns.
    **settings
        `slope`, `spr`, `depletion` and `recruitment`: fractions, or lists of them, for F0.x, Fx% and Bx%R. `limit`,
        `ssb_sigma` and `f_sigma`: for Blim, Bpa and Fpa. `mcy`: False, or a dict of its own settings.

    Returns
    -------
    xarray.Dataset
        A variable for each point, by species: F per year, biomass and yield in tonnes. NaN if it does not exist.
    """
    hypothesis, chosen = load_fishery(fishery), _settings(settings)
    points = _solve(hypothesis, chosen, {}, 1).squeeze("draw", drop=True)
    if chosen.mcy is False:
        return points
    return points.merge(consistent_yield(hypothesis, points, ConsistentYield() if chosen.mcy is True else chosen.mcy))


def bootstrap_reference_points(
    fishery: FisherySource, draws: int = 1000, *, seed: int = 1, interval: float = 0.95, **settings: Any
) -> xr.Dataset:
    """Booth's bootstrap: every deterministic reference point under draws of the fishery's uncertain parameters.

    Parameters
    ----------
    fishery, **settings
        As for `reference_points`.
    draws, seed
        The number of draws, which are those of a study's replicates with the same seed.
    interval
        The probability within the percentile interval.

    Returns
    -------
    xarray.Dataset
        `value` by species, point and draw, in each point's `units`, and summaries such as `standard_error`, `lower`
        and `upper`. They leave out the draws in which a point does not exist, which `missing` counts.
    """
    hypothesis = load_fishery(fishery)
    if not isinstance(draws, numbers.Integral) or draws < 2 or not 0 < interval < 1 or not 0 <= seed < 2**63:
        raise InputError(
            "a bootstrap needs a whole number of draws from 2, an interval between 0 and 1, and a seed of 0 or more."
        )
    if not hypothesis.draws:
        raise InputError(
            f"{hypothesis.source or 'the fishery'}: no parameter is uncertain, so there is nothing to draw. Give one a "
            'distribution, as in natural_mortality = { distribution = "lognormal", mean = 0.2, cv = 0.15 }.'
        )
    drawn = {key: each.draw(key, seed, draws) for key, each in hypothesis.draws.items()}
    points = _solve(hypothesis, _settings(settings), drawn, draws)
    value = points.to_dataarray("point").transpose("species", "point", "draw")
    count = value.count("draw")
    with warnings.catch_warnings(category=RuntimeWarning, action="ignore"):  # Of points that exist in no draw.
        variance = value.var("draw", ddof=1)
        ends = np.nanquantile(value.values, [(1 - interval) / 2, 0.5, (1 + interval) / 2], axis=-1)
    summaries = {
        "value": (value, "the point in each draw; NaN where it does not exist"),
        "mean": (value.mean("draw"), "mean over draws"),
        "variance": (variance, "variance over draws"),
        "standard_error": (variance**0.5, "standard error of the point: the root of the variance"),
        "monte_carlo_error": ((variance / count) ** 0.5, "Monte Carlo standard error of the mean"),
        "lower": (count.copy(data=ends[0]), f"lower end of the {100 * interval:g}% percentile interval"),
        "median": (count.copy(data=ends[1]), "median over draws"),
        "upper": (count.copy(data=ends[2]), f"upper end of the {100 * interval:g}% percentile interval"),
        "missing": (draws - count, "draws in which the point does not exist"),
        "drawn_value": (xr.DataArray([*drawn.values()], {"parameter": [*drawn]}, ("parameter", "draw")), "value drawn"),
    }
    return xr.Dataset(
        {name: values.drop_attrs().assign_attrs(long_name=meaning) for name, (values, meaning) in summaries.items()},
        {"units": ("point", [each.attrs["units"] for each in points.values()])},
        {"seed": seed, "interval": interval},
    )
