"""Many events in one step: a drift by the classical Runge–Kutta rule, with Poisson noise added.

A reaction into or out of a label with few agents does not leap. Its hazard is integrated along the
drift, and the leap ends where it fires. A step's length is settled before its noise is drawn, so
rejected steps bias nothing.

Like `loop.py`, this file is never imported, but compiled with one model's functions.
"""

from typing import TYPE_CHECKING

import numpy as np
from numba import float64

from kinetic.engine.codegen.intrinsics import Pointer, scratch, shifted
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.counts.draws import exponential, poisson, uniform
from kinetic.engine.counts.layout import (
    EFFORT,
    FEW_AGENTS,
    HAZARD,
    INVALID,
    LEAP,
    NOW,
    TRUSTED,
)
from kinetic.engine.counts.ranges import greater, lesser

if TYPE_CHECKING:
    from kinetic.engine.counts.flows import (
        EVENTS_PER_LEAP,
        LABELS,
        PARTNER_TARGETS,
        PARTNERS,
        PARTS,
        REACTIONS,
        RESOLUTION,
        SOURCES,
        TARGETS,
        find_flows,
        moves_partner,
        shift,
        time_parts,
    )
    from kinetic.engine.counts.singles import accumulate, pick

BEND = 0.01  # a flow's second difference over a leap, for its size; that of e^x over 0.2
STIFFNESS = 0.04  # a quarter of the square of 0.4, the most that any mode may relax in a leap
UNNOTICED = 1e-6  # events; a flow that bends by fewer may have any shape
SHORTEST = 2.0**-10  # of a leap; so closely is a jump located that the masses set off
OVERSHOOT = 1.25  # a leap aims this far past the next single event, in case its rate falls
REGROWTH = 1.5  # of the trusted length, at each step that goes well


@inlined
def choose_leaping(leaping: Pointer, counts: Pointer) -> None:
    """1 for the reactions that may leap, else 0."""
    for k in range(REACTIONS):
        fewest = lesser(counts[SOURCES[k]], counts[TARGETS[k]])
        if moves_partner(k):
            fewest = lesser(fewest, lesser(counts[PARTNERS[k]], counts[PARTNER_TARGETS[k]]))
        leaping[k] = 1.0 * (fewest >= FEW_AGENTS)


@inlined
def turnover(flows: Pointer, leaping: Pointer, counts: Pointer) -> float:
    """The largest share of its agents that a label gains, or loses, by leaps in unit time."""
    gains, losses = scratch(float64, LABELS), scratch(float64, LABELS)
    for label in range(LABELS):
        gains[label] = losses[label] = 0.0
    for k in range(REACTIONS):
        flow = flows[k] * leaping[k]
        gains[TARGETS[k]] += flow
        losses[SOURCES[k]] += flow
        if moves_partner(k):
            gains[PARTNER_TARGETS[k]] += flow
            losses[PARTNERS[k]] += flow
    most = 0.0
    for label in range(LABELS):
        most = greater(greater(gains[label], losses[label]) / counts[label], most)  # not 0/0
    return most


@inlined
def single_rate(flows: Pointer, leaping: Pointer) -> float:
    rate = 0.0
    for k in range(REACTIONS):
        rate += flows[k] * (1.0 - leaping[k])
    return rate


@inlined
def displace(out: Pointer, counts: Pointer, events: Pointer, leaping: Pointer, by: float) -> None:
    for label in range(LABELS):
        out[label] = counts[label]
    for k in range(REACTIONS):
        shift(out, k, events[k] * (leaping[k] * by))


@inlined
def misfit(stages: Pointer, leaping: Pointer, counts: Pointer, step: float) -> float:
    """Above 1 if the flows at the four stages show that the step is too long."""
    drift, feedback = scratch(float64, LABELS), scratch(float64, LABELS)
    for label in range(LABELS):
        drift[label] = feedback[label] = 0.0
    worst = turnover(shifted(stages, 3 * REACTIONS), leaping, counts) * step / (2 * LEAP)
    for k in range(REACTIONS):
        first, second = stages[k], stages[REACTIONS + k]
        third, last = stages[2 * REACTIONS + k], stages[3 * REACTIONS + k]
        allowed = BEND * step * greater(first, last) + UNNOTICED
        worst = greater(abs(first - second - third + last) * step / allowed, worst)
        shift(drift, k, leaping[k] * first)
        shift(feedback, k, leaping[k] * (third - second))
    # Near a steady state the flows hardly bend, however steeply they answer to the masses.
    speed = answer = 0.0
    for k in range(REACTIONS):
        speed += leaping[k] * abs(stages[3 * REACTIONS + k] - stages[k])
    speed *= STIFFNESS
    for label in range(LABELS):
        speed, answer = speed + abs(drift[label]), answer + abs(feedback[label])
    return greater(answer / (STIFFNESS * speed), worst)


@inlined
def integral(first: float, middle: float, last: float, share: float) -> float:
    """Of the parabola through the three, from 0 to `share`; the `last` is at 1."""
    slope, bend = 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle
    return share * (first + share * (slope / 2 + share * bend * (1 / 3)))


@inlined
def height(first: float, middle: float, last: float, share: float) -> float:
    """Of that parabola."""
    slope, bend = 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle
    return greater(first + share * (slope + share * bend), 0.0)


@inlined
def share_until(area: float, first: float, middle: float, last: float) -> float:
    """Where the `integral` reaches `area`, by Newton's method within a bracket."""
    low, high, share = 0.0, 1.0, area / integral(first, middle, last, 1.0)
    for _ in range(64):
        excess = integral(first, middle, last, share) - area
        if abs(excess) <= 1e-7 * area:
            break
        low, high = (low, share) if excess > 0.0 else (share, high)
        share -= excess / height(first, middle, last, share)
        share = share if low < share < high else (low + high) / 2
    return share


@inlined
def move(counts: Pointer, k: int, number: float) -> None:
    number = min(number, counts[SOURCES[k]])
    if moves_partner(k):
        number = min(number, np.floor(counts[PARTNERS[k]] / (1 + (PARTNERS[k] == SOURCES[k]))))
    shift(counts, k, number)


@inlined
def add_events(
    means: Pointer,
    step: float,
    leaping: Pointer,
    counts: Pointer,
    owed: Pointer,
    parts: Pointer,
    rng: Pointer,
    c: Pointer,
) -> None:
    """Poisson numbers of events, and the flows' answer to that noise within the step.

    Two rounds give the answer to second order. Fractions of an event are `owed` to the next leap,
    as rounding them at random would add to the variance.
    """
    centre, trial = scratch(float64, LABELS), scratch(float64, LABELS)
    noise, nudge = scratch(float64, REACTIONS), scratch(float64, REACTIONS)
    calm, flows = scratch(float64, REACTIONS), scratch(float64, REACTIONS)
    for k in range(REACTIONS):
        noise[k] = nudge[k] = poisson(rng, means[k]) - means[k] if means[k] > 0.0 else 0.0
    displace(centre, counts, means, leaping, 0.5)
    find_flows(calm, centre, parts, c)
    for _ in range(2):
        displace(trial, centre, nudge, leaping, 1.0)
        find_flows(flows, trial, parts, c)
        for k in range(REACTIONS):
            nudge[k] = noise[k] + (flows[k] - calm[k]) * (step / 3)
    for k in range(REACTIONS):
        if means[k] > 0.0:
            due = owed[k] + means[k] + noise[k] + (flows[k] - calm[k]) * (step / 2)
            number = greater(np.floor(due), 0.0)
            owed[k] = due - number
            move(counts, k, number)


@compiled
def leap(
    span: float,
    stages: Pointer,
    leaping: Pointer,
    counts: Pointer,
    owed: Pointer,
    progress: Pointer,
    rng: Pointer,
    c: Pointer,
) -> float:
    """For at most `span`. `stages` starts with the present flows. Returns the time that passed."""
    trial, means = scratch(float64, LABELS), scratch(float64, REACTIONS)
    parts, last_parts = scratch(float64, PARTS), scratch(float64, PARTS)
    middle, third = shifted(stages, REACTIONS), shifted(stages, 2 * REACTIONS)
    last, t, rate = shifted(stages, 3 * REACTIONS), progress[NOW], single_rate(stages, leaping)
    shortest = max(SHORTEST * span, RESOLUTION * t)
    step = min(span, max(progress[TRUSTED], shortest), OVERSHOOT * progress[HAZARD] / rate)
    while True:
        progress[EFFORT] += EVENTS_PER_LEAP
        time_parts(parts, t + step / 2, c)
        time_parts(last_parts, t + step, c)
        invalid, ahead = -1, 0.0
        for stage in range(1, 4):
            ahead, flows = step if stage == 3 else step / 2, shifted(stages, stage * REACTIONS)
            displace(trial, counts, shifted(flows, -REACTIONS), leaping, ahead)
            invalid = find_flows(flows, trial, last_parts if stage == 3 else parts, c)
            if invalid >= 0:
                break
        error = misfit(stages, leaping, counts, step) if invalid < 0 else np.inf
        if error <= 1.0 or step <= shortest:
            break
        progress[TRUSTED] = step = step / 2
    if invalid >= 0:
        progress[INVALID] = invalid
        for label in range(LABELS):
            counts[label] = trial[label]
        return ahead
    if error * REGROWTH**2 < 1.0:
        progress[TRUSTED] = max(progress[TRUSTED], REGROWTH * step)

    for k in range(REACTIONS):
        middle[k] = (middle[k] + third[k]) / 2
    midway, at_end = single_rate(middle, leaping), single_rate(last, leaping)
    hazard, share = step * integral(rate, midway, at_end, 1.0), 1.0
    fires = hazard >= progress[HAZARD]
    if fires:
        share = share_until(progress[HAZARD] / step, rate, midway, at_end)
    progress[HAZARD] = exponential(rng) if fires else progress[HAZARD] - hazard
    for k in range(REACTIONS):
        means[k] = leaping[k] * step * integral(stages[k], middle[k], last[k], share)
    add_events(means, share * step, leaping, counts, owed, parts, rng, c)
    if fires:
        for k in range(REACTIONS):
            means[k] = (1.0 - leaping[k]) * height(stages[k], middle[k], last[k], share)
        total = accumulate(third, means)
        if total > 0.0:
            move(counts, pick(third, uniform(rng) * total), 1.0)
    return share * step
