"""`condition`: fitting a fishery's species to its data."""

import os
import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import xarray as xr

from mse.compiled.kernels import on_first_compilation
from mse.errors import AssessmentWarning, InputError, SettingError
from mse.running.preparing import announce_compilation
from mse.settings import dotted
from mse.study.hypothesis import Hypothesis
from mse.study.overrides import Key
from operating_models.analysis.loading import FisherySource, load_fishery
from operating_models.conditioning import writing
from operating_models.conditioning.species_fit import SpeciesFit, Uncertainty
from operating_models.fishery import Fishery


@dataclass(frozen=True)
class Conditioned:
    """A fishery that has been fitted to its data."""

    fits: Mapping[str, xr.Dataset]
    """By species, as `mse.assess` gives them."""
    table: Mapping[str, Any] | None
    """The fitted fishery as the tables of its file, with any draws. None if a fit failed."""
    best_table: Mapping[str, Any] | None
    """The same at the best fit."""

    @property
    def converged(self) -> bool:
        """Whether every species reached an optimum, and gave the draws that were asked for."""
        return all(fit["converged"] for fit in self.fits.values())

    @property
    def positive_definite(self) -> bool:
        """Whether every species' Hessian is."""
        return all(fit.get("positive_definite", False) for fit in self.fits.values())

    @property
    def max_gradient(self) -> float:
        """The largest over species. NaN if one has none."""
        return float(
            xr.DataArray([fit.get("max_gradient", float("nan")) for fit in self.fits.values()]).max(skipna=False)
        )

    @property
    def operating_model(self) -> Hypothesis:
        """The fitted fishery, for a study."""
        if self.table is None:
            raise InputError("the fit failed, so there is no operating model. Its warnings say why.")
        return load_fishery(self.table)

    def save(self, folder: str | os.PathLike[str], report: bool = True) -> Path:
        """Write the fishery, its data, the fits and the report. A failed fit writes only `failed.html`."""
        return writing.save(self, Path(folder), report)


def condition(
    fishery: FisherySource,
    *,
    uncertainty: Uncertainty | None = None,
    draws: int = 200,
    seed: int = 1,
    profile: Sequence[str] | bool = False,
    retrospective: int = 0,
) -> Conditioned:
    """Fit each species that has an `estimate` list to the fishery's data.

    `uncertainty` gives the fitted fishery this many `draws` of its parameters, one for each replicate. `profile` names
    estimates to profile; True picks the stock's scale, M and steepness, as far as they are estimated.
    """
    if uncertainty not in (None, *get_args(Uncertainty)):
        raise InputError(f"uncertainty must be one of {', '.join(get_args(Uncertainty))}, not {uncertainty!r}.")
    if draws < 2 or seed < 0 or retrospective < 0:
        raise InputError("draws must be 2 or more, and seed and retrospective 0 or more.")
    hypothesis, fits, drawn = load_fishery(fishery), {}, {}
    best: dict[Key, Any] = {}
    asked = [] if isinstance(profile, bool) else [profile] if isinstance(profile, str) else list(profile)
    with on_first_compilation(announce_compilation):
        prepared = _prepared(hypothesis)
        for name, fit in prepared.items():
            diagnosis = fit.run()
            usual = [each.name for each in fit.builder.parameters.values[:3] if each.is_estimated]
            elsewhere = {each for other in prepared.values() for each in other.estimated()} - {*fit.estimated()}
            profiles = usual * profile if isinstance(profile, bool) else [x for x in asked if x not in elsewhere]
            diagnosis.check_requests(0, profiles, retrospective)
            if diagnosis.converged and diagnosis.surface and diagnosis.covariance is not None:
                best |= fit.changes_at(diagnosis.surface.best)
                best["species", name, "variation_first_year"] = fit.examination.years[-1] + 1
                diagnosis.add_profiles(profiles)
                if uncertainty:
                    points = fit.draw(uncertainty, draws, zlib.crc32(name.encode(), 0) + seed)
                    drawn[name] = [fit.changes_at(point) for point in points]
                    if len(points) < draws / 2:
                        diagnosis.converged = False
                        diagnosis.cautions["too_few_draws"] = (
                            f"only {len(points)} of {draws} draws can be used. Try another kind of uncertainty."
                        )
                diagnosis.add_retrospective(retrospective)
            for key, text in diagnosis.cautions.items():
                warnings.warn(f"{key}: for {name}, {text}", AssessmentWarning, stacklevel=2)
            fits[name] = diagnosis.dataset().sel(year=slice(fit.first_year, None))
    failed = Conditioned(fits, None, None)
    if not (failed.converged and failed.positive_definite):
        return failed
    return Conditioned(fits, writing.fitted_table(hypothesis, best, drawn), writing.fitted_table(hypothesis, best, {}))


def _prepared(hypothesis: Hypothesis) -> dict[str, SpeciesFit]:
    """Every species is checked before any is fitted."""
    model, source, fits = hypothesis.model, hypothesis.source or "the fishery", {}
    assert isinstance(model, Fishery)
    names = [name for name, species in model.species.items() if species.estimate]
    if not names:
        raise InputError(f'{source}: nothing is to be fitted. Add estimate = ["r0"], or more, to a species.')
    for name in names:
        key = dotted("species", name)
        if not model._catch_history(name).known.any():
            raise InputError(f"{source}: {key}: a fit needs the catches of {name}. Add them to the fishery's data.")
        try:
            fits[name] = SpeciesFit(model, name)
        except SettingError as error:
            where = error.key if error.key.startswith("species") else f"{key}.{error.key}"
            raise InputError(f"{source}: {where}: {error.problem}") from None
    return fits
