"""The loop over counts. This file is never imported: it is compiled with one model's functions.

At each step it leaps if that makes enough events to pay, and else makes a burst of exact ones.
"""

import math
from typing import TYPE_CHECKING

import numba
import numpy as np
from numba import float64, int64, njit, uint64

from kinetic.engine.codegen.intrinsics import Pointer, pointer, scratch, shifted
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.counts.draws import STATE_WORDS, exponential, reseed, uniform
from kinetic.engine.counts.layout import (
    BLUR,
    BURST,
    EFFORT,
    HAZARD,
    INVALID,
    LEAP,
    LONGEST_BURST,
    NOW,
    PACE,
    TRUSTED,
)

if TYPE_CHECKING:
    from kinetic.engine.counts.flows import (
        EVENTS_PER_LEAP,
        LABELS,
        PULSES,
        REACTIONS,
        READS_TIME,
        SPARSE,
        STAGE_FLOWS,
        flows_at,
        smooth_span,
    )
    from kinetic.engine.counts.large_burst import sparse_burst
    from kinetic.engine.counts.leaps import choose_leaping, leap, single_rate, turnover
    from kinetic.engine.counts.singles import burst, pulse

exact_events = sparse_burst if SPARSE else burst

SEED_RANGE = 4.0  # a probe's carriers stay within this factor of their first number

SIGNATURE = numba.void(int64[::1], uint64[::1], *[float64[:, ::1]] * 6, *[float64[::1]] * 3)


@inlined
def carried(counts: Pointer, carriers: Pointer) -> float:
    total = 0.0
    for label in range(LABELS):
        total += counts[label] * carriers[label]
    return total


@inlined
def rescale(counts: Pointer, carriers: Pointer, factor: float, dither: float) -> None:
    """Multiply the carriers by `factor`, at the cost of the largest other label."""
    largest, most, added = 0, -1.0, 0.0
    for label in range(LABELS):
        if carriers[label]:
            new = np.floor(counts[label] * factor + dither)
            added, counts[label] = added + new - counts[label], new
        elif counts[label] > most:
            largest, most = label, counts[label]
    counts[largest] = max(counts[largest] - added, 0.0)


@inlined
def step_towards(
    stop: float, counts: Pointer, owed: Pointer, progress: Pointer, rng: Pointer, c: Pointer
) -> None:
    flows, leaping = scratch(float64, STAGE_FLOWS), scratch(float64, REACTIONS)
    progress[INVALID] = flows_at(flows, counts, progress[NOW], c)
    if progress[INVALID] >= 0:
        return
    choose_leaping(leaping, counts)
    left, total = stop - progress[NOW], 0.0
    for k in range(REACTIONS):
        total += flows[k]
    span = min(left, LEAP / turnover(flows, leaping, counts))
    pays = total * min(span, 1 / single_rate(flows, leaping)) >= EVENTS_PER_LEAP
    if not pays:
        events = c[LONGEST_BURST] if SPARSE else BURST
        span = min(left, 2 * events / total) if READS_TIME else left
    if READS_TIME:
        span = smooth_span(span, counts, progress, c)
    if pays and total * min(span, progress[TRUSTED]) >= 1.0:
        passed = leap(span, flows, leaping, counts, owed, progress, rng, c)
    else:
        passed = exact_events(span, counts, progress, rng, c)
        progress[TRUSTED] *= 2
    progress[NOW] = stop if passed >= left else min(progress[NOW] + passed, stop)


@compiled
def one_run(
    seed: int,
    c: Pointer,
    counts: Pointer,
    progress: Pointer,
    history: Pointer,
    growth: Pointer,
    acts: Pointer,
    instants: Pointer,
    carriers: Pointer,
    times: Pointer,
    samples: int,
) -> None:
    rng, owed = scratch(uint64, STATE_WORDS), scratch(float64, REACTIONS)
    reseed(rng, seed)
    for k in range(REACTIONS):
        owed[k] = uniform(rng)  # so that rounding down is unbiased
    progress[NOW], progress[EFFORT], progress[INVALID] = 0.0, samples, -1.0
    progress[HAZARD], progress[TRUSTED], progress[BLUR] = exponential(rng), math.inf, 1.0
    first, removed, rescaled, instant = carried(counts, carriers), 0.0, 0.0, 0

    for sample in range(samples):
        while progress[NOW] < times[sample] or (PULSES and progress[NOW] >= instants[instant]):
            if PULSES and progress[NOW] >= instants[instant]:
                acting = shifted(acts, instant * PULSES)
                progress[INVALID] = pulse(acting, counts, instants[instant], rng, c)
                instant += 1
            else:
                step_towards(min(times[sample], instants[instant]), counts, owed, progress, rng, c)
            if progress[INVALID] >= 0:
                return
            size = carried(counts, carriers)
            # No seed multiplies within 1/PACE. Imported cases may, and must not hold up the time.
            grown = size > first * SEED_RANGE and c[PACE] * (progress[NOW] - rescaled) > 1.0
            if grown or 0.0 < size < first / SEED_RANGE:
                removed, rescaled = removed + math.log(size / first), progress[NOW]
                rescale(counts, carriers, first / size, uniform(rng))
        for label in range(LABELS):
            history[sample * LABELS + label] = counts[label]
        if first:
            growth[sample] = removed + math.log(carried(counts, carriers) / first)


@njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
def advance(
    runs: np.ndarray,
    seeds: np.ndarray,
    constants: np.ndarray,
    counts: np.ndarray,
    progress: np.ndarray,
    history: np.ndarray,
    growth: np.ndarray,
    acts: np.ndarray,
    instants: np.ndarray,
    carriers: np.ndarray,
    times: np.ndarray,
) -> None:
    """Make the `runs`, which number the rows of the next six. `history` gets the counts at `times`.

    The sorted `instants` end in infinity, and `acts` has a row for each, with 1 for its pulses. In
    a probe, `carriers` is 1 for the carriers' labels, and `growth` gets the log of their growth.
    """
    for run in runs:
        one_run(
            seeds[run],
            shifted(pointer(constants), run * constants.shape[1]),
            shifted(pointer(counts), run * LABELS),
            shifted(pointer(progress), run * progress.shape[1]),
            shifted(pointer(history), run * history.shape[1]),
            shifted(pointer(growth), run * growth.shape[1]),
            pointer(acts),
            pointer(instants),
            pointer(carriers),
            pointer(times),
            len(times),
        )
