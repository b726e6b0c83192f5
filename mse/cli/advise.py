"""`mse advise`."""

import contextlib
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.console import FAILED, command, in_figures, print_json, print_table, tell
from mse.cli.options import AsJson, Overrides, overrides_of
from mse.errors import InputError, suggestion

if TYPE_CHECKING:
    import xarray as xr

_ADVICE = {"tac": "a TAC of {} t", "effort": "an effort of {} times the reference", "fishing_mortality": "an F of {}"}


def advise(
    data: Annotated[str, typer.Argument(metavar="DATA", help="A table, a folder of tables, or Lowestoft files.")],
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="`mse list rules` shows them.")] = None,
    procedure: Annotated[str | None, typer.Option(metavar="STUDY:NAME", help="A study's procedure, whole.")] = None,
    species: Annotated[str | None, typer.Option(help="If the data hold several.")] = None,
    first_year: Annotated[int | None, typer.Option(help="Leave out earlier years.")] = None,
    last_year: Annotated[int | None, typer.Option(help="Leave out later years.")] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Give the next advice from real data, and show each step."""
    with command():
        settings = overrides_of(overrides)
        state = {name: settings.pop(name, None) for name in ("previous_tac", "reference_year")}
        with contextlib.redirect_stdout(sys.stderr):
            found = mse.advise(
                data,
                _chosen(rule, procedure, settings),
                species=species,
                first_year=first_year,
                last_year=last_year,
                **state,
            )
        if as_json:
            advice = {name: found[name].item() for name in ("advised", "year", *_ADVICE)}
            steps, cautions = (found[name].to_series().to_dict() for name in ("value", "message"))
            print_json(advice | {"steps": steps, "warnings": cautions})
        else:
            _print(found)
    if not found["advised"]:
        tell("Error: there is no advice. The warnings say why.")
        raise typer.Exit(FAILED)


def _chosen(rule: str | None, procedure: str | None, settings: dict[str, Any]) -> Any:
    """A key that is not a procedure's own is its rule's."""
    from mse.components.settings import dotted
    from mse.studies.overrides import split_key, with_values
    from mse.studies.procedure import Procedure

    keys = {key if split_key(key)[0] in Procedure.model_fields else f"control.{key}": settings[key] for key in settings}
    if rule and not procedure:
        return with_values({"control": {"rule": rule}}, keys)
    study, _, name = (procedure or "").partition(":")
    if len(study) == 1 and name.startswith(("\\", "/")):  # That was a drive's colon.
        path, _, name = name.partition(":")
        study = f"{study}:{path}"
    if rule or not (study and name):
        raise InputError("give either --rule NAME or --procedure STUDY:NAME.")
    if name not in (known := mse.load_study(study).procedures):
        raise InputError(f"{study}: there is no procedure '{name}'. {suggestion(name, known)}")
    changes = {f"{dotted('procedures', name)}.{key}": value for key, value in keys.items()}
    return (mse.load_study(study, changes).procedures if changes else known)[name]


def _print(found: "xr.Dataset") -> None:
    print_table(
        ["Step", "Value"], [[str(step), in_figures(value)] for step, value in found["value"].to_series().items()]
    )
    given = [text.format(in_figures(found[name].item())) for name, text in _ADVICE.items() if found[name].notnull()]
    if given:
        print(f"For {found['year'].item()}, {found.attrs['rule']} gives {' and '.join(given)}.")
