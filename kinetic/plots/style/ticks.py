"""Putting a scale on a matplotlib axis, with a few round ticks.

Matplotlib's locators find the ticks, except over many powers of ten. The labels are our own,
because its formatters put an offset where a panel's title stands, and write 0.1 as 10⁻¹ on a log
scale.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullLocator

from kinetic.plots.style.notation import format_number, format_numbers
from kinetic.plots.style.scales import Scale
from kinetic.plots.style.text import SMALL, em, font_size

MAX_TICKS = 5  # as many labels as fit along the smallest panel
# The ticks of a log axis depend on the ratio of its ends. A short one has even ticks: 2, 4, 6.
MIN_RATIO_FOR_LOG_TICKS = 8  # from here on they are 1, 3, 10, 30
MIN_RATIO_FOR_POWERS_ONLY = 300  # from here on they are 1, 10, 100
EXPONENT_STRIDES = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500)  # powers of ten from tick to tick
# Shares of an axis's length that keep two labels apart.
MIN_GAP_BETWEEN_GRID_TICKS = 0.24
MIN_GAP_FROM_ZERO = 0.12
MIN_GAP_BETWEEN_LABELS = 0.4  # ems


def set_scale(axis: Axis, scale: Scale) -> None:
    """Put `axis`, and those that it is shared with, on this scale."""
    if scale.name != "linear" or axis.get_scale() != "linear":  # setting a scale is slow
        setter = axis.axes.set_xscale if isinstance(axis, XAxis) else axis.axes.set_yscale
        if scale.name == "symlog":
            setter("symlog", linthresh=scale.linear_width)
        else:
            setter(scale.name)
    set_round_ticks(axis, scale)


def set_parameter_scale(axis: Axis, scale: Scale, values: np.ndarray) -> None:
    """Like `set_scale`, but if the parameter's values are few and far apart, each gets a tick."""
    set_scale(axis, scale)
    values = np.unique(values)
    positions = scale.to_positions(values)
    if (np.diff(positions) >= MIN_GAP_BETWEEN_GRID_TICKS * np.ptp(positions)).all():
        axis.set_ticks(values)


def set_round_ticks(axis: Axis, scale: Scale) -> None:
    """Give round ticks to an axis that is on this scale already, as a colour bar's is."""
    axis.set_major_locator(_LogTicks(scale) if scale.name == "log" else _Ticks(scale))
    axis.set_major_formatter(_PlainNumbers())
    axis.set_minor_locator(NullLocator())


def use_small_ticks(ax: Axes) -> None:
    ax.tick_params(labelsize=font_size(SMALL), length=2.5, pad=2)


def drop_crowded_x_ticks(ax: Axes, renderer: RendererBase) -> None:
    """Keep every second x tick, or every third and so on, if that keeps their labels apart."""
    ticks = np.asarray(ax.get_xticks())
    low, high = sorted(ax.get_xlim())
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    labels = ax.xaxis.get_major_formatter().format_ticks(list(ticks))
    font = FontProperties(size=font_size(SMALL))
    sizes = [renderer.get_text_width_height_descent(text, font, "$" in text) for text in labels]
    widths = np.array([width for width, _, _ in sizes])
    centres = ax.get_xaxis_transform().transform(np.column_stack([ticks, 0 * ticks]))[:, 0]
    starts, ends = centres - widths / 2, centres + widths / 2
    min_gap = em(MIN_GAP_BETWEEN_LABELS) * ax.figure.dpi
    for stride in range(1, len(ticks) + 1):
        kept = _every_nth(ticks, stride)
        if (starts[kept][1:] - ends[kept][:-1] > min_gap).all():
            if stride > 1:
                ax.set_xticks(ticks[kept])
            return


def _every_nth(ticks: np.ndarray, stride: int) -> np.ndarray:
    """Which ticks to keep. Any zero stays. If it is in the middle, the two ends stay as well."""
    zero = int(np.argmax(ticks == 0))  # the first tick if there is no zero
    from_zero = abs(np.arange(len(ticks)) - zero)
    is_symmetric = from_zero[0] == from_zero[-1] >= stride
    steps = from_zero[0] - from_zero if is_symmetric else from_zero
    return (from_zero == 0) | (steps % stride == 0)


def round_ticks(scale: Scale, low: float, high: float) -> list[float]:
    """The ticks of an axis from `low` to `high`."""
    if scale.name == "symlog" and max(-low, high) >= 10 * scale.linear_width:
        ticks = _symlog_ticks(scale, low, high)
    elif scale.name == "log" and high >= MIN_RATIO_FOR_POWERS_ONLY * low:
        ticks = _powers_of_ten(low, high, MAX_TICKS)
    elif scale.name == "log" and high >= MIN_RATIO_FOR_LOG_TICKS * low:
        ticks = LogLocator(subs=(1, 3), numticks=2 * MAX_TICKS).tick_values(low, high)
    else:
        ticks = _even_ticks(low, high)
    without_rounding_errors = (float(f"{tick:.15g}") for tick in ticks)
    tolerance = 1e-9 * (high - low) if scale.name == "linear" else 0
    return [tick for tick in without_rounding_errors if low - tolerance <= tick <= high + tolerance]


def _even_ticks(low: float, high: float) -> Sequence[float]:
    ticks = MaxNLocator(MAX_TICKS, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(low, high)
    decimals = 2 - math.floor(math.log10(ticks[1] - ticks[0]))
    return [round(float(tick), decimals) for tick in ticks]


def _powers_of_ten(low: float, high: float, count: int) -> Sequence[float]:
    """At most `count` of them, with round exponents. `LogLocator` may step by 10³⁷."""
    first = math.ceil(math.log10(low) - 1e-9)  # an end may be a power, but for rounding
    last = math.floor(math.log10(high) + 1e-9)
    stride = next(stride for stride in EXPONENT_STRIDES if stride * count > last - first)
    return [float(f"1e{power}") for power in range(first, last + 1) if power % stride == 0]


def _symlog_ticks(scale: Scale, low: float, high: float) -> Sequence[float]:
    """Zero, and powers of ten on both sides. Matplotlib's own would crowd around zero."""
    has_both_signs = low <= -scale.linear_width
    count = MAX_TICKS // 2 + 1 if has_both_signs else MAX_TICKS - 1
    powers = np.array(_powers_of_ten(scale.linear_width, max(-low, high), count))
    length = np.ptp(scale.to_positions(np.array([low, high])))
    powers = powers[scale.to_positions(powers) > MIN_GAP_FROM_ZERO * length]
    return [*-powers[::-1], 0.0, *powers]


class _Ticks(Locator):
    """Places `round_ticks` anew when the limits change, so that a user may zoom or draw more."""

    def __init__(self, scale: Scale) -> None:
        super().__init__()
        self.scale = scale

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return round_ticks(self.scale, vmin, vmax)


class _LogTicks(_Ticks, LogLocator):
    """`_Ticks` for a log axis. From `LogLocator` it inherits limits that stay above zero."""


class _PlainNumbers(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return format_number(x)

    def format_ticks(self, values: Any) -> list[str]:
        return format_numbers(values)
