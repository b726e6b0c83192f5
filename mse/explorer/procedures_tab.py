"""The tab on which settings are moved, and the closed loop runs again."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from shiny import Inputs, reactive, render, req, ui

from mse.errors import InputError
from mse.explorer.controls import Control
from mse.explorer.what_if import Outcome, WhatIf, changed_procedure, procedure_controls
from mse.explorer.widgets import Panel, alert, listing, picked, reported
from mse.metrics.variables import POOLED
from mse.plots.outcomes import trade_off_panel
from mse.plots.over_time import trajectory_cards
from mse.plots.view import View
from mse.plugins import registry
from mse.reporting.pages import filled
from mse.reporting.sections import image_of, labelled, shown_procedures_of
from mse.reporting.shaded_table import shaded_table
from mse.reporting.summary import against_standards, standards_in_words
from mse.results.comparisons.evidence import not_judged_in
from mse.results.decision_table import pick
from mse.results.notices import faults
from mse.results.scores import Scores
from mse.settings import dotted
from mse.study.grids import level_text, short_name
from mse.study.overrides import split_key
from mse.study.procedure import Procedure
from mse.study.study import Study
from mse.study.writing import study_text

WORKING = "what if"
"""The name of the procedure that the controls move."""
_MOST_REPLICATES, _MOST_PINS = 5000, 19
_TIMING, _GENERAL = "Timing and costs", "the whole fishery"


def _species(study: Study) -> tuple[str, ...]:
    return next(iter(study.operating_models.values())).model.outline().species


def _by_part(controls: list[Control], procedure: Procedure) -> dict[str, list[Control]]:
    titles = {"limits": "Limits", "species": "For single species"}
    for key, title in {"control": "Rule", "assessment": "Assessment"}.items():
        if part := getattr(procedure, key):
            titles[key] = f"{title}: {registry.name_of(type(part))}"
    groups: dict[str, list[Control]] = {}
    for control in controls:
        groups.setdefault(titles.get(str(split_key(control.key)[0]), _TIMING), []).append(control)
    return groups


def _by_table(controls: list[Control]) -> dict[str, list[Control]]:
    """By the first two parts of their keys, such as a species. Species come first."""
    groups: dict[str, list[Control]] = {}
    for control in controls:
        parts = split_key(control.key)
        groups.setdefault(dotted(*parts[:2]) if len(parts) > 2 else _GENERAL, []).append(control)
    return dict(sorted(groups.items(), key=lambda pair: not pair[0].startswith("species")))


def layout(study: Study) -> Any:
    """Its widgets. Those that depend on a choice are drawn by `serve`."""
    species, models = _species(study), ["the reference set", *study.operating_models]
    sidebar = ui.sidebar(
        listing("start", "Start from", list(study.procedures)),
        ui.navset_underline(
            ui.nav_panel("Procedure", ui.output_ui("strategy_controls")),
            ui.nav_panel(
                "Assumptions",
                listing("table", "Of", list(_by_table(WhatIf(study).assumptions())) or [_GENERAL]),
                ui.output_ui("model_controls"),
                ui.tags.small("A change applies to every operating model, and to the pinned procedures too."),
            ),
        ),
        ui.input_switch("typed", "Type exact values"),
        ui.input_action_button("reset", "Undo all changes"),
        width=330,
        open={"desktop": "open", "mobile": "always-above"},
        max_height_mobile="55vh",
    )
    bar = ui.div(
        ui.div(listing("species", "Species", species), hidden=len(species) == 1),
        ui.div(listing("model", "Operating model", models), hidden=len(models) == 2),
        ui.input_numeric("replicates", "Futures", min(study.replicates, _MOST_REPLICATES), min=1, width="7rem"),
        ui.input_text("name", "Name for the pin", placeholder="optional", width="10rem"),
        ui.input_action_button("pin", "Pin to compare", class_="btn-primary"),
        ui.download_button("download", "Download study"),
        class_="bar",
    )
    return ui.layout_sidebar(
        sidebar, bar, ui.output_ui("problem"), ui.output_ui("outcome"), ui.output_ui("pins"), fillable=False
    )


def outcome_html(outcome: Outcome, species: str, changes: str) -> str:
    """The table and figures of one species."""
    rows, view = pick(outcome.performance, operating_model=POOLED, species=species), View(outcome.results, species)
    scores = Scores(outcome.results)
    view.not_judged = not_judged_in(rows)
    return filled(
        "mse.explorer",
        "outcome.html",
        changes=changes,
        standards=standards_in_words(scores) if outcome.verdicts is not None else [],
        shown_procedures=labelled(shown_procedures_of(view.procedures, outcome.verdicts), view.not_judged),
        columns=shaded_table(rows),
        trajectories=image_of(trajectory_cards, view),
        trade_off=image_of(trade_off_panel, rows, "mean_landings", "prob1") if len(view.procedures) > 1 else None,
        faults=(doubts := faults(outcome.results)),
        notices=[notice for notice in outcome.notices if notice not in doubts],
        reasons=against_standards(scores, outcome.verdicts) if outcome.verdicts is not None else [],
    )


def _in_words(changes: dict[str, Any], offered: Sequence[Control]) -> str:
    """Each key is as short as tells it from the others that are offered."""
    keys = [control.key for control in offered]
    return ", ".join(
        f"{short_name(key, keys)} = {'none' if value is None else level_text(value)}" for key, value in changes.items()
    )


def serve(study: Study, inputs: Inputs) -> None:
    """Bring one reader's tab to life."""
    runs, folder = WhatIf(study), Path(study.source or "").parent
    settings, assumptions, tables = Panel(inputs), Panel(inputs), _by_table(runs.assumptions())
    pinned, message = reactive.value[dict[str, Procedure]]({}), reactive.value("")
    latest = reactive.value[tuple[Outcome, str] | None](None)

    offered = [control for group in tables.values() for control in group]

    def moved() -> str:
        return _in_words(settings.changes(), procedure_controls(study.procedures[start()]))

    def start() -> str:
        return str(picked(inputs.start(), list(study.procedures)))

    @reactive.effect(priority=3)
    @reactive.event(inputs.start, inputs.reset)
    def _start_afresh() -> None:
        settings.reset()

    @reactive.effect(priority=3)
    @reactive.event(inputs.reset)
    def _undo_assumptions() -> None:
        assumptions.reset()

    @render.ui
    def strategy_controls() -> Any:
        inputs.reset()
        procedure = study.procedures[start()]
        groups = _by_part(procedure_controls(procedure), procedure)
        drawn = settings.draw(groups, lambda title: title != _TIMING, bool(inputs.typed()))
        return ui.accordion(
            *(ui.accordion_panel(title, *each, value=str(i)) for i, (title, each) in enumerate(drawn.items()))
        )

    @render.ui
    def model_controls() -> Any:
        inputs.reset()
        title = picked(inputs.table(), list(tables) or [_GENERAL])
        return assumptions.draw(
            {title: tables.get(title, [])}, lambda title: 2 * (title != _GENERAL), bool(inputs.typed())
        )[title]

    @reactive.effect
    def _run() -> None:
        with reported(message, "The results below are from before this change."):
            replicates = inputs.replicates()
            if type(replicates) is not int or not 1 <= replicates <= _MOST_REPLICATES:
                raise InputError(f"Futures must be a whole number from 1 to {_MOST_REPLICATES:,}.")
            procedures = pinned() | {WORKING: changed_procedure(study.procedures[start()], settings.changes(), folder)}
            found = runs.outcome(
                procedures, assumptions.changes(), replicates, picked(inputs.model(), [None, *study.operating_models])
            )
            words = f"“{WORKING}” is {start()}" + f", with {moved()}" * bool(settings.changes())
            latest.set(
                (
                    found,
                    f"{words}."
                    + f" It is assumed that {_in_words(assumptions.changes(), offered)}." * bool(assumptions.changes()),
                )
            )

    @reactive.effect
    @reactive.event(inputs.pin)
    def _pin() -> None:
        usual = ": ".join(filter(None, [start(), moved()]))
        name = " ".join(str(inputs.name()).split())[:100] or usual
        if message() or (found := latest()) is None:
            ui.notification_show("Correct the setting first.", type="error")
        elif name in (*pinned(), WORKING) or len(pinned()) >= _MOST_PINS:
            ui.notification_show("Give it another name, or unpin one.", type="error")
        else:
            pinned.set(pinned() | {name: found[0].study.procedures[WORKING]})
            ui.update_text("name", value="")

    @reactive.effect
    @reactive.event(inputs.unpin)
    def _unpin() -> None:
        gone = picked(inputs.pinned(), list(pinned()) or [None])
        pinned.set({name: each for name, each in pinned().items() if name != gone})

    @render.ui
    def pins() -> Any:
        req(pinned())
        return ui.div(
            listing("pinned", "Pinned", list(pinned())), ui.input_action_button("unpin", "Unpin"), class_="bar"
        )

    @render.ui
    def problem() -> Any:
        return alert(message())

    @render.ui
    def outcome() -> Any:
        if (shown := latest()) is None:
            return ui.p("Simulating…")
        found, changes = shown
        return ui.HTML(outcome_html(found, picked(inputs.species(), _species(study)), changes))

    @render.download_button(filename="what-if.toml")
    def download() -> Iterator[str]:
        yield study_text(found[0].study if (found := latest()) else study)
