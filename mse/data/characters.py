"""Characters that cannot be seen, or that look like others, which word processors and web pages put into TOML."""

import re
import unicodedata
from collections.abc import Iterator

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|#.*""")
_ODD = re.compile(r"[^\t -~]")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
_CYRILLIC_AMONG_LATIN = re.compile(r"(?<=[A-Za-z])[\u0400-\u04ff]|[\u0400-\u04ff](?=[A-Za-z])")
_JOINERS = "\u200c\u200d"
"""Some scripts need these within words."""


def _is_invisible(character: str) -> bool:
    return unicodedata.category(character) in ("Zs", "Zl", "Zp", "Cf", "Cc")


def _described(character: str) -> str:
    return f"U+{ord(character):04X} ({unicodedata.name(character, 'a control character').lower()})"


def _correction(character: str) -> str:
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if category == "Zs":
        return "Replace it with an ordinary space"
    if _is_invisible(character):
        return "Delete it"
    if "QUOTATION" in name or "PRIME" in name:
        return 'Replace it with a straight quote, "'
    if category == "Pd" or "MINUS" in name:
        return "Replace it with a hyphen, -"
    return "Type it again in plain letters, digits or signs, or put the name that holds it in quotes"


def illegal_character(line: str) -> str | None:
    """Name the first character of a line that TOML does not allow there, and say how to correct it."""
    bare = _STRING_OR_COMMENT.sub(lambda found: " " * len(found[0]), line)
    if found := _ODD.search(bare) or _CONTROL.search(line):
        return f"column {found.start() + 1} has the character {_described(found[0])}. {_correction(found[0])}"
    return None


def disguised_names(text: str) -> Iterator[str]:
    """Describe each quoted name or value of valid TOML that looks like another, and so would not match it."""
    for number, line in enumerate([] if text.isascii() else text.split("\n"), 1):
        for quoted in (each for each in _STRING_OR_COMMENT.findall(line) if not each.startswith("#")):
            hidden = [each for each in _ODD.findall(quoted) if _is_invisible(each) and each not in _JOINERS]
            if odd := hidden or _CYRILLIC_AMONG_LATIN.findall(quoted):
                yield f"line {number}: {quoted} has the character {_described(odd[0])}"
