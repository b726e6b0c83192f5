"""What went wrong during a run, counted and put in words."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.results.precision import imprecisions
from mse.results.storage import Results, load_results

_NOTABLE_SHARE = 0.05
_MOST_NAMES = 6


def _by(axis: str, counts: xr.DataArray) -> str:
    """Where flags are set: their totals along one axis."""
    totals = counts.sum([other for other in counts.dims if other != axis]).to_series()
    totals = totals[totals != 0]
    shown = totals if len(totals) <= _MOST_NAMES else totals.nlargest(_MOST_NAMES - 1)
    named = [f"{repr(label) if ',' in str(label) else label} {int(total):,}" for label, total in shown.items()]
    return ", ".join(named) + f", and {len(totals) - len(shown)} more" * (len(shown) < len(totals))


def _where(counts: xr.DataArray) -> str:
    by_model = f"; by operating model, {_by('operating_model', counts)}" if counts.sizes["operating_model"] > 1 else ""
    return _by("species", counts) + by_model


def _dumping(future: xr.Dataset) -> Iterator[str]:
    axes = ["operating_model", "replicate", "year"]
    caught = (future["landings"] + future["discards"]).sum([*axes, "fleet"])
    shares = (future["over_quota"].sum(axes) / caught).fillna(0.0)
    largest = zip(
        shares["species"].values, shares.max("procedure").values, shares.idxmax("procedure").values, strict=True
    )
    worst = [f"{share:.0%} of {species} under '{name}'" for species, share, name in largest if share > _NOTABLE_SHARE]
    if worst:
        yield (
            f"Catch over quota or market demand was discarded, at worst {', '.join(worst)}. "
            "How far fleets fish past a filled quota is an assumption: the fishery's `behaviour`."
        )


def faults(results: xr.Dataset) -> list[str]:
    """Signs that a study is not what its author meant."""
    last = results.attrs["last_historical_year"]
    found = []
    short = (results["catch_shortfall"].isel(procedure=0).sel(year=slice(None, last)) > 0).any("year")
    for model in results["operating_model"].values:
        if (own := short.sel(operating_model=model)).any():
            found.append(
                f"In '{model}', the stock was too small to give its historical catch in some replicates "
                f"({_by('species', own)} of {results.sizes['replicate']:,}). "
                "Check r0 and the catches; see catch_shortfall."
            )
    if results["history_missed"].sum():
        found.append(
            "No level of fishing could end history at the stated depletion in some replicates "
            f"({_where(results['history_missed'])}), so the nearest was used. "
            "Lower sigma, or lengthen history; see history_missed."
        )
    future = results[["depletion", "landings"]].sel(year=slice(last + 1, None))
    landings = future["landings"].where(results["effort_cost"].notnull(), 0.0)
    if (broken := ~(abs(future["depletion"] + landings.sum("fleet", skipna=False)) < np.inf)).any():
        found.append(
            f"Depletion or landings are not a number in some projected years ({_by('operating_model', broken)}). "
            "The measures leave those replicates out. Check that the operating model sets ssb, ssb0 and landings."
        )
    never = (results["assessment_failed"] == results["decided"]).all(["operating_model", "replicate", "year"])
    for procedure in results["procedure"].values:
        if species := ", ".join(results["species"].values[never.sel(procedure=procedure).values]):
            found.append(
                f"'{procedure}' failed at every decision for {species}, so its results are those of the initial TAC. "
                "Check that the assessment sets each estimate that the rule reads, and that both have their data."
            )
    if "minimum_size" in results:
        totals = results[["landings", "discards", "minimum_size"]].sel(year=slice(last + 1, None))
        sums = totals.sum([axis for axis in totals.dims if axis not in ("procedure", "species")])
        is_futile = ((sums["minimum_size"] > 0) & (sums["landings"] <= 1e-3 * sums["discards"])).to_series()
        for procedure, species in is_futile.index[is_futile]:
            found.append(f"Under '{procedure}', hardly any {species} reach the minimum size. Check that it is in cm.")
    return [*found, *imprecisions(results), *json.loads(results.attrs.get("tuning", "{}")).get("notes", ())]


def events(results: xr.Dataset) -> Iterator[str]:
    """Failures and caps that are part of how a procedure performs."""
    future = results.sel(year=slice(results.attrs["last_historical_year"] + 1, None))
    years = future["decided"].notnull().isel(procedure=0)
    for procedure in results["procedure"].values:
        own = future.sel(procedure=procedure)
        if failed := int(own["assessment_failed"].sum()):
            unusable = int(own["advice_failed"].sum())
            yield (
                f"'{procedure}' kept its earlier advice in {failed:,} of {int(own['decided'].sum()):,} decisions "
                f"({_where(own['assessment_failed'])}): the assessment failed in {failed - unusable:,}, "
                f"and the rule gave no usable number in {unusable:,}."
            )
        if capped := int(own["catch_capped"].sum()):
            yield (
                f"Under '{procedure}', the maximum exploitation rate cut the catch in {capped:,} of "
                f"{int(years.sum()):,} stock-years ({_where(own['catch_capped'])})."
            )
        if unsolved := int(own["allocation_failed"].sum()):
            yield (
                f"Under '{procedure}', the search for the fleets' effort did not converge in {unsolved:,} of "
                f"{own['allocation_failed'].size:,} years; the best effort found was used."
            )
    yield from _dumping(future)
    if results["msy_capped"].sum():
        yield (
            "Yield still rises at the maximum exploitation rate, so MSY is taken there, in some replicates "
            f"({_by('species', results['msy_capped'])})."
        )


def notices(results: Results) -> list[str]:
    """Sentences that count a run's failed fits, capped catches and missing numbers. Empty if there were none."""
    loaded = load_results(results)
    return [*faults(loaded), *events(loaded)]
