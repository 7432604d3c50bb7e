"""A hash of what a model does, which decides its seeds and finds its stored runs.

It must never change for a model that an earlier release could read. So a new key of the language
adds a part to `extensions`, and only for the models that use it.
"""

import hashlib
import json
from typing import TYPE_CHECKING

from kinetic.model.rule import Rule, is_plain

if TYPE_CHECKING:
    from kinetic.model.definition import Model


def digest(model: "Model") -> str:
    """It is blind to the comments, layout, defaults, observables and path of the `model`."""
    meaning = [
        model.labels,
        [str(model.switch_rate), str(model.interaction_rate), str(model.burden)],
        [[name, str(law)] for name, law in model.noise.items()],
        [[switch.source, switch.target, str(switch.chance)] for switch in model.switches],
        [[*side, str(rules[0].state)] for side, rules in model.meetings.items()],
        [[str(start.amount), str(start.state), 1.0] for start in model.initial],
        *model.extensions.items(),
    ]
    return hashlib.sha256(json.dumps(meaning).encode()).hexdigest()[:32]


def extensions(model: "Model") -> dict[str, list]:
    """What `model` means beyond plain probabilities of switches and plain states at meetings."""
    switches = [switch for switch in model.switches if switch.is_rate or switch.sets_state]
    meetings = [rules for rules in model.meetings.values() if not is_plain(rules)]
    domain = [model.domain.low, model.domain.high] if model.has_own_domain else []
    parts: dict[str, list] = {
        "switches": [_spelled(switch) for switch in switches],
        "pulses": [_spelled(pulse) for pulse in model.pulses],
        "meetings": [[_spelled(rule) for rule in rules] for rules in meetings],
        "shared": sorted(model.shared),
        "domain": [str(end) for end in domain],
        "counts": [label for label, start in enumerate(model.initial) if start.is_count],
    }
    return {key: part for key, part in parts.items() if part}


def _spelled(rule: Rule) -> list:
    meaning = rule.target, rule.chance, rule.is_rate, rule.state, rule.at
    return [rule.source, rule.partner, *map(str, meaning)]
