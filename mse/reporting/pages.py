"""Pages that are one file, and open offline."""

import functools
import io
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from mse.files import write_whole

# Text is left as text, which is smaller than its outlines. The salt makes the same figure the same bytes.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "mse"}
_FONTS = re.compile(r"'DejaVu Sans'[^;\"]*sans-serif")
_PATH = re.compile(r'(?<= d=")[^"]*')


def _shorter(path: re.Match[str]) -> str:
    return " ".join(re.sub(r"(\.\d\d)\d+", r"\1", path[0]).split())


def as_address(text: str, kind: str) -> str:
    """Text as an address that holds it."""
    return f"data:{kind};charset=utf-8," + quote(text, safe=" =:/;,()")


def embedded(figure: Figure) -> str:
    """A figure as the address of an image. Inside an image, nothing in it can run."""
    drawing = io.StringIO()
    with mpl.rc_context(_SVG):
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    svg = drawing.getvalue()
    svg = re.sub(r"<[^>]*>\s*", lambda tag: _PATH.sub(_shorter, tag[0].rstrip()), svg[svg.index("<svg") :])
    return as_address(_FONTS.sub("'DejaVu Sans', Verdana, sans-serif", svg), "image/svg+xml")


@functools.cache
def _templates(package: str) -> jinja2.Environment:
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(each, ".") for each in (package, "mse.reporting")])
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def filled(package: str, template: str, **content: Any) -> str:
    """Fill in one of a package's templates, which may include those of this one. All text is escaped."""
    return _templates(package).get_template(template).render(**content)


def write_page(package: str, template: str, path: str | os.PathLike[str], **content: Any) -> Path:
    """Write a filled template."""
    page, target = filled(package, template, **content), Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    return write_whole(target, lambda unfinished: unfinished.write_text(page, encoding="utf-8"))
