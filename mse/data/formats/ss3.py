"""The data in a Stock Synthesis 3.30 data file.

The file is a stream of values whose meaning follows from their order, and `#` begins a comment. The program reads it
with ADMB's `cifstream`, which splits at white space and takes the number that each field begins with.
"""

import collections
import itertools
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mse.data.columns import INDEX_CV, KEYS
from mse.data.limits import MOST_BINS, MOST_YEARS
from mse.data.record import Part, Record
from mse.data.text import file_named, first_bytes, read_text, unpacked_name
from mse.errors import InputError, StudyWarning

_END_OF_LIST, _EQUILIBRIUM = -9999, -999
_LANDING, _BYCATCH = 1, 2
_DISCARDED = 1
_MOST_FLEETS = 1000
_STARTER = "starter.ss"
_DISCARDS_KEYS = "ages at a length of discards"
_OWN_TIMING = 1000
"""Added to an observation's month, this overrides its fleet's season-long timing."""
_OPENING = re.compile(rb"\s*\d{4}\s+\d{4}\s+(1\s+12|2(\s+6){2}|4(\s+3){4}|12(\s+1){12})\s+\d+\s")
"""The first and last year, and the seasons with their months."""
_LABELLED_OPENING = re.compile(rb"^[ \t]*\d+\s*[#_][ _#]*(styr|startyr|start[ _]year)", re.MULTILINE)
_LONGEST_PREAMBLE = 2**18
_FIELD = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([^#]*)", re.ASCII)
"""A number, and any text that touches it."""
_MORE_DIGITS = re.compile(r".[-+]?\d")
_VERSION = re.compile(r"^\s*(?:#[ _]*|(?:#C )?SS-)V(\d\.\d\d[\w.]*?)(?=[-;_\s]|$)", re.MULTILINE)


def is_stock_synthesis(path: Path) -> bool:
    """A file by its name, or by its opening values or their comments. A folder by its starter file."""
    if not path.is_file():
        return file_named(path / _STARTER) is not None and not any(path.glob("catch.*"))
    if unpacked_name(path).suffix.lower() in (".ss", ".ss_new"):
        return True
    try:
        head = first_bytes(path, _LONGEST_PREAMBLE)
    except InputError:
        return False
    head = head.replace(b"\0", b"").replace(b"\r", b"\n").lstrip(b"\xef\xbb\xbf\xfe\xff").lower()
    return bool(_LABELLED_OPENING.search(head) or _OPENING.match(re.sub(rb"#.*|(?<=\d)_[^\s#]*", b"", head)))


def starter_at(path: Path) -> Path | None:
    """The starter file, which names the others, if this is one or a folder that holds one."""
    path = file_named(path / _STARTER) or path
    return path if unpacked_name(path).name.lower() == _STARTER else None


def stated_version(text: str) -> str | None:
    """The version of the program that wrote a file, if its comments give one."""
    found = _VERSION.search(text[:2000])
    return found[1] if found else None


class _Fleet(NamedTuple):
    name: str
    kind: int
    is_in_tonnes: bool
    is_season_long: bool


class _Naming(NamedTuple):
    """How rows of ages name the first and last length bin."""

    first: float
    last: float
    lengths: list[float] | None
    """Those of the bins that they count, or None if they give lengths."""


def _fields(line: str) -> Iterator[str]:
    """Those before any comment. One that a comment touches is the last, and keeps what touches it."""
    for field in line.split():
        if not field.startswith("#"):
            yield field
        if "#" in field:
            return


class _Values:
    """The values that have yet to be read."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.line = path, 1
        text = read_text(path, encoding)
        self.version = stated_version(text)
        self.touched: list[str] = []
        """The line and field of each number that has text after it."""
        self._left: Iterator[tuple[int, str]] = (
            (line, field) for line, content in enumerate(text.split("\n"), 1) for field in _fields(content)
        )

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def word(self, what: str) -> str:
        if (found := next(self._left, None)) is None:
            raise InputError(f"{self.path}: it ends before {what}. Give a whole data file of Stock Synthesis 3.30.")
        self.line = found[0]
        return found[1]

    def ahead(self, count: int) -> list[str]:
        """The next fields, which stay to be read."""
        fields = list(itertools.islice(self._left, count))
        self._left = itertools.chain(fields, self._left)
        return [field for _, field in fields]

    def _number(self, what: str) -> float:
        """The program would take 1,310 as 1, which nobody means, so digits after the number are refused."""
        word = self.word(what)
        found = _FIELD.match(word)
        if not found or _MORE_DIGITS.match(found[2]) or not math.isfinite(value := float(found[1])):
            raise InputError(f"{self.place}: in {what}, '{word}' is not a number. Write a plain one, such as 1234.5.")
        if found[2]:
            self.touched.append(f"'{found[0]}' in line {self.line}")
        return value

    def take(self, count: int, what: str) -> list[float]:
        return [self._number(what) for _ in range(count)]

    def whole(self, what: str, lowest: int, highest: int) -> int:
        (value,) = self.take(1, what)
        if not (lowest <= value <= highest and value.is_integer()):
            raise InputError(
                f"{self.place}: {what} should be here, from {lowest} to {highest}, and {value:g} is. "
                "Check the lines above it, and that this is a data file of Stock Synthesis 3.30."
            )
        return int(value)

    def rows(self, width: int, what: str) -> Iterator[list[float]]:
        while (row := self.take(width, what))[0] != _END_OF_LIST:
            yield row


class _DataFile:
    def __init__(self, values: _Values, keys_only: bool) -> None:
        self.values, self.keys_only = values, keys_only
        self.cautions: dict[str, None] = {}
        self.skipped: collections.Counter[str] = collections.Counter()
        self.sums: dict[tuple[str, int, str, float | None, Part | None], tuple[float, str]] = {}
        first = values.whole("the first year", 0, 9999)
        last = values.whole("the last year", first, min(9999, first + MOST_YEARS))
        self.years = dict.fromkeys(range(first, last + 1))  # A range is searched item by item for a float.
        months = values.take(values.whole("the number of seasons", 1, 366), "the seasons' months")
        if sum(months) < 11.9:
            raise InputError(f"{values.place}: its time step is less than a year, and only years can be read.")
        self.season_ends = [end / sum(months) for end in itertools.accumulate(months)]
        self._require_version_330()
        values.take(2, "the sub-seasons and the spawning month")
        self.sexes = abs(values.whole("the number of sexes", -1, 2)) or 1
        self.oldest = values.whole("the oldest age", 1, MOST_BINS)
        values.whole("the number of areas", 1, _MOST_FLEETS)
        self.fleets: list[_Fleet] = []
        for _ in range(values.whole("the number of fleets", 1, _MOST_FLEETS)):
            kind, (timing, _, unit, _) = values.whole("a fleet's type", 1, 4), values.take(4, "a fleet's settings")
            if (name := values.word("a fleet's name").rstrip("#")) in (fleet.name for fleet in self.fleets):
                raise InputError(f"{values.place}: two fleets are named {name}. Rename one.")
            self.fleets.append(_Fleet(name, kind, unit == 1, timing < 0))
        values.take(6 * sum(fleet.kind == _BYCATCH for fleet in self.fleets), "the bycatch fleets")

    def _require_version_330(self) -> None:
        """Before 3.30, the fleets' names are the fifth field after the seasons. Converted files keep old comments."""
        fields, stated = self.values.ahead(5), self.values.version
        if (
            len(fields) == 5
            and all(map(_FIELD.match, fields[:4]))
            and ("%" in fields[4] or not _FIELD.match(fields[4]))
        ):
            raise InputError(
                f"{self.values.path}: it has the layout of Stock Synthesis "
                f"{stated if stated and stated < '3.30' else '3.24 or earlier'}, and only 3.30 can be read. "
                "Convert the model with that program's ss_trans, and give the data file that it writes."
            )

    def _observations(self, width: int, what: str) -> Iterator[list[float]]:
        """Rows that begin with a year, of which the program drops any fraction."""
        for year, *rest in self.values.rows(width, what):
            yield [math.trunc(year), *rest]

    def _fleet(self, given: float) -> int:
        if not (1 <= abs(given) <= len(self.fleets) and given.is_integer()):
            raise InputError(
                f"{self.values.place}: there is no fleet {given:g}. Count the values in this row and the last."
            )
        return int(abs(given)) - 1

    def _is_used(self, row: list[float]) -> bool:
        """An observation starts with its year, month and fleet."""
        name = self.fleets[self._fleet(row[2])].name
        if row[2] < 0 or row[0] not in self.years:
            self.skipped["rows with a negative fleet, or outside the model's years"] += 1
            return False
        if row[1] < 0:
            self.cautions[f"{name} pools years in a super-period, and each row was read as of its own year"] = None
        return True

    def _timing(self, row: list[float]) -> tuple[float, float]:
        """When an observation starts and ends, as shares of the year."""
        when = min(max(abs(row[1]) % _OWN_TIMING - 1, 0.0) / 12, 1.0)
        if abs(row[1]) >= _OWN_TIMING or not self.fleets[self._fleet(row[2])].is_season_long:
            return when, when
        passed = [end for end in self.season_ends[:-1] if end <= when + 1e-9]
        return max(passed, default=0.0), min(self.season_ends[len(passed)], 1.0)

    def _add(
        self, quantity: str, row: list[float], value: float, size: float | None = None, part: Part | None = None
    ) -> None:
        if value < 0:
            raise InputError(f"{self.values.place}: {quantity} is negative ({value:g}). Correct it.")
        key = (quantity, int(row[0]), self.fleets[self._fleet(row[2])].name, size, part)
        total, place = self.sums.get(key, (0.0, self.values.place))
        self.sums[key] = total + value, place

    def _has(self, quantity: str, row: list[float]) -> bool:
        """Whether the fleet has one already in that year. Such values cannot be summed."""
        if found := (quantity, int(row[0]), self.fleets[self._fleet(row[2])].name, None, None) in self.sums:
            self.skipped[f"values of {quantity} after a fleet's first in a year"] += 1
        return found

    def _catches(self) -> None:
        """The program takes a year without a row as one without catch."""
        caught = set()
        for row in self._observations(5, "the catches"):
            fleet = self.fleets[self._fleet(row[2])]
            if row[0] not in self.years or row[2] < 0 or fleet.kind != _LANDING:
                what = "equilibrium catches" if row[0] == _EQUILIBRIUM else "catches that the model does not use"
                self.skipped[what] += row[3] > 0
            elif row[3] and not fleet.is_in_tonnes:
                caught.add(-row[2])
            elif fleet.is_in_tonnes:
                caught.add(row[2])
                self._add("catch", row, row[3])
        if counted := [self.fleets[self._fleet(each)].name for each in sorted(caught) if each < 0]:
            # The rest would pass for the whole catch.
            self.sums.clear()
            self.skipped[f"all catches, since those of {', '.join(counted)} are numbers and not tonnes"] = -1
        for fleet_number in () if counted else caught:
            for year in self.years:
                self._add("catch", [year, 1, fleet_number], 0.0)

    def _indices(self) -> None:
        settings = [self.values.take(4, "the indices' units") for _ in self.fleets]
        for row in self._observations(5, "the indices"):
            position = self._fleet(row[2])
            (_, unit, error, _), name = settings[position], self.fleets[position].name
            if not self._is_used(row):
                continue
            if unit not in (0, 1) or row[3] < 0:
                self.skipped[f"values of {name}, which are not of biomass or numbers"] += 1
            elif not self._has("index", row):
                if unit == 0:
                    self.cautions[f"{name} counts fish, and the methods take an index to be of biomass"] = None
                self._add("index", row, row[3])
                spread = row[4] / row[3] if error < 0 < row[3] else math.sqrt(math.expm1(min(abs(row[4]), 3) ** 2))
                self._add(INDEX_CV, row, spread)
                for quantity, when in zip(("survey_start", "survey_end"), self._timing(row), strict=True):
                    self._add(quantity, row, when)

    def _discards(self) -> None:
        count = self.values.whole("the number of fleets with discards", 0, len(self.fleets))
        units = {
            self._fleet(row[0]): row[1] for row in (self.values.take(3, "the discards' units") for _ in range(count))
        }
        for row in self._observations(5, "the discards") if count else ():
            unit = units.get(position := self._fleet(row[2]))
            if not self._is_used(row):
                continue
            if unit == 1 and self.fleets[position].is_in_tonnes and row[3] >= 0:
                self._add("discards", row, row[3])
            elif unit != 2 or not 0 <= row[3] <= 1:
                self.skipped["discards that are neither tonnes nor shares"] += 1
            elif not self._has("discard_rate", row):
                self._add("discard_rate", row, row[3])

    def _mean_sizes(self) -> None:
        if self.values.whole("whether mean sizes follow", 0, 9999):
            self.values.take(1, "the mean sizes")
            for row in self._observations(7, "the mean sizes"):
                if row[4] != 1 or row[3] == _DISCARDED:
                    self.skipped["mean weights, or mean lengths of discards"] += 1
                elif self._is_used(row) and not self._has("mean_length", row):
                    self._add("mean_length", row, row[5])

    def _sample(self, kind: str, row: list[float], size: float, bins: list[float], part: Part | None = None) -> None:
        """Sexes are summed, and the sample is scaled to its stated size."""
        counts = row[-self.sexes * len(bins) :]
        females, males = counts[: len(bins)], counts[-len(bins) :]
        by_code = {0: females, 1: females, 2: males, 3: [a + b for a, b in zip(females, males, strict=True)]}
        if row[3] not in by_code or row[4] not in (0, 1, 2) or min(size, *counts) < 0:
            raise InputError(
                f"{self.values.place}: the row of {kind} has a wrong sex, partition or count. Count its values."
            )
        counts = by_code[int(row[3]) if self.sexes > 1 else 0]
        if self._is_used(row) and (total := sum(counts)):
            for edge, count in zip(bins, counts, strict=True):
                self._add(f"discard_{kind}" if row[4] == _DISCARDED else kind, row, size * (count / total), edge, part)

    def _bins(self, what: str, fewest: int = 1) -> list[float]:
        bins = self.values.take(self.values.whole(f"the number of {what}", fewest, MOST_BINS), f"the {what}")
        if bins != sorted({*bins}) or min(bins, default=0) < 0:
            raise InputError(f"{self.values.place}: the {what} must rise. Check them, and their number.")
        return bins

    def _lengths(self) -> dict[int, _Naming]:
        """Returns each way in which ages may name lengths."""
        values, population = self.values, []
        if (method := values.whole("the method of length bins", 1, 3)) == 2:
            width, shortest, longest = values.take(3, "the population's length bins")
            ends = (shortest, longest, (longest - shortest) / width + 1 if width > 0 else 1)
            population = [shortest + i * width for i in range(round(min(max(ends[2], 1), MOST_BINS)))]
        elif method == 3:
            population = self._bins("population's length bins")
        bins = []
        if use := values.whole("whether lengths follow", 0, 2):
            if use == 1:
                values.take(7 * len(self.fleets), "the lengths' settings")
            else:
                list(values.rows(9, "the lengths' settings"))
            bins = self._bins("length bins")
            for row in self._observations(6 + self.sexes * len(bins), "the lengths"):
                self._sample("lengths", row, row[5], bins)
        if method != 2:
            population = population or bins or [0.0]
            ends = (population[0], population[-1], len(population))
        return {1: _Naming(1, ends[2], population), 2: _Naming(1, len(bins), bins), 3: _Naming(*ends[:2], None)}

    def _key(self, row: list[float], bins: list[float], lengths: list[float] | None) -> None:
        if row[4] == _DISCARDED:
            self.skipped[_DISCARDS_KEYS] += 1
            return
        if lengths is not None and not (row[6].is_integer() and row[6] <= len(lengths)):
            raise InputError(f"{self.values.place}: there is no length bin {row[6]:g}. Check the ages' method of bins.")
        length = max(row[6], 0.0) if lengths is None else lengths[int(max(row[6], 1)) - 1]
        self._sample(KEYS, row, row[8], bins, Part("length", round(length, 9)))

    def _ages(self, namings: dict[int, _Naming]) -> None:
        values = self.values
        if not (bins := self._bins("age bins", 0)):
            # Otherwise a stray 0 after the lengths would drop the ages unnoticed.
            values.whole("whether mean sizes at age follow", 0, 1)
            return
        values.take(2 * (self.oldest + 1) * values.whole("the number of ageing errors", 0, 1000), "the ageing errors")
        values.take(7 * len(self.fleets), "the ages' settings")
        first, last, lengths = namings[values.whole("the ages' method of length bins", 1, 3)]
        for row in self._observations(9 + self.sexes * len(bins), "the ages"):
            if not (row[6] > first or 0 < row[7] < last):
                self._sample("ages", row, row[8], bins)
            elif self.keys_only:
                self._key(row, bins, lengths)
            else:
                self.skipped["samples of age at a length"] += 1

    def records(self) -> list[Record]:
        self._catches()
        self._indices()
        self._discards()
        self._mean_sizes()
        self._ages(self._lengths())
        records = [
            Record(quantity, year, None, fleet, None, size, value, place, part)
            for (quantity, year, fleet, size, part), (value, place) in self.sums.items()
            if (quantity == KEYS) == self.keys_only
        ]
        skipped = [what if count < 0 else f"{what} ({count:,})" for what, count in self.skipped.items() if count]
        skipped.append("ageing error, and all that follows the ages")
        if unread := "; ".join(each for each in skipped if not self.keys_only or each.startswith(_DISCARDS_KEYS)):
            warnings.warn(f"{self.values.path}: these were not read: {unread}.", StudyWarning, 2)
        if touched := self.values.touched:
            listed = ", ".join(touched[:3]) + (f" and {len(touched) - 3:,} more" if len(touched) > 3 else "")
            self.cautions[f"text that touches a number was ignored, as Stock Synthesis ignores it: {listed}"] = None
        for caution in () if self.keys_only else self.cautions:
            warnings.warn(f"{self.values.path}: {caution}.", StudyWarning, 2)
        return records


def read_stock_synthesis(path: Path, encoding: str | None = None, keys_only: bool = False) -> list[Record]:
    """Its catches, indices, discards, mean lengths and samples; or else its ages at length. Seasons are summed."""
    if first := starter_at(path):
        starter = _Values(first, encoding)
        named = first.parent / starter.word("the name of the data file").partition("#")[0].replace("\\", "/")
        if (found := file_named(named)) is None:
            raise InputError(f"{starter.place}: there is no file {named}. Add it, or correct its name.")
        path = found
    return _DataFile(_Values(path, encoding), keys_only).records()
