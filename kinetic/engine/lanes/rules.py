"""Writes a model's rules for vectors. Every lane works out every rule, and keeps its own."""

from collections.abc import Iterable
from itertools import product

from kinetic.engine.codegen import layout
from kinetic.engine.codegen.emitter import (
    VECTOR_TEMPLATES,
    Emitter,
    function_source,
    indented,
    surroundings,
)
from kinetic.engine.codegen.noise import Draws
from kinetic.engine.events.meetings import Meetings
from kinetic.engine.events.switches import Switches
from kinetic.model.analysis.bounds import weight_of
from kinetic.model.definition import Model
from kinetic.model.expressions import ONE, V_STAR, ZERO, Expr, V, sum_of
from kinetic.model.rule import Rule, is_plain

HEADER = "from kinetic.engine.codegen.vectors import lane_abs, lane_floor, lane_sqrt, splat\n"
TEMPLATES = VECTOR_TEMPLATES | {
    "abs": "lane_abs({0})",
    "sqrt": "lane_sqrt({0})",
    "floor": "lane_floor({0})",
    "%": "{0} - {1} * lane_floor({0} / {1})",
}
NO_LANE = "splat(0) != 0"


def lane_functions(switches: Switches, meetings: Meetings) -> list[str]:
    quiet, noisy = (_meeting(meetings, noise) for noise in (False, True))
    return [
        HEADER,
        *_attempt(switches),
        function_source(
            "meet(label0, label1, v0, v1, t, u, noise, noisy, census, c)",
            "Both agents' new labels and states, and the lanes with invalid probabilities.",
            indented("noisy", noisy) + quiet if meetings.draws.rows else quiet,
        ),
        _recount(switches),
    ]


def _symbols(draws: Draws, role: int) -> dict[str, str]:
    noises = {draw: f"splat({draws.source_of(draw, role)})" for draw in draws.rows}
    return noises | {"v": f"v{role}", "v_star": f"v{1 - role}", "t": "splat(t)"}


def _attempt(switches: Switches) -> list[str]:
    model, numbers = switches.model, {rule: k for k, rule in switches.setters.items()}
    body = Emitter(switches.constants, surroundings(model) | _symbols(switches.draws, 0), TEMPLATES)
    early = Emitter(switches.constants, body.symbols, TEMPLATES)
    body.ready = {part: f"early[{k}]" for k, part in enumerate(_slow_parts(model))}
    stores = [f"{place} = {early.emit(part)}" for part, place in body.ready.items()]
    u, invalid = body.assign(f"c[{layout.BOUND}] * u"), body.assign(NO_LANE)
    found = start = ["label", "v0", "label"]  # the label, the state and the outcome
    for source in range(len(model.labels)):
        if rules := model.switches_from(source):
            mine = body.assign(f"label == {source}")
            totals = body.totals(weight_of(model, rule) for rule in rules)
            choices = (
                [f"splat({rule.target})" for rule in rules],
                [body.emit(switches.draws.rewrite(rule.state)) for rule in rules],
                [f"splat({numbers.get(rule, rule.target)})" for rule in rules],
            )
            picked = (
                body.first_below(u, totals, *pair) for pair in zip(choices, start, strict=True)
            )
            found = _where(body, mine, picked, found)
            invalid = body.assign(f"{invalid} | {mine} & ~{body.validity(rules)}")
    return [
        f"EARLY = {len(stores)}\n",
        function_source("look_ahead(early, v0, t, c)", "The slow parts.", early.lines + stores),
        function_source(
            "attempt(label, v0, t, u, early, noise, census, c)",
            "The new label and state, the outcome, and the lanes with invalid chances.",
            [*body.lines, f"return {', '.join(found)}, {invalid}"],
        ),
    ]


def _slow_parts(model: Model) -> list[Expr]:
    """The chances' exponentials that no switch can change. In a short loop of their own, the
    processor overlaps those of several attempts."""
    fixed = {"t", *model.parameters} | (
        set() if any(s.sets_state for s in model.switches) else {"v"}
    )
    parts = dict.fromkeys(part for switch in model.switches for part in switch.chance.walk())
    parts = {p: None for p in parts if p.op in ("exp", "tanh") and p.symbols <= fixed}
    return [part for part in parts if not part.symbols <= model.parameters.keys()]


def _where(body: Emitter, mask: str, new: Iterable[str], old: list[str]) -> list[str]:
    pairs = zip(new, old, strict=True)
    return [a if a == b else body.assign(f"select({mask}, {a}, {b})") for a, b in pairs]


def _meeting(meetings: Meetings, noisy: bool) -> list[str]:
    model = meetings.model
    body = Emitter(meetings.constants, {}, TEMPLATES)
    found, invalid = [["label0", "v0"], ["label1", "v1"]], body.assign(NO_LANE)
    for own, role in product(range(len(model.labels)), (0, 1)):
        body.symbols = surroundings(model) | _symbols(meetings.draws, role)
        mine, outcome = body.assign(f"label{role} == {own}"), list[str]()
        for rules, partners in _by_rules(model, own, role):
            theirs = body.assign(" | ".join(f"(label{1 - role} == {label})" for label in partners))
            new = _follow(body, meetings, rules, role, noisy)
            outcome = _where(body, theirs, new, outcome) if outcome else new
            if rules and not is_plain(rules):
                invalid = body.assign(f"{invalid} | {mine} & {theirs} & ~{body.validity(rules)}")
        found[role] = _where(body, mine, outcome, found[role])
    labels, states = zip(*found, strict=True)
    return [*body.lines, f"return {', '.join([*labels, *states, invalid])}"]


def _by_rules(model: Model, own: int, role: int) -> list[tuple[tuple[Rule, ...], list[int]]]:
    """Each of one label's sets of alternatives with its partners; the commonest first."""
    found: dict[tuple, tuple[tuple[Rule, ...], list[int]]] = {}
    for theirs in range(len(model.labels)):
        rules = model.meetings.get((own, theirs, role), ())
        key = tuple((rule.chance, rule.state, rule.target) for rule in rules)
        found.setdefault(key, (rules, []))[1].append(theirs)
    return sorted(found.values(), key=lambda group: -len(group[1]))


def _follow(
    body: Emitter, meetings: Meetings, rules: tuple[Rule, ...], role: int, noisy: bool
) -> list[str]:
    """The label and the state after these alternatives."""
    states = [body.emit(_state(meetings, rule, noisy)) for rule in rules]
    if is_plain(rules):
        return [f"label{role}", *states]
    totals, targets = body.totals(r.chance for r in rules), [f"splat({r.target})" for r in rules]
    return [
        body.first_below("u", totals, targets, f"label{role}"),
        body.first_below("u", totals, states, f"v{role}"),
    ]


def _state(meetings: Meetings, rule: Rule, noisy: bool) -> Expr:
    """A linear rule has the coefficients of the table, with what can be worked out ahead."""
    if (columns := meetings.linear.get(rule.state)) is None:
        silence = {} if noisy else dict.fromkeys(meetings.draws.rows, ZERO)
        return meetings.states[rule.state].substitute(silence)
    return sum_of(
        sum_of(c * term for (p, term), c in columns.items() if p == part and (noisy or term == ONE))
        * factor
        for part, factor in enumerate((V, V_STAR, ONE))
    )


def _recount(switches: Switches) -> str:
    model, lines = switches.model, []
    for label, name in enumerate(model.mass_symbols):
        if name in model.rule_symbols:
            mass, count = (row * len(model.labels) + label for row in (layout.MASS, layout.COUNT))
            change = f"select(new == {label}, 1.0, 0.0) - select(old == {label}, 1.0, 0.0)"
            lines += [f"census[{count}] = census[{count}] + ({change})"]
            lines += [f"census[{mass}] = census[{count}] / agents"]
    signature = "recount(census, old, new, agents)"
    return function_source(signature, "Keep the masses that the rules read.", lines)
