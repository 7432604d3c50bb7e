"""Makes sure that runs are stored: computes the missing ones on Dask, in batches."""

import queue
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kinetic.engine import ENGINE_VERSION
from kinetic.engine.batch import Batch, describe_run, empty_records
from kinetic.engine.lanes.groups import group_runs, runs_in_lanes
from kinetic.errors import KineticError, RunError
from kinetic.plan.config import DaskSettings
from kinetic.plan.costs import run_seconds
from kinetic.plan.runs import Runs
from kinetic.store.store import RunStore
from kinetic.sweep.progress import Progress
from kinetic.wording import counted

if TYPE_CHECKING:
    from distributed import Client, Future

# A task costs the scheduler about 3 ms, so batches grow with the cluster. With SAVE_SECONDS they
# bound the finished work that a crash can lose.
BATCH_SECONDS_PER_THREAD, SHORTEST_BATCH, LONGEST_BATCH = 0.005, 0.3, 3.0
BATCH_BYTES = 4e6
SAVE_SECONDS, SAVE_BYTES = 4.0, 32e6
TASKS_PER_THREAD, FEWEST_TASKS = 3, 8  # queued, so that no thread waits for its next batch
# An adaptive cluster asks for a thread for every five seconds of queued work, or whatever its
# `target_duration` is. This many batches let it at least double each time it looks. Their results
# may pile up on the workers, so their bytes are limited too.
BACKLOG_TASKS, BACKLOG_BYTES = 4096, 256e6
FAILURES_SHOWN = 3


class Runner:
    """A context that connects to Dask only once a run turns out to be missing."""

    def __init__(
        self,
        store: RunStore,
        threads: int = 1,
        dask: DaskSettings | None = None,
        client: "Client | None" = None,
    ) -> None:
        self.store = store
        self.computed = 0
        self.failures: list[str] = []
        self._connection = dask or DaskSettings(), threads, client
        self._may_grow = client is not None or bool(dask and dask.scheduler)
        self._backlog = 0
        self._stack = ExitStack()
        self._threads, self._threads_expire = threads, 0.0
        self._unsaved: dict[str, list[tuple[Runs, Batch]]] = defaultdict(list)

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: Any) -> None:
        self._stack.close()

    @cached_property
    def client(self) -> "Client":
        from kinetic.sweep.workers import connect  # loads distributed

        return self._stack.enter_context(connect(*self._connection))

    def ensure(self, groups: Iterable[Runs], progress: Progress) -> None:
        """Compute and store what is missing. A run that fails is noted in `failures`."""
        batches = self._missing_batches(groups, progress)
        running: dict[Future, tuple[Runs, float]] = {}
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        last_save = time.monotonic()
        try:
            while self._top_up(running, batches, finished):
                if self.client.status != "running":
                    raise _connection_lost()
                progress.threads = self._count_threads()
                try:
                    future = finished.get(timeout=0.5)
                except queue.Empty:
                    progress.advance()
                else:
                    runs, cost = running.pop(future)
                    batch = _result_of(future, runs)
                    self._unsaved[runs.family].append((runs, batch))
                    progress.advance(len(runs), cost)
                if (
                    time.monotonic() - last_save > SAVE_SECONDS
                    or self._unsaved_bytes() > SAVE_BYTES
                ):
                    self._save()
                    last_save = time.monotonic()
        finally:
            for future in running:
                future.release()
            self._save()

    def raise_if_any_failed(self, title: str) -> None:
        if self.failures:
            heading = (
                f"{title}: {counted(len(self.failures), 'run')} failed; the others are stored."
            )
            more = ["..."] * (len(self.failures) > FAILURES_SHOWN)
            raise RunError("\n".join([heading, *self.failures[:FAILURES_SHOWN], *more]))

    def _top_up(
        self, running: dict, batches: Iterator[tuple[Runs, float]], finished: queue.SimpleQueue
    ) -> bool:
        """Submit batches until enough are under way. Returns whether any is."""
        for runs, cost in batches if len(running) < self._window() else ():
            from kinetic.sweep.workers import simulate_batch

            # Not pure: Dask would merge this call with an equal one of another client.
            future = self.client.submit(simulate_batch, runs, ENGINE_VERSION, pure=False)
            running[future] = runs, cost
            self._backlog = int(min(BACKLOG_TASKS, BACKLOG_BYTES / (len(runs) * _run_bytes(runs))))
            future.add_done_callback(finished.put)
            if len(running) >= self._window():
                break
        return bool(running)

    def _window(self) -> int:
        return max(TASKS_PER_THREAD * self._threads, FEWEST_TASKS, self._may_grow * self._backlog)

    def _count_threads(self) -> int:
        """The cluster's threads; workers come and go, so the count is renewed now and then."""
        if time.monotonic() > self._threads_expire:
            try:
                self._threads = sum(self.client.nthreads().values())
            except OSError:
                raise _connection_lost() from None
            self._threads_expire = time.monotonic() + 2
        return self._threads

    def _missing_batches(
        self, groups: Iterable[Runs], progress: Progress
    ) -> Iterator[tuple[Runs, float]]:
        for group in groups:
            seconds = run_seconds(group.model, group.settings, group.values)
            seconds = np.broadcast_to(seconds, len(group))
            stored = self.store.has(group) | _repeated(group.keys)
            progress.skip(int(stored.sum()), float(seconds[stored].sum()))
            order, edges = _units(group[~stored])
            missing = np.flatnonzero(~stored)[order]
            runs, spent = group[missing], np.concatenate([[0], np.cumsum(seconds[missing])])[edges]
            most_runs = BATCH_BYTES // _run_bytes(group)
            start = 0
            while start < len(edges) - 1:
                target = spent[start] + self._batch_seconds(left=spent[-1] - spent[start])
                stop = min(
                    np.searchsorted(spent, target, side="right"),
                    np.searchsorted(edges, edges[start] + most_runs, side="right"),
                )
                stop = max(int(stop) - 1, start + 1)
                yield runs[edges[start] : edges[stop]], float(spent[stop] - spent[start])
                start = stop

    def _batch_seconds(self, left: float) -> float:
        threads = max(self._count_threads(), 1)
        usual = min(max(BATCH_SECONDS_PER_THREAD * threads, SHORTEST_BATCH), LONGEST_BATCH)
        # Batches shrink towards the end, so that all threads finish together.
        return min(usual, max(left / (2 * threads), usual / 10))

    def _unsaved_bytes(self) -> int:
        return sum(batch.records.nbytes for items in self._unsaved.values() for _, batch in items)

    def _save(self) -> None:
        while self._unsaved:
            family, items = self._unsaved.popitem()
            runs = replace(
                items[0][0],
                parameters=np.concatenate([part.parameters for part, _ in items]),
                keys=np.concatenate([part.keys for part, _ in items]),
            )
            failures = {
                bytes(part.keys[run]): message
                for part, batch in items
                for run, message in batch.failures.items()
            }
            good = ~np.isin(runs.keys, np.array(list(failures), runs.keys.dtype))
            if good.any():
                records = np.concatenate([batch.records for _, batch in items])
                self.store.write(runs[good], records[good])
                self.computed += int(good.sum())
            if failures:
                self.store.write_failures(family, failures)
                self.failures += failures.values()


def _repeated(keys: np.ndarray) -> np.ndarray:
    """Listed points may have the same values, and then share their runs."""
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated


def _units(runs: Runs) -> tuple[np.ndarray, np.ndarray]:
    """An order of the runs, and the places where a batch may end: not within a vector."""
    if len(runs) and runs_in_lanes(runs.model, runs.settings):
        return group_runs(runs.model, runs.settings, runs.values, runs.seeds)
    return np.arange(len(runs)), np.arange(len(runs) + 1)


def _run_bytes(runs: Runs) -> int:
    return runs.settings.record_type(runs.model).itemsize


def _result_of(future: "Future", runs: Runs) -> Batch:
    from distributed import KilledWorker

    if future.cancelled():
        raise _connection_lost()
    try:
        return future.result()
    except (KilledWorker, MemoryError) as error:
        cause = "its workers kept dying" if isinstance(error, KilledWorker) else "out of memory"
        failures = {
            run: f"{cause}; give them more memory, or use fewer cores "
            + describe_run(runs.values, run, seed)
            for run, seed in enumerate(runs.seeds)
        }
        return Batch(empty_records(runs.model, runs.settings, len(runs)), failures)
    except ImportError as error:
        raise KineticError(
            f"a Dask worker cannot run ({error}); install kinetic-sweep there"
        ) from None


def _connection_lost() -> KineticError:
    return KineticError("lost the Dask scheduler; once it is back, the same command carries on")
