"""The one F that stands for a year's fishing, over all fleets, regions and classes."""

import math

from mse.compiled.kernels import builtin_kernel
from operating_models.state import Harvest


@builtin_kernel
def _mean_mortality(harvest: Harvest) -> float:
    total, ages = 0.0, harvest.mean_classes
    for age in range(len(ages)):
        present = left = 0.0
        for c in ages[age]:
            for region in range(len(harvest.numbers)):
                # The floor gives equal weights to an age that has no fish.
                numbers = max(harvest.numbers[region, c], 1e-200)
                present += numbers
                left += numbers * harvest.survival[region, c]
        total -= math.log(left / present)
    return total / len(ages)


@builtin_kernel
def reported_mortality(harvest: Harvest) -> float:
    """−ln of the share that survives fishing over all regions: in the worst class, or as a mean over ages."""
    if len(harvest.mean_classes):
        return _mean_mortality(harvest)
    numbers, survival = harvest.numbers, harvest.survival
    lowest = 1.0
    if len(numbers) == 1:
        for c in range(numbers.shape[1]):
            left = survival[0, c] if numbers[0, c] > 0.0 else 1.0
            lowest = left if left < lowest else lowest
    else:
        for c in range(numbers.shape[1]):
            present = left = 0.0
            for region in range(len(numbers)):
                present += numbers[region, c]
                left += numbers[region, c] * survival[region, c]
            if left < lowest * present:
                lowest = left / present
    return -math.log(lowest) + 0.0
