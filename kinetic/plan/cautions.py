"""What is accepted in a sweep, but can hardly be meant."""

from collections.abc import Iterator

from kinetic.engine.cautions import run_warnings
from kinetic.inputs.entries import Entry, Problems
from kinetic.inputs.fields import read_named
from kinetic.plan.definition import Sweep

POINTS_LOOKED_AT = 4096


def sweep_warnings(sweep: Sweep, grid: Entry | None) -> Iterator[str]:
    points = sweep.some_points(POINTS_LOOKED_AT)
    values = sweep.columns_at(points)
    yield from run_warnings(sweep.model, sweep.settings.agents, values, len(points), sweep.grid)
    for name, entry in read_named(grid, Problems()).items():
        if name in ("N", "agents"):
            yield (
                f"{entry.place}: this axis does not set the population, which stays at "
                f"{sweep.settings.agents:,}; write a sweep for each value of `agents`"
            )
        elif name not in sweep.model.symbols:
            yield (
                f"{entry.place}: no expression of the model reads {name}, so its values all give "
                "the same; use it in the model, or remove the axis"
            )
        if blurred := [value for value in sweep.grid[name] if _misses_a_decimal(value)]:
            yield (
                f"{entry.place}: {blurred[0]!r} is kept as given, so "
                f".sel({name}={blurred[0]:.12g}) will not find it; round the values, as with "
                "np.round(values, 12), or give start, stop and step"
            )


def _misses_a_decimal(value: float) -> bool:
    """By the few roundings that np.arange or np.linspace make."""
    return 0 < abs(value - float(f"{value:.8g}")) < 1e-14 * abs(value)
