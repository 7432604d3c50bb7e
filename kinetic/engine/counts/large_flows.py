"""A large model's own functions, which carry out sections of its table of operations.

They do what `straight_line.py` writes for a small model. Like `loop.py`, this file is never
imported, but compiled with one model's tables.
"""

from typing import TYPE_CHECKING, Any, cast

from numba import float64

from kinetic.engine.codegen.intrinsics import Pointer, scratch
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.counts.ranges import SMOOTH, greater

if TYPE_CHECKING:  # `source` and `large_tables` write these
    REACTIONS = GROUPS = PULSES = 0
    GROUP_SOURCES = GROUP_PARTNERS = operate = cast(Any, None)
    # For each section, its first row and the row after its last, and the slots of its results.
    # Those of the weights are followed by a test for each group of alternatives.
    WEIGHT_ROWS = WEIGHT_RANGE_ROWS = PULSE_ROWS = (0, 0)
    WEIGHT_SLOTS = WEIGHT_RANGE_SLOTS = PULSE_SLOTS = cast(Any, None)


@compiled
def carry_out(rows: tuple[int, int], census: Pointer, time: Pointer, c: Pointer) -> None:
    for row in range(rows[0], rows[1]):
        operate(row, census, time, c)


@inlined
def fails_test(group: int, slots: Any, census: Pointer, c: Pointer) -> bool:
    """A test's value, or the lower end of its range, is 1 if the group's chances are valid. They
    are no fault while there is nobody to whom they apply."""
    if c[slots[REACTIONS + group]] == 1.0:
        return False
    return census[GROUP_SOURCES[group]] > 0.0 and census[GROUP_PARTNERS[group]] > 0.0


@compiled
def weights(out: Pointer, census: Pointer, time: Pointer, c: Pointer) -> int:
    """Write each reaction's weight. Returns a group with invalid chances, or −1."""
    carry_out(WEIGHT_ROWS, census, time, c)
    for k in range(REACTIONS):
        out[k] = c[WEIGHT_SLOTS[k]]
    for group in range(GROUPS):
        if fails_test(group, WEIGHT_SLOTS, census, c):
            return group
    return -1


@compiled
def weight_ranges(
    low: Pointer, high: Pointer, census: Pointer, time: Pointer, c: Pointer
) -> tuple[float, bool]:
    """Bound each weight. Returns their roughness, and whether all chances are proven valid."""
    carry_out(WEIGHT_RANGE_ROWS, census, time, c)
    rough = SMOOTH
    for k in range(REACTIONS):
        slot = WEIGHT_RANGE_SLOTS[k]
        low[k], high[k] = c[slot], c[slot + 1]
        rough = greater(rough, c[slot + 2])
    for group in range(GROUPS):
        if fails_test(group, WEIGHT_RANGE_SLOTS, census, c):
            return rough, False
    return rough, True


@inlined
def time_parts(out: Pointer, t: float, c: Pointer) -> None:
    """The only time part is the time itself. Beside so many rates, a cosine costs little."""
    out[0] = t


@inlined
def time_ranges(out: Pointer, start: float, end: float, c: Pointer) -> None:
    out[0], out[1], out[2] = start, end, SMOOTH


@inlined
def pulse_chances(out: Pointer, census: Pointer, t: float, c: Pointer) -> None:
    time = scratch(float64, 1)
    time[0] = t
    carry_out(PULSE_ROWS, census, time, c)
    for pulse in range(PULSES):
        out[pulse] = c[PULSE_SLOTS[pulse]]
