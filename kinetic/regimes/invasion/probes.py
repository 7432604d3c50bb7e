"""Measuring how fast a very small burden grows: which runs to make, and how to read them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Protocol

import numpy as np

from kinetic import limits
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values
from kinetic.regimes.invasion.rates import BLOCKS, DROPPED, block_rates
from kinetic.regimes.invasion.seeding import Carriers, find_carriers, seeded

Run = tuple[Model, RunSettings]
MANY_AGENTS = 30


class Invasion(Protocol):
    """A way to measure the invasion rate. `stretch` (1, 2, 4, ...) lengthens its runs."""

    runs: int  # in one measurement
    toll: float  # a lengthened run counts as `stretch` to this power

    def plan(self, point: Values, stretch: int) -> list[Run]: ...

    def read(self, plan: list[Run], records: Sequence[np.void]) -> Array | None:
        """A measurement as `rates` describes it, or None if the runs hold none."""

    def allowance(self, point: Values) -> float:
        """The error of the method itself, which no number of runs removes."""


def choose_invasion(model: Model, settings: RunSettings, line: Values) -> Invasion | None:
    """The way that suits the model at all points of `line`; None if its burden cannot vanish."""
    masses = dict.fromkeys(model.mass_symbols, 1 / len(model.labels))
    stateless = {**line, **masses, **dict.fromkeys(model.mean_symbols, 0.0)}
    if model.burden_reads_states and not np.any(model.burden.evaluate(stateless)):
        return SmallStates(model, settings, line)
    carriers = find_carriers(model, line, settings.t_end)
    return FewCarriers(settings, carriers) if carriers else None


class SmallStates:
    """For a burden of states: one run from states so small that the rules are linear in them."""

    runs, toll = 1, 1.0
    SAMPLES = 4 * BLOCKS + 1

    def __init__(self, model: Model, settings: RunSettings, line: Values) -> None:
        # The smaller the start, the more room for a transient. But rounding turns a rule such as
        # 1 − exp(−v) into 0 below 1e-16.
        if _survives_rounding(model, line):
            scale, self.floor, ceiling, self.stillness = 1e-60, 1e-130, 1e-9, 1e-10
        else:
            scale, self.floor, ceiling, self.stillness = 1e-9, 1e-13, 1e-4, 1e-5
        self.model = _scaled(model, scale)
        t_end = _whole_steps(settings.t_end, self.SAMPLES - 1, settings.dt)
        self.settings = replace(
            settings, t_end=t_end, samples=self.SAMPLES, ceiling=ceiling, bins=()
        )
        self.parts = [
            k for k, name in enumerate(model.mean_symbols) if name in model.burden.symbols
        ]

    def plan(self, point: Values, stretch: int) -> list[Run]:
        return [(self.model, replace(self.settings, t_end=self.settings.t_end * stretch))]

    def allowance(self, point: Values) -> float:
        return self.stillness / self.settings.t_end

    def read(self, plan: list[Run], records: Sequence[np.void]) -> Array | None:
        (record,) = records
        burden = record["burden"]
        visible = np.flatnonzero(burden > self.floor)
        blew_up = np.any(burden > self.settings.ceiling)
        if not len(visible) or (np.isnan(burden[-1]) and not blew_up):
            return None
        last = max(visible[-1], 1)
        logs = np.log(np.fmax(burden, self.floor))
        fitted = logs[self.SAMPLES * DROPPED // BLOCKS :]
        if last == self.SAMPLES - 1 and np.ptp(fitted) < self.stillness:
            return np.zeros((1 + len(self.parts), BLOCKS))

        means, variances = np.nan_to_num(record["state_mean"]), record["state_variance"]
        loads = record["mass"] * means
        squares = np.nansum(record["mass"] * (variances + means**2), axis=1)
        many = self.settings.agents * loads.sum(axis=1) ** 2 > MANY_AGENTS * squares
        # Once a few agents hold what is left, it collapses at a rate that says nothing. Only a
        # decay is cut short for that: to cut runs near the crossing would select among them.
        crowded = np.flatnonzero(many[: last + 1]).max(initial=0)
        if crowded >= BLOCKS and logs[last] + 7 < logs[crowded] < logs[crowded // 4] - 7:
            last = crowded

        parts = loads[: last + 1, self.parts].T
        present = np.all(parts[:, 1:] > 0, axis=1, keepdims=True)
        leads = np.where(present, np.log(np.fmax(parts, 1e-300)) - logs[: last + 1], 0)
        duration = last * plan[0][1].interval
        return block_rates(np.vstack([logs[: last + 1], leads]), duration)


class FewCarriers:
    """For a burden of masses: two short runs from a small seed of carriers and a larger one.

    Carriers slow their own spread in proportion to their mass, so the rate is extrapolated to a
    seed of nothing. That limit does not depend on N, and the runs take many agents, so that even
    the small seed has too many carriers to die out by chance.
    """

    runs, toll = 2, 0.5  # these start so short that lengthening is no exception
    ATTEMPTS = 2**23  # switch attempts in a run, within these bounds on the agents:
    FEWEST_AGENTS, MOST_AGENTS = 2**18, 2**22
    SMALLEST_SEED, LARGEST_SEED = 2.0**-11, 2.0**-7
    RATIO = 4  # of the two seeds
    RESIDUE = 4e-4  # what the extrapolation may leave, in growth a generation

    def __init__(self, settings: RunSettings, carriers: Carriers) -> None:
        self.settings, self.carriers = settings, carriers

    def plan(self, point: Values, stretch: int) -> list[Run]:
        settings, carriers = self.settings, self.carriers
        generation, settling = carriers.generation(point), carriers.settling_time(point)
        span = _power_of_two(max(generation * min(len(carriers.labels), 2), settling / 4))
        span = _whole_steps(settings.t_end if carriers.seasonal else span, BLOCKS, settings.dt)
        waits = math.ceil(settling / span)
        agents = self.FEWEST_AGENTS
        if not settings.dt:  # Algorithm 1 pays for every agent in every step
            attempts = float(carriers.model.switch_rate.evaluate(point)) * span * (1 + waits)
            affordable = int(_power_of_two(self.ATTEMPTS / max(attempts, 1)))
            agents = min(max(affordable, agents), self.MOST_AGENTS)
        span *= stretch
        seed = self._seed(0.6 * span / generation)
        short = replace(
            settings,
            t_end=span * (1 + waits),
            samples=BLOCKS * (1 + waits) + 1,
            ceiling=limits.CEILING,
            bins=(),
        )
        return [
            (seeded(carriers, seed * k, span * waits), replace(short, agents=agents // k))
            for k in (1, self.RATIO)
        ]

    def _seed(self, age: float) -> float:
        """The largest seed whose second-order depletion is within RESIDUE at `age` generations."""
        depletion = age if self.carriers.recycled else age + age**2 + age**3 / 6
        seed = math.sqrt(self.RESIDUE / (self.RATIO * depletion))
        return min(max(2.0 ** math.floor(math.log2(seed)), self.SMALLEST_SEED), self.LARGEST_SEED)

    def allowance(self, point: Values) -> float:
        return self.RESIDUE / self.carriers.generation(point)

    def read(self, plan: list[Run], records: Sequence[np.void]) -> Array | None:
        settings = plan[0][1]
        small, large = (r["mass"][-BLOCKS - 1 :, self.carriers.labels] for r in records)
        if np.isnan(small).any() or np.isnan(large).any():
            return None
        # Far from the crossing the seed soon stops being small, or dies out. The sign is plain.
        total, one = small.sum(axis=1), 1 / settings.agents
        gone = np.flatnonzero(((total > 4 * total[0]) | (total < MANY_AGENTS * one))[1:])
        if len(gone):
            last = gone[0] + 1
            return _growth(small[: last + 1], one, last * settings.interval)
        span = BLOCKS * settings.interval
        rates = _growth(small, one, span), _growth(large, one * self.RATIO, span)
        return (self.RATIO * rates[0] - rates[1]) / (self.RATIO - 1)


def _growth(masses: Array, one_agent: float, duration: float) -> Array:
    """The block rates of the carriers, from their masses by time and label."""
    total = np.log(np.maximum(masses.sum(axis=1), one_agent / 2))
    parts = np.where(masses.min(axis=0) > 0, np.log(np.maximum(masses, one_agent)), total[:, None])
    rates = block_rates(np.vstack([total, parts.T - total]), duration)
    # The logarithm of a count falls behind that of its mean by half its variance.
    rates[0] += np.var(np.diff(rates[0, DROPPED:])) / 4 * duration / BLOCKS
    return rates


def _power_of_two(value: float) -> float:
    """Few distinct run lengths mean few folders of stored runs."""
    return 2.0 ** round(math.log2(value))


def _whole_steps(span: float, intervals: int, dt: float | None) -> float:
    """Algorithm 1 would shorten its step to fit between samples, and the rate depends on it."""
    return math.ceil(span / intervals / dt) * dt * intervals if dt else span


@lru_cache(maxsize=128)
def _scaled(model: Model, scale: float) -> Model:
    return replace(model, initial=tuple(replace(start, scale=scale) for start in model.initial))


def _survives_rounding(model: Model, line: Values) -> bool:
    """Whether every rule has the same slopes at states of 1e-60 as at 1e-8."""
    values = {**line, **dict.fromkeys(model.noise, 0.1)}
    for rule in model.rules.values():
        for own, other in ((1, 0), (0, 1), (1, 2)):
            tiny, small = (
                rule.state.evaluate(values | {"v": own * size, "v_star": other * size}) / size
                for size in (1e-60, 1e-8)
            )
            # An infinite slope, as of a source or a square root, is not rounding's doing.
            if np.any((np.abs(tiny) < 1e6) & ~np.isclose(tiny, small, rtol=1e-5, atol=1e-6)):
                return False
    return True
