"""Which of a folder's files, or a workbook's sheets, are read."""

import collections
import itertools
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mse.data.columns import INDEX_CV, table_named, words_of
from mse.data.grid import UnknownTableError
from mse.data.record import Record
from mse.errors import InputError, StudyWarning

_OF_AN_INDEX = ("index", "index_at_age", INDEX_CV, "survey_start", "survey_end")


class Source(NamedTuple):
    """A file or sheet. `name` may say what it holds, and `where` is for messages."""

    name: str
    where: str
    read: Callable[[], list[Record]]


def _skip(source: Source, why: str) -> None:
    warnings.warn(f"{source.where} was not read: {why}", StudyWarning, 3)


def _quantities(records: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(record.quantity for record in records))


def _added_by(source: Source, given: Sequence[str]) -> list[Record]:
    """What a table of any name adds to the quantities that tables of the usual names have given."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            records = source.read()
    except InputError as error:
        if not (given or isinstance(error, UnknownTableError)):
            raise
        _skip(source, str(error).removeprefix(source.where).lstrip(":, "))
        return []
    words = words_of(source.name).split("_")
    if "survey" in words and any(row.quantity in ("ages", "lengths") and not row.fleet for row in records):
        _skip(source, "its samples would be taken for the catch's. Name the survey in a fleet column.")
        return []
    repeated = [quantity for quantity in _quantities(records) if quantity in given]
    unused = {*repeated, *(_OF_AN_INDEX[2:] if {*_OF_AN_INDEX[:2]} & {*repeated} else ())}
    if not (added := [record for record in records if record.quantity not in unused]):
        _skip(source, f"a table of the usual name gives {', '.join(repeated)}." if repeated else "it has no values.")
        return []
    for each in caught:
        warnings.warn(each.message, stacklevel=2)
    if given:
        text = f"{source.where} was read for its {', '.join(_quantities(added))}"
        warnings.warn(f"{text}, but not its {', '.join(repeated)}." if repeated else f"{text}.", StudyWarning, 2)
    return added


def _with_named_indices(tables: dict[Source, list[Record]]) -> dict[Source, list[Record]]:
    """Indices that name no fleet, in several tables, take their tables' names."""
    years = {
        source: own
        for source, rows in tables.items()
        if (own := {row[:5] for row in rows if row.quantity in _OF_AN_INDEX[:2] and not row.fleet})
    }
    kinds = collections.Counter(quantity for own in years.values() for quantity in {each[0] for each in own})
    if max(kinds.values(), default=0) < 2 or any(words_of(source.name) in _OF_AN_INDEX for source in years):
        return tables
    is_continued = not any(one & other for one, other in itertools.combinations(years.values(), 2))
    if is_continued and all(table_named(source.name) for source in years):
        return tables
    for source in years:
        warnings.warn(f"{source.where}: its index was read as that of the survey '{source.name}'.", StudyWarning, 2)
    return tables | {
        source: [
            row._replace(fleet=row.fleet or source.name) if row.quantity in _OF_AN_INDEX else row
            for row in tables[source]
        ]
        for source in years
    }


def _repeats(one: Sequence[Record], other: Sequence[Record]) -> str | None:
    """A quantity that both give for a year. What names no fleet, species or region may include what does."""
    labels = collections.defaultdict(set)
    for row in one:
        labels[row[:2]].add(row[2:5])
    for quantity, year, *own in {row[:5] for row in other}:
        for theirs in labels[quantity, year]:
            may_include = quantity not in _OF_AN_INDEX
            if all(a == b or (may_include and None in (a, b)) for a, b in zip(own, theirs, strict=True)):
                return quantity
    return None


def gathered(sources: Sequence[Source], refusal: Callable[[str], str]) -> list[Record]:
    """Tables of the usual names come first. Another is read for the quantities that those lack.

    `refusal` words the error for tables, given by name, that hold the same thing.
    """
    tables = {source: source.read() for source in sources if table_named(source.name)}
    given = _quantities([row for rows in tables.values() for row in rows])
    others = [source for source in sources if source not in tables]
    tables = _with_named_indices(tables | {source: _added_by(source, given) for source in others})
    clashes: dict[Source, str] = {}
    for pair in itertools.combinations(others, 2):
        if quantity := _repeats(*(tables[source] for source in pair)):
            if not given:
                raise InputError(refusal(", ".join(source.name for source in pair)))
            clashes |= dict.fromkeys(pair, quantity)
    for source, quantity in clashes.items():
        _skip(source, f"another table also holds {quantity}. Name the right one {quantity}.")
    return [row for source, rows in tables.items() if source not in clashes for row in rows]
