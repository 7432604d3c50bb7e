"""Linear and logarithmic scales: which one suits some values, its cell edges and its ticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.scale import SymmetricalLogTransform
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

from kinetic.errors import InputError
from kinetic.plots.style.text import numbers

WIDE_RANGE = 50  # results whose sizes differ by more than this factor get a log scale
NEARLY_ZERO = 1e-14  # of the largest result: what rounding leaves of 1 − mass(S) − mass(R)
LEVEL = 1e-9  # of their size: results that differ by less are drawn as equal
MOST_STEPPED = 6  # values of a column whose steps tell its scale; of more, their median does
MOST_TICKS = 5
TICK_SPACING = 0.24  # of an axis's length
POWER_STEPS = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500)


@dataclass(frozen=True)
class Scale:
    """`symlog` is linear within `linear_width` of zero, and logarithmic outside."""

    name: str = "linear"
    linear_width: float = 1.0

    def forward(self, values: np.ndarray) -> np.ndarray:
        if self.name == "symlog":
            return self._symlog.transform(values)
        return np.log10(values) if self.name == "log" else values

    def inverse(self, positions: np.ndarray) -> np.ndarray:
        if self.name == "symlog":
            return self._symlog.inverted().transform(positions)
        return 10**positions if self.name == "log" else positions

    @property
    def _symlog(self) -> SymmetricalLogTransform:
        return SymmetricalLogTransform(10, self.linear_width, 1)

    def edges(self, values: np.ndarray) -> np.ndarray:
        """The edges of cells around rising `values`: halfway between them, as the eye sees it."""
        centres = self.forward(values.astype(float))
        if len(centres) == 1:
            return self.inverse(centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1))
        inner = (centres[:-1] + centres[1:]) / 2
        return self.inverse(np.r_[2 * centres[0] - inner[0], inner, 2 * centres[-1] - inner[-1]])

    def spread(self, low: float, high: float, count: int) -> np.ndarray:
        """`count` values from `low` to `high`, evenly spaced on this scale."""
        start, stop = self.forward(np.array([low, high], dtype=float))
        return np.clip(self.inverse(np.linspace(start, stop, count)), low, high)

    def norm(self, low: float, high: float) -> Normalize:
        if self.name == "symlog":
            return SymLogNorm(self.linear_width, vmin=low, vmax=high)
        return LogNorm(low, high) if self.name == "log" else Normalize(low, high)

    def apply(self, axis: Axis) -> None:
        """Put `axis`, and those that share it, on this scale with round ticks."""
        if (self.name, axis.get_scale()) != ("linear", "linear"):
            options = {"linthresh": self.linear_width} if self.name == "symlog" else {}
            getattr(axis.axes, f"set_{axis.axis_name}scale")(self.name, **options)  # type: ignore[attr-defined]
        self.put_ticks(axis)

    def apply_to_grid(self, axis: Axis, values: np.ndarray) -> None:
        """The same, but values that are few and far apart get a tick each."""
        self.apply(axis)
        values = np.unique(values)
        positions = self.forward(values)
        if (np.diff(positions) >= TICK_SPACING * np.ptp(positions)).all():
            axis.set_ticks(values)

    def put_ticks(self, axis: Axis) -> None:
        axis.set_major_locator(_RoundTicks(self))
        axis.set_major_formatter(_PlainNumbers())
        axis.set_minor_locator(NullLocator())

    def ticks(self, low: float, high: float) -> list[float]:
        if self.name == "symlog" and max(-low, high) >= 10 * self.linear_width:
            most = MOST_TICKS - 1 if low > -self.linear_width else MOST_TICKS // 2 + 1
            powers = _powers(self.linear_width, max(-low, high), most)
            start, stop = self.forward(np.array([low, high]))
            powers = [p for p in powers if self.forward(np.array([p]))[0] > 0.12 * (stop - start)]
            found = [*(-power for power in powers[::-1]), 0.0, *powers]
        elif self.name == "log" and low > 0 and high >= 300 * low:
            found = _powers(low, high, MOST_TICKS)
        elif self.name == "log" and low > 0 and high >= 8 * low:
            found = [float(f"{k * p:.0e}") for p in _powers(low / 10, high, 9) for k in (1, 3)]
        else:
            steps = MaxNLocator(MOST_TICKS, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(
                low, high
            )
            digits = 2 - math.floor(math.log10(steps[1] - steps[0]))
            found = [round(float(step), digits) for step in steps]
        slack = 1e-9 * (high - low) if self.name == "linear" else 0
        return [tick for tick in found if low - slack <= tick <= high + slack]


def _powers(low: float, high: float, most: int) -> list[float]:
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    stride = next(step for step in POWER_STEPS if step * most > last - first)
    return [float(f"1e{power}") for power in range(first, last + 1) if power % stride == 0]


class _RoundTicks(Locator):
    def __init__(self, scale: Scale) -> None:
        self.scale = scale

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return self.scale.ticks(vmin, vmax)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if self.scale.name != "log":
            return super().nonsingular(v0, v1)
        if not 0 < v1 < math.inf:
            return 0.1, 1.0
        v0 = v0 if v0 > 0 else min(v1 / 10, self.axis.get_minpos())  # type: ignore[union-attr]
        return (v0, v1) if v0 != v1 else (v0 / 3, v1 * 3)


class _PlainNumbers(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return numbers([x])[0]

    def format_ticks(self, values: Any) -> list[str]:
        return numbers(values)


def axis_scale(values: np.ndarray, name: str | None = None) -> Scale:
    """The scale called `name`, or else that on which the rising `values` lie most evenly."""
    positive = values[values > 0]
    logarithmic = Scale("log") if values[0] > 0 else Scale("symlog", positive.min(initial=np.inf))
    if name is not None:
        return _named_scale(name, logarithmic)
    if values[0] < 0 or len(positive) < 3:
        return Scale()
    linear, log = _unevenness(values), _unevenness(np.log(positive))
    # Values such as 0.1, 0.2, 0.35, 0.5 are uneven, but nobody means them as a log axis.
    wide = positive[-1] >= 10 * positive[0]
    geometric = log < 1.01 and linear > 1.1 and values[0] > 0
    return logarithmic if geometric or (wide and log < linear / 2) else Scale()


def scattered_scale(values: np.ndarray, name: str | None = None) -> Scale:
    """As `axis_scale`, for a table's column, whose steps may be random."""
    if name is None and len(values) > MOST_STEPPED:
        low, middle, high = values[0], np.median(values), values[-1]
        crowded = low > 0 and high >= 10 * low and middle < (np.sqrt(low * high) + high / 2) / 2
        name = "log" if crowded else "linear"
    return axis_scale(values, name)


def _unevenness(positions: np.ndarray) -> float:
    steps = np.diff(positions)
    return steps.max() / steps.min() if steps.min() > 0 else math.inf


def result_scale(values: np.ndarray, name: str | None = None) -> Scale:
    """The scale called `name`, or else a logarithmic one if the sizes of `values` range widely."""
    values = values[np.isfinite(values)]
    sizes = abs(values[values != 0])
    if not sizes.size:
        return _named_scale(name or "linear", Scale("symlog"))
    width = 10.0 ** math.floor(math.log10(sizes.min()))
    logarithmic = Scale("log") if values.min() > 0 else Scale("symlog", width)
    if name is not None:
        return _named_scale(name, logarithmic)
    # What changes its sign passes through small sizes, which are then no sign of a wide range.
    signed = values.min() < 0 < values.max()
    return logarithmic if sizes.max() > WIDE_RANGE * sizes.min() and not signed else Scale()


def observable_scale(values: np.ndarray, name: str | None = None) -> Scale:
    """As `result_scale`, but linear unless that would flatten most values: many start at zero."""
    sizes = abs(values[np.isfinite(values)])
    sizes = sizes[sizes > NEARLY_ZERO * sizes.max(initial=0)]
    alike = not sizes.size or sizes.max() <= WIDE_RANGE * np.median(sizes)
    low, high = visible_range(values)
    if low < 0 < high and not (name or alike):
        return scale_through_zero(values)
    return result_scale(values, name or ("linear" if alike else None))


def is_level(values: np.ndarray) -> bool:
    """Whether there are values, and they differ by rounding alone, as a conserved quantity does."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and np.ptp(finite) <= LEVEL * abs(finite).max())


def extremes(values: np.ndarray) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return (finite.min(), finite.max()) if finite.size else (0.0, 0.0)


def visible_range(values: np.ndarray) -> tuple[float, float]:
    """From the lowest value to the highest, but never so narrow that rounding shows."""
    finite = values[np.isfinite(values)]
    if not finite.any():
        return 0.0, 1.0
    margin = 0.1 * abs(finite[0]) * is_level(finite)
    low, high = finite.min() - margin, finite.max() + margin
    return (0.0 if -NEARLY_ZERO * high < low < 0 else low), high


def scale_through_zero(values: np.ndarray) -> Scale:
    """A scale that holds zero, and on which a few large values do not hide the usual ones."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size or sizes.max() < 10 * np.median(sizes):
        return Scale()
    usual = max(np.median(sizes), sizes.max() / 100)
    return Scale("symlog", 10.0 ** math.floor(math.log10(usual)))


def _named_scale(name: str, logarithmic: Scale) -> Scale:
    if name not in ("linear", "log"):
        raise InputError(f"unknown scale {name!r}; use 'linear' or 'log'")
    return logarithmic if name == "log" and math.isfinite(logarithmic.linear_width) else Scale()
