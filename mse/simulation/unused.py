"""Naming the data that a study collects and that its procedures do not use."""

import warnings
from collections.abc import Iterator, Sequence

from mse.data.columns import INDEX_CV, KEYS
from mse.errors import StudyWarning
from mse.interfaces.data import Series
from mse.simulation.plan import Assignment, Plan

_DISCARDS = ("discards", "discard_rate", "discard_ages", "discard_lengths")


def _sources_used(assignment: Assignment) -> set[str]:
    procedure = assignment.procedure
    parts = [part for part in (procedure.assessment, procedure.control, procedure.limits) if part]
    used = [series for part in parts for series in part._usage(assignment.context).series]
    # Last year's catch stands for the TAC before the first decision.
    return {series.source for series in (*used, *assignment.context.collected["catch"])}


def _asked_for(plan: Plan) -> list[Series]:
    return [series for layout in plan.layouts.values() for series in layout.series if series.is_asked_for]


def _sources_of(series: Sequence[Series]) -> list[str]:
    return list(dict.fromkeys(each.source for each in series))


def _blind_to_discards(plan: Plan) -> Iterator[tuple[str, list[str]]]:
    """The procedures whose assessment takes the landings for the whole catch, though discards are collected."""
    for name, assignments in plan.assignments.items():
        for each in assignments.values():
            assessment, collected = each.procedure.assessment, each.context.collected
            used = {series.kind for series in assessment._usage(each.context).series} if assessment else set()
            if used & {"catch", "catch_by_fleet"} and not used & {*_DISCARDS}:
                given = [series for kind in _DISCARDS for series in collected[kind] if series.is_asked_for]
                yield from [(name, _sources_of(given))] * bool(given)


def _cautions(plans: Sequence[Plan]) -> Iterator[str]:
    said: set[str] = set()
    for plan in (each for each in plans if each.design and each.name == plans[0].name):
        for name in plan.assignments:
            if unread := plan.unread(name):
                said |= {series.source for series in unread}
                listed = ", ".join(dict.fromkeys(f"{series.kind} of '{series.name}'" for series in unread))
                yield f"'{name}' does not read the {listed}, so they cost and gain it nothing."
    blind = [pair for plan in plans for pair in _blind_to_discards(plan)]
    if blind:
        names, sources = dict.fromkeys(repr(name) for name, _ in blind), [s for _, each in blind for s in each]
        said |= {*sources}
        yield (
            f"[observation] collects {', '.join(dict.fromkeys(sources))}, which the assessment of {', '.join(names)} "
            "does not use: it takes the landings for the whole catch. The method integrated fits discards."
        )
    for plan in plans:
        said = said.union(*(_sources_used(each) for own in plan.assignments.values() for each in own.values()))
    unused = _sources_of([series for plan in plans for series in _asked_for(plan) if series.source not in said])
    if unused and "data" not in plans[0].study.keep:
        yield (
            f"[observation] collects {', '.join(unused)}, which no procedure uses. "
            "Remove them, or use a rule or an assessment that reads them."
        )


def _unseen_records(plans: Sequence[Plan]) -> Iterator[str]:
    """Real data of kinds that nothing collects. A warning of its own names an index that is not collected."""
    collected = {series.kind for plan in plans for layout in plan.layouts.values() for series in layout.series}
    seen = {*collected, "index", INDEX_CV, *[KEYS, "lengths", "ages"] * bool(collected & {"ages", "survey_ages"})}
    if unseen := dict.fromkeys(name for plan in plans for name in plan.outline.unused_records if name not in seen):
        yield (
            f"The fishery's data hold {', '.join(unseen)}, which neither the operating model nor any procedure uses. "
            "Collect them under [observation] for a procedure that reads them, condition the fishery, or remove them."
        )


def warn_of_unused(plans: Sequence[Plan]) -> None:
    """Warn of data that the study asks for and does not use."""
    for text in (*_cautions(plans), *_unseen_records(plans)):
        warnings.warn(text, StudyWarning, stacklevel=4)
