"""What went wrong during a run, counted and put in words."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.results.storage import Results, load_results


def _by(axis: str, counts: xr.DataArray) -> str:
    """Where flags are set: their totals along one axis."""
    totals = counts.sum([other for other in counts.dims if other != axis]).to_series()
    return ", ".join(f"{label} {int(total):,}" for label, total in totals.items() if total)


def faults(results: xr.Dataset) -> list[str]:
    """Signs that an operating model is not what its author meant."""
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
    future = results[["depletion", "landings"]].sel(year=slice(last + 1, None))
    landings = future["landings"].where(results["effort_cost"].notnull(), 0.0)
    if (broken := ~(abs(future["depletion"] + landings.sum("fleet", skipna=False)) < np.inf)).any():
        found.append(
            f"Depletion or landings are not a number in some projected years ({_by('operating_model', broken)}). "
            "The measures leave those replicates out. Check that the operating model sets ssb, ssb0 and landings."
        )
    return found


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
                f"({_by('species', own['assessment_failed'])}): the assessment failed in {failed - unusable:,}, "
                f"and the rule gave no usable number in {unusable:,}."
            )
        if capped := int(own["catch_capped"].sum()):
            yield (
                f"Under '{procedure}', the maximum exploitation rate cut the catch in {capped:,} of "
                f"{int(years.sum()):,} stock-years ({_by('species', own['catch_capped'])})."
            )
        if unsolved := int(own["allocation_failed"].sum()):
            yield (
                f"Under '{procedure}', the search for the fleets' effort did not converge in {unsolved:,} of "
                f"{own['allocation_failed'].size:,} years; the best effort found was used."
            )
    if results["msy_capped"].sum():
        yield (
            "Yield still rises at the maximum exploitation rate, so MSY is taken there, in some replicates "
            f"({_by('species', results['msy_capped'])})."
        )


def notices(results: Results) -> list[str]:
    """Sentences that count a run's failed fits, capped catches and missing numbers. Empty if there were none."""
    loaded = load_results(results)
    return [*faults(loaded), *events(loaded)]
