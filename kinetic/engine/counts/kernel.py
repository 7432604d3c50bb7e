"""The loop over counts. This file is never imported: it is compiled with one model's functions.

A reaction into or out of a label with few agents happens one agent at a time, at its exact moment,
so that extinction comes out right. Between those moments the other reactions leap, by the weak
trapezoidal rule of Anderson and Mattingly, which is of second order in means and in variances.
"""

import math
from typing import TYPE_CHECKING, Any, cast

import numba
import numpy as np
from numba import float64, njit

from kinetic.engine.events.functions import OPTIONS, inlined
from kinetic.engine.events.primitives import Pointer, pointer, scratch, shifted
from kinetic.engine.faults import PROBABILITY_SLACK

if TYPE_CHECKING:  # `engine` writes these
    LABELS = REACTIONS = GROUPS = PULSES = 0
    LEAP = FEW_AGENTS = 0.0
    READS_TIME = MEETINGS = True
    SOURCES = TARGETS = PARTNERS = PARTNER_TARGETS = weights = cast(Any, None)
    PULSE_SOURCES = PULSE_TARGETS = pulse_chances = cast(Any, None)

FEW_EVENTS = 4.0  # a leap with fewer is slower than making them one by one
NEARLY_NORMAL = 1000.0  # a Poisson law with a higher mean is drawn as a rounded normal one
SPELL_CHANGE = 0.025  # time stands still in a spell, over half of which no rate moves by more
SHORTEST_SPELL = 2.0**-10  # of the longest; so closely is a jump in time located
SEED_RANGE = 4.0  # a probe's carriers stay within this factor of their first number
SWITCH_CLOCK, MEETING_RATE, PACE, LONGEST_SPELL = range(4)  # the array of clocks

_FLOATS = float64[::1]
SIGNATURE = numba.int64(_FLOATS, numba.typeof(np.random.default_rng(0)), *[_FLOATS] * 10)
compiled = njit(**OPTIONS)


@inlined
def moves_partner(k: int) -> bool:
    return MEETINGS and PARTNERS[k] != PARTNER_TARGETS[k]


@compiled
def find_flows(
    flows: Pointer, counts: Pointer, agents: float, t: float, clocks: Pointer, c: Pointer
) -> int:
    """Each reaction's events in unit time. Returns a group with invalid chances, or −1."""
    masses = scratch(float64, LABELS)
    for label in range(LABELS):
        masses[label] = counts[label] / agents
    bad = weights(flows, masses, t, c)
    for k in range(REACTIONS):
        clock, members = clocks[SWITCH_CLOCK], counts[SOURCES[k]]
        if MEETINGS and PARTNERS[k] >= 0:
            partners = counts[PARTNERS[k]] - (PARTNERS[k] == SOURCES[k])
            clock = clocks[MEETING_RATE] / 2 * partners / (agents - 1)
        flows[k] = max(flows[k], 0.0) * clock * members if members and clock > 0.0 else 0.0
    return bad


@compiled
def is_steady(counts: Pointer, agents: float, start: float, span: float, c: Pointer) -> bool:
    masses = scratch(float64, LABELS)
    middle, end = scratch(float64, REACTIONS), scratch(float64, REACTIONS)
    for label in range(LABELS):
        masses[label] = counts[label] / agents
    weights(middle, masses, start + span / 2, c)
    for share in (0.001, 0.999):
        weights(end, masses, start + share * span, c)
        for k in range(REACTIONS):
            if abs(end[k] - middle[k]) > SPELL_CHANGE * middle[k] + 1e-300:
                return False
    return True


@inlined
def longest_leap(flows: Pointer, counts: Pointer) -> float:
    """The time in which no large label gains or loses more than the share LEAP of its agents."""
    gains, losses = scratch(float64, LABELS), scratch(float64, LABELS)
    for label in range(LABELS):
        gains[label] = losses[label] = 0.0
    for k in range(REACTIONS):
        gains[TARGETS[k]] += flows[k]
        losses[SOURCES[k]] += flows[k]
        if moves_partner(k):
            gains[PARTNER_TARGETS[k]] += flows[k]
            losses[PARTNERS[k]] += flows[k]
    pace = 1e-300
    for label in range(LABELS):
        if counts[label] >= FEW_AGENTS:
            pace = max(pace, max(gains[label], losses[label]) / counts[label])
    return LEAP / pace


@inlined
def move(counts: Pointer, k: int, number: float) -> None:
    number = min(number, counts[SOURCES[k]])
    if moves_partner(k):
        number = min(number, counts[PARTNERS[k]] // (1 + (PARTNERS[k] == SOURCES[k])))
        counts[PARTNERS[k]] -= number
        counts[PARTNER_TARGETS[k]] += number
    counts[SOURCES[k]] -= number
    counts[TARGETS[k]] += number


@compiled
def draw_events(generator: np.random.Generator, mean: float) -> float:
    if mean > NEARLY_NORMAL:
        return np.rint(mean + math.sqrt(mean) * generator.standard_normal())
    return float(generator.poisson(mean)) if mean > 0.0 else 0.0


@inlined
def leap_by(
    step: float,
    flows: Pointer,
    singly: Pointer,
    counts: Pointer,
    agents: float,
    t: float,
    clocks: Pointer,
    c: Pointer,
    generator: np.random.Generator,
) -> int:
    """Half a step at the present flows, and half at those extrapolated to the step's end."""
    later = scratch(float64, REACTIONS)
    for k in range(REACTIONS):
        if singly[k] == 0.0:
            move(counts, k, draw_events(generator, flows[k] * step / 2))
    bad = find_flows(later, counts, agents, t, clocks, c)
    for k in range(REACTIONS if bad < 0 else 0):
        if singly[k] == 0.0:
            move(counts, k, draw_events(generator, (2 * later[k] - flows[k]) * step / 2))
    return bad


@inlined
def draw_binomial(generator: np.random.Generator, count: float, chance: float) -> float:
    rarer = min(chance, 1.0 - chance)
    if count * rarer > NEARLY_NORMAL:
        hits = np.rint(
            count * rarer + math.sqrt(count * rarer * (1 - rarer)) * generator.standard_normal()
        )
    elif rarer < 1e-7:  # 1 − rarer has lost its digits
        hits = min(draw_events(generator, count * rarer), count)
    else:
        hits = float(generator.binomial(int(count), rarer))
    return hits if rarer == chance else count - hits


@compiled
def pulse(
    acts: Pointer,
    counts: Pointer,
    agents: float,
    t: float,
    c: Pointer,
    generator: np.random.Generator,
) -> int:
    """Apply the pulses that act. Returns a label with invalid probabilities, or −1."""
    masses, undrawn, unused = (
        scratch(float64, LABELS),
        scratch(float64, LABELS),
        scratch(float64, LABELS),
    )
    chances, moved = scratch(float64, PULSES), scratch(float64, PULSES)
    for label in range(LABELS):
        masses[label], undrawn[label], unused[label] = counts[label] / agents, counts[label], 1.0
    pulse_chances(chances, masses, t, c)
    for k in range(PULSES):
        source, moved[k] = PULSE_SOURCES[k], 0.0
        if acts[k] and counts[source]:
            if not -PROBABILITY_SLACK <= chances[k] <= unused[source] + PROBABILITY_SLACK:
                return source
            chance = min(max(chances[k], 0.0) / max(unused[source], 1e-300), 1.0)
            moved[k] = draw_binomial(generator, undrawn[source], chance)
            undrawn[source], unused[source] = (
                undrawn[source] - moved[k],
                unused[source] - chances[k],
            )
    for k in range(PULSES):
        counts[PULSE_SOURCES[k]] -= moved[k]
        counts[PULSE_TARGETS[k]] += moved[k]
    return -1


@inlined
def carried(counts: Pointer, carriers: Pointer) -> float:
    total = 0.0
    for label in range(LABELS):
        total += counts[label] * carriers[label]
    return total


@inlined
def rescale(counts: Pointer, carriers: Pointer, factor: float, uniform: float) -> None:
    """Multiply the carriers by `factor`, at the cost of the largest other label."""
    largest, most, added = 0, -1.0, 0.0
    for label in range(LABELS):
        if carriers[label]:
            new = np.floor(counts[label] * factor + uniform)
            added, counts[label] = added + new - counts[label], new
        elif counts[label] > most:
            largest, most = label, counts[label]
    counts[largest] = max(counts[largest] - added, 0.0)


@njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
def advance(
    count_array: np.ndarray,
    generator: np.random.Generator,
    constants: np.ndarray,
    clock_array: np.ndarray,
    times: np.ndarray,
    moments: np.ndarray,
    instants: np.ndarray,
    acts: np.ndarray,
    carrier_array: np.ndarray,
    history: np.ndarray,
    growth: np.ndarray,
    fault: np.ndarray,
) -> int:
    """Write the counts at `times` to `history`. Returns a group with invalid chances, or −1.

    No spell spans one of the sorted `moments` or `instants`, and both end in infinity. `acts` has
    a row for each instant, with 1 for its pulses. In a probe, `carrier_array` is 1 for the
    carriers' labels, and `growth` gets the log of their growth.
    """
    counts, carriers, c = pointer(count_array), pointer(carrier_array), pointer(constants)
    flows, singly = scratch(float64, REACTIONS), scratch(float64, REACTIONS)
    clocks, longest_spell = pointer(clock_array), clock_array[LONGEST_SPELL]
    agents, instant = 0.0, 0
    for label in range(LABELS):
        agents += counts[label]
    seed, removed, rescaled = carried(counts, carriers), 0.0, 0.0
    t, clock, spell_end, spell, moment = 0.0, 0.0, 0.0, longest_spell, 0
    hazard = generator.standard_exponential()  # left until the next single event

    for sample in range(len(times)):
        while t < times[sample] or (PULSES and t >= instants[instant]):
            if PULSES and t >= instants[instant]:
                fault[0], acting = instants[instant], shifted(pointer(acts), instant * PULSES)
                bad = pulse(acting, counts, agents, fault[0], c, generator)
                if bad >= 0:
                    return GROUPS + bad
                instant += 1
                continue
            if t >= spell_end:
                spell_end = min(times[sample], instants[instant])
                if READS_TIME:
                    while moments[moment] <= t:
                        moment += 1
                    spell = min(2 * spell, longest_spell)
                    spell_end = min(spell_end, moments[moment], t + spell)
                    while spell > SHORTEST_SPELL * longest_spell and not is_steady(
                        counts, agents, t, spell_end - t, c
                    ):
                        spell /= 2
                        spell_end = min(spell_end, t + spell)
                fault[0] = clock = (t + spell_end) / 2
            bad = find_flows(flows, counts, agents, clock, clocks, c)
            if bad >= 0:
                return bad

            leap, total, single_rate = longest_leap(flows, counts), 0.0, 0.0
            for k in range(REACTIONS):
                total += flows[k]
            leaping = False
            for k in range(REACTIONS):
                few = min(counts[SOURCES[k]], counts[TARGETS[k]]) < FEW_AGENTS
                if moves_partner(k):
                    few |= min(counts[PARTNERS[k]], counts[PARTNER_TARGETS[k]]) < FEW_AGENTS
                singly[k] = 1.0 if few or total * leap < FEW_EVENTS else 0.0
                single_rate += singly[k] * flows[k]
                leaping |= singly[k] == 0.0
            step = min(leap, spell_end - t) if leaping else spell_end - t
            fires = single_rate * step > hazard
            step = hazard / single_rate if fires else step
            t = spell_end if step == spell_end - t else t + step

            if leaping:
                bad = leap_by(step, flows, singly, counts, agents, clock, clocks, c, generator)
                if bad >= 0:
                    return bad
            hazard -= single_rate * step
            if fires:
                hazard, left = generator.standard_exponential(), single_rate * generator.random()
                for k in range(REACTIONS):
                    left -= singly[k] * flows[k]
                    if left < 0.0:
                        move(counts, k, 1.0)
                        break
            size = carried(counts, carriers)
            # No seed multiplies within 1/PACE. Imported cases may, and must not hold up the time.
            grown = size > seed * SEED_RANGE and clocks[PACE] * (t - rescaled) > 1.0
            if grown or 0.0 < size < seed / SEED_RANGE:
                removed, rescaled = removed + math.log(size / seed), t
                rescale(counts, carriers, seed / size, generator.random())

        for label in range(LABELS):
            history[sample * LABELS + label] = counts[label]
        growth[sample] = removed + math.log(carried(counts, carriers) / seed)
    return -1
