"""Interval arithmetic over a span of time, for compiled code.

A range is the lowest value, the highest, and how rough the expression may be in between. Roughness
is judged at each operation, so a pulse shows however short it is and whatever is added to it.
Unlike `model/intervals.py`, these bounds close in as the span shrinks. NaN is never rough: it is
left to the checks.
"""

import math

import numpy as np

from kinetic.engine.codegen.intrinsics import select
from kinetic.engine.codegen.jit import inlined
from kinetic.engine.counts.layout import LONGEST_PHASE

Range = tuple[float, float, float]
# Three points describe it; it needs a shorter span; it has a jump or a kink, to be located.
SMOOTH, STEEP, BROKEN = 0.0, 1.0, 2.0
GROWTH = math.exp(LONGEST_PHASE)
NEGLIGIBLE = 1e-30  # the tail of a pulse; its inverse is the far side of a logistic step
FLAT_TANH = 19.0  # from here on it rounds to 1
SLIGHT_KINK = 1e-3  # of the value; Simpson's rule is out by a twelfth of that, for one step


@inlined
def lesser(a: float, b: float) -> float:
    return select(a < b, a, b)


@inlined
def greater(a: float, b: float) -> float:
    return select(a > b, a, b)


@inlined
def _steep(low: float, high: float) -> float:
    """Of a magnitude."""
    return STEEP * ((high > GROWTH * low) & (high > NEGLIGIBLE) & (low < 1 / NEGLIGIBLE))


@inlined
def _size(x: Range) -> tuple[float, float]:
    return greater(greater(x[0], -x[1]), 0.0), greater(-x[0], x[1])


@inlined
def plus(x: Range, y: Range) -> Range:
    return x[0] + y[0], x[1] + y[1], greater(x[2], y[2])


@inlined
def negated(x: Range) -> Range:
    return -x[1], -x[0], x[2]


@inlined
def minus(x: Range, y: Range) -> Range:
    return plus(x, negated(y))


@inlined
def times(x: Range, y: Range) -> Range:
    a, b, c, d = x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]
    low, high = lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d))
    return low, high, select(low == high, SMOOTH, greater(x[2], y[2]))


@inlined
def over(x: Range, y: Range) -> Range:
    if y[0] <= 0.0 <= y[1]:
        return -math.inf, math.inf, STEEP * (y[0] < y[1])
    a, b, c, d = x[0] / y[0], x[0] / y[1], x[1] / y[0], x[1] / y[1]
    low, high = lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d))
    least, most = _size(y)
    return low, high, greater(greater(x[2], y[2]), _steep(least, most))


@inlined
def power(x: Range, y: Range) -> Range:
    least, most = _size(x)
    a, b, c, d = least ** y[0], least ** y[1], most ** y[0], most ** y[1]
    low, high = lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d))
    whole = (y[0] == y[1]) & (y[0] == np.floor(y[0]))
    polynomial = whole & (y[0] >= 0.0) & (y[0] <= 3.0)  # Simpson's rule is exact for those
    rough = greater(greater(x[2], y[2]), SMOOTH if polynomial else _steep(low, high))
    if x[0] >= 0.0 or (whole and y[0] % 2 == 0.0):
        return low, high, rough
    if not whole:
        return math.nan, math.nan, rough
    return -high, -low if x[1] < 0.0 else high, rough


@inlined
def exp(x: Range) -> Range:
    low, high = math.exp(x[0]), math.exp(x[1])
    return low, high, select(high < NEGLIGIBLE, SMOOTH, greater(x[2], _steep(low, high)))


@inlined
def log(x: Range) -> Range:
    return math.log(x[0]), math.log(x[1]), greater(x[2], _steep(x[0], x[1]))


@inlined
def sqrt(x: Range) -> Range:
    return math.sqrt(x[0]), math.sqrt(x[1]), greater(x[2], _steep(x[0], x[1]))


@inlined
def tanh(x: Range) -> Range:
    steep = (x[1] - x[0] > LONGEST_PHASE) & (x[0] < FLAT_TANH) & (x[1] > -FLAT_TANH)
    return math.tanh(x[0]), math.tanh(x[1]), greater(x[2], STEEP * steep)


@inlined
def _wave(x: Range, first: float, last: float, crest: float) -> Range:
    """From its values at both ends, and the phase of a crest in turns."""
    start, end = x[0] / (2 * math.pi) - crest, x[1] / (2 * math.pi) - crest
    low = -1.0 if np.floor(start + 0.5) < np.floor(end + 0.5) else lesser(first, last)
    high = 1.0 if np.floor(start) < np.floor(end) else greater(first, last)
    return low, high, greater(x[2], STEEP * (x[1] - x[0] > LONGEST_PHASE))


@inlined
def sin(x: Range) -> Range:
    return _wave(x, math.sin(x[0]), math.sin(x[1]), 0.25)


@inlined
def cos(x: Range) -> Range:
    return _wave(x, math.cos(x[0]), math.cos(x[1]), 0.0)


@inlined
def floor(x: Range) -> Range:
    low, high = np.floor(x[0]), np.floor(x[1])
    return low, high, BROKEN * (low < high)


@inlined
def modulo(x: Range, y: Range) -> Range:
    turns = floor(over(x, y))
    if turns[0] < turns[1]:
        return lesser(y[0], 0.0), greater(y[1], 0.0), BROKEN
    if y[0] < y[1]:
        return minus(x, times(turns, y))
    low, high = x[0] % y[0], x[1] % y[0]
    if low > high:  # the quotient's rounding hid the jump
        return lesser(y[0], 0.0), greater(y[0], 0.0), BROKEN
    return low, high, x[2]


@inlined
def maximum(x: Range, y: Range) -> Range:
    if x[0] >= y[1] or x[0] != x[0]:
        return x
    if y[0] >= x[1] or y[0] != y[0]:
        return y
    low, high = greater(x[0], y[0]), greater(x[1], y[1])
    return low, high, greater(greater(x[2], y[2]), BROKEN * (high - low > SLIGHT_KINK * abs(high)))


@inlined
def minimum(x: Range, y: Range) -> Range:
    return negated(maximum(negated(x), negated(y)))


@inlined
def absolute(x: Range) -> Range:
    low, high = _size(x)
    return low, high, greater(x[2], BROKEN * ((x[0] < 0.0) & (x[1] > 0.0)))


@inlined
def _test(always: bool, never: bool, x: Range, y: Range) -> Range:
    if x[0] != x[0] or y[0] != y[0]:
        return math.nan, math.nan, SMOOTH
    return 1.0 * always, 1.0 - never, BROKEN * (not (always | never))


@inlined
def below(x: Range, y: Range) -> Range:
    return _test(x[1] < y[0], x[0] >= y[1], x, y)


@inlined
def equal(x: Range, y: Range) -> Range:
    return _test((x[0] == y[1]) & (x[1] == y[0]), (x[1] < y[0]) | (y[1] < x[0]), x, y)


@inlined
def opposite(test: Range) -> Range:
    return 1.0 - test[1], 1.0 - test[0], test[2]


@inlined
def either(test: Range, yes: Range, no: Range) -> Range:
    if test[0] != test[0]:
        return test
    if test[0] > 0.0 or test[1] < 0.0:
        return yes
    if test[0] == test[1]:
        return no
    return lesser(yes[0], no[0]), greater(yes[1], no[1]), BROKEN
