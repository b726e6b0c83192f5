"""One observed number, with its labels."""

from typing import NamedTuple


class Part(NamedTuple):
    """What splits a table by age further: a key's length class, or the month, quarter or half-year of a catch."""

    column: str
    value: float


class Record(NamedTuple):
    """One observed number. Labels that its table does not give are None."""

    quantity: str
    """Such as catch, index or ages."""
    year: int
    species: str | None
    fleet: str | None
    region: str | None
    bin: float | None
    """The age or length, in a composition."""
    value: float
    place: str
    """Its file and line, for messages."""
    part: Part | None = None
    upper: float | None = None
    """Where the next class begins, if the table says: 22 for 20-22 cm, 6 for ages 3-5, and infinity for 3+."""
