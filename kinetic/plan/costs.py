"""What runs will cost, for sizing batches, shards and cluster jobs.

The constants are for the machine in docs/performance.md; `make bench` compares them with the truth.
A run that stops at its ceiling costs less.
"""

import math
from collections.abc import Callable

import numpy as np

from kinetic.engine.codegen import layout
from kinetic.engine.counts.layout import LEAP, LONGEST_PHASE
from kinetic.engine.events.plan import plan_runs
from kinetic.engine.lanes.groups import runs_in_lanes, schedules
from kinetic.engine.observer import Observer
from kinetic.engine.settings import RunSettings, Seeding
from kinetic.model.algebra import affine_form
from kinetic.model.analysis.bounds import attempt_rate
from kinetic.model.analysis.schedule import read_schedule
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values, select, symbols_of
from kinetic.model.rule import Rule
from kinetic.plan.definition import Sweep
from kinetic.regimes.invasion.probes import threshold_probes

# All in nanoseconds.
RUN = 60_000
STEP = 130
ATTEMPT, ATTEMPT_PER_SWITCH, ATTEMPT_READING_STATE = 1.6, 0.1, 1.8
SCALAR_ATTEMPT, SCALAR_ATTEMPT_PER_SWITCH = 5.0, 1.0  # when probabilities read the masses
MEETING, FAST_NOISE, SLOW_NOISE, NONLINEAR_RULES = 3.3, 0.4, 30.0, 8.0
SLOW_CALL, SLOW_FUNCTIONS = 15.0, ("log", "sin", "cos")
CHECKS = 2.0  # of each new state, which a burden of masses always needs
AGENT_SAMPLED_PER_LABEL, AGENT_BINNED, AGENT_CREATED = 0.25, 8.0, 10.0
NANBU_STEP, NANBU_AGENT = 100_000, 22.0
COUNTED_RUN, LEAP_PER_SWITCH, AGENT_TURNED_OVER = 15_000, 80.0, 1.5
SORT, AGENT_SORTED, INSTANT, AGENT_PULSED = 60_000, 12.0, 200_000, 20.0
SETTING_STATE, MEETING_BY_CHANCE, TRACKING_MEANS = 1.0, 2.0, 10.0
PROBE_SAMPLE, AGENT_RESCALED, AGENT_RENEWED = 40_000, 0.3, 5.0
# The extra time to reach an agent, as the agents outgrow each cache.
MISS_AGENTS, MISS = (1e4, 1e5, 1e6, 1e7, 1e8), (0.0, 0.7, 4.0, 16.0, 20.0)
# For each of a full vector's runs.
LANE_EVENT, LANE_RULE, LANE_MISS = 0.6, 0.1, (0.0, 0.3, 1.5, 2.0, 2.0)

SCANNED, RUNS_AFTER_SCAN, COUNTS_AFTER_SCAN = 17, 14, 9
POINTS_PRICED = 64  # probes are planned at so many points, and scaled to the rest
POPULATIONS_PRICED = 6
PAPER_SECONDS, PAPER_SECONDS_PER_AGENT = 10.0, 2e-5
BYTES_PER_AGENT = 9
FOLLOW_UP_SIZE, THRESHOLD_SIZE = 3, 30  # on disk, for a usual point and line, in the sweep's runs


def run_seconds(model: Model, settings: RunSettings, values: Values) -> Array:
    """The seconds of one core that a run takes, at each point of `values`."""
    agents, t_end = settings.agents, settings.t_end
    if settings.method == "counts":
        return 1e-9 * _counts(model, settings, values)
    sampled = AGENT_SAMPLED_PER_LABEL * len(model.labels) + AGENT_BINNED * bool(settings.bins)
    total = np.asarray(RUN + agents * (AGENT_CREATED + settings.samples * sampled))
    sorts = len({spread.label for spread in Observer(model, settings).ordered})
    total = total + settings.samples * sorts * (SORT + agents * AGENT_SORTED)
    total = total + _instants(model, settings, values) * (INSTANT + agents * AGENT_PULSED)
    if settings.probe:
        total = total + settings.samples * (PROBE_SAMPLE + agents * _renewal(settings.probe))
    if settings.dt:
        return 1e-9 * (total + t_end / settings.dt * (NANBU_STEP + NANBU_AGENT * agents))

    plan = plan_runs(model, settings, values)
    attempts, meetings = plan[layout.ATTEMPT_RATE] / agents, 2 * plan[layout.MEETING_RATE] / agents
    steps = plan[layout.STEPS] * (settings.samples - 1)
    if runs_in_lanes(model, settings):
        miss = np.interp(np.log(agents), np.log(MISS_AGENTS), LANE_MISS)
        each = (
            LANE_EVENT + LANE_RULE * len(model.switches),
            LANE_EVENT + LANE_RULE * len(model.labels),
        )
        per_agent = attempts * (each[0] + miss) + meetings * (each[1] / 2 + miss)
        return 1e-9 * (total / 2 + STEP * steps / layout.WIDTH + agents * t_end * per_agent)
    miss = np.interp(np.log(agents), np.log(MISS_AGENTS), MISS)
    per_agent = attempts * (_attempt(model) + miss) + meetings * (_meeting(model) / 2 + miss)
    return 1e-9 * (total + STEP * steps + agents * t_end * per_agent)


def _counts(model: Model, settings: RunSettings, values: Values) -> Array:
    pace = attempt_rate(model, settings.t_end, values)
    if any(rule.moves for rule in model.meeting_rules):
        pace = pace + model.interaction_rate.evaluate(values)
    leap = LEAP_PER_SWITCH * len({(r.source, r.target, r.partner) for r in model.moves})
    turnover = min(leap / LEAP, AGENT_TURNED_OVER * settings.agents)
    steps = settings.samples + _instants(model, settings, values)
    if "t" in model.chance_symbols:
        columns = dict(
            zip(values, map(np.ravel, np.broadcast_arrays(*values.values())), strict=True)
        )
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        period = read_schedule(model, columns, math.prod(shape), settings.t_end).shortest_period
        steps = steps + 2 * np.pi / LONGEST_PHASE * settings.t_end / period.reshape(shape)
    return COUNTED_RUN + steps * leap + settings.t_end * pace * turnover


def _instants(model: Model, settings: RunSettings, values: Values) -> Array:
    series = {pulse.at for pulse in model.pulses if pulse.at}
    return np.asarray(sum(at.count(values, settings.t_end) for at in series))


def _renewal(seeding: Seeding) -> float:
    return AGENT_RENEWED if seeding.agents else AGENT_RESCALED


def _attempt(model: Model) -> float:
    read, switches = symbols_of(switch.chance for switch in model.switches), len(model.switches)
    sets_state = any(switch.sets_state for switch in model.switches)
    more = (SETTING_STATE + _noises(model, model.switches) + _tracking(model)) * sets_state
    more += _slow_calls(model, model.switches)
    if any(map(model.reads_masses, model.switches)) or ("v" in read and sets_state):
        return SCALAR_ATTEMPT + SCALAR_ATTEMPT_PER_SWITCH * switches + more
    return ATTEMPT + ATTEMPT_PER_SWITCH * switches + ATTEMPT_READING_STATE * ("v" in read) + more


def _meeting(model: Model) -> float:
    nonlinear = any(affine_form(state) is None for state in {r.state for r in model.meeting_rules})
    return (
        MEETING
        + _noises(model, model.meeting_rules)
        + CHECKS * (not model.burden_reads_states)
        + NONLINEAR_RULES * nonlinear
        + MEETING_BY_CHANCE * model.meets_by_chance
        + _tracking(model)
        + 2 * _slow_calls(model, model.meeting_rules)
    )


def _noises(model: Model, rules: tuple[Rule, ...]) -> float:
    read = symbols_of(rule.state for rule in rules)
    kinds = [law.kind for name, law in model.noise.items() if name in read]
    return sum(FAST_NOISE if kind in ("uniform", "constant") else SLOW_NOISE for kind in kinds)


def _slow_calls(model: Model, rules: tuple[Rule, ...]) -> float:
    parts = {part for rule in rules for e in (rule.chance, rule.state) for part in e.walk()}
    varying = (part for part in parts if not part.symbols <= model.parameters.keys())
    return SLOW_CALL * sum(part.op in SLOW_FUNCTIONS for part in varying)


def _tracking(model: Model) -> float:
    return TRACKING_MEANS * (not model.rule_symbols.isdisjoint(model.mean_symbols))


def point_seconds(sweep: Sweep) -> Array:
    """The seconds of one run at each point, in the sweep's shape."""
    if sweep.varies_agents:
        seconds = np.empty(sweep.point_count)
        for population in sweep.populations:
            seconds[population.points] = np.ravel(point_seconds(population.sweep))
        return seconds.reshape(sweep.shape)
    seconds = run_seconds(sweep.model, sweep.settings, sweep.mesh())
    if runs_in_lanes(sweep.model, sweep.settings):  # empty lanes cost as much as the others
        keys = np.stack(schedules(sweep.model, sweep.settings, sweep.mesh()), axis=-1)
        rows = keys.reshape(-1, keys.shape[-1])
        _, kinds, cells = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
        alike = (cells * (sweep.point_count / len(rows)))[kinds].reshape(keys.shape[:-1])
        seconds = seconds * np.ceil(alike / layout.WIDTH) * layout.WIDTH / alike
    return np.broadcast_to(seconds, sweep.shape)


def line_seconds(sweep: Sweep) -> Array:
    """The seconds of the threshold search on each line."""
    if sweep.threshold is None:
        return np.zeros(0)
    each = point_seconds(sweep) * priced_by_population(sweep, _runs_per_search)
    return np.ravel(each.mean(axis=list(sweep.dims).index(sweep.threshold.along)))


def priced_by_population(sweep: Sweep, price: Callable[[Sweep], float]) -> Array:
    """A price that is slow to find and depends on N, at each point, from a few populations."""
    populations = sweep.populations
    chosen = np.unique(np.linspace(0, len(populations) - 1, POPULATIONS_PRICED).round()).astype(int)
    prices = [price(populations[k].sweep) for k in chosen]
    found = np.empty(sweep.point_count)
    for k, population in enumerate(populations):
        found[population.points] = np.interp(k, chosen, prices)
    return found.reshape(sweep.shape)


def _runs_per_search(sweep: Sweep) -> float:
    """What a search costs, in the sweep's own runs."""
    assert sweep.threshold is not None
    along, tolerance = sweep.threshold.along, sweep.threshold.tolerance
    points = sweep.some_points(POINTS_PRICED)
    model, values, axis = sweep.model, sweep.columns_at(points), sweep.grid[along]
    probes = threshold_probes(model, sweep.settings, values, len(points), axis, tolerance)
    seconds = np.zeros(len(points))
    for settings, chosen in probes.plan(np.flatnonzero(probes.possible), 1):
        seconds[chosen] = run_seconds(model, settings, select(values, chosen))
    # After the scan of the axis, a search needs more runs the noisier they are.
    runs = min(len(axis), SCANNED) + (RUNS_AFTER_SCAN if model.states_matter else COUNTS_AFTER_SCAN)
    runs = min(runs, sweep.threshold.budget or runs)
    own = point_seconds(sweep).flat[points].sum()
    return runs * max(seconds.sum() / own, 1e-9)  # no shard is free


def disk_bytes(sweep: Sweep) -> float:
    """The stored runs and the dataset, which holds the grid's runs again, a little compressed."""
    extra = bool(sweep.follow_up) * FOLLOW_UP_SIZE * sweep.point_count
    return sweep.bytes_per_run * (1.8 * sweep.run_count + extra + THRESHOLD_SIZE * sweep.line_count)
