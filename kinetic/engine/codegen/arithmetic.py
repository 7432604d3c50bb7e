"""The functions that generated code calls, free of branches so that their callers vectorise."""

import math

from numba import float64, int32, uint32, uint64

from kinetic.engine.codegen.intrinsics import from_bits, select, to_bits
from kinetic.engine.codegen.jit import inlined

EXP_ERROR = 1e-11  # the most relative error of `fast_exp` on [−708, 709]
LOG2_E, LN_2 = 1 / math.log(2), math.log(2)
ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, which lands in the low bits


@inlined
def fast_exp(x: float) -> float:
    """eˣ = 2ⁿ·eʳ with |r| ≤ ln 2 / 2. Exactly 1 at 0; 0 and infinity past the ends."""
    x = select(x < -709.0, -709.0, x)
    x = select(x > 710.0, 710.0, x)
    rounded = x * LOG2_E + ROUNDER
    r = x - (rounded - ROUNDER) * LN_2
    # A Chebyshev fit of (eʳ − 1 − r) / r², so that 1 − eʳ stays accurate for tiny r.
    # Its terms are summed in pairs, because Horner's long chain would leave the processor waiting.
    r2 = r * r
    low = (0.5 + 0.16666666718997508 * r) + r2 * (0.041666666718980845 + 0.008333298483754886 * r)
    high = (0.001388885404961482 + 0.0001989927395864936 * r) + r2 * 2.4859578222625295e-05
    power_of_two = from_bits((to_bits(rounded) + uint64(1023)) << uint64(52))
    return ((1.0 + r) + r2 * (low + (r2 * r2) * high)) * power_of_two


@inlined
def fast_tanh(x: float) -> float:
    return 1.0 - 2.0 / (fast_exp(2.0 * x) + 1.0)


@inlined
def choose(test: bool, yes: float, no: float) -> float:
    """`select` by a mask of bits, which the compiler does not turn back into a branch."""
    mask = uint64(0) - uint64(test)
    return from_bits((to_bits(yes) & mask) | (to_bits(no) & ~mask))


@inlined
def centred(word: int) -> float:
    """A random word as a uniform number strictly inside (−½, ½), with mean exactly 0."""
    return float64(int32(word)) * 2.0**-32 + 2.0**-33


@inlined
def scaled(word: int, count: int) -> int:
    """A random word as a whole number below `count`."""
    return uint32((uint64(word) * uint64(uint32(count))) >> uint64(32))


@inlined
def wrapped(index: int, count: int) -> int:
    """`index` modulo `count`, for an index below twice the count."""
    low, high = uint32(index), uint32(index - count)
    return select(high < low, high, low)
