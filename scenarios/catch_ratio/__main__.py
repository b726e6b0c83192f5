"""`python -m scenarios.catch_ratio`"""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.console import command, tell
from mse.cli.options import require_writable
from mse.results.export import write_csv
from scenarios.catch_ratio.exercises import run_exercises
from scenarios.catch_ratio.summary import plot_errors, summarise


def main(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR")] = Path("catch-ratio"),
    draws: Annotated[int, typer.Option(min=10, help="In each exercise.")] = 2000,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    jobs: Annotated[int | None, typer.Option(min=1, help="Workers. By default, every allowed core.")] = None,
) -> None:
    """Run the ten exercises of Carruthers (2018), and write draws.csv, summary.csv and errors.png."""
    with command():
        require_writable(output)
        tell(f"Simulating {draws:,} pairs of stocks for each exercise.")
        table = run_exercises(draws, seed, jobs or -1)
        summary = summarise(table)
        output.mkdir(parents=True, exist_ok=True)
        write_csv(table, output / "draws.csv")
        write_csv(summary.reset_index(), output / "summary.csv")
        plot_errors(table).savefig(output / "errors.png", dpi=150)
        print(summary.round(3).to_string())
        tell(f"Wrote tables and a figure to {output}")


if __name__ == "__main__":
    typer.run(main)
