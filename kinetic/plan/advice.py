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
    """At most one hint for the `sweep`. Algorithm 1 is chosen on purpose, so it gets none."""
    if sweep.settings.method != "events":
        return
    if hint := _hint_to_use_counts(sweep) or _hint_to_share_draws(sweep):
        yield hint


def _hint_to_use_counts(sweep: Sweep) -> str | None:
    if sweep.settings.bins or reader_of_states(sweep.model):
        return None
    counted = replace(sweep, settings=replace(sweep.settings, method="counts"))
    gain = _seconds(sweep) / _seconds(counted)
    if gain < WORTH_SAYING:
        return None
    to_two_digits = float(f"{gain:.2g}")
    hint = f"`method: counts` would be about {to_two_digits:,.0f} times faster"
    if any(row.sets_state for row in sweep.model.transitions):
        hint += ", but store no states"
    return hint


def _hint_to_share_draws(sweep: Sweep) -> str | None:
    common = replace(sweep, settings=replace(sweep.settings, common_random_numbers=True))
    gain = point_seconds(sweep).sum() / point_seconds(common).sum()
    if gain < WORTH_SAYING or _seconds(sweep) <= WORTH_SAVING:
        return None
    return (
        f"`common_random_numbers: true` would make the grid's runs about {gain:.0f} times "
        "faster, but correlate their errors"
    )


def _seconds(sweep: Sweep) -> float:
    return sum(shard.seconds for shard in whole_sweep(sweep))
