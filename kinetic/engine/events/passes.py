"""The kernel's passes over all agents. They are the same for every model."""

from numba import njit

from kinetic.engine.codegen.intrinsics import Pointer, select
from kinetic.engine.codegen.jit import OPTIONS, compiled
from kinetic.engine.codegen.layout import COUNT, LOADED, MASS, MEAN, SUM
from kinetic.model.definition import LARGEST_STATE, SMALLEST_STATE


@compiled
def tidy(states: Pointer, agents: int, signed: bool) -> bool:
    """Set tiny states to 0, long before they are subnormal. Returns whether one has overflowed."""
    overflowed = False
    for i in range(agents):
        size = abs(states[i]) if signed else states[i]
        overflowed |= not size < LARGEST_STATE
        states[i] = select(size < SMALLEST_STATE, 0.0, states[i])
    return overflowed


@njit(**OPTIONS | {"fastmath": {"contract", "reassoc"}})
def take_census(census: Pointer, kinds: int, labels: Pointer, states: Pointer, agents: int) -> None:
    for label in range(kinds):
        count, total, loaded = 0.0, 0.0, 0.0
        for i in range(agents):
            v = select(labels[i] == label, states[i], 0.0)
            count += select(labels[i] == label, 1.0, 0.0)
            total += v
            loaded += select(v != 0.0, 1.0, 0.0)
        census[MASS * kinds + label], census[COUNT * kinds + label] = count / agents, count
        census[MEAN * kinds + label], census[SUM * kinds + label] = total / max(count, 1.0), total
        census[LOADED * kinds + label] = loaded


@njit(**OPTIONS | {"fastmath": {"contract", "reassoc"}})
def label_moments(label: int, labels: Pointer, states: Pointer, agents: int) -> tuple:
    """The count, mean and variance of one label's agents."""
    count, total, squares = 0.0, 0.0, 0.0
    for i in range(agents):
        v = select(labels[i] == label, states[i], 0.0)
        count += select(labels[i] == label, 1.0, 0.0)
        total += v
        squares += v * v
    mean = total / count
    variance = squares / count - mean * mean
    if variance < 1e-4 * mean * mean:  # too many digits have cancelled
        squares = 0.0
        for i in range(agents):
            deviation = select(labels[i] == label, states[i] - mean, 0.0)
            squares += deviation * deviation
        variance = squares / count
    return count, mean, variance


@compiled
def fill_histogram(
    labels: Pointer,
    states: Pointer,
    agents: int,
    stride: int,
    edges: Pointer,
    bins: int,
    shares: Pointer,
    cells: int,
) -> None:
    """As in NumPy, a bin includes its lower edge, and the last one its upper edge too."""
    for cell in range(cells):
        shares[cell] = 0.0
    for i in range(0, agents * stride, stride):
        v, low, width = states[i], 0, bins
        if edges[0] <= v <= edges[bins]:
            while width > 1:
                half = width >> 1
                low += select(edges[low + half] <= v, half, 0)
                width -= half
            shares[labels[i] * bins + low] += 1.0
    for cell in range(cells):
        shares[cell] /= agents
