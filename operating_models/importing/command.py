"""`mse import`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import operating_models
from mse.cli.console import command, print_json, print_table, tell
from mse.cli.options import AsJson, require_writable

_MEANINGS = {
    "ssb": "spawning biomass",
    "survivors": "biomass left by the year before, at the imported F and M",
    "landings": "of all fleets",
    "discards": "of all fleets",
}


def import_assessment(
    source: Annotated[
        Path,
        typer.Argument(metavar="SOURCE", help="A Report.sso, a folder of `mse assess`, or data with N and F by age."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")] = Path(
        "imported"
    ),
    data: Annotated[Path | None, typer.Option("--data", metavar="DATA", help="Of a fit, for its discards.")] = None,
    species: Annotated[str | None, typer.Option(help="Its name. It picks one, if the data hold several.")] = None,
    recent_years: Annotated[int, typer.Option(min=1, metavar="N", help="The projection takes their means.")] = 3,
    steepness: Annotated[float | None, typer.Option(help="Fit a Beverton-Holt curve with this steepness.")] = None,
    plus_group: Annotated[bool, typer.Option(help="Whether the oldest age of tables is one.")] = True,
    as_json: AsJson = False,
) -> None:
    """Make a fishery and a study from the results of an assessment."""
    with command():
        from operating_models.importing.imported import require_free

        require_writable(output)
        require_free(output)
        found = operating_models.import_assessment(
            source, data=data, species=species, recent_years=recent_years, steepness=steepness, plus_group=plus_group
        )
        study = found.save(output)
        if as_json:
            told: dict[str, object] = {"recruitment": found.recruitment, "not_carried": list(found.not_carried)}
            told |= {"limit": found.limit.depletion, "target": found.target.depletion}
            told |= {"status": found.status.to_dict("index"), "landings_shares": found.landings_shares}
            print_json({"study": study, "match": found.match.to_dict("index"), **told})
        else:
            print(
                f"The imported history against its source, {found.table['first_year']} to {found.table['last_year']}:"
            )
            rows = [
                [
                    str(name),
                    f"{row['median']:.2%}",
                    f"{row['largest']:+z.2%}",
                    f"{row['year']:.0f}",
                    f"{row['last']:+z.2%}",
                    _MEANINGS[str(name)],
                ]
                for name, row in found.match.to_dict("index").items()
            ]
            print_table(["", "Median gap", "Largest", "In", "Last year", ""], rows)
            rows = [
                [side, f"{ssb0:,.{0 if ssb0 >= 100 else 3}f}", f"{share:.3f}"]
                for side, ssb0, share in found.status.itertuples()
            ]
            print_table(["", "SSB0", f"Depletion in {found.table['last_year']}"], rows)
            shares = ", ".join(f"{fleet} {share:.0%}" for fleet, share in found.landings_shares.items())
            print(textwrap.fill(f"Shares of the recent landings: {shares}.", 100, subsequent_indent="  "))
            print(textwrap.fill(f"Recruitment: {found.recruitment}.", 100, subsequent_indent="  "))
            for name, level in {"Limit": found.limit, "Target": found.target}.items():
                print(f"{name}: {level.depletion:.3g} of SSB0, {level.basis}.")
            print("Not carried over:")
            for each in found.not_carried:
                print(textwrap.fill(each, 100, initial_indent="- ", subsequent_indent="  "))
        tell(f"Wrote {output}. Run it with: mse run {study}")
