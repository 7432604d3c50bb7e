"""Measurements of where the burden is heading.

A run is cut into blocks of time, and the rates are the growth of log B from block to block. They
are in e-folds a run, so that nothing depends on the units of time or of the burden.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.model.definition import SMALLEST_STATE
from kinetic.model.expressions import Array
from kinetic.regimes.masses import Masses
from kinetic.regimes.series import Line, Mask, average, block_means, fit_line, pool, total

MOST_BLOCKS, FEWEST_BLOCKS = 16, 8
SURE = 3.0  # standard errors
ROUNDING_RATE = 1e-9


@dataclass(frozen=True)
class Estimate:
    value: Array
    margin: Array  # SURE standard errors, widened when few numbers measure the noise

    @property
    def low(self) -> Array:
        return self.value - self.margin

    @property
    def high(self) -> Array:
        return self.value + self.margin


@dataclass(frozen=True)
class Logs:
    """The logarithm of a series in each run, as [point, replicate, time]."""

    blocks: Array
    early: Array  # the samples of the first half, where blocks would blur a brief peak

    @classmethod
    def of(cls, series: Array, blocks: int) -> "Logs":
        # A passing zero counts as half of the least that the run shows.
        least = np.where(series > 0, series, np.inf).min(axis=2, keepdims=True)
        logs = np.log(np.maximum(series, np.maximum(least / 2, SMALLEST_STATE**2)))
        return cls(block_means(logs, blocks), logs[..., : logs.shape[2] // 2])

    def singly(self) -> "Logs":
        """Every run as a point of its own."""
        return Logs(*(value.reshape(-1, 1, value.shape[2]) for value in (self.blocks, self.early)))


class Trend:
    """Of the mean of the `chosen` replicates. Levels are in e-folds above the start."""

    def __init__(self, burden: Logs, intensity: Logs, chosen: Mask, masses: Masses) -> None:
        self.chosen, self.masses = chosen, masses
        early = pool(burden.early, chosen)
        self.start, self.peak = early[:, 0], early.max(axis=1) - early[:, 0]
        self.runs = burden.blocks - self.start[:, None, None]
        self.levels = pool(self.runs, chosen)
        self.level = self.levels[:, -1]
        self.intensities = pool(intensity.blocks - intensity.early[..., :1], chosen)
        self.blocks = blocks = self.levels.shape[1]
        self.rates = np.diff(self.levels) * blocks
        # Windows at the end of the run, as numbers of rates.
        self.fifth, self.half, self.most = round(blocks / 5), blocks // 2, round(0.7 * blocks)
        self.margin = self._margin_of_one_rate()
        self.wander = self.margin / blocks**0.5  # how far noise alone may carry the level
        self.end, self.late = self.rate(self.fifth), self.rate(self.half)

    def _margin_of_one_rate(self) -> Array:
        """From the replicates' scatter and from the roughness of their mean."""
        rates = self.rates[:, -self.most :]
        scatter = np.diff(self.runs[..., -self.most - 1 :]) * self.blocks - rates[:, None]
        # Second differences drop a smooth trend. They have 4.1 times the variance of the rates
        # of a random walk, and overlap so that each is worth about half a degree of freedom.
        squares = total(pool(scatter**2, self.chosen)) + total(np.diff(rates, 2) ** 2) / 4.1 / 2
        freedom = (self.chosen.sum(axis=1) - 1) * self.most + (self.most - 2) / 2
        # Block means smooth a random walk: sums of rates vary 1.5 times more than they suggest.
        error = np.sqrt(1.5 * squares / freedom)
        student = SURE * (1 + (SURE**2 + 1) / (4 * freedom))
        return student * error + ROUNDING_RATE

    def rate(self, window: int, skip: int = 0) -> Estimate:
        """The mean of `window` rates, leaving out the last `skip`."""
        stop = self.blocks - 1 - skip
        return Estimate(average(self.rates[:, stop - window : stop]), self.margin / window**0.5)

    def _rates_against(self, series: Array, window: int) -> Line:
        between = (series[:, -window:] + series[:, -window - 1 : -1]) / 2
        return fit_line(between, self.rates[:, -window:])

    def _rate_without(self, series: Array, window: int) -> Estimate:
        line = self._rates_against(series, window)
        return Estimate(line.at(0), self.margin * line.error_at(0))

    @cached_property
    def _relative_intensities(self) -> Array:
        return np.exp(self.intensities - self.intensities[:, -1:])

    @cached_property
    def at_zero(self) -> Estimate:
        """The growth rate extrapolated to zero burden: 0 for a fall like 1/t.

        It is fitted against the intensity, because agents respond to their own states. The mean
        over all agents would make a fall like 1/t look like a plateau while it is being diluted.
        """
        return self._rate_without(self._relative_intensities, self.half)

    @cached_property
    def at_zero_long(self) -> Estimate:
        """The same from a longer window: less noise, and more of the start."""
        return self._rate_without(self._relative_intensities, self.most)

    @cached_property
    def after_transient(self) -> Estimate:
        """The growth rate once masses that follow a fixed chain have settled."""
        times = np.arange(self.blocks) / self.blocks
        return self._rate_without(np.exp(-self.masses.relaxation[:, None] * times), self.most)

    @cached_property
    def _slowing_line(self) -> Line:
        return self._rates_against(self.levels, self.most)

    @cached_property
    def slowing(self) -> Estimate:
        """How much the growth rate drops for each e-fold that the burden gains."""
        return Estimate(-self._slowing_line.slope, self.margin * self._slowing_line.slope_error)

    @cached_property
    def climb_left(self) -> Array:
        """E-folds until growth stops, if it keeps slowing as it has done."""
        end = np.maximum(self.end.value, 0)
        rate = np.clip(self._slowing_line.at(self.level), end / 2, end)
        return rate / self.slowing.value

    def stray(self, window: int) -> Array:
        """The root mean square distance of the runs' last blocks from their common level."""
        distance = self.runs[..., -window:] - average(self.levels[:, -window:])[:, None, None]
        return np.sqrt(pool(average(distance**2), self.chosen))

    @cached_property
    def pinned(self) -> Mask:
        """The runs stray from one level no further than they move between blocks."""
        step = np.sqrt(pool(average(np.diff(self.runs[..., -self.most :]) ** 2), self.chosen))
        # The ratio is 0.7 for white noise. Random walks give about 1.4 for one, and 3 for several.
        return self.stray(self.most) < np.where(self.chosen.sum(axis=1) > 2, 1.15, 0.8) * step
