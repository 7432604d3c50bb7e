"""Settings that would make a sweep much faster, or decide more of its points."""

import math
from collections.abc import Iterator
from dataclasses import replace

from kinetic.engine.counts.scope import reader_of_states
from kinetic.plan.costs import point_seconds
from kinetic.plan.definition import Sweep
from kinetic.plan.follow_ups import length_of_unaffordable_probes
from kinetic.plan.shards import whole_sweep

WORTH_SAYING = 2.5  # times faster; the estimates themselves may be out by a factor of two
WORTH_SAVING = 10.0  # seconds; a shorter sweep would gain less than another kernel takes to compile
USUALLY_LONG_ENOUGH = 16  # times t_end; it allows two rounds of longer runs


def larger_budget(sweep: Sweep) -> Iterator[str]:
    """A hint if the default budget for the `sweep`'s follow-up runs pays for no probe at all."""
    has_default_budget = sweep.follow_up is not None and not sweep.follow_up.longest
    if not (has_default_budget and sweep.model.has_regimes):
        return
    if length := length_of_unaffordable_probes(sweep):
        longest = max(math.ceil(length), USUALLY_LONG_ENOUGH)
        yield (
            "a probe of this model costs more than the default budget, so points may stay "
            f"undecided; `follow_up: {{longest: {longest}}}` would pay for probes"
        )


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
