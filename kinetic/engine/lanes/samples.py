"""Measuring WIDTH runs. This file is never imported: it is compiled after `blocks`."""

import math
from typing import TYPE_CHECKING, Any, cast

from numba import float64

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.intrinsics import Pointer, scratch, select, shifted
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.codegen.layout import COUNT, MASS, MEAN, WIDTH
from kinetic.engine.codegen.vectors import FLOATS, any_lane, as_vectors, lane, lane_abs, splat
from kinetic.engine.events.passes import fill_histogram
from kinetic.model.definition import LARGEST_STATE, SMALLEST_STATE

if TYPE_CHECKING:
    from kinetic.engine.lanes.blocks import CENSUS, GATES, LABELS, Lanes, running

    BOUNDED, burden_of = True, cast(Any, None)


@inlined
def start_sample(
    first: bool, labels: Pointer, states: Pointer, agents: int, census: Pointer
) -> None:
    """The last sample has left the census, and nobody moves the agents in between."""


@inlined
def tidied(states: Pointer, i: int, overflowed: Lanes) -> tuple:
    size = lane_abs(states[i]) if BOUNDED else states[i]
    states[i] = v = select(size < SMALLEST_STATE, 0.0, states[i])
    return v, overflowed | ~(size < LARGEST_STATE)


@inlined
def end_lanes(fault: Pointer, ended: Lanes) -> int:
    """Returns the status of the whole group."""
    as_vectors(fault)[0] = select(ended & running(fault), layout.BLOWN_UP, as_vectors(fault)[0])
    return layout.RUNNING if any_lane(running(fault)) else layout.BLOWN_UP


@inlined
def tidy_up(
    due: bool,
    labels: Pointer,
    states: Pointer,
    agents: int,
    census: Pointer,
    c: Pointer,
    fault: Pointer,
) -> int:
    overflowed = splat(0) != 0
    for i in range(agents if due else 0):  # a sample tidies on its way
        overflowed = tidied(as_vectors(states), i, overflowed)[1]
    return end_lanes(fault, overflowed)


@compiled
def take_moments(
    labels: Pointer, states: Pointer, agents: int, census: Pointer, variances: Pointer
) -> Lanes:
    """Returns the lanes that have overflowed."""
    counts, sums, squares = (
        scratch(FLOATS, LABELS),
        scratch(FLOATS, LABELS),
        scratch(FLOATS, LABELS),
    )
    overflowed = splat(0) != 0
    for label in range(LABELS):
        counts[label] = sums[label] = squares[label] = splat(0.0)
    for i in range(agents):
        (v, overflowed), theirs = tidied(states, i, overflowed), labels[i]
        for label in range(LABELS):
            counts[label] = select(theirs == label, counts[label] + 1.0, counts[label])
            sums[label] = select(theirs == label, sums[label] + v, sums[label])
            squares[label] = select(theirs == label, squares[label] + v * v, squares[label])
    for label in range(LABELS):
        census[COUNT * LABELS + label], census[MASS * LABELS + label] = (
            counts[label],
            counts[label] / agents,
        )
        mean = census[MEAN * LABELS + label] = sums[label] / counts[label]
        variances[label] = squares[label] / counts[label] - mean * mean
    for label in range(LABELS):
        mean, again = census[MEAN * LABELS + label], splat(0.0)
        cancelled = variances[label] < 1e-4 * mean * mean
        for i in range(agents if any_lane(cancelled) else 0):
            deviation = select(labels[i] == label, states[i] - mean, 0.0)
            again = again + deviation * deviation
        variances[label] = select(
            cancelled, again / census[COUNT * LABELS + label], variances[label]
        )
    return overflowed


@inlined
def measure(
    sample: int,
    samples: int,
    labels: Pointer,
    states: Pointer,
    agents: int,
    census_floats: Pointer,
    edges: Pointer,
    bins: int,
    outputs: Pointer,
    constants: Pointer,
    fault: Pointer,
) -> int:
    """`outputs` has the lanes' records, one after the other."""
    census, variances, own = (
        as_vectors(census_floats),
        scratch(FLOATS, LABELS),
        scratch(float64, CENSUS),
    )
    end_lanes(
        fault, take_moments(as_vectors(labels), as_vectors(states), agents, census, variances)
    )
    size = samples * LABELS
    for k in range(WIDTH):
        if fault[k] != layout.RUNNING:
            continue
        output = shifted(outputs, k * (samples + (3 + max(bins, 0)) * size))
        for label in range(LABELS):
            cell, mean = sample * LABELS + label, lane(census[MEAN * LABELS + label], k)
            output[cell] = own[MASS * LABELS + label] = lane(census[MASS * LABELS + label], k)
            output[size + cell], output[2 * size + cell] = mean, lane(variances[label], k)
            own[MEAN * LABELS + label] = mean if output[cell] else 0.0
        if bins > 0:
            shares = shifted(output, 3 * size + samples + sample * LABELS * bins)
            fill_histogram(
                shifted(labels, k),
                shifted(states, k),
                agents,
                WIDTH,
                edges,
                bins,
                shares,
                LABELS * bins,
            )
        burden = output[3 * size + sample] = burden_of(own, shifted(constants, k * GATES))
        if not math.isfinite(burden):
            fault[k] = layout.BAD_BURDEN
            fault[WIDTH + k * (layout.FAULT_SIZE + CENSUS) + layout.TIME] = sample
        elif burden > constants[layout.CEILING]:
            fault[k] = layout.BLOWN_UP
    return end_lanes(fault, splat(0) != 0)
