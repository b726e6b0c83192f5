"""The page, and who may reach it."""

from typing import Any

from shiny import App, Inputs, Outputs, Session, ui
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from mse.explorer import data_tab, procedures_tab
from mse.reporting.pages import filled
from mse.study.study import Study


def _from_own_page(app: ASGIApp) -> ASGIApp:
    """Any site that is open in the reader's browser could otherwise talk to a port of this machine."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        headers: dict[bytes, Any] = dict(scope.get("headers", ()))
        own = b"http://" + headers.get(b"host", b"")
        is_own = headers.get(b"origin", own) == own
        await (app if is_own else PlainTextResponse("Only its own page may use the explorer.", 403))(
            scope, receive, send
        )

    return TrustedHostMiddleware(guarded, ["127.0.0.1", "localhost"])


def application(study: Study) -> ASGIApp:
    """The explorer of a study."""
    page = ui.page_navbar(
        ui.nav_panel("What if?", procedures_tab.layout(study)),
        ui.nav_panel("Assess real data", data_tab.layout(study)),
        title=study.title,
        lang="en",
        navbar_options=ui.navbar_options(collapsible=False),
        padding=0,
        header=ui.head_content(
            ui.tags.link(rel="icon", href="data:,"), ui.tags.style(filled("mse.explorer", "page.css"))
        ),
    )

    def server(inputs: Inputs, _: Outputs, session: Session) -> None:
        procedures_tab.serve(study, inputs)
        data_tab.serve(study, inputs, session)

    return _from_own_page(App(page, server))
