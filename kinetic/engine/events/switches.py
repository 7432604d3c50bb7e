"""Writes the kernel's functions for switches.

An attempt has an outcome: a label if the state stays as it is, LABELS if a check fails, and above
that the number of a switch that sets the state.
"""

from kinetic.engine.codegen.emitter import (
    TEMPLATES,
    VECTOR_TEMPLATES,
    Constants,
    Emitter,
    function_source,
    indented,
    is_cheap,
    surroundings,
)
from kinetic.engine.codegen.layout import BLOCK, BOUND
from kinetic.engine.codegen.noise import Draws
from kinetic.model.analysis.bounds import weight_of
from kinetic.model.definition import Model
from kinetic.model.rule import Rule


def setters(model: Model) -> dict[int, Rule]:
    """The switches that set a state, by their outcome."""
    return dict(enumerate((s for s in model.switches if s.sets_state), len(model.labels) + 1))


class Switches:
    def __init__(self, model: Model, constants: Constants) -> None:
        self.model, self.constants, self.setters = model, constants, setters(model)
        self.draws = Draws(model, [rule.state for rule in self.setters.values()], roles=1)
        self.outcome = "uint8" if max(self.setters, default=0) < 256 else "uint16"

    def outcomes(self) -> str:
        """Works out the attempt for every label that the agent may have, with no branch."""
        model, kind = self.model, self.outcome
        numbers = {rule: number for number, rule in self.setters.items()}
        body = Emitter(self.constants, {"v": "v", **surroundings(model)}, VECTOR_TEMPLATES)
        u, stores = body.assign(f"(draw + 0.5) * c[{BOUND}]"), []
        for source in range(len(model.labels)):
            new = body.assign(f"{kind}({source})")
            if switches := model.switches_from(source):
                totals = body.totals(weight_of(model, switch) for switch in switches)
                outcomes = [f"{kind}({numbers.get(switch, switch.target)})" for switch in switches]
                new = body.first_below(u, totals, outcomes, new)
                failed = f"checked & ~{body.validity(switches)}"
                new = body.assign(f"select({failed}, {kind}({len(model.labels)}), {new})")
            stores.append(f"column[{source * BLOCK}] = {new}")
        signature = "outcomes(column, v, t, draw, checked, census, c)"
        return function_source(signature, "For each label, write the outcome.", body.lines + stores)

    def label_after(self) -> str:
        if not self.setters:
            return function_source("label_after(outcome)", "The new label.", ["return outcome"])
        labels = len(self.model.labels)
        targets = [*range(labels), 0, *(rule.target for rule in self.setters.values())]
        return f"TARGETS = np.array({targets}, np.uint8)\n" + function_source(
            "label_after(outcome)", "The new label.", ["return TARGETS[outcome]"]
        )

    def state_after(self) -> str:
        symbols = {"v": "v", **surroundings(self.model)}
        symbols |= {draw: self.draws.source_of(draw, 0) for draw in self.draws.rows}
        states = {number: self.draws.rewrite(rule.state) for number, rule in self.setters.items()}
        all_at_once = len(states) < 5 and is_cheap(states.values(), self.constants.parameters)
        lines = ["state = v"]
        for number, state in states.items():
            body = Emitter(self.constants, symbols, TEMPLATES)
            result, test = body.emit(state), f"outcome == {number}"
            if all_at_once:
                lines += [*body.lines, f"state = choose({test}, {result}, state)"]
            else:
                lines += indented(test, [*body.lines, f"state = {result}"])
        signature = "state_after(outcome, v, t, noise, census, c)"
        return function_source(signature, "The new state.", [*lines, "return state"])
