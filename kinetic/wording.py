"""Quantities in words, for messages."""

import math


def duration(seconds: float) -> str:
    seconds = max(seconds, 0.1)
    for unit, length, longest in (("s", 1, 120), ("min", 60, 120), ("h", 3600, 72)):
        if seconds < length * longest:
            return f"{seconds / length:.{1 if seconds < 10 * length else 0}f} {unit}"
    return f"{seconds / 86400:,.0f} days"


def size(count: float) -> str:
    for unit, length in (("kB", 1e3), ("MB", 1e6), ("GB", 1e9)):
        if count < 999.5 * length:
            return f"{count / length:.3g} {unit}"
    return f"{count / 1e12:.3g} TB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_error(value: float, error: float) -> str:
    """Such as `0.0832 ± 0.0004` or `(1.17 ± 0.09)e-5`. It is empty if there is no value."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return "" if math.isnan(value) else f"{value:.3g}"
    magnitude = max(abs(value), error)
    if not 1e-4 <= magnitude < 1e7:
        power = math.floor(math.log10(magnitude))
        return f"({with_error(value / 10**power, error / 10**power)})e{power}"
    return f"{_rounded_to_error(value, error)} ± {_rounded_to_error(error, error)}"


def with_interval(value: float, low: float, high: float) -> str:
    """Such as `0.276 (0.272 to 0.281)`. It is empty if there is no value."""
    half_width = (high - low) / 2
    if not 0 < half_width < math.inf:
        return "" if math.isnan(value) else f"{value:.4g}"
    middle, first, last = (_rounded_to_error(number, half_width) for number in (value, low, high))
    return f"{middle} ({first} to {last})"


def _rounded_to_error(number: float, error: float) -> str:
    """The number, up to the first digit of the error. The explorer's text.js has the same rule."""
    decimals = -math.floor(math.log10(error))
    if error * 10**decimals < 3:  # 0.014 is too far from 0.01
        decimals += 1
    return f"{round(number, decimals):z.{max(decimals, 0)}f}"
