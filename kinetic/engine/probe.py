"""A probe with particles: a run that follows a very small burden, its seed, and keeps it small.

After each sample the seed is brought back to its first size, and the factor is noted. So it can
neither die out by chance nor act back on the other agents, however long they take to settle. The
seed is one of two kinds, and `regimes/invasion/probes.py` chooses which.

- Tiny loads: every agent may have a load, and all loads are scaled.
- A few carriers: they are copied or dropped whole, and only the loads of reservoirs are scaled.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from kinetic.engine.events.engine import EventEngine
from kinetic.engine.faults import Fault
from kinetic.engine.nanbu import NanbuEngine
from kinetic.engine.population import Labels, Populations
from kinetic.engine.seeding import healthy_masses, seed_masses
from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.reachability import reachable
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values

TINY_LOAD = 1e-11  # rules are linear here, and rounding has not yet turned 1 − exp(−v) into 0
WIPED_OUT = 1e-30  # stands in for the factor by which tiny loads fell, if none is left
FEWEST_CARRIERS = 0.5  # stands in for their number, if none is left
FAINT = 1e-3  # a share of the fullest load; fainter ones are merged, or would crowd out the rest
# The mean state at which a reservoir counts as a whole seed, unless the domain ends sooner. It is
# so high that the carriers set the seed's size, except where a reservoir outlasts them.
FULL_RESERVOIR = 1e6


class Agents(NamedTuple):
    labels: Labels
    states: Array


class Step(NamedTuple):
    """What became of the seed between two samples."""

    factor: float  # by which it grew
    sizes: np.ndarray  # [label]: its parts


class ParticleProbe:
    """Makes the probes of a batch, one at a time. `values` has an entry for each of the `runs`."""

    def __init__(
        self,
        engine_type: type[EventEngine | NanbuEngine],
        model: Model,
        settings: RunSettings,
        values: Values,
        runs: int,
    ) -> None:
        assert settings.probe is not None
        self.seeding = seeding = settings.probe
        plain = replace(settings, probe=None)
        self.engine = engine_type(model, plain, values, runs)
        self.record = np.empty((), plain.record_type(model))
        self.record_of_twin = np.empty_like(self.record)

        labels = np.arange(len(model.labels))
        self.is_carrier = np.isin(labels, seeding.carriers)
        self.is_loaded = np.isin(labels, seeding.loaded)
        self.is_reservoir = np.isin(labels, seeding.reservoirs)
        # Such a reservoir may be a handful of agents, so no carrier may take the place of one.
        self.is_fixed = self.is_reservoir & ~np.isin(labels, model.transitions.move_sources)
        self.highest_state = np.broadcast_to(model.domain.ends(values)[1], runs)

        masses = healthy_masses(model, seeding.carriers, seeding.moved, values, runs)
        self.healthy = Populations(model, settings.agents, values, masses)
        if not seeding.has_tiny_loads:
            first_carriers = seed_masses(model, seeding, values, runs)
            self.seeds = Populations(model, seeding.agents, values, first_carriers)
            has_harmless_states = model.starts_loaded(values, runs) & ~self.is_loaded[:, None]
            alone = reachable(model, values, masses > 0, has_harmless_states & (masses > 0))
            self.healthy_agents_change = np.vstack([alone.moves, alone.loaded]).max(axis=0)

    def run(self, run: int, rng: np.random.Generator, record: np.ndarray) -> None:
        """Make the probe number `run` with the generator `rng`, and fill in its `record`."""
        follow = self._follow_tiny_loads if self.seeding.has_tiny_loads else self._follow_carriers
        agents = Agents(*self.healthy.draw(run, rng))
        log_size = 0.0
        for sample, step in enumerate(follow(run, agents, rng)):
            log_size += math.log(step.factor)
            record["growth"][sample] = log_size
            record["shares"][sample] = step.sizes / (step.sizes.sum() or 1)
        record["mass"] = self.record["mass"]

    def _follow_tiny_loads(
        self, run: int, agents: Agents, rng: np.random.Generator
    ) -> Iterator[Step]:
        is_watched = self.is_carrier | self.is_loaded
        for sample, _ in enumerate(self.engine.stages(run, *agents, rng, self.record)):
            loads = self.record["mass"][sample] * self.record["state_mean"][sample]
            loads = np.fmax(loads, 0) * is_watched  # fmax turns the NaN of an empty label into 0
            watched = True if is_watched.all() else is_watched[agents.labels]
            if factor := loads.sum() / TINY_LOAD:
                np.multiply(agents.states, 1 / factor, out=agents.states, where=watched)
            else:
                np.copyto(agents.states, TINY_LOAD, where=watched)
            yield Step(factor or WIPED_OUT, loads)

    def _follow_carriers(
        self, run: int, agents: Agents, rng: np.random.Generator
    ) -> Iterator[Step]:
        """The other agents are renewed from a twin run with no burden, so that none is used up."""
        size = self.seeding.agents
        agents.states[self.is_loaded[agents.labels]] = 0
        twin = Agents(agents.labels.copy(), agents.states.copy())
        twin_stages: Iterator[None] = repeat(None)
        if self.healthy_agents_change[run]:
            twin_stages = self.engine.stages(run, *twin, rng, self.record_of_twin)
        seed = Agents(*self.seeds.draw(run, rng))
        fullest = seed.states.max()

        stages = self.engine.stages(run, *agents, rng, self.record)
        for sample, _ in enumerate(zip(stages, twin_stages, strict=False)):
            if self.healthy_agents_change[run] and self._twin_has_a_burden(sample):
                raise Fault("the burden appears by itself")

            # Measure the seed.
            carriers = self._counted_carriers(agents)
            fullest = carriers.states.max(initial=fullest)
            carriers = self._merge_faint_loads(carriers, FAINT * fullest, rng)
            if len(carriers.labels):  # otherwise the probe goes on from the seed that it last had
                seed = carriers
            heads = max(len(carriers.labels), FEWEST_CARRIERS)
            stored = {
                label: agents.states[agents.labels == label] for label in self.seeding.reservoirs
            }
            in_reservoirs = self._worth_in_carriers(stored, run)
            total = heads + in_reservoirs.sum()
            factor = total / size
            yield Step(
                factor, np.bincount(seed.labels, minlength=len(in_reservoirs)) + in_reservoirs
            )

            # Put it among the twin's agents, at its first size.
            agents.labels[:], agents.states[:] = twin
            self._place_copies(seed, round(size * heads / total), agents, rng)
            for label, loads in stored.items():
                members = np.flatnonzero(agents.labels == label)
                scaled = np.minimum(loads / factor, self.highest_state[run])
                agents.states[members] = np.resize(rng.permutation(scaled), len(members))

    def _twin_has_a_burden(self, sample: int) -> bool:
        has_carriers = self.record_of_twin["mass"][sample, self.is_carrier] > 0
        has_loads = self.record_of_twin["state_mean"][sample, self.is_loaded] > 0
        return bool(has_carriers.any() or has_loads.any())

    def _counted_carriers(self, agents: Agents) -> Agents:
        # Label by label, because comparing all agents with a number is far faster than a lookup.
        is_counted = np.zeros(len(agents.labels), bool)
        for label in self.seeding.carriers:
            is_counted |= agents.labels == label
        for label in set(self.seeding.loaded) - set(self.seeding.reservoirs):
            is_counted |= (agents.labels == label) & (agents.states > 0)
        found = np.flatnonzero(is_counted)
        return Agents(agents.labels[found], agents.states[found])

    def _merge_faint_loads(
        self, carriers: Agents, faintest: float, rng: np.random.Generator
    ) -> Agents:
        """A faint load is kept with a chance in proportion to it, and raised to make up."""
        least = np.where(self.is_loaded[carriers.labels], faintest, -np.inf)
        is_kept = carriers.states >= least * rng.random(len(least))
        return Agents(carriers.labels[is_kept], np.maximum(carriers.states, least)[is_kept])

    def _worth_in_carriers(self, stored: dict[int, Array], run: int) -> Array:
        """[label]: how much the loads that are `stored` in reservoirs add to the seed's size."""
        full = min(self.highest_state[run], FULL_RESERVOIR)
        worth = np.zeros(len(self.is_reservoir))
        for label, loads in stored.items():
            if len(loads):
                worth[label] = self.seeding.agents * loads.mean() / full
        return worth

    def _place_copies(
        self, seed: Agents, count: int, agents: Agents, rng: np.random.Generator
    ) -> None:
        """Replace `count` random agents with evenly spaced picks from the `seed`."""
        if self.is_fixed.any():
            places = rng.choice(np.flatnonzero(~self.is_fixed[agents.labels]), count, replace=False)
        else:
            places = rng.choice(len(agents.labels), count, replace=False)
        spacing = len(seed.labels) / max(count, 1)
        picks = ((np.arange(count) + rng.random()) * spacing).astype(int)
        agents.labels[places] = seed.labels[picks]
        agents.states[places] = seed.states[picks]
