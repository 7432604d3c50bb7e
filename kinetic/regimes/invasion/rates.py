"""The invasion rate at the points of a sweep, as far as it has been measured."""

from typing import Any

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.expressions import Mask
from kinetic.regimes.invasion.estimate import estimate_rate
from kinetic.regimes.invasion.measurement import read_probes
from kinetic.regimes.invasion.probes import BLOCKS, Probes

# E-folds in t_end. A rate that may be zero, and is surely smaller than this, counts as zero.
NEUTRAL_GROWTH = 0.03


class InvasionRates:
    """Each point keeps its latest measurement. Without one it has NaN, between infinite bounds."""

    def __init__(self, probes: Probes) -> None:
        self.probes = probes
        self.value = np.full(probes.count, np.nan)
        self.error = np.full(probes.count, np.nan)
        # The true rate all but surely lies between these.
        self.lowest = np.full(probes.count, -np.inf)
        self.highest = np.full(probes.count, np.inf)

    @property
    def is_positive(self) -> Mask:
        return self.lowest > 0

    @property
    def is_negative(self) -> Mask:
        return self.highest < 0

    @property
    def is_zero(self) -> Mask:
        largest_size = np.maximum(self.highest, -self.lowest)
        is_small = largest_size * self.probes.settings.t_end < NEUTRAL_GROWTH
        return is_small & ~self.is_positive & ~self.is_negative

    @property
    def cannot_invade(self) -> Mask:
        """Whether a very small burden is known not to grow."""
        return self.is_negative | self.is_zero

    @property
    def sign_is_open(self) -> Mask:
        """Whether a further probe could tell more about the sign."""
        return (self.lowest < 0) & (self.highest > 0) & (self.value != 0)

    def add_probes(self, settings: RunSettings, points: np.ndarray, records: Any) -> None:
        """Take in the `records` [point, replicate] of probes with these `settings`."""
        measured, error_of_method = read_probes(self.probes, points, settings, records)
        rate = estimate_rate(measured)
        margin = rate.margin + error_of_method
        self.value[points] = rate.value
        self.error[points] = np.hypot(rate.noise / rate.count**0.5, rate.bias + error_of_method)
        # fmax and fmin turn the NaN of a failed probe into no bound at all.
        self.lowest[points] = np.fmax(rate.value - rate.may_be_lower - margin, -np.inf)
        self.highest[points] = np.fmin(rate.value + rate.may_be_higher + margin, np.inf)

    def add_own_runs(self, records: np.ndarray, is_scale_free: Mask) -> np.ndarray:
        """Take a sweep's own runs as probes where they can be, and return those points.

        In a scale-free model a large burden grows just as a small one does.
        """
        probes, settings = self.probes, self.probes.settings
        can_serve = (
            is_scale_free
            & (probes.time_needed <= settings.t_end)
            & (probes.schedule.period == 0)
            & (records["burden"] > 0).all(axis=(1, 2))
            & (settings.samples > BLOCKS)
        )
        points = np.flatnonzero(can_serve)
        if len(points):
            runs = records[points]
            is_loaded = probes.disease_free.loaded.T[points, None, None]
            loads = np.nan_to_num(runs["mass"] * runs["state_mean"]) * is_loaded
            size = loads.sum(axis=-1)
            shares = loads / size[..., None]
            as_probes = {"growth": np.log(size), "shares": shares, "mass": runs["mass"]}
            self.add_probes(settings, points, as_probes)
        return points
