"""`mse explore`."""

import sys
from typing import Annotated

import typer

import mse
from mse.cli.console import command, print_json
from mse.cli.options import AsJson, Overrides, StudyArgument, overrides_of


def explore(
    study: StudyArgument,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. By default, any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Open a live what-if page for a study."""

    def print_address(address: str) -> None:
        print_json({"address": address})
        sys.stdout.flush()

    with command():
        ready = {"ready": print_address} if as_json else {}
        mse.explore(mse.load_study(study, overrides_of(overrides)), port=port, browser=browser, **ready)
