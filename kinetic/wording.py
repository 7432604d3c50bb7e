"""Quantities in words, for messages."""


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
