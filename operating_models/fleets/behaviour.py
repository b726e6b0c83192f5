"""The contract of a fleet behaviour: how fleets choose their effort."""

from abc import abstractmethod
from typing import Any, ClassVar

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.interfaces.component import Component
from operating_models.fleets.catch_equations import fish_at_rates
from operating_models.state import Season, Stock


class FleetBehaviour(Component):
    """Chooses one effort for each fleet and region, with which all species are caught together."""

    kind: ClassVar[str] = "fleet_behaviour"
    name_key: ClassVar[str] = "name"
    shares_effort: ClassVar[bool] = True

    def prepare(self, fleets: int, regions: int) -> Any:
        """What the kernel gets as `self`."""
        return self

    @abstractmethod
    def allocate(self, season: Season) -> None:
        """Kernel: set `season.effort` for the steered fleets."""


class Exact(FleetBehaviour):
    """Each TAC is taken, by fixed fleet shares, whatever that means for the other species."""

    shares_effort: ClassVar[bool] = False

    @builtin_kernel
    def allocate(self, season: Season) -> None:
        """There is no shared effort to choose."""


@builtin_kernel
def fish_with_effort(stock: Stock, effort: Floats) -> None:
    """Fish one species with this effort by fleet and region."""
    for fleet in stock.harvest.gear.fleets:
        for region in range(effort.shape[1]):
            stock.harvest.rates[fleet, region] = (
                stock.access.current_catchability[fleet, region] * effort[fleet, region]
            )
    fish_at_rates(stock.harvest)


@builtin_kernel
def expect_landings(season: Season) -> None:
    """Fill `season.landings` with the tonnes that `season.effort` would land, before discards over quota.

    Parameters
    ----------
    season
        What a fleet behaviour is given.
    """
    for species in range(len(season.stocks)):
        harvest = season.stocks[species].harvest
        fish_with_effort(season.stocks[species], season.effort)
        for fleet in harvest.gear.fleets:
            season.landings[species, fleet] = 0.0
            for region in range(harvest.landings.shape[1]):
                season.landings[species, fleet] += harvest.landings[fleet, region]
