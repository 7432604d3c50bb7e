"""Writes the kernel that makes WIDTH runs of a model side by side.

The same agent may have another label in each lane, so no lane can branch. Every lane works out
every rule, and `select` keeps the result of the one that applies to it.
"""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.agent_program import AgentProgram, agent_program
from kinetic.engine.codegen.agent_rules import FACTORS, AgentRules
from kinetic.engine.codegen.emitter import Emitter, shared_symbols
from kinetic.engine.codegen.noise import NoiseBuffer
from kinetic.engine.codegen.source import block, function_source
from kinetic.engine.codegen.templates import FAST_TEMPLATES
from kinetic.model.definition import Model
from kinetic.model.expressions import ONE, ZERO, Expr, sum_of
from kinetic.model.rule import ROLES, is_plain
from kinetic.model.transitions import Rows

IMPORTS = "from kinetic.engine.codegen.vectors import lane_abs, lane_floor, lane_sqrt, splat\n"
LANE_TEMPLATES = FAST_TEMPLATES | {
    "abs": "lane_abs({0})",
    "sqrt": "lane_sqrt({0})",
    "floor": "lane_floor({0})",
    "%": "{0} - {1} * lane_floor({0} / {1})",
}
NO_LANE = "splat(0) != 0"  # a mask that is false in every lane


class Agent(NamedTuple):
    """The source of an agent's label and state."""

    label: str
    state: str


def generate(model: Model) -> AgentProgram:
    rules = AgentRules(model)
    meet = _meet_function(rules)
    functions = [IMPORTS, *_switch_functions(rules), meet, _recount_function(rules)]
    return agent_program(rules, functions, ["lanes/blocks.py", "lanes/samples.py"], layout.WIDTH)


def _symbols(model: Model, noise: NoiseBuffer, role: int) -> dict[str, str]:
    """The time and the draws are the same in all lanes, so they are spread over a vector."""
    draws = {draw: f"splat({source})" for draw, source in noise.symbols(role).items()}
    own = {"v": f"v{role}", "v_star": f"v{1 - role}", "t": "splat(t)"}
    return shared_symbols(model) | draws | own


def _select(body: Emitter, mask: str, new: str, old: str) -> str:
    """`new` in the lanes of the `mask`, and `old` in the others."""
    return new if new == old else body.assign(f"select({mask}, {new}, {old})")


def _select_agent(body: Emitter, mask: str, new: Agent, old: Agent) -> Agent:
    label = _select(body, mask, new.label, old.label)
    return Agent(label, _select(body, mask, new.state, old.state))


def _switch_functions(rules: AgentRules) -> list[str]:
    symbols = _symbols(rules.model, rules.switch_noise, role=0)
    early = {part: f"early[{k}]" for k, part in enumerate(_slow_parts(rules))}
    ahead = Emitter(rules.constants, symbols, LANE_TEMPLATES)
    stores = [f"{place} = {ahead.emit(part)}" for part, place in early.items()]

    body = Emitter(rules.constants, symbols, LANE_TEMPLATES)
    body.precomputed = early
    results = _emit_attempt(body, rules)
    return [
        f"EARLY = {len(early)}\n",
        function_source("look_ahead(early, v0, t, c)", "The slow parts.", ahead.lines + stores),
        function_source(
            "attempt(label, v0, t, u, early, noise, census, c)",
            "The new label and state, the outcome, and the lanes with invalid chances.",
            [*body.lines, f"return {', '.join(results)}"],
        ),
    ]


def _emit_attempt(body: Emitter, rules: AgentRules) -> Iterable[str]:
    draw = body.assign(f"c[{layout.BOUND}] * u")
    invalid = body.assign(NO_LANE)
    label, state, outcome = "label", "v0", "label"  # if nothing happens
    for source in range(len(rules.model.labels)):
        switches = rules.table.switches_from(source)
        if not switches:
            continue
        has_label = body.assign(f"label == {source}")
        sums = body.running_sums(switch.weight for switch in switches)
        targets = [f"splat({switch.target})" for switch in switches]
        states = [body.emit(rules.switch_noise.in_terms_of_draws(s.state)) for s in switches]
        outcomes = [f"splat({rules.outcome_of(switch)})" for switch in switches]
        label = _select(body, has_label, body.pick(draw, sums, targets, "label"), label)
        state = _select(body, has_label, body.pick(draw, sums, states, "v0"), state)
        outcome = _select(body, has_label, body.pick(draw, sums, outcomes, "label"), outcome)
        invalid = body.assign(f"{invalid} | {has_label} & ~{body.are_valid(switches)}")
    return label, state, outcome, invalid


def _slow_parts(rules: AgentRules) -> list[Expr]:
    """The exponentials in the chances that no switch can change. In a short loop of their own,
    the processor overlaps those of several attempts."""
    unchanged = {"t", *rules.model.parameters}
    if not rules.state_setters:
        unchanged.add("v")
    parts = dict.fromkeys(part for switch in rules.table.switches for part in switch.chance.walk())
    return [
        part
        for part in parts
        if part.op in ("exp", "tanh")
        and part.symbols <= unchanged
        and not rules.constants.is_constant(part)
    ]


def _meet_function(rules: AgentRules) -> str:
    lines = _meeting_lines(rules, noisy=False)
    if rules.meeting_noise.rows:
        lines = block("if noisy", _meeting_lines(rules, noisy=True)) + lines
    return function_source(
        "meet(label0, label1, v0, v1, t, u, noise, noisy, census, c)",
        "Both agents' new labels and states, and the lanes with invalid probabilities.",
        lines,
    )


def _meeting_lines(rules: AgentRules, noisy: bool) -> list[str]:
    body = Emitter(rules.constants, {}, LANE_TEMPLATES)
    invalid = body.assign(NO_LANE)
    agents = [Agent(f"label{role}", f"v{role}") for role in ROLES]
    for own, role in product(range(len(rules.model.labels)), ROLES):
        body.symbols = _symbols(rules.model, rules.meeting_noise, role)
        has_label = body.assign(f"label{role} == {own}")
        cases: list[Agent] = []  # the last covers all the partners so far
        for alternatives, partners in _partners_by_alternatives(rules, own, role):
            meets = body.assign(" | ".join(f"(label{1 - role} == {label})" for label in partners))
            new = _emit_alternatives(body, rules, alternatives, role, noisy)
            cases.append(_select_agent(body, meets, new, cases[-1]) if cases else new)
            if alternatives and not is_plain(alternatives):
                valid = body.are_valid(alternatives)
                invalid = body.assign(f"{invalid} | {has_label} & {meets} & ~{valid}")
        agents[role] = _select_agent(body, has_label, cases[-1], agents[role])
    first, second = agents
    results = first.label, second.label, first.state, second.state, invalid
    return [*body.lines, f"return {', '.join(results)}"]


def _partners_by_alternatives(
    rules: AgentRules, own: int, role: int
) -> list[tuple[Rows, list[int]]]:
    """Each distinct set of one label's alternatives, with the partners for which it holds.

    The commonest comes first, because the first needs no test of the partner's label.
    """
    groups: dict[tuple, tuple[Rows, list[int]]] = {}
    for theirs in range(len(rules.model.labels)):
        alternatives = rules.table.meetings.get((own, theirs, role), ())
        effect = tuple((row.chance, row.state, row.target) for row in alternatives)
        _, partners = groups.setdefault(effect, (alternatives, []))
        partners.append(theirs)
    return sorted(groups.values(), key=lambda group: len(group[1]), reverse=True)


def _emit_alternatives(
    body: Emitter, rules: AgentRules, alternatives: Rows, role: int, noisy: bool
) -> Agent:
    """The agent after the draw `u` has picked one of the `alternatives`, or none."""
    states = [body.emit(_new_state(rules, row.state, noisy)) for row in alternatives]
    if is_plain(alternatives):
        return Agent(f"label{role}", states[0])
    sums = body.running_sums(row.chance for row in alternatives)
    targets = [f"splat({row.target})" for row in alternatives]
    label = body.pick("u", sums, targets, otherwise=f"label{role}")
    return Agent(label, body.pick("u", sums, states, otherwise=f"v{role}"))


def _new_state(rules: AgentRules, state: Expr, noisy: bool) -> Expr:
    """A linear `state` is multiplied out, so that its coefficients become constants."""
    if state not in rules.coefficients:
        with_draws = rules.meeting_states[state]
        if noisy:
            return with_draws
        return with_draws.substitute(dict.fromkeys(rules.meeting_noise.rows, ZERO))
    total = ZERO
    for factor in FACTORS:
        multiplier = sum_of(
            coefficient * term.draw
            for term, coefficient in rules.coefficients[state].items()
            if term.factor == factor and (noisy or term.draw == ONE)
        )
        total += multiplier * factor
    return total


def _recount_function(rules: AgentRules) -> str:
    labels, lines = len(rules.model.labels), []
    for label in sorted({label for row in rules.table for label in row.masses_read}):
        count = f"census[{layout.COUNT * labels + label}]"
        mass = f"census[{layout.MASS * labels + label}]"
        change = f"select(new == {label}, 1.0, 0.0) - select(old == {label}, 1.0, 0.0)"
        lines += [f"{count} = {count} + ({change})", f"{mass} = {count} / agents"]
    return function_source(
        "recount(census, old, new, agents)", "Keep the masses that the rules read.", lines
    )
