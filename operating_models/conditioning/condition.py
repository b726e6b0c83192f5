"""`condition`: fitting a fishery's species to its data."""

import warnings
import zlib
from collections.abc import Sequence
from typing import Any, get_args

from mse.compiled.kernels import on_first_compilation
from mse.errors import AssessmentWarning, InputError, SettingError
from mse.running.preparing import announce_compilation
from mse.settings import dotted
from mse.study.hypothesis import Hypothesis
from mse.study.overrides import Key
from operating_models.analysis.loading import FisherySource, load_fishery
from operating_models.conditioning.conditioned import Conditioned
from operating_models.conditioning.fitted_table import fitted_table
from operating_models.conditioning.species_fit import SpeciesFit, UncertaintyMethod
from operating_models.fishery import Fishery


def condition(
    fishery: FisherySource,
    *,
    uncertainty: UncertaintyMethod | None = None,
    draws: int = 200,
    seed: int = 1,
    profile: Sequence[str] | bool = False,
    retrospective: int = 0,
) -> Conditioned:
    """Fit each species that has an `estimate` list to the fishery's data.

    Parameters
    ----------
    fishery
        A fishery, its file or its tables.
    uncertainty, draws, seed
        How to draw sets of parameters for the replicates, how many, and the seed of those draws.
    profile
        The estimates to profile. True picks the stock's scale, M and steepness, as far as they are estimated.
    retrospective
        The number of years to peel.

    Returns
    -------
    Conditioned
        The fits, and the fitted fishery.
    """
    if uncertainty not in (None, *get_args(UncertaintyMethod)):
        raise InputError(f"uncertainty must be one of {', '.join(get_args(UncertaintyMethod))}, not {uncertainty!r}.")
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
                best["species", name, "variation_first_year"] = fit.assessment_run.years[-1] + 1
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
    return Conditioned(fits, fitted_table(hypothesis, best, drawn), fitted_table(hypothesis, best, {}))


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
