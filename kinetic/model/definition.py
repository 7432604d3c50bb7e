"""A parsed model."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from kinetic.inputs.entries import Place
from kinetic.model.digest import digest, extensions
from kinetic.model.expressions import (
    ONE,
    ZERO,
    Array,
    Expr,
    Mask,
    Values,
    number,
    sum_of,
    symbols_of,
)
from kinetic.model.intervals import Interval
from kinetic.model.laws import Law, constant_law
from kinetic.model.rule import MeetingSide, Rule, is_plain
from kinetic.model.statistics import mass_of, mean_of, spreads_among
from kinetic.model.syntax.schema import giving_way
from kinetic.model.transitions import TransitionTable, lower

# States are smaller in size than LARGEST_STATE, and those below SMALLEST_STATE become 0. Their
# squares then neither overflow nor become subnormal, which is slow on many processors.
SMALLEST_STATE = 1e-150
LARGEST_STATE = 1e140
FAR = 1e30  # stands in for the end of an unbounded law
# How far rounding may carry a probability, a sum of masses or a coefficient past its limit.
ROUNDING = 1e-12
NO_MASS = 1e-13  # a label that starts with no more is empty; one agent in 10¹² is not
DEFAULT_AGENTS = 10_000
INFINITY = number(np.inf)
STATE_ZERO = constant_law(ZERO)


@dataclass(frozen=True)
class Parameter:
    default: float
    min: float | None = None
    max: float | None = None
    description: str = ""


@dataclass(frozen=True)
class Domain:
    """The states that an agent may have, both ends included."""

    low: Expr = ZERO
    high: Expr = INFINITY

    def ends(self, values: Values, far: float = np.inf) -> Interval:
        """At the points of `values`, and no larger in size than `far`."""
        low, high = self.low.evaluate(values), self.high.evaluate(values)
        return np.maximum(low, -far), np.minimum(high, far)


FROM_ZERO_UP = Domain()


@dataclass(frozen=True)
class Initial:
    state: Law
    amount: Expr | None = ZERO  # None for the rest
    is_count: bool = False


@dataclass(frozen=True, eq=False)
class Model:
    """Labels are referred to by their position in `labels`.

    `switches`, `pulses` and `meetings` are the rules as written, for the digest and for the
    reference engine. All else reads `transitions`. `meetings` maps each side of a meeting to
    alternatives, of which the meeting's one draw picks one or none.
    """

    name: str
    text: str
    description: str
    labels: tuple[str, ...]
    parameters: dict[str, Parameter]  # sorted by name
    derived: frozenset[str]  # for messages; every use has been replaced by its expression
    domain: Domain
    switch_rate: Expr
    interaction_rate: Expr
    noise: dict[str, Law]  # sorted by name
    shared: frozenset[str]  # the noises with one draw for both partners
    switches: tuple[Rule, ...]  # in continuous time; sorted by source and target
    pulses: tuple[Rule, ...]  # the switches with `at`, sorted likewise
    meetings: dict[MeetingSide, tuple[Rule, ...]]  # sorted by key
    initial: tuple[Initial, ...]  # one for each label
    observables: dict[str, Expr]
    burden: Expr  # every statistic of an empty label is 0
    places: dict[str, Place]  # by key, as in "burden", "initial.LABEL" and "noise.NAME"
    warnings: tuple[str, ...] = ()
    has_regimes: bool = True  # False if it is not about eradication
    agents: int = DEFAULT_AGENTS  # turns initial counts into masses; see `for_agents`

    @property
    def defaults(self) -> dict[str, float]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    @cached_property
    def mass_symbols(self) -> list[str]:
        return [mass_of(label) for label in self.labels]

    @cached_property
    def mean_symbols(self) -> list[str]:
        return [mean_of(label) for label in self.labels]

    @cached_property
    def label_of_mass(self) -> dict[str, int]:
        """The label that each symbol such as `mass(I)` speaks of."""
        return {name: label for label, name in enumerate(self.mass_symbols)}

    @cached_property
    def label_of_mean(self) -> dict[str, int]:
        return {name: label for label, name in enumerate(self.mean_symbols)}

    @cached_property
    def transitions(self) -> TransitionTable:
        return lower(self)

    def switches_from(self, source: int) -> list[Rule]:
        """As written, for the reference engine."""
        return [switch for switch in self.switches if switch.source == source]

    @cached_property
    def has_rates(self) -> bool:
        return any(switch.is_rate for switch in self.switches)

    @cached_property
    def meets_by_chance(self) -> bool:
        return not all(map(is_plain, self.meetings.values()))

    @cached_property
    def chance_symbols(self) -> frozenset[str]:
        return symbols_of(row.chance for row in self.transitions)

    @cached_property
    def rule_symbols(self) -> frozenset[str]:
        return frozenset().union(*(row.symbols for row in self.transitions))

    @cached_property
    def moves_read_masses(self) -> bool:
        """Whether some change of label happens at a rate that depends on the other agents."""
        return any(move.reads_population for move in self.transitions.moves)

    @cached_property
    def chances_read_states(self) -> bool:
        return not self.chance_symbols.isdisjoint({"v", "v_star", *self.mean_symbols})

    @cached_property
    def burden_reads_spread(self) -> bool:
        return bool(spreads_among(self.burden.symbols))

    @property
    def plain_burden(self) -> Expr:
        """What the engines work out as they go. A spread is left to `engine/observer.py`."""
        return ZERO if self.burden_reads_spread else self.burden

    @cached_property
    def burden_reads_states(self) -> bool:
        return self.burden_reads_spread or not self.burden.symbols.isdisjoint(self.mean_symbols)

    @cached_property
    def burden_jumps(self) -> bool:
        """Whether a pulse that is repeated for ever changes it."""
        for pulse in self.transitions.pulses:
            masses = {self.mass_symbols[pulse.source], self.mass_symbols[pulse.target]}
            is_felt = self.burden_reads_states or not masses.isdisjoint(self.burden.symbols)
            if is_felt and pulse.instants.for_ever:
                return True
        return False

    @property
    def states_matter(self) -> bool:
        """To the labels or the burden."""
        return self.burden_reads_states or self.chances_read_states

    @cached_property
    def symbols(self) -> frozenset[str]:
        """All that a run reads."""
        laws = [law for name, law in self.noise.items() if name in self.rule_symbols]
        laws += [start.state for start in self.initial]
        others = [self.switch_rate, self.interaction_rate, self.burden, *self.observables.values()]
        others += [*self.start_masses, self.domain.low, self.domain.high]
        others += [argument for law in laws for argument in law.arguments]
        others += [time for pulse in self.transitions.pulses for time in pulse.instants.expressions]
        return self.rule_symbols | symbols_of(others)

    def free_name(self, name: str) -> str:
        """What a result is called, which gives way to the names that the model declares."""
        return giving_way(name, {*self.parameters, *self.observables})

    @property
    def has_counts(self) -> bool:
        """Whether its initial masses depend on the number of agents."""
        return any(start.is_count for start in self.initial)

    def for_agents(self, agents: int) -> "Model":
        """The model in a population of this size, which initial counts are shares of."""
        return _for_agents(self, agents) if self.has_counts and agents != self.agents else self

    @cached_property
    def start_masses(self) -> list[Expr]:
        """For each label, its share of the agents at the start."""
        given = {
            label: start.amount / number(self.agents) if start.is_count else start.amount
            for label, start in enumerate(self.initial)
            if start.amount is not None
        }
        rest = ONE - sum_of(given.values())
        return [given.get(label, rest) for label in range(len(self.labels))]

    def initial_masses(self, values: Values, count: int) -> Array:
        """[label, point]: `start_masses` at the `count` points of `values`."""
        masses = np.empty((len(self.labels), count))
        for label, mass in enumerate(self.start_masses):
            masses[label] = mass.evaluate(values)
        return masses

    def starts_loaded(self, values: Values, count: int) -> Mask:
        """[label, point]: its initial law gives states other than 0."""
        loaded = np.zeros((len(self.labels), count), bool)
        for label, start in enumerate(self.initial):
            if start.state != STATE_ZERO:
                low, high = start.state.support(values)
                loaded[label] = (low < -ROUNDING) | (high > 0)
        return loaded

    def noise_ranges(self, values: Values) -> dict[str, Interval]:
        """The lowest and highest value of each noise, at the points of `values`."""
        ranges = {}
        for name, law in self.noise.items():
            low, high = law.support(values)
            ranges[name] = np.maximum(low, -FAR), np.minimum(high, FAR)
        return ranges

    def ranges(self, values: Values, t_end: float, far: float) -> dict[str, Interval]:
        """Of all that a chance may read in a run up to `t_end`, at the points of `values`, with
        states no larger than `far`."""
        low, high = self.domain.ends(values, far)
        mean = np.minimum(low, 0), np.maximum(high, 0)  # that of an empty label is 0
        return {
            "t": (0, t_end),
            "v": (low, high),
            "v_star": (low, high),
            **dict.fromkeys(self.mean_symbols, mean),
            **dict.fromkeys(self.mass_symbols, (0, 1)),
        }

    @property
    def has_own_domain(self) -> bool:
        """Whether its states are anything but the numbers from zero up."""
        return self.domain != FROM_ZERO_UP

    @cached_property
    def extensions(self) -> dict[str, list]:
        """The keys beyond those of the paper's models that it uses; see `digest.py`."""
        return extensions(self)

    @cached_property
    def digest(self) -> str:
        """A hash of what the model does. The keys of stored runs depend on it."""
        return digest(self)


@lru_cache(maxsize=128)  # engines keep work for each Model object
def _for_agents(model: Model, agents: int) -> Model:
    return replace(model, agents=agents)
