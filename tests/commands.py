"""Running the `mse` command inside the test process."""

from typer.testing import CliRunner

from mse.cli.app import app


def mse_command(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
