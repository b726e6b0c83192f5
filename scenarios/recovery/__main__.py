"""`python -m scenarios.recovery`"""

from typing import Annotated

import typer

from mse.cli.console import command
from scenarios.recovery.experiment import run_experiment, summarise


def main(
    data_sets: Annotated[int, typer.Option(min=1)] = 100,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    jobs: Annotated[int | None, typer.Option(min=1, help="Workers. By default, every allowed core.")] = None,
) -> None:
    """Condition a model on simulated data sets, and print how well it recovers their truth."""
    with command():
        fits = run_experiment(data_sets, seed, jobs or -1)
        print(summarise(fits).round(3).to_string())
        print(f"Of {len(fits)} data sets. The largest gradient was {fits['max_gradient'].max():.1e}.")


if __name__ == "__main__":
    typer.run(main)
