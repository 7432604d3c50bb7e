"""The events of WIDTH runs, a block at a time. This file is never imported: it
is compiled with `samples` in the place of `events/blocks.py`.

`constants` starts with each lane's own, one lane after the other, and then has them as vectors.
`fault` has each lane's status as a vector, and then each one's description of a fault with its
census. A lane that has stopped is carried along unread.
"""

from typing import TYPE_CHECKING, Any, cast

from numba import boolean, float64, uint32

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.arithmetic import centred
from kinetic.engine.codegen.intrinsics import Pointer, prefetch, scratch, select, shifted
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.codegen.layout import BLOCK, CENSUS_ROWS, WIDTH
from kinetic.engine.codegen.vectors import FLOATS, any_lane, as_vectors, lane, lane_abs, splat
from kinetic.engine.events.picking import WORDS, fill_uniform, padded, pick_attempts, pick_pairs
from kinetic.engine.faults import PROBABILITY_SLACK
from kinetic.model.definition import LARGEST_STATE, ROUNDING

if TYPE_CHECKING:  # `source` writes these, and `codegen/agent_program.py` explains the flags
    LABELS = GATES = EARLY = DRAWS = TIMES = SWITCH_UNIFORMS = MEETING_UNIFORMS = 0
    SETS_STATE = READS_TIME = BY_CHANCE = MEETINGS_READ_TIME = True
    look_ahead = attempt = meet = recount = cast(Any, None)

Lanes = Any
AHEAD = 40  # how many events early an agent is fetched from memory
AGENTS_IN_CACHE = 20_000
WORTH_DROPPING = 0.93  # with more useful attempts than this, finding the others costs more
STRETCH = 32  # attempts whose slow parts are worked out together
EARLY_VALUES = STRETCH * EARLY
CENSUS = CENSUS_ROWS * LABELS
NOISE_STREAMS = 4 * layout.GENERATORS  # of their own, so that points with no noise meet alike


@inlined
def own_copy(constants: Pointer, c: Pointer) -> None:
    """No store can reach a copy, so the rules' numbers may stay in registers."""
    for k in range(GATES):
        c[k] = as_vectors(constants)[GATES + k]


@inlined
def fetch_early(agent: int, labels: Pointer, states: Pointer) -> None:
    prefetch(shifted(labels, agent))
    prefetch(shifted(states, agent))


@inlined
def fetch_first(picked: Pointer, labels: Pointer, states: Pointer, agents: int) -> None:
    for k in range(AHEAD if agents > AGENTS_IN_CACHE else 0):
        fetch_early(picked[k], labels, states)


@inlined
def is_outside(state: Lanes, c: Pointer) -> Lanes:
    return ~((state >= c[layout.LOWEST]) & (state <= c[layout.HIGHEST]))


@inlined
def without_rounding(state: Lanes, size: Lanes, c: Pointer) -> Lanes:
    """The end of the domain, for a state that only a rounding has carried past it."""
    inside = select(state < c[layout.LOWEST], c[layout.LOWEST], state)
    inside = select(state > c[layout.HIGHEST], c[layout.HIGHEST], inside)
    near = lane_abs(state - inside) <= ROUNDING * (size + lane_abs(inside))
    return select(near & (lane_abs(state) < LARGEST_STATE), inside, state)


@inlined
def running(fault: Pointer) -> Lanes:
    return as_vectors(fault)[0] == layout.RUNNING


@compiled
def stop(fault: Pointer, status: Lanes, story: tuple, census: Pointer) -> None:
    """Give running lanes their `status`. The `story` is in the order of `layout`."""
    time, draw, label, label_2, old, old_2, new, new_2 = story
    for k in range(WIDTH):
        if fault[k] == layout.RUNNING and lane(status, k) != layout.RUNNING:
            fault[k], row = (
                lane(status, k),
                shifted(fault, WIDTH + k * (layout.FAULT_SIZE + CENSUS)),
            )
            row[layout.TIME], row[layout.DRAW] = time, lane(draw, k)
            row[layout.LABEL], row[layout.LABEL_2] = lane(label, k), lane(label_2, k)
            row[layout.OLD], row[layout.OLD_2] = lane(old, k), lane(old_2, k)
            row[layout.NEW], row[layout.NEW_2] = lane(new, k), lane(new_2, k)
            for cell in range(CENSUS):
                row[layout.FAULT_SIZE + cell] = lane(census[cell], k)


@inlined
def apply_attempts(
    events: tuple,
    checked: bool,
    labels: Pointer,
    states: Pointer,
    agents: int,
    census: Pointer,
    c: Pointer,
    fault: Pointer,
) -> None:
    (count, picked, uniforms, times, noise), early = events, scratch(FLOATS, EARLY_VALUES)
    for first in range(0, count, STRETCH):
        last = min(first + STRETCH, count)
        for k in range(first, last):
            fetch_early(picked[k + AHEAD], labels, states)
            look_ahead(shifted(early, (k - first) * EARLY), states[picked[k]], times[k], c)
        for k in range(first, last):
            agent, t, ready = picked[k], times[k], shifted(early, (k - first) * EARLY)
            old, v = labels[agent], states[agent]
            new, state, outcome, invalid = attempt(
                old, v, t, uniforms[k], ready, shifted(noise, k), census, c
            )
            wrong = invalid | is_outside(state, c) & (outcome > LABELS)
            if checked and any_lane(wrong & running(fault)):
                state = select(outcome > LABELS, without_rounding(state, lane_abs(v), c), state)
                status = select(
                    is_outside(state, c) & (outcome > LABELS), layout.BAD_SWITCH_STATE, 0
                )
                story = t, outcome, old, old, v, v, state, state
                stop(fault, select(invalid, layout.BAD_SWITCH, status), story, census)
            labels[agent] = new
            if SETS_STATE:
                states[agent] = state
            recount(census, old, new, agents)


@inlined
def drop_idle(
    count: int,
    picked: Pointer,
    uniforms: Pointer,
    times: Pointer,
    noise: Pointer,
    constants: Pointer,
) -> int:
    """Leave out the attempts that would do nothing in any lane, which changes no run."""
    useful, kept = 0.0, 0
    for k in range(WIDTH):
        useful = max(useful, constants[k * GATES + layout.USEFUL] * (1 + PROBABILITY_SLACK))
    if useful > WORTH_DROPPING:
        return count
    for k in range(count):
        u = uniforms[k]
        picked[kept], uniforms[kept] = picked[k], u
        if READS_TIME:
            times[kept] = times[k]
        for row in range(SWITCH_UNIFORMS):
            noise[row * BLOCK + kept] = noise[row * BLOCK + k]
        kept += u < useful
    return kept


@compiled
def switch_block(
    count: int,
    middle: float,
    span: float,
    label_bytes: Pointer,
    state_floats: Pointer,
    agents: int,
    noise: Pointer,
    census_floats: Pointer,
    streams: Pointer,
    constants: Pointer,
    fault: Pointer,
) -> int:
    labels, states, census = (
        as_vectors(label_bytes),
        as_vectors(state_floats),
        as_vectors(census_floats),
    )
    words, size, c = scratch(uint32, WORDS), padded(count), scratch(FLOATS, GATES)
    own_copy(constants, c)
    for row in range(SWITCH_UNIFORMS):
        fill_uniform(shifted(noise, row * BLOCK), 0.0, 1.0, words, size, streams)
    draws, moments = pick_attempts(words, size, READS_TIME, agents, streams)
    uniforms, times = scratch(float64, BLOCK), scratch(float64, BLOCK)
    for k in range(size):
        uniforms[k], times[k] = centred(draws[k]) + 0.5, middle + span * centred(moments[k])
    count = drop_idle(count, words, uniforms, times, noise, constants)
    fetch_first(words, labels, states, agents)
    events = count, words, uniforms, times, noise
    if SETS_STATE or constants[layout.CHECK_SWITCHES] != 0.0:
        apply_attempts(events, boolean(True), labels, states, agents, census, c, fault)
    else:
        apply_attempts(events, boolean(False), labels, states, agents, census, c, fault)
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
) -> None:
    for k in range(count):
        fetch_early(firsts[k + AHEAD], labels, states)
        fetch_early(seconds[k + AHEAD], labels, states)
        i, j, t, u = firsts[k], seconds[k], noise[TIMES + k], noise[DRAWS + k]
        own, theirs, v, v_star = labels[i], labels[j], states[i], states[j]
        label, label_star, new, new_star, invalid = meet(
            own, theirs, v, v_star, t, u, shifted(noise, k), noisy, census, c
        )
        wrong = invalid | is_outside(new, c) | is_outside(new_star, c)
        if checked and any_lane(wrong & running(fault)):
            size = lane_abs(v) + lane_abs(v_star)
            new, new_star = without_rounding(new, size, c), without_rounding(new_star, size, c)
            status = select(is_outside(new, c) | is_outside(new_star, c), layout.BAD_STATE, 0)
            story = t, splat(u), own, theirs, v, v_star, new, new_star
            stop(fault, select(invalid, layout.BAD_MEETING, status), story, census)
        states[i], states[j] = new, new_star
        if BY_CHANCE:
            labels[i], labels[j] = label, label_star
            recount(census, own, label, agents)
            recount(census, theirs, label_star, agents)


@compiled
def meeting_block(
    count: int,
    middle: float,
    span: float,
    label_bytes: Pointer,
    state_floats: Pointer,
    agents: int,
    noise: Pointer,
    census_floats: Pointer,
    streams: Pointer,
    constants: Pointer,
    fault: Pointer,
) -> int:
    labels, states, census = (
        as_vectors(label_bytes),
        as_vectors(state_floats),
        as_vectors(census_floats),
    )
    words, size, c = scratch(uint32, WORDS), padded(count), scratch(FLOATS, GATES)
    own_copy(constants, c)
    checked = BY_CHANCE or constants[layout.CHECK_STATES] != 0.0
    noisy = MEETING_UNIFORMS > 0 and (checked or constants[layout.NOISY] != 0.0)
    for row in range(MEETING_UNIFORMS if noisy else 0):
        fill_uniform(
            shifted(noise, row * BLOCK), 0.0, 1.0, words, size, shifted(streams, NOISE_STREAMS)
        )
    if BY_CHANCE:
        fill_uniform(shifted(noise, DRAWS), 0.5, 1.0, words, size, streams)
    if MEETINGS_READ_TIME:
        fill_uniform(shifted(noise, TIMES), middle, span, words, size, streams)
    others, yes, no = pick_pairs(words, size, agents, streams), boolean(True), boolean(False)
    fetch_first(words, labels, states, agents)
    fetch_first(others, labels, states, agents)
    if checked:
        apply_meetings(
            count, words, others, noise, yes, yes, labels, states, agents, census, c, fault
        )
    elif noisy:
        apply_meetings(
            count, words, others, noise, yes, no, labels, states, agents, census, c, fault
        )
    else:
        apply_meetings(
            count, words, others, noise, no, no, labels, states, agents, census, c, fault
        )
    return layout.RUNNING
