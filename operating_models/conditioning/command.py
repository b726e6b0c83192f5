"""`mse condition`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import operating_models
from mse.cli.console import FAILED, command, print_json, print_table, tell
from mse.cli.options import AsJson, FisheryArgument, ModelOfStudy, Output, Overrides, overrides_of, require_writable

if TYPE_CHECKING:
    from operating_models.conditioning.conditioned import Conditioned

_USUAL_PEELS = 3


def condition(
    fishery: FisheryArgument,
    output: Output = Path("conditioned"),
    uncertainty: Annotated[
        str | None, typer.Option(metavar="KIND", help="Draw parameters for a study: hessian, bootstrap or mcmc.")
    ] = None,
    draws: Annotated[int, typer.Option(min=2, metavar="N", help="Sets of parameters, one for each replicate.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="For the draws.")] = 1,
    profile: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An estimate to profile, in place of r0, M and steepness.")
    ] = None,
    retrospective: Annotated[int | None, typer.Option(min=0, metavar="N", help="Years to peel. By default, 3.")] = None,
    report: Annotated[bool, typer.Option(help="Write fit-report.html, with profiles and retrospectives.")] = True,
    operating_model: ModelOfStudy = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Fit a fishery to its data, and write it for a study to use."""
    with command():
        from operating_models.conditioning.conditioned import require_replaceable

        loaded = operating_models.load_fishery(fishery, overrides_of(overrides), operating_model=operating_model)
        require_writable(output)
        require_replaceable(output, loaded.source)
        outline = loaded.model.outline()
        usual_peels = min(_USUAL_PEELS * report, (outline.last_year - outline.first_year) // 2)
        found = operating_models.condition(
            loaded,
            uncertainty=cast(Any, uncertainty),
            draws=draws,
            seed=seed,
            profile=profile or report,
            retrospective=usual_peels if retrospective is None else retrospective,
        )
        written = found.save(output, report)
        if as_json:
            print_json(_as_json(found))
        else:
            _print(found)
    if found.table is None:
        tell("Error: the fit failed, and no fishery was written. The warnings say why." + f" See {written}." * report)
        raise typer.Exit(FAILED)
    tell(f"Wrote {written}, and beside it the data and the fits" + ". Open fit-report.html there" * report)


def _as_json(found: "Conditioned") -> dict[str, Any]:
    from mse.cli.assess import fit_as_json

    blank = dict.fromkeys(("r0", "ssb0", "depletion"))
    return {
        "converged": found.converged,
        "positive_definite": found.positive_definite,
        "max_gradient": found.max_gradient,
        "species": {name: blank | fit["estimate"].to_series().to_dict() for name, fit in found.fits.items()},
        "fits": {name: fit_as_json(fit) for name, fit in found.fits.items()},
    }


def _print(found: "Conditioned") -> None:
    from mse.assessment.text import estimates_table

    for name, fit in found.fits.items():
        hessian = "positive definite" if fit.get("positive_definite", False) else "NOT positive definite"
        print(
            f"{name}: {'converged' if fit['converged'] else 'DID NOT CONVERGE'}; the Hessian is {hessian}; "
            f"largest gradient {float(fit.get('max_gradient', float('nan'))):.1e}"
        )
        headings, *rows = estimates_table(fit)
        if rows:
            print_table(headings, rows)
        if "r_hat" in fit:
            print(
                f"R-hat is at most {fit['r_hat'].max():.3f}, "
                f"and the effective sample size at least {fit['effective_sample_size'].min():.0f}."
            )
    print("Biomass and depletion are for the last year of history.")
