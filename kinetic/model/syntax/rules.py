"""The sections `switches` and `interactions`."""

from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any

from kinetic import limits
from kinetic.inputs.entries import Entry, shorten
from kinetic.inputs.fields import read_fields, read_list
from kinetic.model.expressions import ONE, V_STAR, Expr, V, number
from kinetic.model.instants import NEVER, Instants
from kinetic.model.rule import MeetingSide, Rule
from kinetic.model.syntax import schema
from kinetic.model.syntax.names import (
    ANY,
    MEETING_CHANCE,
    MEETING_STATE,
    SWITCH_CHANCE,
    SWITCH_STATE,
    Context,
    Names,
)

Meetings = dict[MeetingSide, tuple[Rule, ...]]
Sides = tuple[Rule, Rule | None]  # the agent's, and the partner's if the rule speaks of it
# By the labels of the agent and of the partner, which is None for `any`.
Interactions = dict[tuple[int, int | None], list[Sides]]


def read_switches(entry: Entry | None, names: Names) -> list[Rule]:
    names.limit(entry, limits.RULES)
    switches: dict[tuple, Rule] = {}
    for item in read_list(entry):
        before = len(names.problems)
        fields = read_fields(schema.SwitchSchema, item, names.problems)
        written = fields.get("rate") or fields.get("probability")
        chance = names.expression(written, SWITCH_CHANCE)
        state = _state(fields, names, SWITCH_STATE)
        at = _read_instants(fields["at"], names) if fields.get("at") else None
        source = names.label_number(fields.get("from"), item.place.child("from"))
        target = names.label_number(fields.get("to"), item.place.child("to"))
        if source is None or target is None or len(names.problems) > before:
            continue
        route, is_rate = f"{fields['from']} → {fields['to']}", bool(fields["rate"])
        with names.problems.at(item.place):
            if written is None or (is_rate and fields["probability"]):
                raise ValueError("give either `rate` or `probability`")
            if is_rate and at:
                raise ValueError("a switch with `at` takes no `rate`; give it a `probability`")
            if source == target and state == V:
                raise ValueError(f"{route} changes nothing; remove it, or add a `state`")
            if (kind := (source, target, state, is_rate, at)) in switches:
                raise ValueError(f"a second switch {route}; write one, with the sum of the two")
            origins = _origin(written, route), _origin(fields["state"] or written, route)
            switches[kind] = Rule(source, target, chance, state, *origins, is_rate, at)
    return sorted(switches.values(), key=lambda rule: (rule.source, rule.target))


def _read_instants(entry: Entry, names: Names) -> Instants | None:
    if not isinstance(entry.value, dict):
        names.limit(entry, limits.LISTED_INSTANTS)
        if not read_list(entry):
            names.problems.add(entry.place, "is empty; give a time, or remove the switch")
        before, times = len(names.problems), tuple(map(names.expression, read_list(entry)))
        if len(set(times)) < len(times) and len(names.problems) == before:
            names.problems.add(entry.place, "repeats a time; list each once")
        return Instants(times)
    fields = read_fields(schema.InstantsSchema, entry, names.problems)
    if not fields.keys() >= schema.InstantsSchema.model_fields.keys():
        return None
    start, stop, step = (names.expression(fields[key]) for key in ("start", "stop", "step"))
    count, by_ratio = fields["num"], fields["scale"] == "log"
    with names.problems.at(entry.place):
        if fields["step"] and count is None and not by_ratio:
            return Instants((start,), step, stop if fields["stop"] else NEVER)
        if fields["step"] or count is None or not fields["stop"]:
            raise ValueError("give a `step`, or else `stop` and `num`, which `scale: log` needs")
        if not 2 <= count <= limits.LISTED_INSTANTS:
            raise ValueError(f"`num` must be from 2 to {limits.LISTED_INSTANTS:,}; use a `step`")
        shares = [number(k / (count - 1)) for k in range(count)]
        if by_ratio:
            return Instants(tuple(start * Expr("**", (stop / start, share)) for share in shares))
        return Instants(tuple(start + (stop - start) * share for share in shares))
    return None


def read_meetings(
    entry: Entry | None, names: Names, unclear: Set[str]
) -> tuple[Meetings, list[str]]:
    """The meetings, and warnings. The `unclear` noises do not say whether they are shared."""
    names.limit(entry, limits.RULES)
    written = _read_interactions(entry, names)
    meetings: Meetings = {}
    for own, theirs in _pairs_that_meet(written, entry, names):
        for role, rules in enumerate(_rules_by_role(written, own, theirs, names)):
            if rules:
                meetings[own, theirs, role] = tuple(replace(r, partner=theirs) for r in rules)
    all_sides = [sides for alternatives in written.values() for sides in alternatives]
    return meetings, list(_cautions(all_sides, names, unclear))


def _read_interactions(entry: Entry | None, names: Names) -> Interactions:
    written: Interactions = defaultdict(list)
    for item in read_list(entry):
        if sides := _read_interaction(item, names):
            others = written[sides[0].source, sides[0].partner]
            if sides[0].chance == ONE and any(rule.chance == ONE for rule, _ in others):
                meeting = " meets ".join(
                    shorten(item.value[key].value) for key in ("agent", "partner")
                )
                mend = "keep one, or give each a `probability`"
                names.problems.add(item.place, f"a second rule for {meeting}; {mend}")
            others.append(sides)
    return written


def _pairs_that_meet(
    written: Interactions, entry: Entry | None, names: Names
) -> list[tuple[int, int]]:
    """The pairs of labels that some rule speaks of, both ways round and in order."""
    everybody = range(len(names.labels))
    partners = {key: everybody if key[1] is None else [key[1]] for key in written}
    count = sum(len(written[key]) * len(partners[key]) for key in written)
    if entry and count > limits.RULES_AT_MEETINGS:
        names.problems.add(
            entry.place,
            f"`partner: {ANY}` makes these {count:,} rules, past the limit of "
            f"{limits.RULES_AT_MEETINGS:,}; name the partners, or use switches that read masses",
        )
        names.problems.raise_if_any()
    pairs = {(own, theirs) for (own, _), labels in partners.items() for theirs in labels}
    return sorted(pairs | {(theirs, own) for own, theirs in pairs})


def _rules_by_role(written: Interactions, own: int, theirs: int, names: Names) -> list[list[Rule]]:
    """For each role, the alternatives of an agent of the label `own` that meets one of `theirs`."""
    mine = _alternatives(written, own, theirs)
    as_agent = [rule for rule, _ in mine]
    if own == theirs:  # only the role says which of the two is the rule's partner
        return [as_agent, [as_partner or rule for rule, as_partner in mine]]
    imposed = [as_partner for _, as_partner in _alternatives(written, theirs, own) if as_partner]
    if imposed and mine:
        mend = f"{names.labels[own]} has a rule of its own for it; make the change there"
        names.problems.lines.append(f"{imposed[0].state_origin}: at this meeting {mend}")
    return [imposed or as_agent, imposed or as_agent]


def _alternatives(written: Interactions, own: int, theirs: int) -> list[Sides]:
    """Rules for both come first, so that the meeting's draw means the same to each partner."""
    found = written.get((own, theirs)) or written.get((own, None), [])
    return sorted(found, key=lambda sides: sides[1] is None)


def _cautions(written: list[Sides], names: Names, unclear: Set[str]) -> Iterator[str]:
    twice = set[str]().union(*(a.state.symbols & b.state.symbols for a, b in written if b))
    for name in sorted(twice & unclear):
        yield (
            f"{names.places[f'noise.{name}']}: {name} is in both `state` and `partner_state`, and "
            "each partner draws its own; add `shared: true` for one draw, as a conserved total "
            "needs, or `shared: false`"
        )
    copying = {
        (r.source, r.target): r for r, other in written if not other and r.target == r.partner
    }
    for (own, theirs), rule in copying.items():
        if own < theirs and (theirs, own) in copying:
            yield (
                f"{rule.origin}: the partner copies this agent too, on the same draw, so the two "
                "swap labels; to let one or the other give way, write both as rules of this agent, "
                "one with `becomes` and one with `partner_becomes`"
            )


def _read_interaction(item: Entry, names: Names) -> Sides | None:
    before = len(names.problems)
    if isinstance(item.value, dict) and "rate" in item.value:
        message = "meetings come at `interaction_rate`; give this rule a `probability`"
        names.problems.add(item.value["rate"].place, message)
        return None
    fields = read_fields(schema.InteractionSchema, item, names.problems)
    own, theirs, target, their_target = (
        names.label_number(fields.get(key), item.place.child(key))
        if (key, fields.get(key)) != ("partner", ANY)
        else None
        for key in ("agent", "partner", "becomes", "partner_becomes")
    )
    probability = fields.get("probability")
    chance = names.expression(probability, MEETING_CHANCE) if probability else ONE
    state = _state(fields, names, MEETING_STATE)
    their_state = _state(fields, names, MEETING_STATE, "partner_state", V_STAR)
    if own is None or len(names.problems) > before:
        return None
    meeting = f"{shorten(fields['agent'])} meets {shorten(fields['partner'])}"

    def side(source: int, target: int | None, other: int | None, state: Expr, key: str) -> Rule:
        entry = fields[key] or probability
        where = _origin(entry, meeting) if entry else f"{item.place} ({meeting})"
        origin = _origin(probability, meeting) if probability else where
        target = source if target is None else target
        return Rule(source, target, chance, state, origin, where, partner=other)

    first = side(own, target, theirs, state, "state")
    if not fields["partner_state"] and their_target is None:
        if not fields["state"] and target is None:
            names.problems.add(item.place, "changes nothing; add a `state`, or `becomes`")
        return first, None
    if theirs is None:
        place = item.place.child("partner_state" if fields["partner_state"] else "partner_becomes")
        names.problems.add(place, "needs a named partner; or give its label a rule of its own")
        return None
    # The file writes both from the agent's side; a Rule is from its owner's.
    second = side(theirs, their_target, own, _mirrored(their_state), "partner_state")
    return first, replace(second, chance=_mirrored(chance))


def _state(
    fields: dict[str, Any], names: Names, context: Context, key: str = "state", kept: Expr = V
) -> Expr:
    entry = fields.get(key)
    if entry and isinstance(entry.value, dict):
        names.problems.add(entry.place, "is an expression here; name the law under `noise`")
        return kept
    return names.expression(entry, context) if entry else kept


def _mirrored(expression: Expr) -> Expr:
    return expression.substitute({"v": V_STAR, "v_star": V})


def _origin(entry: Entry, what: str) -> str:
    return f"{entry.place} ({what}: {shorten(entry.value)})"
