"""Pages that are one file, and open offline."""

import base64
import io
import os
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure


def embedded(figure: Figure) -> str:
    """A figure as the address of an image. Inside an image, nothing in it can run."""
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def write_page(package: str, template: str, path: str | os.PathLike[str], **content: Any) -> Path:
    """Fill in one of a package's templates, which may include "style.css". All text is escaped."""
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(each, ".") for each in (package, "mse.reporting")])
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page, target = pages.get_template(template).render(**content), Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(page, encoding="utf-8")
    return target
