"""`assess`: one assessment of real data, with its diagnostics, as a labelled dataset."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from mse.assessment.diagnostics import Diagnosis
from mse.assessment.inputs import ALL, RealStock
from mse.assessment.real_run import RealAssessmentRun
from mse.compiled.kernels import on_first_compilation
from mse.data.summary import name_of, records_of
from mse.errors import AssessmentWarning, InputError, SettingError, suggestion, without_exits
from mse.interfaces.component import build
from mse.interfaces.procedure_parts import Assessment
from mse.running.preparing import announce_compilation
from mse.settings import explain


@without_exits()
def assess(
    data: Any,
    method: str | Assessment | Mapping[str, Any],
    *,
    species: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    bootstrap: int = 0,
    mcmc: int = 0,
    profile: str | Sequence[str] = (),
    retrospective: int = 0,
    seed: int = 1,
    **settings: Any,
) -> xr.Dataset:
    """Fit an assessment to real data. Each reason for doubt is raised as an `AssessmentWarning`, and kept.

    Parameters
    ----------
    data
        A file, a folder, a data file, or tables in memory.
    method
        An assessment, its name, or its table.
    species
        The one to take, if the data hold several.
    first_year, last_year
        They cut the data to these calendar years.
    bootstrap, mcmc
        The number of refits to resampled residuals, or of draws from the posterior.
    profile
        The estimates to profile.
    retrospective
        The number of years to peel.
    seed
        Of the bootstrap or the chains.
    settings
        The method's own.

    Returns
    -------
    xarray.Dataset
        The estimates, their series by year, and the diagnostics. Biomass and catch are in tonnes, and F is per year.
    """
    for name, count in {"bootstrap": bootstrap, "mcmc": mcmc, "retrospective": retrospective, "seed": seed}.items():
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"{name} must be a whole number, 0 or more, not {count!r}.")
    assessment, stock = assessment_of(method, settings), stock_of(data, species)
    with on_first_compilation(announce_compilation):
        assessment_run = RealAssessmentRun(assessment, stock, first_year, last_year)
        assessment_run.run(assessment_run.years[-1])
        report, profiles = (
            Diagnosis(assessment_run),
            list(dict.fromkeys([profile] if isinstance(profile, str) else profile)),
        )
        report.check_requests(bootstrap, profiles, retrospective, mcmc)
        if report.converged:
            report.add_profiles(profiles)
            report.add_mcmc(mcmc, seed)
            report.add_bootstrap(bootstrap, seed)
            report.add_retrospective(retrospective)
    for name, text in report.cautions.items():
        warnings.warn(f"{name}: {text}", AssessmentWarning, stacklevel=2)
    return report.dataset()


def place_of_setting(key: str) -> str:
    """What an error calls a setting that comes from no file."""
    return f"the setting {key}" if key else "the settings"


def assessment_of(method: str | Assessment | Mapping[str, Any], settings: Mapping[str, Any]) -> Assessment:
    """The assessment that a name, a table or an object stands for, with some settings changed."""
    table = (
        method._given()
        if isinstance(method, Assessment)
        else method
        if isinstance(method, Mapping)
        else {"method": method}
    )
    try:
        built: Assessment = build(Assessment, {**table, **settings}, Path())
    except ValidationError as error:
        raise explain(error, place_of_setting) from None
    except SettingError as error:
        raise InputError(str(error)) from None
    return built


def stock_of(data: Any, species: str | None) -> RealStock:
    """One species of the data, which must be named if they hold several."""
    records, name = records_of(data), name_of(data)
    known = list(dict.fromkeys(row.species for row in records.all() if row.species))
    if species is None and len(known) > 1:
        raise InputError(f"{name}: it holds several species. Pick one of {', '.join(known)} with --species.")
    if species is not None and known and species not in known:
        raise InputError(f"{name}: there is no species '{species}'. {suggestion(species, known)}")
    return RealStock(records, species or next(iter(known), ALL), name)
