"""Noticing a change to the settings that an imported history was estimated with.

That history has fixed numbers at age, so it cannot follow such a change, while SSB0 and the projection do.
"""

import warnings
import zlib

from mse.errors import StudyWarning
from mse.settings import dotted
from operating_models.processes.schedule import Schedule
from operating_models.settings.species import Species

_MOVES_DEPLETION = (
    "Its history keeps the source's numbers at age while SSB0 moves, so its depletion is not one that any assessment "
    "estimated. Run the assessment again with the new value, and import that run as another operating model."
)
_CHANGES = {
    "scale": ("recruitment.r0", _MOVES_DEPLETION),
    "mortality": ("natural_mortality", _MOVES_DEPLETION),
    "spawning": ("weight, maturity or fecundity", _MOVES_DEPLETION),
    "resilience": (
        "stock-recruit curve",
        "Its history keeps the source's deviations from the old curve, so its last recruits are not the source's. "
        "Import it again with --steepness, which fits r0 and the deviations to the same recruits.",
    ),
}


def checksums(species: Species) -> dict[str, str]:
    """One for each part of the biology that sets SSB0 or history's recruits, from its values to six figures."""
    schedule, recruitment = Schedule(species), species.recruitment
    parts = {
        "scale": [recruitment.r0 or 0.0],
        "mortality": schedule.natural_mortality().tolist(),
        "spawning": schedule.spawning_weight().tolist(),
        "resilience": [float(each) for each in recruitment.coefficients().values()],
    }
    texts = {part: " ".join(f"{value:.6g}" for value in values) for part, values in parts.items()}
    return {part: f"{zlib.crc32(text.encode()):08x}" for part, text in texts.items()}


def warn_if_changed(name: str, species: Species) -> None:
    """The text holds no values, so that it is shown once however many are drawn."""
    if not species.import_checksums or not any(year.numbers for year in species.years.values()):
        return
    for part, checksum in checksums(species).items():
        if species.import_checksums.get(part, checksum) != checksum:
            (setting, consequence), key = _CHANGES[part], dotted("species", name)
            warnings.warn(
                f"{key}: its {setting} was changed after it was imported. {consequence} "
                f"To keep the change without this warning, remove [{key}.import_checksums].",
                StudyWarning,
                1,
            )
