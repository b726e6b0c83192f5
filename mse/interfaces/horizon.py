"""The years of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mse.interfaces.data import Series


@dataclass(frozen=True, kw_only=True)
class Horizon:
    """The calendar years that a run covers, and the data that it has to generate."""

    first_year: int
    last_year: int
    """The last year of history."""
    final_year: int
    needs: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each species, the kinds of data that some procedure reads."""
    series: Mapping[str, Sequence[Series]] = field(default_factory=dict)
    """For each species, the series that have columns. They are the same whatever a replicate draws."""
    regulations: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each species, the regulations that some procedure may set, such as "minimum_size"."""

    @property
    def years(self) -> range:
        """The calendar year of each row."""
        return range(self.first_year, self.final_year + 1)

    @property
    def history_years(self) -> int:
        """The number of rows of history."""
        return self.last_year - self.first_year + 1

    def regulates(self, *names: str) -> bool:
        """Whether any of these regulations may be set for some species."""
        return any(name in own for own in self.regulations.values() for name in names)
