"""The settings of the runs that kinetic adds to a sweep's own: longer runs, repeats and probes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model


def runs_on_counts(model: Model, settings: RunSettings) -> bool:
    """Whether extra runs can use the `counts` engine, which is far cheaper.

    Nanbu's algorithm is a process of its own at a large step, so nothing stands in for it.
    """
    return not model.states_matter and settings.method != "nanbu"


def extra_run(model: Model, settings: RunSettings, t_end: float, intervals: int) -> RunSettings:
    """The sweep's `settings`, changed for a run until `t_end` with so many sample `intervals`."""
    if settings.dt:  # Nanbu's algorithm would shorten its step to fit, and rates depend on the step
        steps_per_interval = np.ceil(t_end / intervals / settings.dt)
        t_end = steps_per_interval * settings.dt * intervals
    method = "counts" if runs_on_counts(model, settings) else settings.method
    return replace(
        settings, t_end=float(t_end), samples=intervals + 1, method=method, bins=(), extra=True
    )


def groups_of_alike(points: np.ndarray, *traits: np.ndarray) -> Iterator[np.ndarray]:
    """The `points`, in groups that agree in all `traits`. Each trait ends in an axis of points."""
    table = np.vstack(traits)
    while len(points):
        is_like_the_first = (table[:, points] == table[:, points[:1]]).all(axis=0)
        yield points[is_like_the_first]
        points = points[~is_like_the_first]
