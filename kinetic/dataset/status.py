"""How far a sweep has come, from its stored runs. It changes nothing."""

from dataclasses import dataclass

import numpy as np

from kinetic.plan.definition import Sweep
from kinetic.plan.runs import KEY_TYPE, Runs
from kinetic.store.store import RunStore
from kinetic.sweep.execution import in_slices
from kinetic.sweep.follow_ups import judge_points
from kinetic.sweep.thresholds import find_thresholds


@dataclass
class Status:
    done: int
    failed: int
    left: int
    verdicts_left: int  # points that wait for follow-up runs; counted once all others are done
    thresholds_done: int
    failures: list[str]  # of the grid's runs and of the extra ones


def sweep_status(sweep: Sweep, store: RunStore, *, judged: bool = False) -> Status:
    """`judged` says that all verdicts are known to be there, which saves reading every run."""
    failures: list[str] = []

    def count_stored(runs: Runs) -> int:
        stored, noted = store.has(runs), store.read_failures(runs.family)
        failed = ~stored & np.isin(runs.keys, np.array(list(noted), KEY_TYPE))
        failures.extend(noted[bytes(key)] for key in runs.keys[failed])
        return int(stored.sum())

    done = sum(map(count_stored, in_slices(sweep, range(sweep.run_count))))
    failed = len(failures)

    def note_failures(groups: list[Runs]) -> None:
        for runs in groups:
            count_stored(runs)

    verdicts_left = 0
    if sweep.follow_up and not judged and done == sweep.run_count:
        for _, found in judge_points(sweep, range(sweep.point_count), store, note_failures):
            verdicts_left += int(found["unfinished"].sum())
    lines = find_thresholds(sweep, range(sweep.line_count), store, note_failures)
    thresholds_done = sum(result is not None for _, result in lines)
    return Status(
        done, failed, sweep.run_count - done - failed, verdicts_left, thresholds_done, failures
    )
