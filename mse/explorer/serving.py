"""Serving the explorer to this machine alone."""

import contextlib
import importlib.util
import os
import socket
import webbrowser
from collections.abc import Callable

from mse.errors import InputError
from mse.running.preparing import as_study, simulators_of
from mse.study.study import Study

_HOST = "127.0.0.1"


def _announce(address: str) -> None:
    print(f"The explorer is at {address}. Press Ctrl-C to stop it.", flush=True)


def explore(
    study: Study | str | os.PathLike[str],
    *,
    port: int = 0,
    browser: bool = True,
    ready: Callable[[str], None] = _announce,
) -> None:
    """Serve the what-if page on 127.0.0.1 until interrupted.

    Parameters
    ----------
    study
        A study, its file or folder, or the name of a bundled one.
    port
        0 is any free one.
    browser
        Whether to open the page.
    ready
        Called with the page's address.
    """
    if not importlib.util.find_spec("shiny"):
        raise InputError(
            'the explorer needs Shiny. In the project\'s folder, install it with: pip install ".[explore]"'
        )
    import uvicorn

    from mse.explorer.page import application

    loaded = as_study(study)
    try:
        listener = socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error}). Give another, or 0 for any free one.") from None
    with listener, contextlib.suppress(KeyboardInterrupt):
        simulators_of(loaded)  # Compile now, and not while the meeting waits.
        config = uvicorn.Config(application(loaded), log_level="warning", timeout_graceful_shutdown=2)
        ready(address := f"http://{_HOST}:{listener.getsockname()[1]}")
        if browser:
            webbrowser.open(address)
        uvicorn.Server(config).run([listener])
