"""The events of one run, a block at a time, and its samples. This file is never imported: it is
compiled after one model's functions and before `loop`.

Unless a switch can change what the next one's chance reads, the chances are worked out for a whole
block with vector instructions.
"""

import math
from typing import TYPE_CHECKING, Any, cast

from numba import boolean, float64, int64, uint8, uint32

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.arithmetic import centred
from kinetic.engine.codegen.intrinsics import Pointer, load_alone, prefetch, scratch, shifted
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.codegen.layout import BLOCK, COUNT, LOADED, MASS, MEAN, SUM
from kinetic.engine.events.passes import fill_histogram, label_moments, take_census, tidy
from kinetic.engine.events.picking import (
    AHEAD,
    WORDS,
    fill_uniform,
    padded,
    pick_attempts,
    pick_pairs,
)
from kinetic.model.definition import LARGEST_STATE, ROUNDING

if TYPE_CHECKING:  # `source` writes these, and `codegen/agent_program.py` explains the flags
    LABELS = GATES = DRAWS = TIMES = SWITCH_UNIFORMS = MEETING_UNIFORMS = MEETING_NOISES = 0
    SETS_STATE = READS_STATE = READS_TIME = READS_CENSUS = True
    BY_CHANCE = MEETINGS_READ_TIME = BOUNDED = KEEPS_CENSUS = TRACKS_MEANS = True
    OUTCOME = outcomes = label_after = state_after = meet = burden_of = cast(Any, None)

AGENTS_IN_CACHE = 100_000
OUTCOMES = LABELS * BLOCK
CONSTANTS = GATES + BY_CHANCE * LABELS**2
KNOWN_AHEAD = not (READS_CENSUS or (READS_STATE and SETS_STATE))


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
def fetch_early(agent: int, labels: Pointer, states: Pointer) -> None:
    prefetch(shifted(labels, agent))
    prefetch(shifted(states, agent))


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
    streams: Pointer,
    c: Pointer,
    fault: Pointer,
) -> int:
    """Make `count` switch attempts, at times spread uniformly over `span` around `middle`."""
    words, size = scratch(uint32, WORDS), padded(count)
    for row in range(SWITCH_UNIFORMS):
        fill_uniform(shifted(noise, row * BLOCK), 0.0, 1.0, words, size, streams)
    draws, moments = pick_attempts(words, size, READS_TIME, agents, streams)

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
        if not KNOWN_AHEAD:
            outcomes(shifted(table, k), states[agent], t, centred(draws[k]), checked, census, c)
        old, v = labels[agent], states[agent]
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
    streams: Pointer,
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
        fill_uniform(shifted(noise, row * BLOCK), 0.0, 1.0, words, size, streams)
    if BY_CHANCE:
        bound = c[layout.MEETING_BOUND]
        fill_uniform(shifted(noise, DRAWS), bound / 2, bound, words, size, streams)
    if MEETINGS_READ_TIME:
        fill_uniform(shifted(noise, TIMES), middle, span, words, size, streams)
    partners = pick_pairs(words, size, agents, streams)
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


@inlined
def start_sample(
    first: bool, labels: Pointer, states: Pointer, agents: int, census: Pointer
) -> None:
    if KEEPS_CENSUS and (TRACKS_MEANS or first):  # the caller may have moved agents
        take_census(census, LABELS, labels, states, agents)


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
    """It is `due`, or else the next sample is."""
    if tidy(states, agents, BOUNDED and c[layout.LOWEST] < 0.0):
        return layout.BLOWN_UP
    if TRACKS_MEANS and due:  # before the roundings of its sums add up
        take_census(census, LABELS, labels, states, agents)
    return layout.RUNNING


@inlined
def measure(
    sample: int,
    samples: int,
    labels: Pointer,
    states: Pointer,
    agents: int,
    census: Pointer,
    edges: Pointer,
    bins: int,
    output: Pointer,
    c: Pointer,
    fault: Pointer,
) -> int:
    """`output` has the run's mass, mean, variance, burden and histogram, one after the other."""
    for label in range(LABELS):
        members, mean, variance = label_moments(label, labels, states, agents)
        census[MASS * LABELS + label] = members / agents
        census[MEAN * LABELS + label] = mean if members else 0.0
        cell, size = sample * LABELS + label, samples * LABELS
        output[cell], output[size + cell] = members / agents, mean
        output[2 * size + cell] = variance
    if bins > 0:
        shares = shifted(output, (3 * LABELS + 1) * samples + sample * LABELS * bins)
        fill_histogram(labels, states, agents, 1, edges, bins, shares, LABELS * bins)
    burden = output[3 * LABELS * samples + sample] = burden_of(census, c)
    if not math.isfinite(burden):
        fault[layout.TIME] = sample
        return layout.BAD_BURDEN
    return layout.BLOWN_UP if burden > c[layout.CEILING] else layout.RUNNING
