"""The settings of a run, and what a run with them costs."""

from dataclasses import asdict, dataclass, fields
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from kinetic import limits
from kinetic.engine.counts.reactions import reactions
from kinetic.engine.counts.scope import is_large, reader_of_states
from kinetic.inputs.axes import AxisSchema, read_axis
from kinetic.inputs.entries import Entry, Place, Problems
from kinetic.inputs.fields import Integer, Nested, Number, Schema
from kinetic.inputs.scalars import read_number
from kinetic.model.analysis.bounds import attempt_rate
from kinetic.model.checks import check_until
from kinetic.model.definition import DEFAULT_AGENTS, ROUNDING, Model
from kinetic.model.expressions import Array, Expr, Values

PAPER_DT = 1e-3
LEAPING_AGENTS = 1000  # with counts, more agents than this cost no more


class RunSchema(Schema):
    agents: Integer = Field(DEFAULT_AGENTS, ge=2, le=limits.COUNTED_AGENTS, description="N")
    t_end: Number = Field(200.0, gt=0, description="the time at which a run ends")
    samples: Integer = Field(
        101, ge=2, le=limits.SAMPLES, description="evenly spaced output times, 0 and t_end included"
    )
    seed: Integer = Field(1, ge=0, le=2**63 - 1, description="decides all random numbers")
    method: Literal["events", "counts", "nanbu"] = Field("events", description="the engine")
    dt: Annotated[Number, Field(gt=0)] | None = Field(None, description="the time step of nanbu")
    ceiling: Number = Field(
        1e12, gt=0, le=limits.CEILING, description="a run whose burden passes this stops as blow-up"
    )
    bins: Nested[AxisSchema | None] = Field(None, description="histogram edges, like an axis")
    common_random_numbers: bool = Field(False, description="the same draws at every point")


@dataclass(frozen=True)
class Seeding:
    """The very small burden that a probe follows. Labels are given by their numbers."""

    carriers: tuple[int, ...]  # labels in which any agent carries it
    loaded: tuple[int, ...]  # labels in which an agent with a state does
    agents: int  # that carry it; 0 if instead all states are tiny
    reservoirs: tuple[int, ...] = ()  # loaded labels whose loads are scaled, and not counted
    # Pairs of labels. The agents of the first start in the second, as after a first outbreak.
    moved: tuple[tuple[int, int], ...] = ()

    @property
    def has_tiny_loads(self) -> bool:
        return self.agents == 0

    def describe(self) -> dict[str, Any]:
        """Fields at their defaults are left out, so that a new one leaves stored probes in use."""
        given = (field for field in fields(self) if getattr(self, field.name) != field.default)
        return {field.name: getattr(self, field.name) for field in given}


@dataclass(frozen=True)
class RunSettings:
    """All that decides a run's numbers, besides its model, parameters and seed."""

    agents: int
    t_end: float
    samples: int
    method: str = "events"
    dt: float | None = None  # None unless the method is nanbu
    ceiling: float = 1e12
    bins: tuple[float, ...] = ()
    common_random_numbers: Literal[True] | None = None
    # A run that kinetic chose to make. If it fails, that is its result: a record of NaN.
    extra: Literal[True] | None = None
    probe: Seeding | None = None

    @property
    def times(self) -> Array:
        # Rounded, so that `.sel(time=0.3)` finds what 3 × 0.1 does not quite give.
        exact = np.linspace(0, self.t_end, self.samples)
        return np.array([*(float(f"{time:.15g}") for time in exact[:-1]), self.t_end])

    @property
    def interval(self) -> float:
        return self.t_end / (self.samples - 1)

    def describe(self) -> dict[str, Any]:
        """The settings as a config would give them. Stored runs are filed under a hash of this."""
        given = {key: value for key, value in asdict(self).items() if value not in (None, ())}
        return given | {"probe": self.probe.describe()} if self.probe else given

    def observables(self, model: Model) -> dict[str, Expr]:
        """Those that a run stores. No verdict reads any."""
        return {} if self.extra else model.observables

    def record_type(self, model: Model) -> np.dtype:
        """One run's results, as a NumPy record."""
        by_label = (self.samples, len(model.labels))
        fields: list[Any] = [("seed", "<i8"), ("run_seconds", "<f8")]
        if self.probe:  # the logarithm of the seed's growth, and each label's share of the seed
            fields += [("mass", "<f8", by_label), ("shares", "<f8", by_label)]
            return np.dtype([*fields, ("growth", "<f8", (self.samples,))])
        states = () if self.method == "counts" else ("state_mean", "state_variance")
        fields += [(name, "<f8", by_label) for name in ("mass", *states)]
        fields.append(("burden", "<f8", (self.samples,)))
        if self.bins:
            fields.append(("histogram", "<f8", (*by_label, len(self.bins) - 1)))
        if observables := self.observables(model):
            fields.append(("observables", "<f8", (self.samples, len(observables))))
        return np.dtype(fields)


def read_run_settings(fields: dict[str, Any], problems: Problems) -> RunSettings | None:
    """Settings from the fields of a RunSchema; None if one of them was reported as wrong."""
    bins: tuple[float, ...] | None = ()
    if fields.get("bins") is not None:
        bins = read_axis(fields["bins"], problems)
        if bins is not None and len(bins) < 2:
            mend = "give the edges, as in {start: 0, stop: 5, num: 101}"
            problems.add(fields["bins"].place, f"a histogram needs two edges or more; {mend}")
            return None
        if bins and fields.get("method") == "counts":
            mend = "remove it, or use `method: events`"
            problems.add(fields["bins"].place, f"`method: counts` has no states to bin; {mend}")
            return None
    if bins is None or not fields.keys() >= RunSchema.model_fields.keys():
        return None
    dt = (fields["dt"] or PAPER_DT) if fields["method"] == "nanbu" else None
    return RunSettings(
        fields["agents"],
        fields["t_end"],
        fields["samples"],
        fields["method"],
        dt,
        fields["ceiling"],
        bins,
        fields["common_random_numbers"] or None,
    )


def _attempts_per_agent(model: Model, settings: RunSettings, values: Values) -> Array:
    """λ: how often an agent tries to switch. For a model with rates, a bound on their sum."""
    if model.has_rates:
        return attempt_rate(model, settings.t_end, values)
    return model.switch_rate.evaluate(values)


def event_count(model: Model, settings: RunSettings, values: Values) -> Array:
    """The mean number of events in a run: N (λ + μ/2) t_end."""
    attempts = _attempts_per_agent(model, settings, values)
    return _events(settings, attempts, model.interaction_rate.evaluate(values))


def _events(settings: RunSettings, attempts: Array, meetings: Array) -> Array:
    """In a run, from one agent's rates. A meeting is one event for two agents."""
    with np.errstate(over="ignore"):
        return (attempts + meetings / 2) * settings.t_end * settings.agents


def check_settings(
    model: Model, settings: RunSettings, values: Values, entry: Entry, problems: Problems
) -> None:
    """Check the settings, which were read from `entry`, against the model at every point."""
    before = len(problems)
    if settings.method == "counts":
        _check_counts_can_run(model, entry, problems)
    else:
        _check_agents_can_run(model, settings, entry, problems)
    check_until(model, settings.t_end, values, entry.place, problems)
    if len(problems) > before:
        return

    attempts = _attempts_per_agent(model, settings, values)
    meetings = model.interaction_rate.evaluate(values)
    _check_time_step(settings, float(max(np.max(attempts), np.max(meetings))), entry, problems)
    _check_work(settings, float(np.max(_events(settings, attempts, meetings))), entry, problems)
    _check_size_of_results(model, settings, entry, problems)


def _place(entry: Entry, key: str) -> Place:
    """Where a setting was written, or else where it would be."""
    return entry.value[key].place if key in entry.value else entry.place.child(key)


def _check_counts_can_run(model: Model, entry: Entry, problems: Problems) -> None:
    place = _place(entry, "method")
    if reader := reader_of_states(model):
        problems.add(place, f"`counts` keeps no states, but {reader}; use `events`")
    elif is_large(model) and len(found := reactions(model.transitions)) > limits.COUNTED_REACTIONS:
        problems.add(
            place,
            f"the rules change the counts in {len(found):,} ways, and counts takes at most "
            f"{limits.COUNTED_REACTIONS:,}; write meetings as switches whose `rate` reads masses",
        )


def _check_agents_can_run(
    model: Model, settings: RunSettings, entry: Entry, problems: Problems
) -> None:
    if len(model.labels) > limits.AGENT_LABELS:
        mend = f"set `method: counts`, which takes {limits.LABELS:,}"
        if reader := reader_of_states(model):
            mend = f"`method: counts` takes {limits.LABELS:,} but keeps no states, and {reader}"
        problems.add(
            _place(entry, "method"),
            f"{settings.method} takes at most {limits.AGENT_LABELS} labels, and the model has "
            f"{len(model.labels):,}; {mend}",
        )
    if settings.agents > limits.AGENTS:
        unless = "" if reader_of_states(model) else ", unless you set `method: counts`"
        problems.add(_place(entry, "agents"), f"must be at most {limits.AGENTS:,}{unless}")


def _check_time_step(
    settings: RunSettings, fastest_rate: float, entry: Entry, problems: Problems
) -> None:
    dt = settings.dt
    if dt is None and "dt" in entry.value and entry.value["dt"].value is not None:
        dt = read_number(entry.value["dt"].value)  # unused by this method, but wrong is wrong
    if dt and dt * fastest_rate > 1 + ROUNDING:
        message = f"{dt:g} is above min(1/λ, 1/μ); use {1 / fastest_rate:.6g} or less"
        problems.add(_place(entry, "dt"), message)


def _check_work(settings: RunSettings, events: float, entry: Entry, problems: Problems) -> None:
    if settings.dt:  # every step of Algorithm 1 visits every agent
        events = settings.agents * settings.t_end / settings.dt
    if settings.method == "counts":
        events *= min(LEAPING_AGENTS / settings.agents, 1)
    if events > limits.EVENTS_PER_RUN:
        problems.add(
            _place(entry, "t_end"),
            f"a run would take {events:.2g} events, past the limit of {limits.EVENTS_PER_RUN:.0e}; "
            "lower agents, t_end or the rates",
        )


def _check_size_of_results(
    model: Model, settings: RunSettings, entry: Entry, problems: Problems
) -> None:
    per_label = 3 + len(settings.bins)  # its mass, mean and variance, and its histogram
    numbers = settings.samples * (len(model.labels) * per_label + len(model.observables))
    size = numbers * np.dtype(np.float64).itemsize
    if size > limits.BYTES_PER_RUN:
        problems.add(
            _place(entry, "samples"),
            f"a run's results would take {size / 1e6:,.0f} MB, past the limit of "
            f"{limits.BYTES_PER_RUN / 1e6:.0f} MB; use fewer samples or bins",
        )
