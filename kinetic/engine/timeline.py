"""When the switches with `at` act in one run."""

from collections import defaultdict

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values
from kinetic.model.instants import SAME_TIME
from kinetic.model.rule import Rule

Stop = tuple[float, list[Rule]]  # a time, and the pulses that act then


def instants(model: Model, settings: RunSettings, point: Values) -> tuple[Array, Mask]:
    """The sorted times, and [time, pulse] who acts. One that is a sample's but for rounding is
    made the very same number."""
    each = [pulse.at.times(point, settings.t_end) for pulse in model.pulses if pulse.at]
    times = np.concatenate([np.zeros(0), *each])
    nearest = sample_times(settings)[np.rint(times / settings.interval).astype(int)]
    times = np.where(abs(times - nearest) <= 2 * SAME_TIME * nearest, nearest, times)
    order = np.argsort(times)
    times, owners = times[order], np.repeat(np.arange(len(each)), list(map(len, each)))[order]
    new = np.diff(times, prepend=-np.inf) > SAME_TIME * times
    acts = np.zeros((new.sum(), len(each)), bool)
    acts[np.cumsum(new) - 1, owners] = True
    return times[new], acts


def sample_times(settings: RunSettings) -> Array:
    return np.linspace(0, settings.t_end, settings.samples)


def stops_by_sample(model: Model, settings: RunSettings, point: Values) -> dict[int, list[Stop]]:
    """For each sample with instants since the one before: those, and then the sample's own time."""
    if not model.pulses:
        return {}
    stops: dict[int, list[Stop]] = defaultdict(list)
    (times, acts), samples = instants(model, settings, point), sample_times(settings)
    for sample, time, row in zip(np.searchsorted(samples, times), times, acts, strict=True):
        stops[int(sample)].append((time, [model.pulses[k] for k in np.flatnonzero(row)]))
    return {sample: [*found, (samples[sample], [])] for sample, found in stops.items()}
