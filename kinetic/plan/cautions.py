"""What is accepted in a sweep, but can hardly be meant."""

from collections.abc import Iterator

from kinetic.engine.cautions import run_warnings
from kinetic.inputs.entries import Entry, Problems
from kinetic.inputs.fields import read_named
from kinetic.plan.definition import Sweep
from kinetic.plan.design import AGENTS
from kinetic.plan.varying import is_population

POINTS_LOOKED_AT = 4096


def sweep_warnings(sweep: Sweep, entry: Entry) -> Iterator[str]:
    """The warnings for a `sweep` that was read from `entry`, each with its place."""
    yield from _about_runs(sweep)
    yield from _about_what_varies(sweep, entry)


def _about_runs(sweep: Sweep) -> Iterator[str]:
    smallest = sweep.populations[0].sweep  # the first in which a mass rounds to no agent
    points = smallest.some_points(POINTS_LOOKED_AT)
    values, agents = smallest.columns_at(points), smallest.settings.agents
    yield from run_warnings(smallest.model, agents, values, len(points), smallest.varied)


def _about_what_varies(sweep: Sweep, entry: Entry) -> Iterator[str]:
    # A list of points may leave `agents` out of some, which then have the sweep's.
    if sweep.varies_agents and AGENTS in entry.value and not _is_listed(sweep, entry):
        yield f"{entry.value[AGENTS].place}: has no effect, since the sweep varies it; remove it"
    axes = read_named(entry.value.get("grid"), Problems())
    section = sweep.design.key if sweep.design else "grid"
    for name in sweep.varied:
        if not is_population(sweep.model, name):
            place = (axes[name] if name in axes else entry.value[section]).place
            yield from (f"{place}: {message}" for message in _about_parameter(sweep, name))


def _is_listed(sweep: Sweep, entry: Entry) -> bool:
    return AGENTS not in sweep.grid and isinstance(entry.value.get("points", entry).value, list)


def _about_parameter(sweep: Sweep, name: str) -> Iterator[str]:
    what = "axis" if name in sweep.grid else "parameter"
    if name in ("N", AGENTS) and not sweep.varies_agents:
        yield (
            f"this {what} does not set the population, which stays at {sweep.settings.agents:,}, "
            f"because the model declares {name}; remove it there, and vary `agents`"
        )
    elif name not in sweep.model.symbols:
        yield (
            f"no expression of the model reads {name}, so its values all give the same; use it in "
            f"the model, or remove the {what}"
        )
    if blurred := [value for value in sweep.grid.get(name, ()) if _misses_a_decimal(value)]:
        yield (
            f"{blurred[0]!r} is kept as given, so .sel({name}={blurred[0]:.12g}) will not find it; "
            "round the values, as with np.round(values, 12), or give start, stop and step"
        )


def _misses_a_decimal(value: float) -> bool:
    """By the few roundings that np.arange or np.linspace make."""
    return 0 < abs(value - float(f"{value:.8g}")) < 1e-14 * abs(value)
