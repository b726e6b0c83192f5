"""What an assessment shows of its fit to real data, beyond the estimates that a rule reads."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mse.compiled.structs import Floats, Integers1, Struct
from mse.numerics.minimiser import Minimiser


class Controls(Struct):
    """The steps of an assessment that diagnostics switch off. In the loop, all are taken."""

    reloads: bool = True
    """If false, the observations are those already in the working space."""
    searches: bool = True
    """If false, the estimates are those at the search's point."""
    warm: bool = False
    """Whether the working space holds an answer to start from."""


@dataclass(frozen=True, kw_only=True)
class FitResults:
    """The numbers of a fit. NaN marks one that does not exist."""

    estimates: Mapping[str, float]
    series: Mapping[str, Floats] = field(default_factory=dict)
    """With a value for each year of data."""
    tables: Mapping[str, tuple[tuple[str, ...], Floats]] = field(default_factory=dict)
    """Anything else, with the names of its axes."""
    axes: Mapping[str, Any] = field(default_factory=dict)
    """The labels along the axes of the tables, other than the year."""
    own_variance: Mapping[str, float] = field(default_factory=dict)
    """For an estimate with a closed form, the variance of its log if the searched parameters were known."""
    borrowed: Mapping[str, str] = field(default_factory=dict)
    """The estimates and series that another assessment gave, and its name. Their uncertainty is not known here."""
    choices: Mapping[str, Any] = field(default_factory=dict)
    """The settings that were chosen from the data."""
    signed: tuple[str, ...] = ()
    """The estimates that can be of either sign."""

    def without(self, estimate: str) -> "FitResults":
        """With one estimate fewer."""
        return replace(self, estimates={name: each for name, each in self.estimates.items() if name != estimate})

    def extended(self, **more: Mapping[str, Any]) -> "FitResults":
        """With more items in some of its fields."""
        fields: dict[str, Any] = {name: {**getattr(self, name), **items} for name, items in more.items()}
        return replace(self, **fields)


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """One source's observations beside the model's, on the scale on which they are fitted."""

    source: str
    years: Integers1
    bins: Floats
    """Ages, or NaN."""
    observed: Floats
    fitted: Floats
    weights: Floats
    """Each residual times its weight has the same spread."""
    is_log: bool
    parameters: float
    """The degrees of freedom that fitting took from this source."""
    replace: Callable[[Floats], None]
    """Put other values in the place of the observed ones."""
    lengths: Floats | float = math.nan
    """In an age-length key, where each one's length class begins."""


@dataclass(frozen=True, kw_only=True)
class Likelihood:
    """A negative log posterior over the points of a search."""

    search: Minimiser
    evaluate: Callable[[], float]
    """The value at `search.x`. It also fills in the gradient and an approximate Hessian."""
    is_ready: bool
    """Whether there are enough data for it."""
    redraw_priors: Callable[[], Callable[[Any], None]]
    """Gives what draws new centres for the priors from a generator, or given None, restores them."""
    is_smooth: bool = True
    """If it has corners, its approximate Hessian stands for the true one."""
