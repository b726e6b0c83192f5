"""Reading a text file, however it was saved."""

import codecs
import gzip
import itertools
import re
import tomllib
import unicodedata
import warnings
import zlib
from pathlib import Path
from typing import Any

from mse.data.characters import disguised_names, illegal_character
from mse.data.limits import DEEPEST, LARGEST_FILE, LARGEST_TOML
from mse.errors import InputError, StudyWarning

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GZIP_MARK = b"\x1f\x8b"
_MOST_WARNINGS = 5
_FEWEST_NULS_IN_UTF16 = 0.05
"""As a share of the bytes. Each digit and separator brings one."""


def unpacked_name(path: Path) -> Path:
    """The path without any `.gz`, whose stem and suffix say what the file holds."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def file_named(path: Path) -> Path | None:
    """This file or else its gzipped copy, in any letter case, since files move between Windows and other systems."""
    if path.is_file():
        return path
    files = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
    return next(
        (file for file in files if unpacked_name(file).name.lower() == path.name.lower() and file.is_file()), None
    )


def first_bytes(path: Path, count: int) -> bytes:
    """At most `count` bytes of a file, unpacked if its content is gzipped."""
    try:
        with path.open("rb") as file:
            if not file.peek(len(_GZIP_MARK)).startswith(_GZIP_MARK):
                return file.read(count)
            with gzip.open(file) as unpacked:
                return unpacked.read(count)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: this gzip file is damaged or cut short. Copy or pack it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content:
        if content.count(b"\0") < _FEWEST_NULS_IN_UTF16 * len(content):
            line = content.count(b"\n", 0, content.index(b"\0")) + 1
            raise InputError(
                f"{path}: this is not a text file, or it is damaged: line {line} has a NUL character. "
                "Delete that, or save it as UTF-8 text."
            )
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding is not None:
            raise
    # A code page cannot be told for sure from a few names. A wrong guess changes no number.
    fix = "If its names look wrong, save it as UTF-8, or give its `encoding` in a data file."
    warnings.warn(f"{path} is not UTF-8, so it was read as Windows-1252. {fix}", StudyWarning, 2)
    return content.decode("cp1252")


def require_small(path: Path, largest: int = LARGEST_FILE) -> None:
    """Refuse a file that is far larger than any fishery's, before reading it."""
    if path.is_file() and (size := path.stat().st_size) > largest:
        raise InputError(
            f"{path}: it is {size >> 20:,} MB, and the most is {largest >> 20}. Check that it is the file meant."
        )


def read_text(path: Path, encoding: str | None = None, largest: int = LARGEST_FILE) -> str:
    """The text of a file, which may be gzipped, with plain line ends. It is at most `largest` bytes, unpacked."""
    require_small(path, largest)
    content = first_bytes(path, largest + 1)
    if len(content) > largest:
        raise InputError(
            f"{path}: it unpacks to over {largest >> 20} MB, which is the most. Check that it is the file meant."
        )
    try:
        text = content.decode(encoding).removeprefix("\ufeff") if encoding else _decode(content, path)
    except LookupError:
        raise InputError(f"{path}: there is no encoding '{encoding}'. Use one such as cp1250.") from None
    except UnicodeError:
        raise InputError(
            f"{path}: this is not a text file, or not in a known encoding. Save it as UTF-8 text."
        ) from None
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = read_text(path, largest=LARGEST_TOML)
    try:
        table = tomllib.loads(text)
        _require_shallow(table, DEEPEST)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {_explained(error, text)}.") from None
    except RecursionError:
        raise InputError(
            f"{path}: its lists or tables are nested too deeply; the most is {DEEPEST}. Check its brackets."
        ) from None
    for name in itertools.islice(disguised_names(text), _MOST_WARNINGS):
        warnings.warn(f"{path}, {name}, so it is not the name that it looks like. Type it again.", StudyWarning, 2)
    return table


def _explained(error: tomllib.TOMLDecodeError, text: str) -> str:
    lines, place = text.split("\n"), re.search(r"\(at line (\d+), column \d+\)$", str(error))
    number = int(place[1]) if place else len(lines)
    if character := illegal_character(lines[number - 1]):
        return f"line {number}, {character}, here and wherever else it occurs"
    if lines[number - 1].lstrip().startswith("```"):
        return f"line {number} is a Markdown code fence. Delete each line that begins with ```"
    return f"{error}. Correct that line"


def _require_shallow(holder: Any, levels: int) -> None:
    if levels < 0:
        raise RecursionError
    for each in holder.values() if isinstance(holder, dict) else holder:
        if isinstance(each, dict | list):
            _require_shallow(each, levels - 1)
