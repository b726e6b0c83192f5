"""The commands. Each is a thin shell over a function of `mse`, and imports heavy libraries only when run."""

import gc
import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from mse.cli.advise import advise
from mse.cli.assess import assess
from mse.cli.compare import compare
from mse.cli.console import tell
from mse.cli.explore import explore
from mse.cli.results import export, performance, report
from mse.cli.run import check, merge, replay, run
from mse.cli.starting import compile_models, data, init, list_installed
from mse.cli.tune import tune
from mse.errors import InputError
from mse.plugins import registry

app = typer.Typer(
    help="Test harvest strategies against a simulated fishery.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(metadata.version("fishery-mse"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


_command: Callable[..., None]
for _command in (run, check, merge, replay, init):
    app.command()(_command)
app.command("compile")(compile_models)
app.command("list")(list_installed)
for _command in (export, performance, report, explore, data, compare, tune, assess, advise):
    app.command()(_command)


for _name in registry.names("command"):
    try:
        app.command(_name)(registry.installed("command", _name))
    except (InputError, ImportError) as _error:
        tell(f"Warning: there is no `mse {_name}`, because {_error}")


def main() -> None:
    """Run the command line."""
    # Imports make many lasting objects, and searching them for garbage would slow the start.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    app()
