"""How often each reaction happens: at a moment, and at least and at most over a span of time.

Like `loop.py`, this file is never imported, but compiled with one model's functions.
"""

from typing import TYPE_CHECKING, Any, cast

from numba import float64

from kinetic.engine.codegen.intrinsics import Pointer, scratch, select
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.counts.layout import AGENTS, BLUR, MEETING_RATE, NOW, SWITCH_CLOCK
from kinetic.engine.counts.ranges import BROKEN, SMOOTH, greater

if TYPE_CHECKING:  # `source` writes these
    LABELS = REACTIONS = GROUPS = PULSES = PARTS = PART_RANGES = STAGE_FLOWS = 0
    READS_TIME = MEETINGS = SPARSE = True
    EVENTS_PER_LEAP = 0.0
    SOURCES = TARGETS = PARTNERS = PARTNER_TARGETS = PULSE_SOURCES = PULSE_TARGETS = cast(Any, None)
    weights = weight_ranges = time_parts = time_ranges = pulse_chances = cast(Any, None)

RESOLUTION = 2.0**-46  # of the time; so closely is a jump located


@inlined
def moves_partner(k: int) -> bool:
    return MEETINGS and PARTNERS[k] != PARTNER_TARGETS[k]


@inlined
def shift(counts: Pointer, k: int, number: float) -> None:
    counts[SOURCES[k]] -= number
    counts[TARGETS[k]] += number
    if moves_partner(k):
        counts[PARTNERS[k]] -= number
        counts[PARTNER_TARGETS[k]] += number


@inlined
def find_masses(masses: Pointer, counts: Pointer, c: Pointer) -> None:
    for label in range(LABELS):
        masses[label] = counts[label] / c[AGENTS]


@inlined
def flow_of(k: int, weight: float, counts: Pointer, c: Pointer) -> float:
    """The events of the reaction `k` in unit time. With nobody to make them, any weight gives 0."""
    clock = c[SWITCH_CLOCK]
    if MEETINGS and PARTNERS[k] >= 0:
        partners = counts[PARTNERS[k]] - (PARTNERS[k] == SOURCES[k])  # nobody meets itself
        clock = c[MEETING_RATE] / (2 * (c[AGENTS] - 1)) * partners
    occasions = clock * counts[SOURCES[k]]
    return select(occasions > 0.0, greater(weight * occasions, 0.0), 0.0)


@inlined
def weights_to_flows(flows: Pointer, counts: Pointer, c: Pointer) -> None:
    for k in range(REACTIONS):
        flows[k] = flow_of(k, flows[k], counts, c)


@inlined
def find_flows(flows: Pointer, counts: Pointer, parts: Pointer, c: Pointer) -> int:
    """Each reaction's events in unit time. Returns a group with invalid chances, or −1."""
    masses = scratch(float64, LABELS)
    find_masses(masses, counts, c)
    invalid = weights(flows, masses, parts, c)
    weights_to_flows(flows, counts, c)
    return invalid


@compiled
def flows_at(flows: Pointer, counts: Pointer, t: float, c: Pointer) -> int:
    parts = scratch(float64, PARTS)
    time_parts(parts, t, c)
    return find_flows(flows, counts, parts, c)


@inlined
def bound_flows(
    low: Pointer, high: Pointer, counts: Pointer, spans: Pointer, c: Pointer
) -> tuple[float, bool]:
    """While the counts stay. Returns the roughness, and whether the chances are proven valid."""
    masses = scratch(float64, LABELS)
    find_masses(masses, counts, c)
    found = weight_ranges(low, high, masses, spans, c)
    weights_to_flows(low, counts, c)
    weights_to_flows(high, counts, c)
    return found


@compiled
def survey(
    spans: Pointer, counts: Pointer, t: float, span: float, c: Pointer
) -> tuple[float, float, float]:
    """Fill in the `spans` of the time parts. Returns the roughness, and the total flow's bounds."""
    low, high = scratch(float64, REACTIONS), scratch(float64, REACTIONS)
    time_ranges(spans, t, t + span, c)
    rough, _ = bound_flows(low, high, counts, spans, c)
    least = most = 0.0
    for k in range(REACTIONS):
        least, most = least + low[k], most + high[k]
    return rough, least, most


@compiled
def smooth_span(wanted: float, counts: Pointer, progress: Pointer, c: Pointer) -> float:
    """As much of the `wanted` time from now as hides no pulse or jump; or a sliver across one."""
    spans, t = scratch(float64, PART_RANGES), progress[NOW]
    rough = survey(spans, counts, t, wanted, c)[0]
    sliver = min(RESOLUTION * progress[BLUR] * (t if t > 0.0 else wanted), wanted)
    if rough != SMOOTH and survey(spans, counts, t, sliver, c)[0] != SMOOTH:
        # Slivers in a row grow, or a test that no bounds decide, as in t > t, would stop the time.
        progress[BLUR] = min(2 * progress[BLUR], 1 / RESOLUTION)
        return sliver
    progress[BLUR] = 1.0
    smooth, beyond = (wanted if rough == SMOOTH else sliver), wanted
    while beyond - smooth > RESOLUTION * (t + smooth) and (rough == BROKEN or smooth == sliver):
        middle = (smooth + beyond) / 2
        found = survey(spans, counts, t, middle, c)[0]
        if found == SMOOTH:
            smooth = middle
        else:
            beyond, rough = middle, found
    return smooth
