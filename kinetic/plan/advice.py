"""Settings that would make a sweep much faster."""

from dataclasses import replace

from kinetic.engine.counts.scope import reader_of_states
from kinetic.plan.definition import Sweep
from kinetic.plan.shards import whole_sweep

WORTH_SAYING = 3.0  # times faster; the estimates themselves may be out by a factor of two


def counts_advice(sweep: Sweep) -> str | None:
    """Algorithm 1 and histograms are chosen on purpose, so they get none."""
    settings = sweep.settings
    if settings.method != "events" or settings.bins or reader_of_states(sweep.model):
        return None
    counted = replace(sweep, settings=replace(settings, method="counts"))
    now, then = (sum(shard.seconds for shard in whole_sweep(s)) for s in (sweep, counted))
    if now < WORTH_SAYING * then:
        return None
    loss = ", but store no states" * any(rule.sets_state for rule in sweep.model.rules)
    return f"`method: counts` would be about {float(f'{now / then:.2g}'):,.0f} times faster{loss}"
