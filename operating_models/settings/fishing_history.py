"""A made-up history of fishing, for a stock whose catches are not known."""

from typing import Annotated, Literal

import numpy as np

from mse.compiled.structs import Floats
from mse.settings import NOT_TONNES, Fraction, NonNegative, Settings, Share, by_form, is_list

_Shape = Literal["constant", "one_way_trip", "rise_and_fall"]


class FishingHistory(Settings):
    """The shape of F over history. Each replicate scales it to end at the `depletion`."""

    depletion: Annotated[Fraction, NOT_TONNES]
    shape: Annotated[
        str | tuple[float, ...], by_form(lambda value: tuple[NonNegative, ...] if is_list(value) else _Shape, "year")
    ] = "one_way_trip"
    """A name, or relative F in each year."""
    peak: Fraction = 0.6
    """For rise_and_fall: the share of history after which F is highest."""
    final: Share = 0.5
    """For rise_and_fall: the last year's F, relative to the highest."""
    shares: dict[str, NonNegative] | None = None

    def relative(self, years: int) -> Floats:
        """F in each year, relative to its highest."""
        if isinstance(self.shape, tuple):
            return np.array(self.shape) / max(self.shape)
        elapsed = np.arange(1, years + 1) / years
        if self.shape == "rise_and_fall":
            return np.asarray(np.interp(elapsed, [0, self.peak, 1], [0, 1, self.final]))
        return np.ones(years) if self.shape == "constant" else elapsed
