"""The event loop. This file is never imported: it is compiled with one model's functions.

Events come at the constant rate N(λ + μ/2), so there are no waiting times, only Poisson counts.
Switches and meetings take turns in a symmetric (Strang) splitting. Within a turn events apply one
after the other, so an agent may occur twice. While agents switch no state changes, which is what
lets their probabilities be worked out for a whole block with vector instructions.
"""

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numba import boolean, float64, int64, njit, typeof, uint8, uint32, uint64

from kinetic.engine.events import layout
from kinetic.engine.events.functions import OPTIONS, centred, inlined, scaled, wrapped
from kinetic.engine.events.layout import BLOCK
from kinetic.engine.events.passes import fill_histogram, label_moments, tidy
from kinetic.engine.events.poisson import TABLE_SIZE, draw_poisson, fill_poisson_table
from kinetic.engine.events.primitives import (
    WORDS_PER_STEP,
    Pointer,
    fill_random,
    load_alone,
    pointer,
    prefetch,
    scratch,
    shifted,
)
from kinetic.model.definition import LARGEST_STATE, ROUNDING

if TYPE_CHECKING:  # `codegen` writes these, and says what each does
    LABELS = UNIFORM_NOISES = OTHER_NOISES = 0
    SWITCHES = MEETINGS = READS_STATE = READS_TIME = READS_MASS = True
    outcomes = new_states = draw_other_noises = burden_of = cast(Any, None)

AGENTS_IN_CACHE = 100_000
AHEAD = 24  # how many meetings early an agent is fetched from memory
WORDS = 3 * BLOCK + WORDS_PER_STEP + 2 * AHEAD
TABLE_BYTES = LABELS * BLOCK
NOISE_VALUES = 2 * BLOCK * (UNIFORM_NOISES + OTHER_NOISES)
MEETINGS_BETWEEN_TIDYING = 8  # for each agent
compiled = njit(**OPTIONS)

_FLOATS = float64[::1]
SIGNATURE = int64(
    *(int64, int64, uint8[::1], _FLOATS, _FLOATS, uint64[::1], typeof(np.random.default_rng(0))),
    *(_FLOATS, _FLOATS, _FLOATS, int64, _FLOATS),
)


@inlined
def padded(count: int) -> int:
    """`count` rounded up to whole vectors, so that vector loops need no scalar tail."""
    return (count + WORDS_PER_STEP - 1) & -WORDS_PER_STEP


@inlined
def is_valid(state: float) -> bool:
    return (state >= 0.0) & (state < LARGEST_STATE)


@inlined
def fetch_early(agent: int, labels: Pointer, states: Pointer) -> None:
    prefetch(shifted(labels, agent))
    prefetch(shifted(states, agent))


@inlined
def pick_agents(words: Pointer, count: int, agents: int, spare: int) -> None:
    """Turn random words into agents, in place.

    2³² words do not divide evenly among the agents. A fresh rotation for each block moves the
    remainder around, so that every agent is as likely as any other.
    """
    rotation = scaled(spare, agents)
    for k in range(count):
        words[k] = wrapped(scaled(words[k], agents) + rotation, agents)


@compiled
def switch_block(
    count: int,
    middle: float,
    span: float,
    labels: Pointer,
    states: Pointer,
    agents: int,
    masses: Pointer,
    lanes: Pointer,
    c: Pointer,
    fault: Pointer,
) -> int:
    """Make `count` switch attempts, at times spread uniformly over `span` around `middle`."""
    words, size = scratch(uint32, WORDS), padded(count)
    used = (2 + READS_TIME) * size
    fill_random(lanes, words, used + 1)
    pick_agents(words, size, agents, words[used])
    draws, moments = shifted(words, size), shifted(words, used - size)

    table = scratch(uint8, TABLE_BYTES)  # a row for each label, and a column for each attempt
    checked = c[layout.CHECK_SWITCHES] != 0.0
    if not READS_MASS:  # masses move with every switch, so nothing that reads them is known ahead
        gathered = scratch(float64, BLOCK)
        for k in range(size if READS_STATE else 0):
            if agents > AGENTS_IN_CACHE:
                fetch_early(words[k + 2 * AHEAD], labels, states)
            gathered[k] = states[load_alone(words, k)]
        for k in range(size):
            t = middle + span * centred(moments[k])
            outcomes(shifted(table, k), gathered[k], t, centred(draws[k]), checked, masses, c)
        if not checked:
            for k in range(count):
                labels[words[k]] = table[labels[words[k]] * BLOCK + k]
            return layout.RUNNING

    for k in range(count):
        agent, t = words[k], middle + span * centred(moments[k])
        if READS_MASS:
            outcomes(shifted(table, k), states[agent], t, centred(draws[k]), checked, masses, c)
        old = labels[agent]
        new = table[old * BLOCK + k]
        if new == LABELS:
            fault[0], fault[1], fault[2] = old, states[agent], t
            return layout.BAD_PROBABILITY
        labels[agent] = new
        if READS_MASS and new != old:
            counts = shifted(masses, LABELS)
            counts[old] -= 1.0
            counts[new] += 1.0
            masses[old], masses[new] = counts[old] / agents, counts[new] / agents
    return layout.RUNNING


@inlined
def apply_meetings(
    count: int,
    firsts: Pointer,
    seconds: Pointer,
    noise: Pointer,
    noisy: bool,
    checked: bool,
    labels: Pointer,
    states: Pointer,
    agents: int,
    c: Pointer,
    fault: Pointer,
) -> int:
    for k in range(count):
        if agents > AGENTS_IN_CACHE:
            fetch_early(firsts[k + AHEAD], labels, states)
            fetch_early(seconds[k + AHEAD], labels, states)
        i, j = firsts[k], seconds[k]
        own, theirs, v, v_star = labels[i], labels[j], states[i], states[j]
        new, new_star = new_states(own, theirs, v, v_star, shifted(noise, k), noisy, c)
        if checked and not (is_valid(new) and is_valid(new_star)):
            fault[0], fault[1], fault[2], fault[3] = own, theirs, v, v_star
            fault[4] = new = 0.0 if -ROUNDING * (v + v_star) <= new < 0.0 else new
            fault[5] = new_star = 0.0 if -ROUNDING * (v + v_star) <= new_star < 0.0 else new_star
            if not (is_valid(new) and is_valid(new_star)):
                return layout.BAD_STATE
        states[i], states[j] = new, new_star
    return layout.RUNNING


@compiled
def meeting_block(
    count: int,
    labels: Pointer,
    states: Pointer,
    agents: int,
    noise: Pointer,
    lanes: Pointer,
    c: Pointer,
    fault: Pointer,
) -> int:
    """Let `count` random pairs of distinct agents meet."""
    words, size = scratch(uint32, WORDS), padded(count)
    checked = c[layout.CHECK_STATES] != 0.0
    noisy = NOISE_VALUES > 0 and (checked or c[layout.NOISY] != 0.0)
    if noisy:
        for row in range(2 * UNIFORM_NOISES):
            fill_random(lanes, words, size)
            for k in range(size):
                noise[row * BLOCK + k] = centred(words[k])
    fill_random(lanes, words, 2 * size + 1)
    pick_agents(words, size, agents, words[2 * size])
    partners = shifted(words, BLOCK * 2 + WORDS_PER_STEP)
    for k in range(size):
        distance = scaled(words[size + k], agents - 1) + uint32(1)
        partners[k] = wrapped(words[k] + distance, agents)
    # With constant flags, the compiler makes a loop of its own for each case.
    yes, no = boolean(True), boolean(False)
    if checked:
        return apply_meetings(
            count, words, partners, noise, yes, yes, labels, states, agents, c, fault
        )
    if noisy:
        return apply_meetings(
            count, words, partners, noise, yes, no, labels, states, agents, c, fault
        )
    return apply_meetings(count, words, partners, noise, no, no, labels, states, agents, c, fault)


@njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
def advance(
    first: int,
    last: int,
    label_array: np.ndarray,
    state_array: np.ndarray,
    mass_array: np.ndarray,
    lane_array: np.ndarray,
    generator: np.random.Generator,
    constants: np.ndarray,
    edges: np.ndarray,
    record: np.ndarray,
    samples: int,
    fault_array: np.ndarray,
) -> int:
    """Simulate up to each of the samples `first` to `last` − 1, and measure there.

    `mass_array` has the labels' masses and then their counts. `record` has the run's mass, mean,
    variance, burden and histogram, one after the other.
    """
    labels, states, agents = pointer(label_array), pointer(state_array), len(state_array)
    masses, lanes, c = pointer(mass_array), pointer(lane_array), pointer(constants)
    output, fault = pointer(record), pointer(fault_array)
    noise, means = scratch(float64, NOISE_VALUES), scratch(float64, LABELS)
    steps, step, bins = int64(c[layout.STEPS]), c[layout.STEP], len(edges) - 1
    attempts, meetings = scratch(float64, TABLE_SIZE), scratch(float64, TABLE_SIZE)
    fill_poisson_table(attempts, c[layout.ATTEMPT_RATE] * step / 2)
    fill_poisson_table(meetings, c[layout.MEETING_RATE] * step)

    for sample in range(first, last):
        untidy = 0
        # Turns alternate: switches for half a step, meetings, switches, ..., half a step again.
        for turn in range(2 * steps + 1 if sample else 0):
            switching = turn % 2 == 0
            begin, end = max(turn - 1, 0) / 2, min(turn + 1, 2 * steps) / 2
            middle, span = ((sample - 1) * steps + (begin + end) / 2) * step, (end - begin) * step
            left = draw_poisson(attempts if switching else meetings, generator.random())
            if switching and 0 < turn < 2 * steps:
                left += draw_poisson(attempts, generator.random())
            while left > 0:
                count, status = min(left, BLOCK), layout.RUNNING
                if SWITCHES and switching:
                    status = switch_block(
                        count, middle, span, labels, states, agents, masses, lanes, c, fault
                    )
                elif MEETINGS:
                    if OTHER_NOISES:
                        draw_other_noises(generator, count, noise, c)
                    status = meeting_block(count, labels, states, agents, noise, lanes, c, fault)
                if status != layout.RUNNING:
                    return status
                left -= count
                untidy += 0 if switching else count
            if MEETINGS and (untidy > MEETINGS_BETWEEN_TIDYING * agents or turn == 2 * steps):
                untidy = 0
                if tidy(states, agents):
                    return layout.BLOWN_UP

        for label in range(LABELS):
            members, mean, variance = label_moments(label, labels, states, agents)
            masses[label], masses[LABELS + label] = members / agents, members
            means[label] = mean if members else 0.0
            cell, size = sample * LABELS + label, samples * LABELS
            output[cell], output[size + cell], output[2 * size + cell] = (
                masses[label],
                mean,
                variance,
            )
        if bins > 0:
            shares = shifted(output, (3 * LABELS + 1) * samples + sample * LABELS * bins)
            fill_histogram(labels, states, agents, pointer(edges), bins, shares, LABELS * bins)
        burden = output[3 * LABELS * samples + sample] = burden_of(masses, means, c)
        if not math.isfinite(burden):
            fault[0] = sample
            return layout.BAD_BURDEN
        if burden > c[layout.CEILING]:
            return layout.BLOWN_UP
    return layout.RUNNING
