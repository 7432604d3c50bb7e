"""Arrays and texts as compressed base64, which assets/unpack.js reads back."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# How many leading bytes of each float64 are kept. All keep its exponent, which float32 would not.
EXACT, SIX_DIGITS, FOUR_DIGITS = 8, 4, 3


def pack(values: ArrayLike, width: int = EXACT) -> dict[str, Any]:
    """The values in row-major order, rounded to `width` bytes."""
    numbers = np.array(values, np.float64, order="C").ravel()
    numbers[np.isnan(numbers)] = np.nan  # rounding could turn another NaN into a number
    half = np.uint64(256 ** (EXACT - width) // 2)
    rounded = (numbers.view(np.uint64) + half).astype(">u8")
    # All first bytes, then all second ones: signs and exponents repeat, and so they compress.
    planes = rounded.view(np.uint8).reshape(-1, EXACT)[:, :width].T
    return {"packed": _deflated(planes.tobytes()), "width": width}


def pack_texts(texts: list[str]) -> dict[str, Any]:
    return {"packed": _deflated(json.dumps(texts, ensure_ascii=False).encode(errors="replace"))}


def size_of(content: Any) -> int:
    """The bytes that it takes, before base64 adds a third."""
    return len(json.dumps(content)) * 3 // 4


def _deflated(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 4)).decode()
