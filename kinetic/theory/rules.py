"""What all the equations ask of a rule, be it a switch or one side of a meeting."""

from kinetic.model.definition import Model
from kinetic.model.expressions import ONE, Expr
from kinetic.model.rule import Rule


def continuous_rules(model: Model) -> list[Rule]:
    """Without the pulses, and without the side of a meeting that only changes the partner."""
    rules = [*model.switches, *model.meeting_rules]
    return [rule for rule in rules if rule.moves or rule.sets_state]


def written_nodes(model: Model) -> list[Expr]:
    """Every part of those rules' expressions, the outer ones first."""
    rules = continuous_rules(model)
    return [node for rule in rules for part in (rule.chance, rule.state) for node in part.walk()]


def pair_clock(model: Model, rule: Rule) -> Expr:
    """The rule's clock for a unit mass of partners. It reads parameters only."""
    return model.clock_of(rule).substitute(dict.fromkeys(model.mass_symbols, ONE))


def state_labels(model: Model, rule: Rule) -> dict[str, int]:
    """Each symbol by which the rule can read a state, and the label whose state that is."""
    partner = {} if rule.partner is None else {"v_star": rule.partner}
    return {"v": rule.source, **partner, **{name: k for k, name in enumerate(model.mean_symbols)}}
