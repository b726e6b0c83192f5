"""A folder of Lowestoft (VPA suite) files: what each holds, by SAM's name for it or FLCore's content number."""

import collections
import re
import statistics
import warnings
from pathlib import Path

from mse.data.columns import AT_AGE
from mse.data.formats.lowestoft_text import Line, Table, lines_of, names_in, table_in, tuning_in
from mse.data.record import Record
from mse.data.text import unpacked_name
from mse.data.whole_catch import with_whole_catch
from mse.errors import InputError, StudyWarning

# FLCore writes F and numbers under 12 and 13, and reads them under 27 and 28. Its tutorials have them under 11 and 12.
_CONTENTS = {
    1: "catch",
    2: "landed_numbers",
    3: "landed_weight",
    4: "stock_weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    11: "fishing_mortality",
    12: "fishing_mortality",
    13: "stock_numbers",
    21: "discards",
    22: "discard_numbers",
    23: "discard_weight",
    24: "total_catch",
    25: "catch_numbers",
    26: "catch_weight",
    27: "fishing_mortality",
    28: "stock_numbers",
}
_WHOLE_CATCH = {"landed_numbers": "catch_numbers", "landed_weight": "catch_weight"}
# SAM goes by these names, and its files often have the wrong content number.
_SAM_NAMES = {
    "cn": "catch_numbers",
    "cw": "catch_weight",
    "lw": "landed_weight",
    "dw": "discard_weight",
    "lf": "landed_share",
    "sw": "stock_weight",
    "nm": "natural_mortality",
    "mo": "maturity",
    "pf": "f_before_spawning",
    "pm": "m_before_spawning",
}
_SAM_FILE = re.compile(rf"(.*?)({'|'.join(_SAM_NAMES)})(?:(?<=cn|cw|lw|dw|lf)_(.+))?\.(?:dat|txt)", re.IGNORECASE)
# These names decide only between files that share a content number.
_VPA_NAMES = {
    "canum": "catch_numbers",
    "weca": "catch_weight",
    "west": "stock_weight",
    "natmor": "natural_mortality",
    "matprop": "maturity",
    "fprop": "f_before_spawning",
    "mprop": "m_before_spawning",
}
_HIGHEST_MEDIAN = dict.fromkeys(("fishing_mortality", "natural_mortality"), 10.0) | dict.fromkeys(
    ("maturity", "landed_share", "f_before_spawning", "m_before_spawning"), 1.0
)
_FEWEST_WITH_PREFIX = 3


def _warn(text: str) -> None:
    warnings.warn(text, StudyWarning, 3)


def _sam_name(file: Path) -> re.Match[str] | None:
    """Its prefix, SAM's two letters, and its fleet."""
    return _SAM_FILE.fullmatch(unpacked_name(file).name)


def _has_sams_own_name(file: Path) -> bool:
    sam, file = _sam_name(file), unpacked_name(file)
    return file.name == "survey.dat" or bool(sam and not sam[1] and file.suffix.lower() == ".dat")


def _table(file: Path, lines: list[Line]) -> Table | None:
    return table_in(lines, needs_content=not _sam_name(file))


def _listed(index: Path, names: list[Line]) -> list[Path]:
    """Index files are often written on Windows, with folders and in any letter case."""
    beside = {
        name.name.lower(): file
        for file in sorted(index.parent.iterdir(), reverse=True)
        for name in (file, unpacked_name(file))
    }
    files, absent = [], []
    for line in names:
        texts = [each.strip("\"'").replace("\\", "/") for each in (line.text, line.text.split()[0])]
        below = [index.parent / text for text in texts if re.fullmatch(r"(?:\w[\w .-]{0,99}/){1,5}[\w .-]{1,99}", text)]
        places = [*below, *(beside.get(text.rpartition("/")[2].lower()) for text in texts)]
        if found := next((file for file in places if file and file.is_file()), None):
            files.append(found)
        else:
            absent.append(line)
    if not files:
        raise InputError(
            f"{absent[0].place}: there is no file {absent[0].text} beside it, nor any other that it lists."
        )
    for line in absent:
        _warn(f"{line.place}: there is no file {line.text} beside it. Add it, or write **** in its place.")
    return files


def is_lowestoft(path: Path) -> bool:
    """Whether this is a Lowestoft data, tuning or index file, or a folder that holds one."""
    for file in path.iterdir() if path.is_dir() else [path]:
        lines = lines_of(file)
        if _table(file, lines) or tuning_in(lines) or names_in(lines):
            return True
    return False


class _Folder:
    """Files are read in order, and each only if it adds a quantity."""

    def __init__(self, texts: dict[Path, list[Line]], listed: list[Path]) -> None:
        self.listed = listed
        self.tunings = {file: tuning for file, lines in texts.items() if (tuning := tuning_in(lines))}
        self.tables = {
            file: table for file, lines in texts.items() if file not in self.tunings and (table := _table(file, lines))
        }
        self.contents = collections.Counter(table.content for table in self.tables.values())
        self.prefixes = collections.Counter(sam[1].lower() for sam in map(_sam_name, self.tables) if sam)
        self.sources: dict[tuple[str, str | None], Path] = {}
        self.records: list[Record] = []

    def named(self, file: Path) -> tuple[str, str | None] | None:
        """The quantity and fleet that a table's name gives, as in cn.dat, cn_trawl.dat, hake_cn.dat or hakecn.dat."""
        content, sam = self.tables[file].content, _sam_name(file)
        if sam and (not sam[1][-1:].isalpha() or self.prefixes[sam[1].lower()] >= _FEWEST_WITH_PREFIX):
            quantity = _SAM_NAMES[sam[2].lower()]
            # An index file is for FLCore, to which 2 and 3 beside discards are landings, whatever their names.
            is_landed = _WHOLE_CATCH.get(_CONTENTS.get(content or 0, "")) == quantity and self.contents[22]
            return None if is_landed and file in self.listed and self.contents[content] == 1 else (quantity, sam[3])
        names = [quantity for name, quantity in _VPA_NAMES.items() if unpacked_name(file).stem.lower().endswith(name)]
        return (names[0], None) if names and self.contents[content] > 1 else None

    def _numbered(self, file: Path) -> str | None:
        """The quantity that a table's content number gives."""
        table = self.tables[file]
        quantity = _CONTENTS.get(table.content or 0)
        if table.content == 12:
            with warnings.catch_warnings(category=StudyWarning, action="ignore"):
                is_numbers = _is_too_high(table.records("fishing_mortality"))
            if is_numbers or (self.contents[11] and not self.contents[13] and not self.contents[28]):
                why = "its values are too high for F" if is_numbers else "F is under 11"
                _warn(f"{file}: content number 12 was read as stock_numbers, since {why}.")
                return "stock_numbers"
        if table.content == 11:
            _warn(f"{file}: content number 11 was read as fishing_mortality.")
        return quantity

    def add_table(self, file: Path) -> str | None:
        """Returns why it was not read, if it was not."""
        table = self.tables[file]
        quantity, fleet = self.named(file) or (self._numbered(file), None)
        if quantity is None:
            return f"content number {table.content} is not known" if table.content else "it has no content number"
        if quantity not in AT_AGE and table.has_value_for_each_age:
            return f"content number {table.content} is a total, but it has a value for each age"
        if (earlier := self.sources.setdefault((quantity, fleet), file)) != file:
            return f"{earlier.name} already gives {quantity}"
        records = table.records(quantity, fleet)
        if _is_too_high(records):
            _warn(
                f"{file}: it was read as {quantity}, but most of its values are above {_HIGHEST_MEDIAN[quantity]:g}. "
                f"Check its name, its content number ({table.content}) and its unit."
            )
        if quantity == "catch_numbers" and table.content == 2 and self.contents[22] and self.contents[2] == 1:
            _warn(f"{file}: by its name, it was read as including the discards. If it holds landings, rename it.")
        self.records += records
        return None

    def add_tuning(self, file: Path) -> str | None:
        """Returns why it was not read, if it was not."""
        first = self.sources.setdefault(("tuning", None), file)
        if first != file and file not in self.listed and (first in self.listed or _has_sams_own_name(first)):
            return f"{first.name} gives the tuning fleets"
        records = self.tunings[file].records()
        known = {row.fleet for row in self.records if row.quantity in ("index", "index_at_age")}
        if twice := sorted({str(row.fleet) for row in records if row.fleet in known}):
            return f"an earlier file gives {twice[0]}"
        self.records += records
        return None


def _is_too_high(records: list[Record]) -> bool:
    highest = _HIGHEST_MEDIAN.get(records[0].quantity) if records else None
    return highest is not None and statistics.median([row.value for row in records if row.value] or [0]) > highest


def _with_catch(records: list[Record], path: Path) -> list[Record]:
    """Landings stand for the whole catch where nothing else gives it."""
    records = with_whole_catch(records)
    given = {row.quantity for row in records}
    renamed = {landed: whole for landed, whole in _WHOLE_CATCH.items() if landed in given and whole not in given}
    if renamed and any(row.value for row in records if row.quantity in ("discards", "discard_numbers")):
        _warn(f"{path}: {' and '.join(renamed)} were taken for those of the whole catch, as the discards lack them.")
    return [row._replace(quantity=renamed.get(row.quantity, row.quantity)) for row in records]


def read_lowestoft(path: Path) -> list[Record]:
    """The records of a file, of those that it lists, or of a folder.

    In a folder, the files that an index lists and those with SAM's names come first.
    """
    files = [file for file in sorted(path.iterdir()) if not file.name.startswith(".")] if path.is_dir() else [path]
    texts = {file: lines_of(file) for file in files if file.is_file()}
    indexes = {file: names for file, lines in texts.items() if (names := names_in(lines))}
    if len(indexes) > 1:
        raise InputError(
            f"{path}: it has several index files, {' and '.join(file.name for file in indexes)}. Name one."
        )
    listed = [file for index, names in indexes.items() for file in _listed(index, names)]
    texts = {file: texts.get(file) or lines_of(file) for file in (*listed, *texts) if file not in indexes}
    folder, unread = _Folder(texts, listed), []

    def rank(file: Path) -> tuple[bool, ...]:
        return file not in listed, not _has_sams_own_name(file), not (file in folder.tables and folder.named(file))

    for file in sorted(texts, key=rank):
        if file in folder.tables or file in folder.tunings:
            why = folder.add_table(file) if file in folder.tables else folder.add_tuning(file)
            unread += [f"{file.name} ({why})"] if why else []
        elif file in listed or _has_sams_own_name(file):
            raise InputError(
                f"{file}: no Lowestoft header was found. It needs the content number, years, ages and a layout."
            )
        else:
            unread.append(file.name)
    if unread:
        _warn(f"{path}: these files were not read: {', '.join(unread)}.")
    return _with_catch(folder.records, path)
