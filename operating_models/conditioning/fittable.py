"""The part of a fishery that a fit takes, and what it cannot take."""

from typing import Any

from mse.errors import SettingError
from operating_models.fishery import Fishery
from operating_models.fleets.behaviour import Exact
from operating_models.settings.by_group import ByGroup
from operating_models.settings.species import Variation


def single_species_deterministic(fishery: Fishery, name: str, **in_fleets: Any) -> Fishery:
    """A fishery of one species, without the yearly variation that a fit does not estimate, and with these changes."""
    species = fishery.species[name]
    deterministic: dict[str, Any] = {"mortality_variation": Variation(), "history": None, "market": None}
    if species.movement:
        deterministic["movement"] = species.movement.model_copy(update={"sigma": 0.0})
    fleets = {}
    for fleet, fishing in fishery._fishing(name).items():
        discarding = fishing.quota_discarding and fishing.quota_discarding.model_copy(update={"sigma": 0.0})
        own = fishing.model_copy(
            update={"selectivity_sigma": 0.0, "fishing_mortality": None, "quota_discarding": discarding} | in_fleets
        )
        settings = fishery.fleets[fleet]
        fleets[fleet] = type(settings).model_validate(
            {key: getattr(settings, key) for key in type(settings).model_fields} | {name: own}
        )
    changes = {"species": {name: species.model_copy(update=deterministic)}, "fleets": fleets, "behaviour": Exact()}
    return fishery.model_copy(update=changes | {"recruitment_correlation": 0.0})


def require_fittable(fishery: Fishery, name: str) -> None:
    """Refuse what conditioning does not support: yearly biology, fleet-specific weights, or selectivity by group."""
    if fishery._known_years(name):
        raise SettingError("years", "a history that is given year by year cannot be fitted. Remove those tables.")
    parts = {f"survey {each}": survey.selectivity for each, survey in fishery.species[name].fit.surveys.items()}
    parts |= {
        f"{fleet}'s {key}": v for fleet, each in fishery._fishing(name).items() for key, v in each._parts().items()
    }
    for part, value in parts.items():
        if isinstance(value, ByGroup) or (value is not None and part.endswith("_weight")):
            raise SettingError(
                "fit",
                f"a fit cannot take {part}. Give weights to the species, and each gear one curve for all groups; "
                "for `integrated`, do so in a `fishery` of its own.",
            )
