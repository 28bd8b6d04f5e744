"""Finding a level by bisection."""

from auction_envs.core.arrays import Floats
from auction_envs.core.compiled import lean


@lean
def first_reaching(rising: Floats, target: float) -> int:
    """The first index whose entry is at least `target`, or the last index if there is none."""
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) // 2
        if rising[middle] >= target:
            high = middle
        else:
            low = middle + 1
    return low


@lean
def nearest_level(grid: Floats, price: float) -> int:
    level = first_reaching(grid, price)
    return level - 1 if level > 0 and price - grid[level - 1] < grid[level] - price else level
