"""The times of a switch with `at`."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from kinetic.model.expressions import Array, Expr, Mask, Values, number

SAME_TIME = 1e-12  # relative; 3 × 0.1 is the instant 0.3
NEVER = number(np.inf)


@dataclass(frozen=True)
class Instants:
    """The `starts`. With a `step`, the one start is repeated up to `stop`."""

    starts: tuple[Expr, ...]
    step: Expr | None = None
    stop: Expr = NEVER

    @property
    def expressions(self) -> list[Expr]:
        if self.step is None:
            return list(self.starts)
        return [*self.starts, self.step, self.stop]

    @property
    def for_ever(self) -> bool:
        return self.step is not None and self.stop == NEVER

    def count(self, values: Values, t_end: Array | float) -> Array:
        """How many there are up to `t_end`."""
        t_end = t_end * (1 + SAME_TIME)
        if self.step is None:
            return np.asarray(sum(s.evaluate(values) <= t_end for s in self.starts), float)
        end = np.minimum(self.stop.evaluate(values) * (1 + SAME_TIME), t_end)
        steps = (end - self.starts[0].evaluate(values)) / self.step.evaluate(values)
        return np.maximum(np.floor(steps) + 1, 0)

    def last(self, values: Values, t_end: Array | float = np.inf) -> Array:
        """The last one up to `t_end`; −∞ if there is none."""
        starts = [start.evaluate(values) for start in self.starts]
        if self.step is None:
            return reduce(np.maximum, (np.where(t <= t_end, t, -np.inf) for t in starts))
        count = self.count(values, t_end)
        return np.where(count > 0, starts[0] + (count - 1) * self.step.evaluate(values), -np.inf)

    def include(self, values: Values, time: Array) -> Mask:
        """Whether `time` is one of them."""
        return self.last(values, time * (1 + SAME_TIME)) >= time * (1 - SAME_TIME)

    def times(self, point: Values, t_end: float) -> Array:
        """All up to `t_end`, at one point."""
        starts = np.sort([start.evaluate(point) for start in self.starts])
        count = int(self.count(point, t_end))
        if self.step is None:
            return starts[:count]
        return starts + np.arange(count) * self.step.evaluate(point)

    def __str__(self) -> str:
        return f"{'every' if self.step else 'at'}({', '.join(map(str, self.expressions))})"
