"""When the pulses, the switches with `at`, act in one run."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.expressions import Array, Mask, Values
from kinetic.model.instants import SAME_TIME
from kinetic.model.rule import Rule


class Stop(NamedTuple):
    """A time at which a run must pause, and the pulses that act then."""

    time: float
    pulses: list[Rule]


def instants(pulses: Sequence[Rule], settings: RunSettings, point: Values) -> tuple[Array, Mask]:
    """The sorted times at which any of the `pulses` acts, and [time, pulse] whether it does.

    Times that differ only by rounding count as one. If that is a sample's time, it is made the very
    same number.
    """
    by_pulse = [pulse.at.times(point, settings.t_end) for pulse in pulses if pulse.at]
    times = np.concatenate([np.zeros(0), *by_pulse])
    owners = np.repeat(np.arange(len(by_pulse)), [len(own) for own in by_pulse])

    nearest_sample = sample_times(settings)[np.rint(times / settings.interval).astype(int)]
    at_sample = abs(times - nearest_sample) <= 2 * SAME_TIME * nearest_sample
    times = np.where(at_sample, nearest_sample, times)

    order = np.argsort(times)
    times, owners = times[order], owners[order]
    is_new = np.diff(times, prepend=-np.inf) > SAME_TIME * times
    acts = np.zeros((is_new.sum(), len(by_pulse)), bool)
    acts[np.cumsum(is_new) - 1, owners] = True
    return times[is_new], acts


def sample_times(settings: RunSettings) -> Array:
    return np.linspace(0, settings.t_end, settings.samples)


def stops_by_sample(
    pulses: Sequence[Rule], settings: RunSettings, point: Values
) -> dict[int, list[Stop]]:
    """For each sample with instants since the one before: those, and then the sample's own time."""
    if not pulses:
        return {}
    times, acts = instants(pulses, settings, point)
    samples = sample_times(settings)
    stops: dict[int, list[Stop]] = defaultdict(list)
    for sample, time, acting in zip(np.searchsorted(samples, times), times, acts, strict=True):
        stops[int(sample)].append(Stop(time, list(compress(pulses, acting))))
    return {sample: [*found, Stop(samples[sample], [])] for sample, found in stops.items()}
