"""Random numbers from an SFC64 generator. The kernel seeds it, so one call serves a batch."""

import math

import numpy as np
from numba import float64, int64, uint64

from kinetic.engine.codegen.intrinsics import Pointer
from kinetic.engine.codegen.jit import compiled, inlined

STATE_WORDS = 4
WARM_UP = 18  # rounds, after which neighbouring seeds have nothing in common
# From these means on, a law is drawn as a skewed normal one with the same three moments.
SMOOTH_POISSON, SMOOTH_BINOMIAL = 16.0, 1000.0


@inlined
def uniform(rng: Pointer) -> float:
    """Strictly between 0 and 1."""
    a, b, c, counter = rng[0], rng[1], rng[2], rng[3]
    word = a + b + counter
    rng[0], rng[1] = b ^ (b >> uint64(11)), c + (c << uint64(3))
    rng[2], rng[3] = ((c << uint64(24)) | (c >> uint64(40))) + word, counter + uint64(1)
    return (float64(int64(word >> uint64(12))) + 0.5) * 2.0**-52


@inlined
def reseed(rng: Pointer, seed: int) -> None:
    rng[0] = rng[1] = rng[2] = seed
    rng[3] = uint64(1)
    for _ in range(WARM_UP):
        uniform(rng)


@inlined
def exponential(rng: Pointer) -> float:
    return -math.log(uniform(rng))


@compiled
def skewed_normal(rng: Pointer, variance: float, skew: float) -> float:
    """With mean 0, and the third moment `skew` times the variance. By Marsaglia's polar method."""
    x, square = 0.0, 1.0
    while square >= 1.0:
        x, y = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        square = x * x + y * y
    z = x * math.sqrt(-2 * math.log(square) / square)
    return math.sqrt(variance - skew * skew / 18) * z + skew * (z * z - 1) / 6


@compiled
def poisson(rng: Pointer, mean: float) -> float:
    """Not a whole number from SMOOTH_POISSON on."""
    if mean >= SMOOTH_POISSON:
        return mean + skewed_normal(rng, mean, 1.0)
    count, term = 0.0, math.exp(-mean)
    left = uniform(rng) - term
    while left > 0.0 and term > 0.0:
        count += 1.0
        term *= mean / count
        left -= term
    return count


@compiled
def binomial(rng: Pointer, count: float, chance: float) -> float:
    rarer, hits = min(chance, 1.0 - chance), 0.0
    if count * rarer >= SMOOTH_BINOMIAL:
        variance = count * rarer * (1 - rarer) - 1 / 12  # rounding adds that twelfth
        hits = np.rint(count * rarer + skewed_normal(rng, variance, 1 - 2 * rarer))
    elif rarer > 0.0:  # from one hit to the next, by geometric gaps
        gap = -1 / math.log1p(-rarer)
        place = np.floor(exponential(rng) * gap)
        while place < count:
            hits, place = hits + 1.0, place + 1.0 + np.floor(exponential(rng) * gap)
    return hits if rarer == chance else count - hits
