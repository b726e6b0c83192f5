"""`mse assess`."""

import contextlib
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.console import FAILED, command, print_json, print_table, tell
from mse.cli.options import (
    DATA,
    AsJson,
    DataSpecies,
    Draws,
    FirstYear,
    LastYear,
    OptionalOutput,
    Overrides,
    draws_by_kind,
    overrides_of,
    require_writable,
)
from mse.cli.summaries import write_pieces
from mse.data.columns import STEPS
from mse.errors import InputError
from mse.number_text import in_figures

if TYPE_CHECKING:
    import xarray as xr

_SPREAD = ["standard_error", "lower", "upper"]
_FIGURES = ("assessment", "residuals", "profiles", "retrospective")
_FILES = ("fit.nc", "estimates.csv", "series.csv", "residuals.csv", *(f"{name}.png" for name in _FIGURES))


def assess(
    data: Annotated[str, DATA],
    method: Annotated[str, typer.Option(metavar="NAME", help="`mse list assessments` shows them and their settings.")],
    species: DataSpecies = None,
    first_year: FirstYear = None,
    last_year: LastYear = None,
    uncertainty: Annotated[
        str | None, typer.Option(metavar="KIND", help="Beside the Hessian's: bootstrap or mcmc.")
    ] = None,
    draws: Draws = 200,
    bootstrap: Annotated[
        int, typer.Option(min=0, metavar="N", help="Short for --uncertainty bootstrap --draws N.")
    ] = 0,
    mcmc: Annotated[int, typer.Option(min=0, metavar="N", help="Short for --uncertainty mcmc --draws N.")] = 0,
    profile: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An estimate to profile. Repeatable.")
    ] = None,
    retrospective: Annotated[int, typer.Option(min=0, metavar="N", help="Years to peel.")] = 0,
    seed: Annotated[int, typer.Option(min=0, help="For the bootstrap and MCMC.")] = 1,
    output: OptionalOutput = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Fit an assessment to real data."""
    with command():
        from mse.study.overrides import with_values

        if output:
            require_writable(output)
        counts = draws_by_kind(uncertainty, draws, bootstrap=bootstrap, mcmc=mcmc)
        with contextlib.redirect_stdout(sys.stderr):
            fit = mse.assess(
                data,
                with_values({"method": method}, overrides_of(overrides)),
                species=species,
                first_year=first_year,
                last_year=last_year,
                bootstrap=counts["bootstrap"],
                mcmc=counts["mcmc"],
                profile=profile or (),
                retrospective=retrospective,
                seed=seed,
            )
        if as_json:
            print_json(fit_as_json(fit))
        else:
            _print(fit)
        if output:
            _write(fit, output)
    if not fit["converged"]:
        tell("Error: the fit did not converge. The warnings say why.")
        raise typer.Exit(FAILED)


def _series(fit: "xr.Dataset") -> list[str]:
    return [str(name) for name, variable in fit.items() if variable.dims == ("year",)]


def _by_observation(fit: "xr.Dataset") -> list[str]:
    return [str(name) for name, variable in fit.items() if "observation" in variable.dims]


def fit_as_json(fit: "xr.Dataset") -> dict[str, Any]:
    """What `--json` prints of a fit."""
    found: dict[str, Any] = {
        "converged": bool(fit["converged"]),
        "estimates": fit["estimate"].to_series().to_dict(),
        "series": {name: fit[name].values.tolist() for name in ("year", *_series(fit))},
        "warnings": fit["message"].to_series().to_dict(),
        "choices": json.loads(fit.attrs["choices"]),
        "uncertainty": {
            str(kind): fit[_SPREAD].sel(uncertainty=kind, drop=True).to_dataframe().to_dict("index")
            for kind in fit["uncertainty"].values
        },
    }
    for axis in {"age", "length"} & {*fit.dims}:
        tables = [name for name, variable in fit.items() if axis in variable.dims]
        labels = [name for name in (axis, "index", *STEPS) if name in fit.dims]
        found[f"by_{axis}"] = {name: fit[name].values.tolist() for name in (*labels, *tables)}
    if "residual" in fit:
        found["residuals"] = {name: fit[name].values.tolist() for name in _by_observation(fit)}
    if "profile" in fit:
        kept = {
            name: fit[["profile_value", "profile"]].sel(profiled=name).dropna("point")
            for name in fit["profiled"].values
        }
        found["profiles"] = {
            str(name): {"value": each["profile_value"].values.tolist(), "rise": each["profile"].values.tolist()}
            for name, each in kept.items()
        }
    if "r_hat" in fit:
        found["chains"] = fit[["r_hat", "effective_sample_size"]].to_dataframe().to_dict("index")
    if "mohns_rho" in fit:
        found["mohns_rho"] = fit["mohns_rho"].to_series().to_dict()
    return found


def _print(fit: "xr.Dataset") -> None:
    from mse.assessment.text import estimates_table

    years, (headings, *rows) = fit["year"].values, estimates_table(fit)
    print(
        f"{fit.attrs['method']}, {years[0]} to {years[-1]}: {'converged' if fit['converged'] else 'DID NOT CONVERGE'}"
    )
    if rows:
        print_table(headings, rows)
        when = f"the start of {years[-1] + 1}" if "biomass" in fit["quantity"] else years[-1]
        print(f"The stock's state is for {when}. --json and -o give the series by year.")
    for name in fit["profiled"].values if "profile" in fit else ():
        ends = (
            "open" if math.isnan(end) else in_figures(end) for end in fit["profile_interval"].sel(profiled=name).values
        )
        print(f"95% interval of {name} from its profile: {' to '.join(ends)}")
    if choices := json.loads(fit.attrs["choices"]):
        shown = {key: in_figures(value) if isinstance(value, float) else value for key, value in choices.items()}
        print("Used: " + ", ".join(f"{key} = {value}" for key, value in shown.items() if value is not None))
    if "mohns_rho" in fit:
        rhos = fit["mohns_rho"].to_series().dropna()
        print("Mohn's rho: " + (", ".join(f"{name} {rho:+.3f}" for name, rho in rhos.items()) or "none"))


def _write(fit: "xr.Dataset", folder: Path) -> None:
    from mse.results.netcdf_files import save_netcdf

    if not fit["converged"] and (folder / "fit.nc").exists():
        tell(f"Wrote nothing, so that the earlier fit in {folder} is kept.")
        return
    estimates, series = fit[["estimate"]].to_dataframe(), fit[_series(fit)].to_dataframe()
    for kind in fit["uncertainty"].values:
        own = fit.sel(uncertainty=kind, drop=True)
        estimates = estimates.join(own[_SPREAD].to_dataframe().add_prefix(f"{kind}_"))
        ends = [name for name in _series(own) if name not in series]
        series = series.join(own[ends].to_dataframe().add_suffix(f"_{kind}"))
    tables = {"estimates.csv": estimates.reset_index(), "series.csv": series.reset_index()}
    if "residual" in fit:
        tables["residuals.csv"] = fit[_by_observation(fit)].to_dataframe()
    write_pieces(folder, tables, _FILES)
    save_netcdf(fit, folder / "fit.nc")
    for name in _FIGURES:
        # A figure that the fit has nothing for refuses to be drawn.
        with contextlib.suppress(InputError):
            getattr(mse, f"plot_{name}")(fit).savefig(folder / f"{name}.png", dpi=150)
    tell(f"Wrote tables and figures to {folder}")
