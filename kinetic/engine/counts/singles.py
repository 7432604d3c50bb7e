"""Exact steps: events one at a time, and the switches with `at`.

Like `loop.py`, this file is never imported, but compiled with one model's functions.
"""

import math
from typing import TYPE_CHECKING

from numba import float64

from kinetic.engine.codegen.intrinsics import Pointer, scratch
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.counts.draws import binomial, exponential, uniform
from kinetic.engine.counts.layout import BURST, EFFORT, INVALID, NOW
from kinetic.engine.faults import PROBABILITY_SLACK

if TYPE_CHECKING:
    from kinetic.engine.counts.flows import (
        GROUPS,
        LABELS,
        PART_RANGES,
        PULSE_SOURCES,
        PULSE_TARGETS,
        PULSES,
        REACTIONS,
        READS_TIME,
        RESOLUTION,
        bound_flows,
        find_flows,
        find_masses,
        flows_at,
        pulse_chances,
        shift,
        survey,
    )

WASTE = 8.0  # rejected events that cost as much as bounding a shorter span


@inlined
def accumulate(sums: Pointer, flows: Pointer) -> float:
    total = 0.0
    for k in range(REACTIONS):
        total = sums[k] = total + flows[k] if k else flows[k]
    return total


@inlined
def pick(sums: Pointer, mark: float) -> int:
    """The reaction in whose part of the running `sums` the mark falls, without a branch."""
    k = 0
    for j in range(REACTIONS - 1):
        k += sums[j] <= mark
    return k


@inlined
def tight_span(spans: Pointer, span: float, counts: Pointer, t: float, c: Pointer) -> float:
    """So much of `span` that the bounds on it, which `spans` gets, waste few events."""
    while True:
        _, least, most = survey(spans, counts, t, span, c)
        if most <= 2 * least or not WASTE < (most - least) * span < math.inf:
            return span
        if span <= RESOLUTION * t:
            return span
        span /= 2


@compiled
def burst(span: float, counts: Pointer, progress: Pointer, rng: Pointer, c: Pointer) -> float:
    """Gillespie's direct method, for at most `span`. Returns the time that passed.

    Rates that change with time are thinned from their bounds over the span, which is exact too.
    """
    flows, sums = scratch(float64, REACTIONS), scratch(float64, REACTIONS)
    low, high = scratch(float64, REACTIONS), scratch(float64, REACTIONS)
    spans, start, passed, event = scratch(float64, PART_RANGES), progress[NOW], 0.0, 0
    if READS_TIME:
        span = tight_span(spans, span, counts, start, c)
    for event in range(BURST):
        if READS_TIME:
            proven = bound_flows(low, high, counts, spans, c)[1]
            total, invalid = accumulate(sums, high), -1
            if not (proven and total < math.inf):
                invalid = flows_at(flows, counts, start + passed, c)
                if total == math.inf:
                    if event:  # the span was chosen for other counts
                        break
                    total = accumulate(sums, flows)
                    for k in range(REACTIONS):
                        low[k] = high[k] = flows[k]
        else:
            invalid = find_flows(flows, counts, spans, c)
            total = accumulate(sums, flows)
        if invalid >= 0:
            progress[INVALID] = invalid
            break
        passed += exponential(rng) / total
        if passed >= span:
            passed = span
            break
        mark = uniform(rng) * total
        k = pick(sums, mark)
        if READS_TIME:
            mark -= sums[k] - high[k]
            if mark >= low[k]:
                flows_at(flows, counts, start + passed, c)
                if mark >= flows[k]:
                    continue
        shift(counts, k, 1.0)
    progress[EFFORT] += event + 1
    return passed


@compiled
def pulse(acts: Pointer, counts: Pointer, t: float, rng: Pointer, c: Pointer) -> int:
    """Apply the pulses that act. Returns GROUPS plus a label with invalid probabilities, or −1."""
    masses = scratch(float64, LABELS)
    undrawn, unused = scratch(float64, LABELS), scratch(float64, LABELS)
    chances, moved = scratch(float64, PULSES), scratch(float64, PULSES)
    find_masses(masses, counts, c)
    for label in range(LABELS):
        undrawn[label], unused[label] = counts[label], 1.0
    pulse_chances(chances, masses, t, c)
    for k in range(PULSES):
        source, moved[k] = PULSE_SOURCES[k], 0.0
        if acts[k] and counts[source]:
            if not -PROBABILITY_SLACK <= chances[k] <= unused[source] + PROBABILITY_SLACK:
                return GROUPS + source
            chance = min(max(chances[k], 0.0) / max(unused[source], 1e-300), 1.0)
            moved[k] = binomial(rng, undrawn[source], chance)
            undrawn[source] -= moved[k]
            unused[source] -= chances[k]
    for k in range(PULSES):
        counts[PULSE_SOURCES[k]] -= moved[k]
        counts[PULSE_TARGETS[k]] += moved[k]
    return -1
