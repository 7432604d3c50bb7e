"""Sobol, Latin hypercube and Saltelli points, the same to the last bit wherever they are made.

Stored runs are found by their values, so a point that moved would be run again. SciPy therefore
gives only the plain Sobol sequence, which published tables fix. All chance comes from a hash of the
seed, since no library promises to keep its random streams. Values need only arithmetic and square
roots, which every machine rounds alike, unlike `exp`.
"""

import hashlib
import json
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kinetic.model.expressions import Array

BITS = 32  # a position in a range is a whole number below 2³², and means the middle of that cell
SCRAMBLING_ROUNDS = 4
POPULATION_BITS = 6  # 64 sizes of the population, so that runs of one size can be batched
REVERSED_BYTES = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    scale: str = "linear"


@lru_cache(maxsize=16)
def draw_columns(
    design: str, size: int, ranges: tuple[tuple[str, Range], ...], seed: int, population: str | None
) -> dict[str, Array]:
    """Names decide which coordinate a parameter gets, so the order of `ranges` moves no point."""
    names = sorted(name for name, _ in ranges)
    if design == "latin_hypercube":
        positions = {name: _strata(size, seed, name) for name in names}
    elif design == "sobol":
        positions = dict(zip(names, _sobol(size, len(names), seed), strict=True))
    else:
        a, b = (
            dict(zip(names, half, strict=True))
            for half in np.split(_sobol(size, 2 * len(names), seed), 2)
        )
        positions = {
            name: _saltelli(a[name], b[name], place, len(names))
            for place, (name, _) in enumerate(ranges)
        }
    return {
        name: (_whole_values if name == population else _values)(positions[name], span)
        for name, span in ranges
    }


def _saltelli(a: np.ndarray, b: np.ndarray, place: int, count: int) -> np.ndarray:
    """For each base point: A, B, then A with each parameter in turn taken from B."""
    blocks = np.repeat(a[:, None], count + 2, axis=1)
    blocks[:, 1] = blocks[:, 2 + place] = b
    return blocks.ravel()


def _sobol(size: int, dimensions: int, seed: int) -> np.ndarray:
    """[dimension, point]. A longer sequence starts with the shorter one."""
    from scipy.stats import qmc  # slow to import, and most configs never need it

    plain = qmc.Sobol(dimensions, scramble=False, bits=BITS).random_base2((size - 1).bit_length())
    digits = (plain[:size].T * 2.0**BITS).astype("<u4", order="C")
    return np.array([_scrambled(row, seed, k) for k, row in enumerate(digits)])


def _scrambled(digits: np.ndarray, seed: int, dimension: int) -> np.ndarray:
    """Each bit is flipped by a hash of those above it, which keeps the sequence's strata (Owen).

    With the bits reversed, a sum or a product with an even number is such a hash (Laine, Karras).
    """
    mixed = _reversed(digits)
    for term, factor in _words(2 * SCRAMBLING_ROUNDS, seed, dimension).reshape(-1, 2):
        mixed += term
        mixed ^= mixed * (factor << np.uint32(1))
    return _reversed(mixed)


def _reversed(words: np.ndarray) -> np.ndarray:
    return REVERSED_BYTES[words.view(np.uint8)].view("<u4").byteswap()


def _strata(size: int, seed: int, name: str) -> np.ndarray:
    """One position in each of `size` equal parts, in a random order."""
    keys, offsets = _words(2 * size, seed, name).reshape(2, size)
    parts = np.argsort(keys, kind="stable")
    starts = -(-(np.arange(size + 1) << BITS) // size)
    return starts[parts] + offsets % np.diff(starts)[parts]


def _words(count: int, *purpose: int | str) -> np.ndarray:
    text = json.dumps(["sample", *purpose]).encode()
    return np.frombuffer(hashlib.shake_128(text).digest(4 * count), "<u4")


def _values(positions: np.ndarray, span: Range, bits: int = BITS) -> Array:
    if span.scale == "linear":
        share = (positions + 0.5) / 2.0**bits
        return np.clip(span.low * (1 - share) + span.high * share, span.low, span.high)
    values, factor = np.full(len(positions), span.low), math.sqrt(span.high) / math.sqrt(span.low)
    for bit in reversed(range(bits)):
        values *= np.where((positions >> bit) & 1, factor, 1.0)
        factor = math.sqrt(factor)
    return np.clip(values * factor, span.low, span.high)


def _whole_values(positions: np.ndarray, span: Range) -> Array:
    return np.rint(_values(positions >> (BITS - POPULATION_BITS), span, POPULATION_BITS))
