"""The event loop. This file is never imported: it is compiled after one model's functions and the
blocks of events, which are those of `blocks` for one run, or of `lanes/blocks` for several.

Events come at the constant rate N(λ + μ/2), so there are no waiting times, only Poisson counts.
Switches and meetings take turns in a symmetric (Strang) splitting. Within a turn events apply one
after the other, so an agent may occur twice.
"""

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numba import float64, int64, njit, typeof, uint8, uint64

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.intrinsics import pointer, scratch
from kinetic.engine.codegen.layout import BLOCK
from kinetic.engine.events.poisson import TABLE_SIZE, draw_poisson, fill_poisson_table

if TYPE_CHECKING:
    RUNS = NOISE_VALUES = SWITCH_UNIFORMS = SWITCH_NOISES = MEETING_UNIFORMS = MEETING_NOISES = 0
    SWITCHES = MEETINGS = SETS_STATE = True
    draw_switch_noises = draw_meeting_noises = switch_block = meeting_block = cast(Any, None)
    start_sample = tidy_up = measure = cast(Any, None)

EVENTS_BETWEEN_TIDYING = 8  # for each agent

_FLOATS = float64[::1]
SIGNATURE = int64(
    *(int64, int64, uint8[::1], _FLOATS, _FLOATS, uint64[::1], typeof(np.random.default_rng(0))),
    *(_FLOATS, _FLOATS, _FLOATS, int64, _FLOATS),
)


@njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
def advance(
    first: int,
    last: int,
    label_array: np.ndarray,
    state_array: np.ndarray,
    census_array: np.ndarray,
    stream_array: np.ndarray,
    generator: np.random.Generator,
    constants: np.ndarray,
    edge_array: np.ndarray,
    record: np.ndarray,
    samples: int,
    fault_array: np.ndarray,
) -> int:
    """Simulate up to each of the samples `first` to `last` − 1, and measure there."""
    labels, states, agents = pointer(label_array), pointer(state_array), len(state_array) // RUNS
    census, streams, c = pointer(census_array), pointer(stream_array), pointer(constants)
    output, fault, noise = pointer(record), pointer(fault_array), scratch(float64, NOISE_VALUES)
    edges, bins = pointer(edge_array), len(edge_array) - 1
    steps, step = int64(c[layout.STEPS]), c[layout.STEP]
    attempts, meetings = scratch(float64, TABLE_SIZE), scratch(float64, TABLE_SIZE)
    fill_poisson_table(attempts, c[layout.ATTEMPT_RATE] * step / 2)
    fill_poisson_table(meetings, c[layout.MEETING_RATE] * step)

    for sample in range(first, last):
        untidy, status = 0, layout.RUNNING
        start_sample(sample == first, labels, states, agents, census)
        # Turns alternate: switches for half a step, meetings, switches, ..., half a step again.
        for turn in range(2 * steps + 1 if (sample and steps) else 0):
            switching = turn % 2 == 0
            begin, end = max(turn - 1, 0) / 2, min(turn + 1, 2 * steps) / 2
            middle, span = ((sample - 1) * steps + (begin + end) / 2) * step, (end - begin) * step
            middle += c[layout.DELAY]
            left = draw_poisson(attempts if switching else meetings, generator.random())
            if switching and 0 < turn < 2 * steps:
                left += draw_poisson(attempts, generator.random())
            while left > 0 and status == layout.RUNNING:
                count = min(left, BLOCK)
                if SWITCHES and switching:
                    if SWITCH_NOISES > SWITCH_UNIFORMS:
                        draw_switch_noises(generator, count, noise, c)
                    status = switch_block(
                        count,
                        middle,
                        span,
                        labels,
                        states,
                        agents,
                        noise,
                        census,
                        streams,
                        c,
                        fault,
                    )
                elif MEETINGS:
                    if MEETING_NOISES > MEETING_UNIFORMS:
                        draw_meeting_noises(generator, count, noise, c)
                    status = meeting_block(
                        count,
                        middle,
                        span,
                        labels,
                        states,
                        agents,
                        noise,
                        census,
                        streams,
                        c,
                        fault,
                    )
                left -= count
                untidy += count if SETS_STATE or not switching else 0
            due = untidy > EVENTS_BETWEEN_TIDYING * agents
            if (MEETINGS or SETS_STATE) and (due or turn == 2 * steps) and status == layout.RUNNING:
                untidy, status = 0, tidy_up(due, labels, states, agents, census, c, fault)
            if status != layout.RUNNING:
                return status
        if not c[layout.UNSEEN]:
            status = measure(
                sample, samples, labels, states, agents, census, edges, bins, output, c, fault
            )
            if status != layout.RUNNING:
                return status
    return layout.RUNNING
