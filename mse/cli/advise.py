"""`mse advise`."""

import contextlib
import sys
import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.console import FAILED, command, print_json, print_table, tell
from mse.cli.options import DATA, AsJson, DataSpecies, FirstYear, LastYear, Overrides, overrides_of
from mse.errors import AssessmentWarning, InputError, suggestion
from mse.number_text import in_figures

if TYPE_CHECKING:
    import xarray as xr


def advise(
    data: Annotated[str, DATA],
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="`mse list rules` shows them.")] = None,
    procedure: Annotated[str | None, typer.Option(metavar="STUDY:NAME", help="A study's procedure, whole.")] = None,
    species: DataSpecies = None,
    first_year: FirstYear = None,
    last_year: LastYear = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Give the next advice from real data, and show each step."""
    with command():
        settings = overrides_of(overrides)
        state = {name: settings.pop(name, None) for name in ("previous_tac", "reference_year")}
        with contextlib.redirect_stdout(sys.stderr):
            chosen, doubts = _chosen(rule, procedure, settings, data, species)
            for name, text in doubts.items():
                warnings.warn(f"{name}: {text}", AssessmentWarning, stacklevel=2)
            found = mse.advise(data, chosen, species=species, first_year=first_year, last_year=last_year, **state)
        if as_json:
            advice = {name: found[name].item() for name in ("advised", "year", "tac", "effort", "fishing_mortality")}
            steps, cautions = (found[name].to_series().to_dict() for name in ("value", "message"))
            # An assessment can be `untuned` too.
            cautions |= {
                name: " Also, ".join(filter(None, (cautions.get(name), text))) for name, text in doubts.items()
            }
            print_json(advice | _regulations(found) | {"steps": steps, "warnings": cautions})
        else:
            _print(found)
    if not found["advised"]:
        tell("Error: there is no advice. The warnings say why.")
        raise typer.Exit(FAILED)


def _chosen(
    rule: str | None, procedure: str | None, settings: dict[str, Any], data: str, species: str | None
) -> tuple[Any, dict[str, str]]:
    """The procedure, and any cautions. A key that is not a procedure's own is its rule's."""
    from mse.assessment.fits import place_of_setting
    from mse.settings import validated_as
    from mse.study.overrides import with_shared_values, with_values
    from mse.study.procedure import Procedure, procedure_key
    from mse.study.study import study_path

    keys = {procedure_key(key): value for key, value in settings.items()}
    if rule and not procedure:
        return with_values({"control": {"rule": rule}}, keys), {}
    study, _, name = (procedure or "").partition(":")
    if len(study) == 1 and name.startswith(("\\", "/")):  # That was a drive's colon.
        path, _, name = name.partition(":")
        study = f"{study}:{path}"
    if rule or not (study and name):
        raise InputError("give either --rule NAME or --procedure STUDY:NAME.")
    loaded = mse.load_study(study)
    if name not in loaded.procedures:
        raise InputError(f"{study}: there is no procedure '{name}'. {suggestion(name, loaded.procedures)}")
    index, doubts = _same_index(loaded, name, data, species)
    if untuned := [key for key in loaded.procedures[name].tune if key not in keys]:
        doubts["untuned"] = (
            f"{', '.join(untuned)} is as written, not tuned. Use the tuned.toml of `mse tune -o`, or --set."
        )
    table = with_shared_values(loaded.procedures[name], index | keys)
    return validated_as(Procedure, table, study_path(study).parent, place_of_setting), doubts


def _same_index(study: Any, name: str, data: str, species: str | None) -> tuple[dict[str, str], dict[str, str]]:
    """Where a procedure names no index: as a setting, the one that it followed in its study; or else a caution."""
    from mse.assessment.fits import stock_of
    from mse.simulation.plan import Plan

    stock, procedure = stock_of(data, species), study.procedures[name]
    real = [series.name for series in stock.layout.by_kind["indices"]]
    if len(real) < 2 or procedure.for_species(stock.species).index:
        return {}, {}
    alone = study.model_copy(update={"procedures": {name: procedure}, "replicates": 1})
    assignments = Plan(alone, next(iter(study.operating_models)), procedure._design).assignments[name]
    own = assignments.get(stock.species) or next(iter(assignments.values()))
    if "index" not in own.data or own.context.index is None:
        return {}, {}
    if own.context.index.name in real:
        return {"index": own.context.index.name}, {}
    return {}, {
        "other_index": f"in its study it followed '{own.context.index.name}', which the data lack. Set `index`."
    }


def _regulations(found: "xr.Dataset") -> dict[str, Any]:
    return {
        **{name: found[name].to_series().dropna().to_dict() for name in ("fleet_tac", "fleet_effort")},
        "outside_tac": found["fleet"].values[found["outside_tac"].values].tolist(),
        "closed_regions": found["region"].values[found["closed"].values].tolist(),
        **{name: found[name].item() for name in ("minimum_size", "carry_over")},
    }


def _print(found: "xr.Dataset") -> None:
    from mse.assessment.text import advice_in_words

    print_table(
        ["Step", "Value"], [[str(step), in_figures(value)] for step, value in found["value"].to_series().items()]
    )
    if sentence := advice_in_words(found):
        print(sentence)
    rules = _regulations(found)
    lines = [f"{fleet}: a TAC of {in_figures(tac)} t." for fleet, tac in rules["fleet_tac"].items()]
    lines += [
        f"{fleet}: at most {in_figures(most)} times its reference effort."
        for fleet, most in rules["fleet_effort"].items()
    ]
    lines += [f"{fleet}: outside the TAC." for fleet in rules["outside_tac"]]
    lines += [f"{region}: closed." for region in rules["closed_regions"]]
    if rules["minimum_size"] > 0:
        lines.append(f"The minimum size is {rules['minimum_size']:g} cm.")
    if rules["carry_over"] > 0:
        lines.append(
            f"Fleets may carry over {100 * rules['carry_over']:g}% of their quota. What they carry in is not included."
        )
    for line in lines:
        print(line)
