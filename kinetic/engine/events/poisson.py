"""Poisson counts by inversion. A run draws thousands at the same mean, so a table pays."""

import math

from numba import int64

from kinetic.engine.codegen.intrinsics import Pointer, select
from kinetic.engine.codegen.jit import compiled, inlined

# Room for the first count, the number of counts, and the cumulative weights at a mean of 2,048.
TABLE_SIZE = 1024


@compiled
def fill_poisson_table(table: Pointer, mean: float) -> None:
    """Tabulate all but 10⁻¹⁶ of the law."""
    reach = 8.5 * math.sqrt(mean) + 14.0
    first = int64(mean - reach) if mean > reach else 0
    counts = int64(mean + reach) - first
    table[0], table[1] = first, counts
    weight, total = 1.0, 0.0
    for k in range(counts):
        total += weight
        table[2 + k] = total
        weight *= mean / (first + k + 1)


@inlined
def draw_poisson(table: Pointer, uniform: float) -> int:
    low, width = 0, int64(table[1])
    target = uniform * table[1 + width]
    while width > 1:
        half = width >> 1
        low += select(table[1 + low + half] <= target, half, 0)
        width -= half
    return int64(table[0]) + low
