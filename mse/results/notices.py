"""What went wrong during a run, counted and put in words."""

import json
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import xarray as xr

from mse.errors import first_few
from mse.metrics.tiles import tiles
from mse.results.breakdowns import breakdowns_of
from mse.results.precision import imprecisions
from mse.results.scores import projected_years
from mse.results.storage import Results, open_results

_KEPT = ("operating_model", "procedure", "species")
_COUNTED = ("decided", "assessment_failed", "advice_failed", "catch_capped", "allocation_failed", "over_quota")
_NOTABLE_SHARE = 0.05
_MOST_NAMES = 6


def _by(axis: str, counts: xr.DataArray) -> str:
    """Where flags are set: their totals along one axis."""
    totals = counts.sum([other for other in counts.dims if other != axis]).to_series()
    totals = totals[totals != 0]
    is_long = len(totals) > _MOST_NAMES
    shown = totals.sort_values(ascending=False, kind="stable") if is_long else totals
    named = [f"{repr(label) if ',' in str(label) else label} {int(total):,}" for label, total in shown.items()]
    return ", ".join(first_few(named, _MOST_NAMES - is_long))


def _where(counts: xr.DataArray) -> str:
    """The totals in brackets, by species and by operating model, where there are several."""
    starts = {"species": "", "operating_model": "by operating model, "}
    parts = [start + _by(axis, counts) for axis, start in starts.items() if counts.sizes[axis] > 1]
    return f" ({'; '.join(parts)})" * bool(parts)


def _totals(
    results: xr.Dataset,
    names: Iterable[str],
    count: Callable[[xr.Dataset, xr.Dataset], dict[str, xr.DataArray]],
    kept: tuple[str, ...] = _KEPT,
) -> xr.Dataset:
    """The sums of what `count` makes of each tile and of its projected years, over all axes but the `kept`."""
    totals: dict[str, xr.Variable] = {}
    for models, tile in tiles(results, names):
        for name, each in count(
            tile, tile.load().sel(year=slice(results.attrs["last_historical_year"] + 1, None))
        ).items():
            axes = [axis for axis in kept if axis in each.dims]
            if name not in totals:
                totals[name] = xr.Variable(axes, np.zeros([results.sizes[axis] for axis in axes]))
            own = each.variable.transpose(*axes, ...).values
            totals[name].values[models] += np.nansum(own, tuple(range(len(axes), own.ndim)))
    return xr.Dataset(totals, {axis: results[axis] for axis in kept})


def _dumping(totals: xr.Dataset) -> Iterator[str]:
    shares = (totals["over_quota"].sum("operating_model") / totals["caught"].sum("operating_model")).fillna(0.0)
    largest = zip(
        shares["species"].values, shares.max("procedure").values, shares.idxmax("procedure").values, strict=True
    )
    worst = [f"{share:.0%} of {species} under '{name}'" for species, share, name in largest if share > _NOTABLE_SHARE]
    if worst:
        yield (
            f"Catch over quota or market demand was discarded, at worst {', '.join(worst)}. "
            "How far fleets fish past a filled quota is an assumption: the fishery's `behaviour`."
        )


def _signs_of_faults(tile: xr.Dataset, future: xr.Dataset) -> dict[str, xr.DataArray]:
    history = tile["catch_shortfall"].isel(procedure=0).sel(year=slice(None, tile.attrs["last_historical_year"]))
    sized = ("landings", "discards", "minimum_size") if "minimum_size" in tile else ()
    return {
        "short": (history > 0).any("year"),
        "history_missed": tile["history_missed"],
        **({"solver_failed": tile["solver_failed"]} if "solver_failed" in tile else {}),
        **{name: future[name] for name in sized},
    }


def _breakdowns(results: xr.Dataset) -> Iterator[str]:
    counts, labels = breakdowns_of(results), {axis: results[axis] for axis in _KEPT}
    lost, never_advised = (xr.DataArray(each, labels, _KEPT) for each in (counts.lost, counts.never_advised))
    if lost.any():
        lost = lost.max("species")
        yield (
            "Depletion or the catch is not a number in some projected years "
            f"(replicates by procedure, {_by('procedure', lost)}; by operating model, {_by('operating_model', lost)}). "
            "The measures leave those replicates out, so no verdict rests on them. "
            "Check that the operating model sets ssb, ssb0 and landings, even when the stock collapses."
        )
    for procedure in results["procedure"].values[counts.never_advised.any(axis=(0, 2))]:
        own = never_advised.sel(procedure=procedure)
        species = ", ".join(own["species"].values[own.any("operating_model").values])
        models = own["operating_model"].values[own.any("species").values].tolist()
        where = f" in {', '.join(first_few([*map(repr, models)], _MOST_NAMES))}" * (len(models) < len(own))
        yield (
            f"'{procedure}' failed at every decision for {species}{where}, so its results are those of the initial "
            "TAC. Check that the assessment sets each estimate that the rule reads, and that both have their data."
        )


def _idle_quotas(tile: xr.Dataset, future: xr.Dataset) -> dict[str, xr.DataArray]:
    return {"quota": future["quota"], "landings": future["landings"].where(future["quota"] > 0)}


def _unfished_quotas(results: xr.Dataset) -> Iterator[str]:
    """A rule can allocate the TAC as it runs, so only the results show a quota that no fleet could take."""
    totals = _totals(results, ["quota", "landings"], _idle_quotas, (*_KEPT, "fleet"))
    is_idle = ((totals["quota"] > 0) & (totals["landings"] == 0)).any("operating_model").to_series()
    cases = [f"'{fleet}' of {species} under '{procedure}'" for procedure, species, fleet in is_idle.index[is_idle]]
    if cases:
        yield (
            f"Some fleets never land any of their allocation: {', '.join(first_few(cases, _MOST_NAMES))}. So the "
            "results are for less than the whole TAC. Check that they have a catchability, effort and an open region."
        )


def faults(results: xr.Dataset) -> list[str]:
    """Signs that a study is not what its author meant."""
    sized = ["landings", "discards", "minimum_size"] * ("minimum_size" in results)
    totals, found = (
        _totals(results, ["catch_shortfall", "history_missed", "solver_failed", *sized], _signs_of_faults),
        [],
    )
    for model in totals["operating_model"].values[totals["short"].any("species").values]:
        found.append(
            f"In '{model}', the stock was too small to give its historical catch in some replicates "
            f"({_by('species', totals['short'].sel(operating_model=model))} of {results.sizes['replicate']:,}). "
            "Check r0 and the catches; see catch_shortfall."
        )
    if totals["history_missed"].any():
        found.append(
            "No level of fishing could end history at the stated depletion in "
            f"{int(totals['history_missed'].sum()):,} replicates{_where(totals['history_missed'])}, "
            "so the nearest was used. "
            "Lower sigma, or lengthen history; see history_missed."
        )
    if "solver_failed" in totals and totals["solver_failed"].any():
        found.append(
            f"The equations of a year's catch, discards and recruits were not solved in "
            f"{int(totals['solver_failed'].sum()):,} stock-years{_where(totals['solver_failed'])}, so their last "
            "trial values were used. Check for very heavy fishing before spawning; see solver_failed."
        )
    found += _breakdowns(results)
    found += _unfished_quotas(results) if "quota" in results else []
    if "minimum_size" in results:
        sums = totals.sum("operating_model")
        is_futile = ((sums["minimum_size"] > 0) & (sums["landings"] <= 1e-3 * sums["discards"])).to_series()
        for procedure, species in is_futile.index[is_futile]:
            found.append(f"Under '{procedure}', hardly any {species} reach the minimum size. Check that it is in cm.")
    return [*found, *imprecisions(results), *json.loads(results.attrs.get("tuning", "{}")).get("notes", ())]


def _events_in(tile: xr.Dataset, future: xr.Dataset) -> dict[str, xr.DataArray]:
    return {name: future[name] for name in _COUNTED} | {
        "stock_years": future["decided"].notnull(),
        "caught": future["landings"] + future["discards"],
        "msy_capped": tile["msy_capped"],
    }


def events(results: xr.Dataset) -> Iterator[str]:
    """Failures and caps that are part of how a procedure performs."""
    totals = _totals(results, [*_COUNTED, "landings", "discards", "msy_capped"], _events_in)
    years = results.sizes["operating_model"] * results.sizes["replicate"] * len(projected_years(results))
    for procedure in results["procedure"].values:
        own = totals.sel(procedure=procedure)
        if failed := int(own["assessment_failed"].sum()):
            unusable = int(own["advice_failed"].sum())
            yield (
                f"'{procedure}' kept its earlier advice in {failed:,} of {int(own['decided'].sum()):,} decisions"
                f"{_where(own['assessment_failed'])}: the assessment failed in {failed - unusable:,}, "
                f"and the rule gave no usable number in {unusable:,}."
            )
        if capped := int(own["catch_capped"].sum()):
            yield (
                f"Under '{procedure}', the maximum exploitation rate cut the catch in {capped:,} of "
                f"{int(own['stock_years'].sum()):,} stock-years{_where(own['catch_capped'])}."
            )
        if unsolved := int(own["allocation_failed"].sum()):
            yield (
                f"Under '{procedure}', the search for the fleets' effort did not converge in {unsolved:,} of "
                f"{years:,} years; the best effort found was used."
            )
    yield from _dumping(totals)
    if totals["msy_capped"].any():
        yield (
            "Yield still rises at the maximum exploitation rate, so MSY is taken there, in some replicates "
            f"({_by('species', totals['msy_capped'])})."
        )


def notices(results: Results) -> list[str]:
    """Count a run's failed fits, capped catches and missing numbers.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.

    Returns
    -------
    list[str]
        A sentence for each, or none.
    """
    loaded = open_results(results)
    return [*faults(loaded), *events(loaded)]
