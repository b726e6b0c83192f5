"""Closed regions, and the effort that they push elsewhere."""

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Management
from mse.interfaces.truth import Truth
from operating_models.state import Fleets


@builtin_kernel
def _is_shut_out(sector: Fleets, management: Management, fleet: int, region: int, year: int) -> bool:
    """Whether the region is closed for some species that the fleet catches there."""
    stocks, shut = sector.season.stocks, False
    for species in range(len(stocks)):
        catches = stocks[species].access.catchability[fleet, region] > 0.0
        shut |= catches and stocks[species].past.has_catch[year] == 0 and management.closed[species, region] > 0.0
    return shut


@builtin_kernel
def displace_effort(sector: Fleets, truth: Truth, management: Management, year: int) -> None:
    """Set `displacement`, so that a fleet spends all of its effort in its open regions, in their usual proportions."""
    fleets, regions = sector.displacement.shape
    for fleet in range(fleets):
        open_share, any_shut = 0.0, False
        for region in range(regions):
            shut = _is_shut_out(sector, management, fleet, region, year)
            sector.displacement[fleet, region] = not shut
            open_share += 0.0 if shut else sector.region_shares[fleet, region]
            any_shut |= shut
        for region in range(regions):
            if any_shut:
                sector.displacement[fleet, region] *= 1.0 / open_share if open_share > 0.0 else 0.0
            usual = sector.usual_effort[fleet, region]
            sector.season.reference_effort[fleet, region] = usual * sector.displacement[fleet, region]
