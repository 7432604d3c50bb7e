"""The invasion rate at many points, as far as it has been measured."""

from typing import Any

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.expressions import Mask
from kinetic.regimes.invasion.probes import BLOCKS, Probes
from kinetic.regimes.invasion.rates import estimate_rate, read_probes


class InvasionRates:
    """Each point keeps its latest measurement. Without one it has NaN, between infinite bounds."""

    def __init__(self, probes: Probes) -> None:
        self.probes = probes
        self.value, self.error = np.full((2, len(probes.span)), np.nan)
        self.lowest, self.highest = np.multiply.outer([-np.inf, np.inf], np.ones(len(probes.span)))

    def take(self, settings: RunSettings, points: np.ndarray, records: Any) -> None:
        measurements, allowance = read_probes(self.probes, points, settings, records)
        rate = estimate_rate(measurements)
        margin = rate.margin + allowance
        self.value[points] = rate.value
        self.error[points] = np.hypot(rate.noise / rate.count**0.5, rate.doubt + allowance)
        self.lowest[points] = np.fmax(rate.value - rate.below - margin, -np.inf)
        self.highest[points] = np.fmin(rate.value + rate.above + margin, np.inf)

    def take_as_probes(self, records: np.ndarray, scale_free: Mask) -> np.ndarray:
        """Where a model is the same at every scale, a sweep's own runs are probes if they are long
        enough. Returns the points at which they were."""
        probes, settings = self.probes, self.probes.settings
        usable = scale_free & (probes.needed <= settings.t_end) & (probes.schedule.period == 0)
        usable &= (records["burden"] > 0).all(axis=(1, 2)) & (settings.samples > BLOCKS)
        if len(points := np.flatnonzero(usable)):
            runs, watched = records[points], probes.zero.loaded.T[points, None, None]
            loads = np.nan_to_num(runs["mass"] * runs["state_mean"]) * watched
            size = loads.sum(axis=-1)
            shares = loads / size[..., None]
            self.take(
                settings, points, {"growth": np.log(size), "shares": shares, "mass": runs["mass"]}
            )
        return points
