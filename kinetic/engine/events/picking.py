"""Who takes part in a block of events, and their random numbers. The same for every model."""

from numba import uint32

from kinetic.engine.codegen.arithmetic import centred, scaled, wrapped
from kinetic.engine.codegen.intrinsics import WORDS_PER_STEP, Pointer, fill_random, shifted
from kinetic.engine.codegen.jit import inlined
from kinetic.engine.codegen.layout import BLOCK

AHEAD = 24  # how many events early an agent is fetched from memory
WORDS = 3 * BLOCK + WORDS_PER_STEP + 2 * AHEAD  # the size of the buffer `words`


@inlined
def padded(count: int) -> int:
    """`count` rounded up to whole vectors, so that vector loops need no scalar tail."""
    return (count + WORDS_PER_STEP - 1) & -WORDS_PER_STEP


@inlined
def fill_uniform(
    row: Pointer, middle: float, span: float, words: Pointer, size: int, streams: Pointer
) -> None:
    fill_random(streams, words, size)
    for k in range(size):
        row[k] = middle + span * centred(words[k])


@inlined
def pick_agents(words: Pointer, count: int, agents: int, spare: int) -> None:
    """Turn random words into agents, in place.

    2³² words do not divide evenly among the agents. A fresh rotation for each block moves the
    remainder around, so that every agent is as likely as any other.
    """
    rotation = scaled(spare, agents)
    for k in range(count):
        words[k] = wrapped(scaled(words[k], agents) + rotation, agents)


@inlined
def pick_attempts(words: Pointer, size: int, timed: bool, agents: int, streams: Pointer) -> tuple:
    """Put the agents in `words`, and return the words for their draws and their times."""
    used = (2 + timed) * size
    fill_random(streams, words, used + 1)
    pick_agents(words, size, agents, words[used])
    return shifted(words, size), shifted(words, used - size)


@inlined
def pick_pairs(words: Pointer, size: int, agents: int, streams: Pointer) -> Pointer:
    """Put the agents in `words`, and return their partners, each another agent."""
    fill_random(streams, words, 2 * size + 1)
    pick_agents(words, size, agents, words[2 * size])
    partners = shifted(words, BLOCK * 2 + WORDS_PER_STEP)
    for k in range(size):
        distance = scaled(words[size + k], agents - 1) + uint32(1)
        partners[k] = wrapped(words[k] + distance, agents)
    return partners
