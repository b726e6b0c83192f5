"""Recognising a header whose columns are years."""

import itertools
import re
import statistics
from collections.abc import Sequence
from typing import Any

from mse.data.cells import text_of
from mse.data.columns import LABELS, understand

YEAR_HEADING = re.compile(
    r"(?:x|y|yr|year)?[_ ]?((1[89]\d\d|2[01]\d\d)(?:[.,]\d+|\s?[/–-]\s?(?:\d\d|\d{4}))?)\*?", re.I
)


_LONGEST_USUAL_STEP = 5


def year_headings(header: Sequence[str]) -> dict[int, re.Match[str]]:
    return {position: found for position, heading in enumerate(header) if (found := YEAR_HEADING.fullmatch(heading))}


def has_years_across(header: Sequence[str], below: Sequence[Any]) -> bool:
    """Whether a line is a run of years, over a row that is not itself of a year."""
    years = year_headings(header)
    if not years or not below:
        return False
    meanings = [understand(heading).meaning for heading in header[: min(years)]]
    if any(
        meaning == "year" and YEAR_HEADING.fullmatch(text_of(cell))
        for meaning, cell in zip(meanings, below, strict=False)
    ):
        return False
    meanings += [
        understand(heading).meaning for heading in header[max(years) + 1 :] if understand(heading).meaning in LABELS
    ]
    steps = [int(later[2]) - int(earlier[2]) for earlier, later in itertools.pairwise(years.values())]
    if {"age", "length"} & {*meanings} or (steps and "year" in meanings):
        return True
    return len(years) >= (2 if meanings else 3) and statistics.median(map(abs, steps)) <= _LONGEST_USUAL_STEP
