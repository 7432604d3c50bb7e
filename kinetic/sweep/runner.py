"""Makes sure that runs are stored: computes the missing ones on Dask, in batches."""

import queue
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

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
POLL_SECONDS = 0.5  # the longest wait for a task before the progress is shown again
RECOUNT_SECONDS = 2
FAILURES_SHOWN = 3


class _Task(NamedTuple):
    """A batch of runs for one worker's thread."""

    runs: Runs
    seconds: float  # estimated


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
        self._cluster_may_grow = client is not None or bool(dask and dask.scheduler)
        self._backlog = 0
        self._stack = ExitStack()
        self._threads = threads
        self._threads_expire = 0.0  # the time at which to count them again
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
        tasks = self._missing_tasks(groups, progress)
        running: dict[Future, _Task] = {}
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        last_save = time.monotonic()
        try:
            while True:
                self._submit_more(tasks, running, finished)
                if not running:
                    break
                if self.client.status != "running":
                    raise _connection_lost()
                progress.threads = self._count_threads()
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    progress.advance()
                else:
                    runs, seconds = running.pop(future)
                    batch = _result_of(future, runs)
                    self._unsaved[runs.family].append((runs, batch))
                    progress.advance(len(runs), seconds)
                save_is_due = time.monotonic() - last_save > SAVE_SECONDS
                if save_is_due or self._unsaved_bytes() > SAVE_BYTES:
                    self._save()
                    last_save = time.monotonic()
        finally:
            for future in running:
                future.release()
            self._save()

    def raise_if_any_failed(self, title: str) -> None:
        if not self.failures:
            return
        lines = [f"{title}: {counted(len(self.failures), 'run')} failed; the others are stored."]
        lines += self.failures[:FAILURES_SHOWN]
        if len(self.failures) > FAILURES_SHOWN:
            lines.append("...")
        raise RunError("\n".join(lines))

    def _submit_more(
        self, tasks: Iterator[_Task], running: dict["Future", _Task], finished: queue.SimpleQueue
    ) -> None:
        """Add tasks to `running` until it has enough. Each goes into `finished` when it ends."""
        while len(running) < self._tasks_wanted():
            task = next(tasks, None)
            if task is None:
                return
            from kinetic.sweep.workers import simulate_batch  # loads distributed

            # Not pure: Dask would merge this call with an equal one of another client.
            future = self.client.submit(simulate_batch, task.runs, ENGINE_VERSION, pure=False)
            running[future] = task
            future.add_done_callback(finished.put)
            result_bytes = len(task.runs) * _run_bytes(task.runs)
            self._backlog = int(min(BACKLOG_TASKS, BACKLOG_BYTES / result_bytes))

    def _tasks_wanted(self) -> int:
        """How many should be under way at a time."""
        wanted = max(TASKS_PER_THREAD * self._threads, FEWEST_TASKS)
        return max(wanted, self._backlog) if self._cluster_may_grow else wanted

    def _count_threads(self) -> int:
        """The cluster's threads; workers come and go, so the count is renewed now and then."""
        if time.monotonic() > self._threads_expire:
            try:
                self._threads = sum(self.client.nthreads().values())
            except OSError:
                raise _connection_lost() from None
            self._threads_expire = time.monotonic() + RECOUNT_SECONDS
        return self._threads

    def _missing_tasks(self, groups: Iterable[Runs], progress: Progress) -> Iterator[_Task]:
        """The runs that are not stored, in batches. The others count as done in `progress`."""
        for group in groups:
            seconds = run_seconds(group.model, group.settings, group.values)
            seconds = np.broadcast_to(seconds, len(group))
            skipped = self.store.has(group) | _repeated(group.keys)
            progress.skip(int(skipped.sum()), float(seconds[skipped].sum()))
            yield from self._in_batches(group[~skipped], seconds[~skipped])

    def _in_batches(self, runs: Runs, seconds: np.ndarray) -> Iterator[_Task]:
        """Each batch is cut only when it is asked for, so its size suits the cluster just then."""
        order, edges = _order_and_edges(runs)
        runs = runs[order]
        seconds_before = np.concatenate([[0], np.cumsum(seconds[order])])[edges]  # [edge]
        most_runs = BATCH_BYTES // _run_bytes(runs)
        start = 0  # `start` and `stop` count edges
        while start < len(edges) - 1:
            spent = seconds_before[start]
            allowed = self._batch_seconds(left=seconds_before[-1] - spent)
            last_in_time = np.searchsorted(seconds_before, spent + allowed, side="right") - 1
            last_in_size = np.searchsorted(edges, edges[start] + most_runs, side="right") - 1
            stop = max(int(min(last_in_time, last_in_size)), start + 1)
            yield _Task(runs[edges[start] : edges[stop]], float(seconds_before[stop] - spent))
            start = stop

    def _batch_seconds(self, left: float) -> float:
        """How long the next batch should take, when work for `left` seconds remains."""
        threads = max(self._count_threads(), 1)
        usual = min(max(BATCH_SECONDS_PER_THREAD * threads, SHORTEST_BATCH), LONGEST_BATCH)
        # Batches shrink towards the end, so that all threads finish together.
        return min(usual, max(left / (2 * threads), usual / 10))

    def _unsaved_bytes(self) -> int:
        return sum(batch.records.nbytes for items in self._unsaved.values() for _, batch in items)

    def _save(self) -> None:
        while self._unsaved:
            family, finished = self._unsaved.popitem()
            self._save_family(family, finished)

    def _save_family(self, family: str, finished: list[tuple[Runs, Batch]]) -> None:
        """Write one file with the runs that succeeded, and one with the messages of the others."""
        parts = [part for part, _ in finished]
        runs = replace(
            parts[0],
            parameters=np.concatenate([part.parameters for part in parts]),
            keys=np.concatenate([part.keys for part in parts]),
        )
        failures = {
            bytes(part.keys[run]): message
            for part, batch in finished
            for run, message in batch.failures.items()
        }
        succeeded = ~np.isin(runs.keys, np.array(list(failures), runs.keys.dtype))
        if succeeded.any():
            records = np.concatenate([batch.records for _, batch in finished])
            self.store.write(runs[succeeded], records[succeeded])
            self.computed += int(succeeded.sum())
        if failures:
            self.store.write_failures(family, failures)
            self.failures += failures.values()


def _repeated(keys: np.ndarray) -> np.ndarray:
    """Listed points may have the same values, and then share their runs."""
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated


def _order_and_edges(runs: Runs) -> tuple[np.ndarray, np.ndarray]:
    """An order of the runs, and the places where a batch may end. Runs that share the
    lanes of a vector stay together."""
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
