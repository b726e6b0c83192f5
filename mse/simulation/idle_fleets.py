"""Warning of limits that give a catch or effort to a fleet that cannot fish."""

import math
import warnings

from mse.errors import StudyWarning
from mse.simulation.plan import Assignment, Plan


def _favoured(assignment: Assignment) -> dict[str, str]:
    """The fleets that its limits name and would let fish, with what each is given."""
    limits, fleets = assignment.procedure.limits, assignment.context.fleets
    if not limits or not (named := limits._places()[0]):
        return {}
    standing = assignment.procedure._standing(assignment.context)
    given = {
        fleet: "an effort" for fleet, most in zip(fleets, standing.fleet_effort, strict=True) if 0 < most < math.inf
    }
    for fleet, weight in zip(fleets, standing.allocation, strict=True):
        if weight > 0:
            given[fleet] = "an allocation" if weight < math.inf else "a place outside the TAC"
    return {fleet: what for fleet, what in given.items() if fleet in named}


def warn_of_idle_fleets(plans: list[Plan]) -> None:
    """Limits that several species share need only suit one of them."""
    texts = {}
    for plan in plans:
        for name, assignments in plan.assignments.items():
            favoured = {species: _favoured(each) for species, each in assignments.items()}
            for fleet, what in {fleet: what for own in favoured.values() for fleet, what in own.items()}.items():
                species = [each for each, own in favoured.items() if fleet in own]
                if not any(fleet in assignments[each].context.active_fleets for each in species):
                    texts[name, fleet] = (
                        f"'{name}' gives the fleet '{fleet}' {what}, but in '{plan.name}' it caught no "
                        f"{' or '.join(species)} in the reference years, so it will land none. "
                        "To let it fish, give it a `catchability` for that species in the fishery file."
                    )
    for text in texts.values():
        warnings.warn(text, StudyWarning, stacklevel=4)
