"""Writes a model's rules for vectors. Every lane works out every rule, and keeps what is its own."""

from kinetic.engine.events import layout
from kinetic.engine.events.emitter import (
    VECTOR_TEMPLATES,
    Emitter,
    function_source,
    indented,
    surroundings,
)
from kinetic.engine.events.meetings import Meetings
from kinetic.engine.events.noise import Draws
from kinetic.engine.events.switches import Switches
from kinetic.model.definition import Rule, is_plain
from kinetic.model.expressions import ONE, V_STAR, ZERO, Expr, V, sum_of
from kinetic.model.rates import weight_of

HEADER = "from kinetic.engine.events.vectors import lane_abs, lane_floor, lane_sqrt, splat\n"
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
        _attempt(switches),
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


def _attempt(switches: Switches) -> str:
    model, numbers = switches.model, {rule: k for k, rule in switches.setters.items()}
    body = Emitter(switches.constants, surroundings(model) | _symbols(switches.draws, 0), TEMPLATES)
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
            found = [_where(body, mine, *pair) for pair in zip(picked, found, strict=True)]
            invalid = body.assign(f"{invalid} | {mine} & ~{body.validity(rules)}")
    return function_source(
        "attempt(label, v0, t, u, noise, census, c)",
        "The new label and state, the outcome, and the lanes with invalid chances.",
        [*body.lines, f"return {', '.join(found)}, {invalid}"],
    )


def _where(body: Emitter, mask: str, new: str, old: str) -> str:
    return body.assign(f"select({mask}, {new}, {old})")


def _meeting(meetings: Meetings, noisy: bool) -> list[str]:
    model = meetings.model
    body = Emitter(meetings.constants, {}, TEMPLATES)
    labels, states, invalid = ["label0", "label1"], ["v0", "v1"], body.assign(NO_LANE)
    for role in (0, 1):
        body.symbols = surroundings(model) | _symbols(meetings.draws, role)
        for own in range(len(model.labels)):
            for rules, partners in _by_rules(meetings, own, role):
                mine = _pairs(body, role, own, partners, len(model.labels))
                new = [body.emit(_state(meetings, rule, noisy)) for rule in rules]
                if not is_plain(rules):
                    totals = body.totals(rule.chance for rule in rules)
                    new = [body.first_below("u", totals, new, f"v{role}")]
                    targets = [f"splat({rule.target})" for rule in rules]
                    label = body.first_below("u", totals, targets, f"label{role}")
                    labels[role] = _where(body, mine, label, labels[role])
                    invalid = body.assign(f"{invalid} | {mine} & ~{body.validity(rules)}")
                states[role] = _where(body, mine, new[0], states[role])
    return [*body.lines, f"return {', '.join([*labels, *states, invalid])}"]


def _by_rules(meetings: Meetings, own: int, role: int) -> list[tuple[tuple[Rule, ...], list[int]]]:
    """Each of one label's sets of alternatives, with the partners that it is for."""
    found: dict[tuple[str, ...], tuple[tuple[Rule, ...], list[int]]] = {}
    for theirs in range(len(meetings.model.labels)):
        if rules := meetings.model.meetings.get((own, theirs, role)):
            key = tuple(f"{rule.chance} {rule.state} {rule.target}" for rule in rules)
            found.setdefault(key, (rules, []))[1].append(theirs)
    return list(found.values())


def _pairs(body: Emitter, role: int, own: int, partners: list[int], labels: int) -> str:
    """The lanes in which the agent has its `own` label, and the other one of the `partners`."""
    tests = [body.assign(f"label{role} == {own}")]
    if 2 * len(partners) > labels:
        others = [label for label in range(labels) if label not in partners]
        tests += [f"~{body.assign(f'label{1 - role} == {label}')}" for label in others]
    else:
        tests += [body.assign(" | ".join(f"(label{1 - role} == {label})" for label in partners))]
    return body.assign(" & ".join(tests))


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
