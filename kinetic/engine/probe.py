"""A probe: a run that follows a very small burden, and keeps it small.

After each sample the burden is brought back to its first size, and the factor is noted. So it can
neither die out by chance nor act back on the others, however long they take to settle.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np

from kinetic.engine.events.engine import EventEngine
from kinetic.engine.faults import Fault
from kinetic.engine.nanbu import NanbuEngine
from kinetic.engine.population import Labels, Populations
from kinetic.engine.seeding import healthy_masses, seed_masses
from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.reachability import reachable
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Mask, Values

TINY_LOAD = 1e-11  # rules are linear here, and rounding has not yet turned 1 − exp(−v) into 0
WIPED_OUT = 1e-30  # stands in for the factor by which tiny loads fell, if none is left
FAINT = 1e-3  # of the fullest load; fainter ones are merged, or they would crowd out the rest
Course = Iterator[tuple[float, np.ndarray]]  # at each sample, the factor and the sizes by label


class ParticleProbe:
    def __init__(
        self,
        engine_type: type[EventEngine | NanbuEngine],
        model: Model,
        settings: RunSettings,
        values: Values,
        runs: int,
    ) -> None:
        assert settings.probe is not None
        self.seeding, plain = settings.probe, replace(settings, probe=None)
        self.engine = engine_type(model, plain, values, runs)
        self.measured, self.unused = (np.empty((), plain.record_type(model)) for _ in "ab")
        numbers = np.arange(len(model.labels))
        self.carrying = np.isin(numbers, self.seeding.carriers)
        self.loaded = np.isin(numbers, self.seeding.loaded)

        masses = healthy_masses(model, self.seeding.carriers, self.seeding.moved, values, runs)
        self.healthy = Populations(model, settings.agents, values, masses)
        if self.seeding.agents:
            seed = seed_masses(model, self.seeding, values, runs)
            self.seeds = Populations(model, self.seeding.agents, values, seed)
            harmless = model.starts_loaded(values, runs) & ~self.loaded[:, None]
            alone = reachable(model, values, masses > 0, harmless & (masses > 0))
            self.moves = np.vstack([alone.moves, alone.loaded]).max(axis=0)

    def run(self, run: int, rng: np.random.Generator, record: np.ndarray) -> None:
        course = self._few_carriers if self.seeding.agents else self._tiny_loads
        growth = 0.0
        for sample, (factor, sizes) in enumerate(course(run, *self.healthy.draw(run, rng), rng)):
            growth += math.log(factor)
            record["growth"][sample] = growth
            record["shares"][sample] = sizes / (sizes.sum() or 1)
        record["mass"] = self.measured["mass"]

    def _tiny_loads(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator
    ) -> Course:
        watched, measured = self.carrying | self.loaded, self.measured
        for sample, _ in enumerate(self.engine.stages(run, labels, states, rng, measured)):
            loads = np.fmax(measured["mass"][sample] * measured["state_mean"][sample], 0) * watched
            chosen = True if watched.all() else watched[labels]
            if factor := loads.sum() / TINY_LOAD:
                np.multiply(states, 1 / factor, out=states, where=chosen)
            else:
                np.copyto(states, TINY_LOAD, where=chosen)
            yield factor or WIPED_OUT, loads

    def _few_carriers(
        self, run: int, labels: Labels, states: Array, rng: np.random.Generator
    ) -> Course:
        """The others are renewed from a twin run with no burden, so that none is used up."""
        size = self.seeding.agents
        states[self.loaded[labels]] = 0
        twin = labels.copy(), states.copy()
        twin_stages = (
            self.engine.stages(run, *twin, rng, self.unused) if self.moves[run] else repeat(None)
        )
        seed = self.seeds.draw(run, rng)
        fullest = seed[1].max()
        stages = zip(
            self.engine.stages(run, labels, states, rng, self.measured), twin_stages, strict=False
        )
        for _ in stages:
            if self._carries(*twin).any():
                raise Fault("the burden appears by itself")
            found = np.flatnonzero(self._carries(labels, states))
            faintest = FAINT * (fullest := states[found].max(initial=fullest))
            # A faint load is kept in proportion to its size, and raised to make up for the rest.
            least = np.where(self.loaded[labels[found]], faintest, -np.inf)
            keep = states[found] >= least * rng.random(len(found))
            if keep.any():
                seed = labels[found][keep], np.maximum(states[found], least)[keep]
            yield max(keep.sum(), 0.5) / size, np.bincount(seed[0], minlength=len(self.loaded))
            labels[:], states[:] = twin
            places = rng.choice(len(labels), size, replace=False)
            copies = ((np.arange(size) + rng.random()) * (len(seed[0]) / size)).astype(int)
            labels[places], states[places] = seed[0][copies], seed[1][copies]

    def _carries(self, labels: Labels, states: Array) -> Mask:
        return self.carrying.take(labels) | (self.loaded.take(labels) & (states > 0))
