"""`import_assessment`: an operating model from the results of an assessment."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.compiled.structs import Floats
from mse.data.record import Record
from mse.data.records import Records
from mse.errors import InputError, StudyWarning
from mse.interfaces.truth import Truth
from mse.study.hypothesis import Hypothesis
from operating_models.analysis.deterministic_model import analysing, new_deterministic_model, simulate_history
from operating_models.analysis.loading import load_fishery
from operating_models.fishery import Fishery
from operating_models.importing.assessed import Assessed
from operating_models.importing.fishery_tables import FisheryTables, rounded
from operating_models.importing.from_stock_synthesis import from_report, report_in
from operating_models.importing.from_tables import from_fit, from_tables, load_fit
from operating_models.importing.imported import Imported
from operating_models.importing.matching import histories, status
from operating_models.importing.recruitment import RecruitmentHistory, expected_recruits, restated
from operating_models.importing.starter_study import limit_and_target
from operating_models.processes.import_checksums import checksums
from operating_models.settings.species import Species

_CLOSE, _FAR = 0.02, 0.25
_RECENT_COHORTS, _FAR_FROM_CURVE = 10, 1.5
_ALWAYS_LOST = [
    "Uncertainty in the estimates. Every replicate has the same history.",
    "The reported catches. Procedures see this history's landings, with observation error.",
]


def import_assessment(
    source: Any,
    *,
    data: Any = None,
    species: str | None = None,
    recent_years: int = 3,
    steepness: float | None = None,
    plus_group: bool = True,
) -> Imported:
    """Make an operating model from the results of an assessment.

    Parameters
    ----------
    source
        Stock Synthesis output, a fit of `mse.assess`, or data that hold numbers and F by age.
    data
        Those of a fit, for its discards.
    species
        The one to take, or the name to give it.
    recent_years
        The last years, whose mean biology and fishing the projection takes.
    steepness
        That of a Beverton-Holt curve to fit, in place of the source's own or a free one.
    plus_group
        Whether the oldest age of tables is one.

    Returns
    -------
    Imported
        The fishery, and how closely its history matches the source's.
    """
    if steepness is not None and not 0.2 < steepness <= 1:
        raise InputError(f"steepness must be above 0.2 and at most 1, not {steepness}.")
    assessed = _fished(_assessed(source, data, species, plus_group))
    if not 1 <= recent_years <= len(assessed.years):
        raise InputError(f"recent_years must be from 1 to {len(assessed.years)}, not {recent_years}.")
    if not assessed.numbers[assessed.first_age :, :, 0].any():
        raise InputError(f"{assessed.source}: it has no recruits, at age {assessed.first_age}. Check its numbers.")
    tables = FisheryTables(assessed, species or assessed.species or "stock", recent_years)
    # Spawners do not depend on the curve, since the numbers are given. So any will do until it is known.
    recruits = tables.numbers()[:, :, 0].sum(axis=1)
    provisional = {"r0": float(np.nanmean(recruits)), "steepness": 1.0}
    truth = _simulated(tables.fishery(provisional), assessed.source)
    ssb, per_recruit = truth.ssb[:, 0], float(truth.ssb0[0]) / provisional["r0"]
    is_refitted = assessed.curve is None or steepness is not None
    if assessed.curve and not is_refitted:
        curve, how = restated(assessed.curve, per_recruit, assessed.source), "the source's own"
    else:
        curve, how = RecruitmentHistory(ssb, recruits, per_recruit, assessed.source).fitted(steepness)
        # Estimated deviations are shrunk towards the curve, so their spread understates the sigma that was assumed.
        how += ", with the source's sigma and autocorrelation" if assessed.variation else ""
    curve |= assessed.variation
    curve = {key: value if isinstance(value, str) else rounded(value) for key, value in curve.items()}
    expected = np.append(curve["r0"], expected_recruits(curve, per_recruit, ssb[1:]))
    multipliers = np.divide(recruits, expected, out=np.ones_like(expected), where=expected > 0)
    multipliers = multipliers[~np.isnan(recruits)]
    table = tables.fishery(curve | {"multipliers": rounded(multipliers)})
    if assessed.surveys:
        table["data"] = Records(
            Record("index", year, None, name, None, None, value, f"{assessed.source}, {name}")
            for name, survey in assessed.surveys.items()
            for year, value in survey.values.items()
        )
    species_table = table["species"][tables.name]
    truth = _simulated(table, assessed.source, finds_msy=True)
    species_table["import_checksums"] = checksums(Species.model_validate(species_table))
    depletion_msy = float(truth.ssb_msy[0] / truth.ssb0[0])
    limit, target = limit_and_target(assessed.depletions, curve.get("breakpoint"), depletion_msy)
    described = ", ".join(f"{key} {value:.4g}" for key, value in curve.items() if key != "curve")
    landed = truth.landings[tables.recent].sum(axis=0).ravel()
    imported = Imported(
        source=assessed.source,
        table=table,
        history=histories(assessed, truth),
        recruitment=f"{curve['curve']}, {how}: {described}",
        not_carried=(*assessed.not_carried, *_ALWAYS_LOST),
        limit=limit,
        target=target,
        status=status(assessed, truth),
        landings_shares=dict(zip(table["fleets"], (landed / (landed.sum() or 1.0)).tolist(), strict=True)),
    )
    _warn_of_gaps(imported.match)
    _warn_of_depletion(imported.status, assessed, per_recruit, is_refitted)
    _warn_of_regime(multipliers, assessed.years[0], tables.name)
    return imported


def _assessed(source: Any, data: Any, species: str | None, plus_group: bool) -> Assessed:
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path and (file := path / "fit.nc" if path.is_dir() else path).suffix == ".nc" and file.is_file():
        return from_fit(load_fit(file), str(file), data, species)
    if isinstance(source, xr.Dataset) and "fit_format_version" in source.attrs:
        return from_fit(source, "the fit", data, species)
    if data is not None:
        raise InputError("only a fit of `mse assess` takes data beside it. Leave them out.")
    return from_report(report) if path and (report := report_in(path)) else from_tables(source, species, plus_group)


def _fished(assessed: Assessed) -> Assessed:
    """Without the fleets that never fished."""
    fleets = {name: fleet for name, fleet in assessed.fleets.items() if fleet.fishing.any()}
    if not fleets:
        raise InputError(f"{assessed.source}: F is 0 throughout, so no fleet's selectivity is known. Check it.")
    idle = [f"The fleet {name}, which never fished." for name in assessed.fleets if name not in fleets]
    return dataclasses.replace(assessed, fleets=fleets, not_carried=assessed.not_carried + idle)


def _simulated(table: Mapping[str, Any], source: str, finds_msy: bool = False) -> Truth:
    fishery = load_fishery(Hypothesis.model_construct(model=table, source=f"the fishery made from {source}")).model
    assert isinstance(fishery, Fishery)
    with analysing(source):
        model = new_deterministic_model(fishery)
        model.sector.finds_msy = finds_msy
        simulate_history(model)
    return model.truth


def _warn_of_gaps(match: pd.DataFrame) -> None:
    causes = {
        "ssb": "Check the units, and what was not carried over.",
        "survivors": "Its numbers do not follow from its F and M, as with process error or a VPA's plus group. "
        "History takes them as they are, and the projection has no such gaps.",
    }
    for name, row in match.iterrows():
        if abs(gap := row["largest"]) > _CLOSE and (name in causes or row["median"] > 5 * _CLOSE or abs(gap) > _FAR):
            cause = causes.get(
                str(name), "See what was not carried over; in tables, numbers must be thousands and weights kg."
            )
            text = f"the imported history's {name} differ from the source's by {gap:+.1%} in {row['year']:.0f}. {cause}"
            warnings.warn(text.replace("ssb differ", "ssb differs"), StudyWarning, 3)


def _warn_of_depletion(found: pd.DataFrame, assessed: Assessed, per_recruit: float, is_refitted: bool) -> None:
    """`per_recruit` is the unfished spawning biomass per recruit, with the recent biology."""
    ssb0, depletion = found["ssb0"], found["depletion"]
    if "source" not in ssb0 or abs(gap := ssb0["imported"] / ssb0["source"] - 1) <= _CLOSE:
        return
    causes = ["r0 is that of a curve fitted here to the history (see --steepness)"] * is_refitted
    if stated := assessed.curve:
        if abs((ratio := per_recruit * stated.r0 / stated.ssb0) - 1) > _CLOSE / 10:
            causes.append(
                f"the recent biology (see --recent-years) gives {ratio:.3g} times the source's unfished SSB per recruit"
            )
        causes += ["the source's R0 is a median, and r0 is a mean"] * (stated.ssb0 > assessed.ssb0)
    warnings.warn(
        f"SSB0 differs from the source's by {gap:+.1%}, so depletion in {assessed.years[-1]} is "
        f"{depletion['imported']:.3f} where the source has {depletion['source']:.3f}. That is because "
        f"{', and '.join(causes) or 'it rests on the recent biology'}. "
        "The study's limit and target are shares of the imported SSB0.",
        StudyWarning,
        3,
    )


def _warn_of_regime(multipliers: Floats, first_year: int, species: str) -> None:
    """`multipliers` are the known recruitments over the curve's. The first is over r0, so it says nothing."""
    recent = multipliers[1:][-_RECENT_COHORTS:]
    if len(recent) >= _RECENT_COHORTS / 2 and not 1 / _FAR_FROM_CURVE < recent.mean() < _FAR_FROM_CURVE:
        warnings.warn(
            f"the last {len(recent)} recruitments average {recent.mean():.2f} times the curve's, and the projection "
            f"returns to the curve. To keep their level, add regimes = [{{ first_year = "
            f"{first_year + len(multipliers)}, multiplier = {recent.mean():.2f} }}] to [species.{species}.recruitment] "
            "in fishery.toml.",
            StudyWarning,
            3,
        )
