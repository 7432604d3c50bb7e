"""How far a sweep has come, from the stored runs' keys alone. It changes nothing."""

from dataclasses import dataclass

import numpy as np

from kinetic.plan.definition import Sweep
from kinetic.plan.runs import KEY_TYPE, Runs
from kinetic.store.store import RunStore
from kinetic.sweep.execution import in_slices
from kinetic.sweep.thresholds import find_thresholds


@dataclass
class Status:
    done: int
    failed: int
    left: int
    thresholds_done: int
    failures: list[str]  # of the grid's runs and of the thresholds'


def sweep_status(sweep: Sweep, store: RunStore) -> Status:
    failures: list[str] = []

    def count_stored(runs: Runs) -> int:
        stored, noted = store.has(runs), store.read_failures(runs.family)
        failed = ~stored & np.isin(runs.keys, np.array(list(noted), KEY_TYPE))
        failures.extend(noted[bytes(key)] for key in runs.keys[failed])
        return int(stored.sum())

    done = sum(map(count_stored, in_slices(sweep, range(sweep.run_count))))
    failed = len(failures)
    lines = find_thresholds(
        sweep, range(sweep.line_count), store, lambda groups: list(map(count_stored, groups))
    )
    thresholds_done = sum(result is not None for _, result in lines)
    return Status(done, failed, sweep.run_count - done - failed, thresholds_done, failures)
