"""Settings that would make a sweep much faster."""

from collections.abc import Iterator
from dataclasses import replace

from kinetic.engine.counts.scope import reader_of_states
from kinetic.plan.costs import point_seconds
from kinetic.plan.definition import Sweep
from kinetic.plan.shards import whole_sweep

WORTH_SAYING = 2.5  # times faster; the estimates themselves may be out by a factor of two
WORTH_SAVING = 10.0  # seconds; a shorter sweep would gain less than another kernel takes to compile


def faster_settings(sweep: Sweep) -> Iterator[str]:
    """Algorithm 1 is chosen on purpose, so it gets no advice."""
    model, settings = sweep.model, sweep.settings
    if settings.method != "events":
        return
    if not (settings.bins or reader_of_states(model)):
        counted = replace(sweep, settings=replace(settings, method="counts"))
        if (gain := _seconds(sweep) / _seconds(counted)) >= WORTH_SAYING:
            loss = ", but store no states" * any(rule.sets_state for rule in model.rules)
            yield f"`method: counts` would be about {float(f'{gain:.2g}'):,.0f} times faster{loss}"
            return
    common = replace(sweep, settings=replace(settings, common_random_numbers=True))
    gain = point_seconds(sweep).sum() / point_seconds(common).sum()
    if gain >= WORTH_SAYING and _seconds(sweep) > WORTH_SAVING:
        yield (
            f"`common_random_numbers: true` would make the grid's runs about {gain:.0f} times "
            "faster, but correlate their errors"
        )


def _seconds(sweep: Sweep) -> float:
    return sum(shard.seconds for shard in whole_sweep(sweep))
