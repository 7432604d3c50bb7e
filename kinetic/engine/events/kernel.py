"""The event loop. This file is never imported: it is compiled with one model's functions.

Events come at the constant rate N(λ + μ/2), so there are no waiting times, only Poisson counts.
Switches and meetings take turns in a symmetric (Strang) splitting. Within a turn events apply one
after the other, so an agent may occur twice. Unless a switch can change what the next one's
chance reads, the chances are worked out for a whole block with vector instructions.
"""

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numba import boolean, float64, int64, njit, typeof, uint8, uint32, uint64

from kinetic.engine.events import layout
from kinetic.engine.events.functions import OPTIONS, centred, inlined, scaled, wrapped
from kinetic.engine.events.layout import BLOCK, COUNT, LOADED, MASS, MEAN, SUM
from kinetic.engine.events.passes import fill_histogram, label_moments, take_census, tidy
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
    LABELS = GATES = SWITCH_UNIFORMS = SWITCH_NOISES = MEETING_UNIFORMS = MEETING_NOISES = 0
    SWITCHES = SETS_STATE = READS_STATE = READS_TIME = READS_CENSUS = True
    MEETINGS = BY_CHANCE = MEETINGS_READ_TIME = BOUNDED = KEEPS_CENSUS = TRACKS_MEANS = True
    OUTCOME = outcomes = label_after = state_after = draw_switch_noises = cast(Any, None)
    meet = draw_meeting_noises = burden_of = cast(Any, None)

AGENTS_IN_CACHE = 100_000
AHEAD = 24  # how many events early an agent is fetched from memory
WORDS = 3 * BLOCK + WORDS_PER_STEP + 2 * AHEAD
OUTCOMES = LABELS * BLOCK
# Two rows of the noises' buffer are for a meeting's draw and time.
DRAWS, TIMES = MEETING_NOISES * BLOCK, (MEETING_NOISES + 1) * BLOCK
NOISE_VALUES = max(TIMES + BLOCK, SWITCH_NOISES * BLOCK)
CONSTANTS = GATES + BY_CHANCE * LABELS**2
KNOWN_AHEAD = not (READS_CENSUS or (READS_STATE and SETS_STATE))
EVENTS_BETWEEN_TIDYING = 8  # for each agent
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
def is_valid(state: float, c: Pointer) -> bool:
    if BOUNDED:
        return (state >= c[layout.LOWEST]) & (state <= c[layout.HIGHEST])
    return (state >= 0.0) & (state < LARGEST_STATE)


@inlined
def without_rounding(state: float, size: float, c: Pointer) -> float:
    """The end of the domain, for a state that only a rounding has carried past it."""
    inside = min(max(state, c[layout.LOWEST]), c[layout.HIGHEST])
    near = abs(state - inside) <= ROUNDING * (size + abs(inside))
    return inside if near and abs(state) < LARGEST_STATE else state


@inlined
def count_in(
    census: Pointer, label: int, state: float, sign: float, agents: int, c: Pointer
) -> None:
    """Add an agent to the census, or with the sign −1 take it off."""
    row = shifted(census, label)
    row[COUNT * LABELS] += sign
    row[MASS * LABELS] = row[COUNT * LABELS] / agents
    if TRACKS_MEANS:
        row[LOADED * LABELS] += sign * (state != 0.0)
        # What rounding leaves of the sum must not pass for a load, or lie outside the domain.
        row[SUM * LABELS] = (row[SUM * LABELS] + sign * state) * (row[LOADED * LABELS] > 0.0)
        mean = row[SUM * LABELS] / row[COUNT * LABELS]
        mean = min(max(mean, c[layout.LOWEST]), c[layout.HIGHEST])
        row[MEAN * LABELS] = mean if row[COUNT * LABELS] else 0.0


@inlined
def recount(
    census: Pointer, old: int, new: int, v: float, state: float, agents: int, c: Pointer
) -> None:
    if KEEPS_CENSUS and (new != old or (TRACKS_MEANS and state != v)):
        count_in(census, old, v, -1.0, agents, c)
        count_in(census, new, state, 1.0, agents, c)


@inlined
def fill_uniform(
    row: Pointer, middle: float, span: float, words: Pointer, size: int, lanes: Pointer
) -> None:
    fill_random(lanes, words, size)
    for k in range(size):
        row[k] = middle + span * centred(words[k])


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
    noise: Pointer,
    census: Pointer,
    lanes: Pointer,
    c: Pointer,
    fault: Pointer,
) -> int:
    """Make `count` switch attempts, at times spread uniformly over `span` around `middle`."""
    words, size = scratch(uint32, WORDS), padded(count)
    for row in range(SWITCH_UNIFORMS):
        fill_uniform(shifted(noise, row * BLOCK), 0.0, 1.0, words, size, lanes)
    used = (2 + READS_TIME) * size
    fill_random(lanes, words, used + 1)
    pick_agents(words, size, agents, words[used])
    draws, moments = shifted(words, size), shifted(words, used - size)

    table = scratch(OUTCOME, OUTCOMES)  # a row for each label, and a column for each attempt
    checked = c[layout.CHECK_SWITCHES] != 0.0
    if KNOWN_AHEAD:
        gathered = scratch(float64, BLOCK)
        for k in range(size if READS_STATE else 0):
            if agents > AGENTS_IN_CACHE:
                fetch_early(words[k + 2 * AHEAD], labels, states)
            gathered[k] = states[load_alone(words, k)]
        for k in range(size):
            t = middle + span * centred(moments[k])
            outcomes(shifted(table, k), gathered[k], t, centred(draws[k]), checked, census, c)
    at_once = KNOWN_AHEAD and not (checked or KEEPS_CENSUS)
    # Then all labels come first, with no branch, and only the attempts that set a state are left.
    left, found = scratch(uint32, BLOCK), scratch(OUTCOME, BLOCK)
    if at_once:
        remaining = 0
        for k in range(count):
            outcome = table[labels[words[k]] * BLOCK + k]
            labels[words[k]] = label_after(outcome)
            if SETS_STATE:
                left[remaining], found[remaining] = k, outcome
                remaining += outcome > LABELS
                if agents > AGENTS_IN_CACHE:
                    prefetch(shifted(labels, words[k + 2 * AHEAD]))
        count = remaining

    for n in range(count):
        k = int64(left[n]) if SETS_STATE and at_once else n
        agent, t = words[k], middle + span * centred(moments[k])
        old, v = labels[agent], states[agent]
        if not KNOWN_AHEAD:
            outcomes(shifted(table, k), v, t, centred(draws[k]), checked, census, c)
        outcome = found[n] if SETS_STATE and at_once else table[old * BLOCK + k]
        new, state = label_after(outcome), state_after(outcome, v, t, shifted(noise, k), census, c)
        if outcome == LABELS or (SETS_STATE and not is_valid(state, c)):
            state = without_rounding(state, abs(v), c)
            if outcome == LABELS or (outcome > LABELS and not is_valid(state, c)):
                fault[layout.TIME], fault[layout.LABEL], fault[layout.DRAW] = t, old, outcome
                fault[layout.OLD], fault[layout.NEW] = states[agent], state
                return layout.BAD_SWITCH if outcome == LABELS else layout.BAD_SWITCH_STATE
        if not at_once:
            labels[agent] = new
        if SETS_STATE:
            states[agent] = state
        recount(census, old, new, v, state, agents, c)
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
    census: Pointer,
    c: Pointer,
    fault: Pointer,
) -> int:
    for k in range(count):
        if agents > AGENTS_IN_CACHE:
            fetch_early(firsts[k + AHEAD], labels, states)
            fetch_early(seconds[k + AHEAD], labels, states)
        i, j = firsts[k], seconds[k]
        own, theirs = (labels[i], labels[j]) if LABELS > 1 else (uint8(0), uint8(0))
        u = noise[DRAWS + k] if BY_CHANCE else 0.0
        if BY_CHANCE and u >= c[GATES + own * LABELS + theirs]:
            continue
        t, v, v_star = noise[TIMES + k] if MEETINGS_READ_TIME else 0.0, states[i], states[j]
        label, label_star, new, new_star, valid = meet(
            own, theirs, v, v_star, t, u, shifted(noise, k), noisy, census, c
        )
        if not valid or (checked and not (is_valid(new, c) and is_valid(new_star, c))):
            new = without_rounding(new, abs(v) + abs(v_star), c)
            new_star = without_rounding(new_star, abs(v) + abs(v_star), c)
            if not (valid and is_valid(new, c) and is_valid(new_star, c)):
                fault[layout.TIME], fault[layout.DRAW] = t, u
                fault[layout.LABEL], fault[layout.LABEL_2] = own, theirs
                fault[layout.OLD], fault[layout.OLD_2] = v, v_star
                fault[layout.NEW], fault[layout.NEW_2] = new, new_star
                return layout.BAD_STATE if valid else layout.BAD_MEETING
        states[i], states[j] = new, new_star
        if BY_CHANCE:
            labels[i], labels[j] = label, label_star
        recount(census, own, label, v, new, agents, c)
        recount(census, theirs, label_star, v_star, new_star, agents, c)
    return layout.RUNNING


@compiled
def meeting_block(
    count: int,
    middle: float,
    span: float,
    labels: Pointer,
    states: Pointer,
    agents: int,
    noise: Pointer,
    census: Pointer,
    lanes: Pointer,
    constants: Pointer,
    fault: Pointer,
) -> int:
    """Let `count` random pairs of distinct agents meet."""
    c = constants
    if LABELS == 1:  # no store can reach a copy, so the one rule's numbers stay in registers
        c = scratch(float64, CONSTANTS)
        for k in range(CONSTANTS):
            c[k] = constants[k]
    words, size = scratch(uint32, WORDS), padded(count)
    checked = c[layout.CHECK_STATES] != 0.0
    noisy = MEETING_NOISES > 0 and (checked or c[layout.NOISY] != 0.0)
    for row in range(MEETING_UNIFORMS if noisy else 0):
        fill_uniform(shifted(noise, row * BLOCK), 0.0, 1.0, words, size, lanes)
    if BY_CHANCE:
        bound = c[layout.MEETING_BOUND]
        fill_uniform(shifted(noise, DRAWS), bound / 2, bound, words, size, lanes)
    if MEETINGS_READ_TIME:
        fill_uniform(shifted(noise, TIMES), middle, span, words, size, lanes)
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
            count, words, partners, noise, yes, yes, labels, states, agents, census, c, fault
        )
    if noisy:
        return apply_meetings(
            count, words, partners, noise, yes, no, labels, states, agents, census, c, fault
        )
    return apply_meetings(
        count, words, partners, noise, no, no, labels, states, agents, census, c, fault
    )


@njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
def advance(
    first: int,
    last: int,
    label_array: np.ndarray,
    state_array: np.ndarray,
    census_array: np.ndarray,
    lane_array: np.ndarray,
    generator: np.random.Generator,
    constants: np.ndarray,
    edges: np.ndarray,
    record: np.ndarray,
    samples: int,
    fault_array: np.ndarray,
) -> int:
    """Simulate up to each of the samples `first` to `last` − 1, and measure there.

    `record` has the run's mass, mean, variance, burden and histogram, one after the other.
    """
    labels, states, agents = pointer(label_array), pointer(state_array), len(state_array)
    census, lanes, c = pointer(census_array), pointer(lane_array), pointer(constants)
    output, fault = pointer(record), pointer(fault_array)
    noise = scratch(float64, NOISE_VALUES)
    steps, step, bins = int64(c[layout.STEPS]), c[layout.STEP], len(edges) - 1
    attempts, meetings = scratch(float64, TABLE_SIZE), scratch(float64, TABLE_SIZE)
    fill_poisson_table(attempts, c[layout.ATTEMPT_RATE] * step / 2)
    fill_poisson_table(meetings, c[layout.MEETING_RATE] * step)
    signed = BOUNDED and c[layout.LOWEST] < 0.0

    for sample in range(first, last):
        untidy = 0
        if KEEPS_CENSUS and (TRACKS_MEANS or sample == first):  # the caller may have moved agents
            take_census(census, LABELS, labels, states, agents)
        # Turns alternate: switches for half a step, meetings, switches, ..., half a step again.
        for turn in range(2 * steps + 1 if (sample and steps) else 0):
            switching = turn % 2 == 0
            begin, end = max(turn - 1, 0) / 2, min(turn + 1, 2 * steps) / 2
            middle, span = ((sample - 1) * steps + (begin + end) / 2) * step, (end - begin) * step
            middle += c[layout.DELAY]
            left = draw_poisson(attempts if switching else meetings, generator.random())
            if switching and 0 < turn < 2 * steps:
                left += draw_poisson(attempts, generator.random())
            while left > 0:
                count, status = min(left, BLOCK), layout.RUNNING
                if SWITCHES and switching:
                    if SWITCH_NOISES > SWITCH_UNIFORMS:
                        draw_switch_noises(generator, count, noise, c)
                    status = switch_block(
                        count, middle, span, labels, states, agents, noise, census, lanes, c, fault
                    )
                elif MEETINGS:
                    if MEETING_NOISES > MEETING_UNIFORMS:
                        draw_meeting_noises(generator, count, noise, c)
                    status = meeting_block(
                        count, middle, span, labels, states, agents, noise, census, lanes, c, fault
                    )
                if status != layout.RUNNING:
                    return status
                left -= count
                untidy += count if SETS_STATE or not switching else 0
            due = untidy > EVENTS_BETWEEN_TIDYING * agents
            if (MEETINGS or SETS_STATE) and (due or turn == 2 * steps):
                untidy = 0
                if tidy(states, agents, signed):
                    return layout.BLOWN_UP
                if TRACKS_MEANS and due:  # before the roundings of its sums add up
                    take_census(census, LABELS, labels, states, agents)
        if c[layout.UNSEEN]:
            continue

        for label in range(LABELS):
            members, mean, variance = label_moments(label, labels, states, agents)
            census[MASS * LABELS + label] = members / agents
            census[MEAN * LABELS + label] = mean if members else 0.0
            cell, size = sample * LABELS + label, samples * LABELS
            output[cell], output[size + cell] = members / agents, mean
            output[2 * size + cell] = variance
        if bins > 0:
            shares = shifted(output, (3 * LABELS + 1) * samples + sample * LABELS * bins)
            fill_histogram(labels, states, agents, pointer(edges), bins, shares, LABELS * bins)
        burden = output[3 * LABELS * samples + sample] = burden_of(census, c)
        if not math.isfinite(burden):
            fault[layout.TIME] = sample
            return layout.BAD_BURDEN
        if burden > c[layout.CEILING]:
            return layout.BLOWN_UP
    return layout.RUNNING
