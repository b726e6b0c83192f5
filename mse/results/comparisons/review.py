"""What is said of a finished run. Each part reads all its results, so each is worked out once, and only if wanted."""

import functools
import warnings
from pathlib import Path
from typing import Self

import pandas as pd

from mse.errors import StudyWarning
from mse.results.comparisons.verdicts import verdicts
from mse.results.notices import events, faults
from mse.results.performance import performance
from mse.results.storage import Results, open_results


class Review:
    """`table` is the results' performance table, if it is at hand."""

    def __init__(self, results: Results, table: pd.DataFrame | None = None) -> None:
        self.results, self._table = open_results(results), table
        self.path = results if isinstance(results, Path) and results.is_file() else None

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """That of `performance`."""
        return performance(self.results) if self._table is None else self._table

    @functools.cached_property
    def verdicts(self) -> pd.DataFrame:
        """By the study's own standards."""
        return verdicts(self.results)

    @functools.cached_property
    def faults(self) -> list[str]:
        """Signs that the study is not what its author meant."""
        return faults(self.results)

    @functools.cached_property
    def events(self) -> list[str]:
        """Failures and caps that are part of how a procedure performs."""
        return list(events(self.results))

    def warned(self) -> Self:
        """After a warning of each fault."""
        for fault in self.faults:
            warnings.warn(fault, StudyWarning, stacklevel=3)
        return self
