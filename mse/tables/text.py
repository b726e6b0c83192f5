"""Reading a text file, however it was saved."""

import codecs
import tomllib
import unicodedata
import warnings
from pathlib import Path
from typing import Any

from mse.errors import InputError, StudyWarning
from mse.tables.limits import DEEPEST, LARGEST_FILE, LARGEST_TOML

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding is not None:
            raise
    # A code page cannot be told for sure from a few names. A wrong guess changes no number.
    mend = "If its names look wrong, save it as UTF-8, or give its `encoding` in a data file."
    warnings.warn(f"{path} is not UTF-8, so it was read as Windows-1252. {mend}", StudyWarning, 2)
    return content.decode("cp1252")


def require_small(path: Path, largest: int = LARGEST_FILE) -> None:
    """Refuse a file that is far larger than any fishery's, before reading it."""
    if path.is_file() and (size := path.stat().st_size) > largest:
        raise InputError(
            f"{path}: it is {size >> 20:,} MB, and the most is {largest >> 20}. Check that it is the file meant."
        )


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with plain line ends."""
    require_small(path)
    try:
        text = (
            path.read_bytes().decode(encoding).removeprefix("\ufeff") if encoding else _decode(path.read_bytes(), path)
        )
    except LookupError:
        raise InputError(f"{path}: there is no encoding '{encoding}'. Use one such as cp1250.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeError:
        raise InputError(
            f"{path}: this is not a text file, or not in a known encoding. Save it as UTF-8 text."
        ) from None
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    require_small(path, LARGEST_TOML)
    try:
        table = tomllib.loads(read_text(path))
        _require_shallow(table, DEEPEST)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Mend that line.") from None
    except RecursionError:
        raise InputError(
            f"{path}: its lists or tables are nested too deeply; the most is {DEEPEST}. Check its brackets."
        ) from None
    return table


def _require_shallow(holder: Any, levels: int) -> None:
    if levels < 0:
        raise RecursionError
    for each in holder.values() if isinstance(holder, dict) else holder:
        if isinstance(each, dict | list):
            _require_shallow(each, levels - 1)
