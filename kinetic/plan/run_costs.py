"""How long one run takes on each engine, in nanoseconds.

The constants are for one core of an AMD Zen 4, and count no early stops. `make bench` compares
them with the truth.
Every function takes the `model`, the run's `settings`, and `values` with a number or an array for
each parameter. The results broadcast as those arrays do.
"""

import math
from functools import lru_cache

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.counts.layout import FEW_EVENTS, LEAP, LONGEST_PHASE
from kinetic.engine.events.plan import plan_runs
from kinetic.engine.lanes.groups import runs_in_lanes
from kinetic.engine.observer import Observer
from kinetic.engine.settings import RunSettings
from kinetic.model.algebra import affine_form
from kinetic.model.analysis.bounds import attempt_rate
from kinetic.model.analysis.schedule import read_schedule
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values, symbols_of
from kinetic.model.transitions import Rows

# With counts.
COUNTED_RUN = 15_000
LEAP_PER_MOVE = 80.0
AGENT_TURNED_OVER = 1.5  # in a population so small that its events are made one by one
SINGLE_EVENT = 40.0  # one that is made by itself; its share of a leap comes on top

# With agents: setting a run up, measuring it, and its pulses.
RUN = 60_000
AGENT_CREATED = 10.0
AGENT_SAMPLED_PER_LABEL = 0.25
AGENT_BINNED = 8.0
SORT = 60_000  # for a quantile or a Gini index, at one sample
AGENT_SORTED = 12.0
INSTANT = 200_000
AGENT_PULSED = 20.0
PROBE_SAMPLE = 40_000
AGENT_RESCALED = 0.3  # by a probe that follows tiny loads
AGENT_RENEWED = 5.0  # by a probe that follows a few carriers

# Algorithm 1.
NANBU_STEP = 100_000
NANBU_AGENT = 22.0

# The event kernel: a step of its splitting, an attempt to switch, and a meeting.
STEP = 130
ATTEMPT = 1.6
ATTEMPT_PER_SWITCH = 0.1
ATTEMPT_READING_STATE = 1.8
SCALAR_ATTEMPT = 5.0  # where each attempt depends on the one before
SCALAR_ATTEMPT_PER_SWITCH = 1.0
MEETING = 3.3

# What a rule may add to an attempt or a meeting.
SETTING_STATE = 1.0
CHECKING_STATES = 2.0  # which a burden of masses always needs
NONLINEAR_STATES = 8.0
MEETING_BY_CHANCE = 2.0
TRACKING_MEANS = 10.0
FAST_NOISE = 0.4
SLOW_NOISE = 30.0
SLOW_CALL = 15.0
FAST_LAWS = ("uniform", "constant")
SLOW_FUNCTIONS = ("log", "sin", "cos")

# Runs side by side in the lanes of a vector, for each run of a full one.
LANE_EVENT = 0.6
LANE_RULE = 0.1

# The extra time to reach an agent, as the agents outgrow each cache of the processor.
CACHE_MISS_AGENTS = (1e4, 1e5, 1e6, 1e7, 1e8)
CACHE_MISS = (0.0, 0.7, 4.0, 16.0, 20.0)
LANE_CACHE_MISS = (0.0, 0.3, 1.5, 2.0, 2.0)


def run_nanoseconds(
    model: Model, settings: RunSettings, values: Values, moves_per_agent: Array | float = np.inf
) -> Array:
    """On the engine that the `settings` choose.

    `moves_per_agent` is how often an agent changes its label in a unit of time, where earlier runs
    have shown that. It can be far below the bound from the rules, as in an immune population.
    """
    if settings.method == "counts":
        return _on_counts(model, settings, values, moves_per_agent)
    if settings.dt:
        steps = settings.t_end / settings.dt
        stepping = steps * (NANBU_STEP + NANBU_AGENT * settings.agents)
        return _overhead(model, settings, values) + stepping
    if runs_in_lanes(model, settings):
        return _in_lanes(model, settings, values)
    return _on_events(model, settings, values)


def _on_counts(
    model: Model, settings: RunSettings, values: Values, moves_per_agent: Array | float
) -> Array:
    events_per_agent = attempt_rate(model, settings.t_end, values)
    if any(row.moves for row in model.transitions.at_meetings):
        events_per_agent = events_per_agent + model.interaction_rate.evaluate(values)

    moves = {(row.source, row.target, row.partner) for row in model.transitions.moves}
    leap = LEAP_PER_MOVE * len(moves)
    # The time in which every agent has one event, by leaps or by single events.
    turnover = min(leap / LEAP, AGENT_TURNED_OVER * settings.agents)
    one_by_one = settings.agents * moves_per_agent * (SINGLE_EVENT + leap / FEW_EVENTS)
    unit_of_time = np.minimum(events_per_agent * turnover, one_by_one)

    # A leap also ends at every sample and instant, and after a small part of any wave.
    stops = settings.samples + _instants(model, settings, values)
    if "t" in model.chance_symbols:
        periods = settings.t_end / _shortest_period(model, settings, values)
        stops = stops + periods * 2 * np.pi / LONGEST_PHASE
    return COUNTED_RUN + stops * leap + settings.t_end * unit_of_time


def _shortest_period(model: Model, settings: RunSettings, values: Values) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    columns = {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}
    schedule = read_schedule(model, columns, math.prod(shape), settings.t_end)
    return schedule.shortest_period.reshape(shape)


def _on_events(model: Model, settings: RunSettings, values: Values) -> Array:
    steps, attempts, meetings = _work_of_kernel(model, settings, values)
    miss = _cache_miss(settings.agents, CACHE_MISS)
    attempt = _one_attempt(model) + miss
    meeting = _one_meeting(model) + 2 * miss
    events = steps * STEP + attempts * attempt + meetings * meeting
    if _needs_a_twin(model, settings):
        events = 2 * events
    return _overhead(model, settings, values) + events


def _needs_a_twin(model: Model, settings: RunSettings) -> bool:
    """Whether this is a probe that also runs its healthy agents, as they change by themselves."""
    seeding = settings.probe
    if not (seeding and seeding.agents):
        return False
    with_burden = {*seeding.carriers, *seeding.loaded}
    rows = model.transitions
    return any(row.source not in with_burden and not row.reads_population for row in rows)


def _in_lanes(model: Model, settings: RunSettings, values: Values) -> Array:
    steps, attempts, meetings = _work_of_kernel(model, settings, values)
    miss = _cache_miss(settings.agents, LANE_CACHE_MISS)
    attempt = LANE_EVENT + LANE_RULE * len(model.transitions.switches) + miss
    meeting = LANE_EVENT + LANE_RULE * len(model.labels) + 2 * miss
    # The runs of a vector share their steps, and about half of the overhead.
    shared = _overhead(model, settings, values) / 2 + steps * STEP / layout.WIDTH
    return shared + attempts * attempt + meetings * meeting


def _work_of_kernel(
    model: Model, settings: RunSettings, values: Values
) -> tuple[Array, Array, Array]:
    """The numbers of steps, attempts and meetings in a run."""
    plan = plan_runs(model, settings, values)
    return (
        plan[layout.STEPS] * (settings.samples - 1),
        plan[layout.ATTEMPT_RATE] * settings.t_end,
        plan[layout.MEETING_RATE] * settings.t_end,
    )


def _cache_miss(agents: int, by_size: tuple[float, ...]) -> float:
    return float(np.interp(np.log(agents), np.log(CACHE_MISS_AGENTS), by_size))


def _overhead(model: Model, settings: RunSettings, values: Values) -> Array:
    """All that a run with agents does besides its switches and meetings."""
    agents = settings.agents
    sorted_groups = {spread.label for spread in Observer(model, settings).ordered}
    sample = agents * AGENT_SAMPLED_PER_LABEL * len(model.labels)
    sample += len(sorted_groups) * (SORT + agents * AGENT_SORTED)
    if settings.bins:
        sample += agents * AGENT_BINNED
    if settings.probe:
        sample += PROBE_SAMPLE
        sample += agents * (AGENT_RENEWED if settings.probe.agents else AGENT_RESCALED)

    pulses = _instants(model, settings, values) * (INSTANT + agents * AGENT_PULSED)
    return RUN + agents * AGENT_CREATED + settings.samples * sample + pulses


def _instants(model: Model, settings: RunSettings, values: Values) -> Array:
    """How often a run stops for pulses."""
    series = dict.fromkeys(pulse.instants for pulse in model.transitions.pulses)
    return np.asarray(sum(at.count(values, settings.t_end) for at in series))


@lru_cache(maxsize=128)
def _one_attempt(model: Model) -> float:
    switches = model.transitions.switches
    reads_state = any("v" in row.chance.symbols for row in switches)
    sets_state = any(row.sets_state for row in switches)
    if any(row.reads_population for row in switches) or (reads_state and sets_state):
        cost = SCALAR_ATTEMPT + SCALAR_ATTEMPT_PER_SWITCH * len(switches)
    else:
        cost = ATTEMPT + ATTEMPT_PER_SWITCH * len(switches)
        if reads_state:
            cost += ATTEMPT_READING_STATE
    if sets_state:
        cost += SETTING_STATE + _noises(model, switches) + _tracking_means(model)
    return cost + _slow_calls(model, switches)


@lru_cache(maxsize=128)
def _one_meeting(model: Model) -> float:
    """For both partners."""
    rows = model.transitions.at_meetings
    cost = MEETING + _noises(model, rows) + _tracking_means(model) + 2 * _slow_calls(model, rows)
    if not model.burden_reads_states:
        cost += CHECKING_STATES
    if any(affine_form(state) is None for state in {row.state for row in rows}):
        cost += NONLINEAR_STATES
    if model.meets_by_chance:
        cost += MEETING_BY_CHANCE
    return cost


def _noises(model: Model, rows: Rows) -> float:
    read = symbols_of(row.state for row in rows)
    kinds = [law.kind for name, law in model.noise.items() if name in read]
    return sum(FAST_NOISE if kind in FAST_LAWS else SLOW_NOISE for kind in kinds)


def _slow_calls(model: Model, rows: Rows) -> float:
    """Those on parameters alone are made once a run, and equal ones once an event."""
    expressions = {expression for row in rows for expression in (row.chance, row.state)}
    calls = {part for whole in expressions for part in whole.walk() if part.op in SLOW_FUNCTIONS}
    varying = [call for call in calls if not call.symbols <= model.parameters.keys()]
    return SLOW_CALL * len(varying)


def _tracking_means(model: Model) -> float:
    return TRACKING_MEANS if any(row.means_read for row in model.transitions) else 0.0
