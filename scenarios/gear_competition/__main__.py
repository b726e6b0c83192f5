"""`python -m scenarios.gear_competition RESULTS`"""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.console import command, tell
from mse.results.export import write_csv
from scenarios.gear_competition.summary import biomass_bias, plot_bias


def main(results: Annotated[Path, typer.Argument(help="The folder that `mse run gear-competition` wrote.")]) -> None:
    """Write bias.csv and bias.png beside the results."""
    with command():
        table, folder = biomass_bias(mse.load_results(results)), results if results.is_dir() else results.parent
        write_csv(table, folder / "bias.csv")
        plot_bias(table).savefig(folder / "bias.png", dpi=130)
        print(table.pivot(index=["overlap", "f"], columns="equation", values="bias").round(3).to_string())
        tell(f"Wrote bias.csv and bias.png to {folder}")


if __name__ == "__main__":
    typer.run(main)
