"""What the commands print, and how they end."""

import contextlib
import json
import math
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import typer

from mse.errors import InputError, SimulationError, StudyWarning, without_exits

if TYPE_CHECKING:
    import pandas as pd

FAILED, BAD_INPUT = 1, 2
_NAME_WIDTH = 16


def tell(message: str) -> None:
    """Print to standard error, which keeps standard output for results."""
    print(message, file=sys.stderr, flush=True)


def _is_of_our_output(error: BrokenPipeError) -> bool:
    """Whether no plug-in was running, whose own pipe to another program may have broken."""
    from mse.plugins.users_code import is_users

    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return not any(is_users(sys.modules.get(name)) for name in modules)


@contextlib.contextmanager
def command() -> Iterator[None]:
    """Show each warning once, and turn errors into messages and exit statuses."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            tell(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = show
        try:
            with without_exits():
                yield
        except InputError as error:
            tell(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except SimulationError as error:
            tell(f"{error.own_traceback()}Error: {error}")
            raise typer.Exit(FAILED) from None
        except (OSError, MemoryError) as error:
            if not (isinstance(error, BrokenPipeError) and _is_of_our_output(error)):
                tell(f"Error: {error}")
                raise typer.Exit(FAILED) from None
            # The reader, such as `head`, has all that it wants.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: dict[str, Any]) -> None:
    """Print one JSON object, with null for a number that does not exist."""
    print(json.dumps(_without_nan(value), allow_nan=False, default=str))


def print_json_columns(parts: Callable[[], Iterator["pd.DataFrame"]]) -> None:
    """The same for a table that may not fit in memory, as a list for each column."""
    for place, column in enumerate(next(parts())):
        print("], " if place else "{", json.dumps(column), ": [", sep="", end="")
        for position, part in enumerate(parts()):
            print(", " * (position > 0), json.dumps(_without_nan(part[column].tolist()))[1:-1], sep="", end="")
    print("]}")


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each tenth in a log. What plug-ins print goes to standard error."""
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
    shown = (0, -1)

    def update(done: int, total: int) -> None:
        nonlocal shown
        if sys.stderr.isatty():
            if not bar.tasks:
                bar.add_task("Simulating", total=total)
                bar.start()
            bar.update(bar.task_ids[0], completed=done, total=total)
        elif (total, 10 * done // total) != shown:
            shown = (total, 10 * done // total)
            tell(f"Simulating: {done:,} of {total:,} replicates")

    with contextlib.redirect_stdout(sys.stderr):
        try:
            yield update
        finally:
            if bar.tasks:
                bar.stop()


def _screen() -> Any:
    """A console that shows names as they are, never as markup."""
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 160)


def print_table(headings: list[str], rows: list[list[str]], fold_at: int | None = None) -> None:
    """Print names, then numbers, then a description, which may be folded at a width."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    for column, heading in enumerate(headings[:-1]):
        width = max(map(len, [*heading.split(), *(row[column] for row in rows)]))
        table.add_column(heading, justify="right" if column else "left", width=width)
    table.add_column(headings[-1], overflow="fold", max_width=fold_at)
    for row in rows:
        table.add_row(*row)
    _screen().print(table)


def print_decision_table(table: "pd.DataFrame", caption: str) -> None:
    """Print a block for each species."""
    from rich import box
    from rich.table import Column, Table

    screen = _screen()
    for species, rows in table.groupby(level="species", sort=False):
        widths = [max(map(len, [*table[label], label])) for label in table.columns]
        if sum(widths) + 2 * len(widths) + _NAME_WIDTH > screen.width:
            # On a narrow screen, each standard error goes under its value.
            rows = rows.replace(" ", "\n", regex=True)
            widths = [max(map(len, " ".join([*table[label], label]).split())) for label in table.columns]
        columns = [
            Column(label, justify="right", width=width) for label, width in zip(table.columns, widths, strict=True)
        ]
        block = Table(Column(str(species), overflow="fold"), *columns, box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
        for procedure, cells in zip(rows.index.get_level_values("procedure"), rows.to_numpy(), strict=True):
            block.add_row(procedure, *cells)
        screen.print(block)
    screen.print(caption)
