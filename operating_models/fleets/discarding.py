"""Discarding for lack of quota (equations 14 and 15). Discarding by size is a retention curve."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Floats, Integers1, Struct
from mse.errors import SettingError
from mse.numerics.random import lognormal
from mse.settings import NonNegative, Settings

MOST_DISCARDED = 0.99


class QuotaDiscarding(Settings):
    """The share of the marketable catch that is discarded: a plateau that fades out."""

    rate: Annotated[float, Field(ge=0, lt=1)]
    sigma: NonNegative = 0.0
    first_year: int | None = None
    plateau_end: int | None = None
    last_year: int | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.plateau_end is None) != (self.last_year is None):
            raise ValueError("plateau_end and last_year go together. Give both or neither.")
        if self.plateau_end is not None and self.last_year is not None:
            if self.last_year <= self.plateau_end:
                raise SettingError("last_year", f"must be after plateau_end ({self.plateau_end}).")
            if self.first_year is not None and self.first_year > self.plateau_end:
                raise SettingError("first_year", f"must not be after plateau_end ({self.plateau_end}).")
        return self

    def expected(self, years: Sequence[int]) -> Floats:
        """The mean share in each calendar year."""
        share = np.where(np.array(years) >= (self.first_year or years[0]), self.rate, 0.0)
        if self.plateau_end is not None and self.last_year is not None:
            share *= np.interp(years, [self.plateau_end, self.last_year], [1.0, 0.0])
        return share


class Discarder(Struct):
    """The quota discards of one species."""

    expected: Array2
    """[year, fleet]"""
    sigma: Array1
    processes: Integers1


@builtin_kernel
def discarded_share(discarder: Discarder, fleet: int, key: int, first_year: int, year: int, varies: bool) -> float:
    """The share of a fleet's marketable catch that it discards in row `year`."""
    expected = discarder.expected[year, fleet]
    if expected == 0.0:
        return 0.0
    factor = lognormal(key, discarder.processes[fleet], first_year + year, discarder.sigma[fleet] * varies)
    return min(MOST_DISCARDED, expected * factor)
