"""Which labels carry a burden of masses, and models that start with only a few such agents.

All of this reads which switches can happen and on what time scale. None of it predicts a rate.
"""

from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from kinetic.model.definition import Model, Switch
from kinetic.model.expressions import ONE, ZERO, Expr, Values, number

Labels = tuple[int, ...]
SOME_STATES = np.array([1e-3, 0.3, 1.0, 3.0, 1e3])


@dataclass(frozen=True)
class Carriers:
    """The labels that must all be empty for the burden to stay at zero."""

    model: Model
    labels: Labels
    background: tuple[Switch, ...]  # the switches that go on without any carrier
    through_states: bool  # the states pass the burden on, so they must start small too
    t_end: float

    @property
    def seasonal(self) -> bool:
        return any("t" in switch.probability.symbols for switch in self.model.switches)

    @property
    def recycled(self) -> bool:
        """Whether all who stop carrying can start again at once, as in SIS and unlike in SIR."""
        exits = {s.target for s in self.model.switches if s.source in self.labels}
        return exits <= {*self.labels, *(k for label in self.labels for k in self.homes(label))}

    def homes(self, label: int) -> list[int]:
        """The nearest labels upstream that carry nothing; all of those, if none is upstream."""
        upstream = {label}
        for _ in self.labels:
            upstream |= {s.source for s in self.model.switches if s.target in upstream}
            if homes := upstream.difference(self.labels):
                return sorted(homes)
        return [k for k in range(len(self.model.labels)) if k not in self.labels]

    def typical(self, switches: list[Switch]) -> Expr:
        """The switches' joint probability while carriers are rare, good for a time scale."""
        share = number(1 / (len(self.model.labels) - len(self.labels)))
        stand_ins = {"v": ZERO if self.through_states else ONE, "t": ZERO}
        for label, name in enumerate(self.model.mass_symbols):
            stand_ins[name] = ZERO if label in self.labels else share
        return _total([switch.probability.substitute(stand_ins) for switch in switches])

    def generation(self, point: Values) -> float:
        """The longest mean stay in a carrier label."""
        return max(self._time(self.model.switches_from(label), point) for label in self.labels)

    def settling_time(self, point: Values) -> float:
        """How long the other labels take to find their balance, as when vaccination sets in."""
        times = [
            self._time([s for s in self.background if {s.source, s.target} == pair], point)
            for pair in ({s.source, s.target} for s in self.background)
        ]
        return min(7 * max(times, default=0), self.t_end)

    def _time(self, switches: list[Switch], point: Values) -> float:
        rate = float((self.model.switch_rate * self.typical(switches)).evaluate(point))
        return 1 / rate if rate * self.t_end > 1 else self.t_end


def find_carriers(model: Model, line: Values, t_end: float) -> Carriers | None:
    """The carriers at all points of `line`, or None if no population stays free of the burden."""
    reads_mass = {
        s.source for s in model.switches if not s.probability.symbols.isdisjoint(model.mass_symbols)
    }
    masses = [float(np.mean(start.mass.evaluate(line))) for start in model.initial]
    # Where either could be emptied, keep those who catch the burden, not those who pass it on.
    order = sorted(range(len(masses)), key=lambda k: (k not in reads_mass, -masses[k]))
    for through_states in (False, True):
        values: dict[str, Any] = {
            name: np.reshape(value, (-1, 1, 1)) for name, value in line.items()
        }
        values["v"] = np.zeros((1, 1)) if through_states else SOME_STATES[:, None]
        values["t"] = np.linspace(0, t_end, 24)
        values |= dict.fromkeys(model.mean_symbols, np.float64(not through_states))
        free: set[int] = set()
        for label in order:
            reached, _ = _spread(model, free | {label}, values)
            burden = model.burden.evaluate({**values, **_masses(model, reached)})
            if not np.any(np.abs(burden) > 1e-12):
                free = reached
        # Emptying a crowded label along with the carriers would leave nobody to invade.
        lost = [k for k in order if k not in free]
        catching = any(s.source in free and s.target in lost for s in model.switches)
        if free and lost and (catching or through_states):
            carriers = Carriers(model, tuple(sorted(lost)), (), through_states, t_end)
            occupied = {k for k in free if masses[k] > 0}
            occupied.update(*(carriers.homes(k) for k in lost if masses[k] > 0))
            return replace(carriers, background=_spread(model, occupied, values)[1])
    return None


@lru_cache(maxsize=256)
def seeded(carriers: Carriers, seed: float, wait: float) -> Model:
    """The model with carriers of mass `seed`, who do nothing before the time `wait`."""
    model = carriers.model
    given = [start.mass for start in model.initial]
    masses = list(given)
    for label in carriers.labels:  # the model's own first carriers go back where they came from
        homes = carriers.homes(label)
        weights = [given[home] + number(1e-12) for home in homes]
        for home, weight in zip(homes, weights, strict=True):
            masses[home] += given[label] * (weight / _total(weights))
    masses = [mass * number(1 - seed) for mass in masses]

    # At the crossing, the stages of an illness are filled in proportion to the stay in each.
    stays = [
        ONE / Expr("max", (carriers.typical(model.switches_from(label)), number(1e-3)))
        for label in carriers.labels
    ]
    for label, stay in zip(carriers.labels, stays, strict=True):
        masses[label] = number(seed) * (stay / _total(stays))

    scale = seed if carriers.through_states else 1.0
    initial = tuple(
        replace(start, mass=mass, scale=scale)
        for start, mass in zip(model.initial, masses, strict=True)
    )
    waiting = Expr("<", (Expr("symbol", name="t"), number(wait)))
    switches = tuple(
        replace(s, probability=Expr("if", (waiting, ZERO, s.probability)))
        if wait and not {s.source, s.target}.isdisjoint(carriers.labels)
        else s
        for s in model.switches
    )
    return replace(model, initial=initial, switches=switches)


def _spread(model: Model, labels: set[int], values: Values) -> tuple[set[int], tuple[Switch, ...]]:
    """The labels that fill up when `labels` have agents, and the switches that then happen."""
    while True:
        present = {**values, **_masses(model, labels)}
        active = tuple(
            s
            for s in model.switches
            if s.source in labels and np.any(s.probability.evaluate(present) > 1e-12)
        )
        reached = labels | {s.target for s in active}
        if reached == labels:
            return labels, active
        labels = reached


def _masses(model: Model, labels: set[int]) -> dict[str, float]:
    return {name: (k in labels) / len(labels) for k, name in enumerate(model.mass_symbols)}


def _total(terms: list[Expr]) -> Expr:
    return reduce(Expr.__add__, terms, ZERO)
