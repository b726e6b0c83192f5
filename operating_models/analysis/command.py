"""`mse refpoints`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import operating_models as analysis
from mse.cli.console import command, print_json, print_table, tell
from mse.cli.options import (
    AsJson,
    Draws,
    FisheryArgument,
    ModelOfStudy,
    OptionalOutput,
    Overrides,
    draws_by_kind,
    overrides_of,
    require_writable,
)
from mse.number_text import in_figures

if TYPE_CHECKING:
    import xarray as xr

_SUMMARIES = ("mean", "variance", "standard_error", "monte_carlo_error", "lower", "median", "upper", "missing")


def refpoints(
    fishery: FisheryArgument,
    uncertainty: Annotated[
        str | None, typer.Option(metavar="KIND", help="bootstrap draws the uncertain parameters.")
    ] = None,
    draws: Draws = 200,
    bootstrap: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="Short for --uncertainty bootstrap --draws N.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For the bootstrap and for MCY.")] = 1,
    operating_model: ModelOfStudy = None,
    output: OptionalOutput = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Print a fishery's equilibrium reference points."""
    with command():
        from mse.study.overrides import split_key, with_value
        from operating_models.analysis.reference_points import PointSettings

        settings: dict[str, Any] = {}
        changes = overrides_of(overrides)
        for key in [key for key in changes if split_key(key)[0] in PointSettings.model_fields]:
            settings = with_value(settings, split_key(key), changes.pop(key))
        if (mcy := settings.get("mcy", True)) is True or isinstance(mcy, dict):
            settings["mcy"] = {"seed": seed} | ({} if mcy is True else mcy)
        loaded = analysis.load_fishery(fishery, changes, operating_model=operating_model)
        if output:
            require_writable(output)
        bootstrap = draws_by_kind(uncertainty, draws, bootstrap=bootstrap)["bootstrap"]
        drawn = analysis.bootstrap_reference_points(loaded, bootstrap, seed=seed, **settings) if bootstrap else None
        points = analysis.reference_points(loaded, **settings)
        if as_json:
            print_json(_as_json(points, drawn))
        else:
            _print(points, drawn)
        if output:
            _write(output, loaded, points, drawn)
            tell(f"Wrote tables and figures to {output}")


def _as_json(points: "xr.Dataset", drawn: "xr.Dataset | None") -> dict[str, Any]:
    found: dict[str, Any] = {"species": points.to_dataframe().to_dict("index")}
    if drawn is not None:
        table = drawn[list(_SUMMARIES)].drop_vars("units").to_dataframe()
        by_species = {name: table.xs(name, level="species").to_dict("index") for name in found["species"]}  # type: ignore[call-overload]
        found["bootstrap"] = {"draws": drawn.sizes["draw"], **drawn.attrs, "species": by_species}
    return found


def _print(points: "xr.Dataset", drawn: "xr.Dataset | None") -> None:
    for species in points["species"].values:
        rows = []
        for name, point in points.sel(species=species).items():
            cells = [str(name), in_figures(point.item())]
            if drawn is not None and name in drawn["point"]:
                own = drawn.sel(species=species, point=name)
                exists = own["missing"] < drawn.sizes["draw"]
                summaries = [in_figures(own[each].item()) for each in ("standard_error", "lower", "upper", "missing")]
                if own["standard_error"] < 1e-12 * abs(own["mean"]):
                    summaries[0] = "0"
                cells += summaries if exists else [""] * 4
            elif drawn is not None:
                cells += [""] * 4
            units = point.attrs["units"]
            rows.append([*cells, point.attrs["long_name"] + ("" if units == "1/year" else f" ({units})")])
        spread = [] if drawn is None else ["Standard error", "2.5%", "97.5%", "Draws without"]
        print_table([str(species), "Value", *spread, ""], rows)
    print("F is per year. 'none' marks a point that does not exist, or that needs prices or known recruitments.")


def _write(folder: Path, fishery: Any, points: "xr.Dataset", drawn: "xr.Dataset | None") -> None:
    from mse.results.export import write_csv
    from operating_models.analysis.figures import MAIN_POINTS

    folder.mkdir(parents=True, exist_ok=True)
    write_csv(points.to_dataarray("point").T.to_dataframe("value").reset_index(), folder / "refpoints.csv")
    if drawn is not None:
        write_csv(drawn[list(_SUMMARIES)].to_dataframe().reset_index(), folder / "bootstrap.csv")
    for position, species in enumerate(points["species"].values.tolist(), 1):
        stem = species if re.fullmatch(r"[\w -]+", species) else f"species-{position}"
        analysis.plot_per_recruit(fishery, species).savefig(folder / f"{stem}-per-recruit.png", dpi=150)
        analysis.plot_equilibrium(fishery, species).savefig(folder / f"{stem}-equilibrium.png", dpi=150)
        if drawn is not None:
            shown = [name for name in MAIN_POINTS if name in points]
            analysis.plot_bootstrap(drawn, species, shown).savefig(folder / f"{stem}-bootstrap.png", dpi=150)
