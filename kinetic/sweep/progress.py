"""Progress in runs, with the time left: a bar on a terminal, and a line now and then elsewhere."""

import sys
import time
from types import TracebackType

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from kinetic.wording import duration

QUIET_SECONDS = 2.0  # short work shows nothing
LINE_SECONDS = 10.0


class Progress:
    """Counts `total` things. The time left comes from their estimated costs and the pace so far."""

    def __init__(self, title: str, total: int, cost: float, unit: str = "runs") -> None:
        self.title, self.total, self.unit = title, total, unit
        self.done = 0
        self.threads = 1
        self._cost_left, self._cost_spent = cost, 0.0
        self._began: float | None = None
        self._next_report = time.monotonic() + QUIET_SECONDS
        self._bar: Bar | None = None

    def skip(self, count: int, cost: float) -> None:
        """Count things that took no time now, such as stored runs."""
        self.done += count
        self._cost_left -= cost

    def advance(self, count: int = 0, cost: float = 0.0) -> None:
        now = time.monotonic()
        self.skip(count, cost)
        if self._began is not None:
            self._cost_spent += cost
        elif cost:
            self._began = now  # the first result also paid for compiling, so it sets no pace
        if now >= self._next_report:
            self._report(now)

    def seconds_left(self, now: float) -> float:
        left = max(self._cost_left, 0)
        if self._began is not None and self._cost_spent:
            return left * (now - self._began) / self._cost_spent
        return left / max(self.threads, 1)

    def describe(self, now: float) -> str:
        left = f"about {duration(self.seconds_left(now))} left"
        outlook = left if self.threads else "waiting for Dask workers"
        return f"{self.done:,}/{self.total:,} {self.unit}, {outlook}"

    def _report(self, now: float) -> None:
        if not sys.stderr.isatty():
            if self.seconds_left(now) > QUIET_SECONDS or not self.threads:
                print(f"{self.title}: {self.describe(now)}", file=sys.stderr, flush=True)
                self._next_report = now + LINE_SECONDS
            return
        if self._bar is None:
            title, text = (TextColumn(t, markup=False) for t in (self.title, "{task.description}"))
            console = Console(stderr=True)
            self._bar = Bar(
                title, BarColumn(), text, console=console, transient=True, auto_refresh=False
            )
            self._bar.add_task("", total=self.total)
            self._bar.start()
        task = self._bar.task_ids[0]
        self._bar.update(task, completed=self.done, description=self.describe(now), refresh=True)
        self._next_report = now + 0.25

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        if self._bar is not None:
            self._bar.stop()
