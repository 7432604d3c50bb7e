"""Writes the kernel's functions for switches.

An attempt to switch has an outcome, a small number that `agent_rules.state_setters` explains.
One function finds the outcome, and two more turn it into the agent's new label and state.
"""

from kinetic.engine.codegen.agent_rules import AgentRules
from kinetic.engine.codegen.emitter import Emitter, cheaper_than_branching, shared_symbols
from kinetic.engine.codegen.layout import BLOCK, BOUND
from kinetic.engine.codegen.source import block, function_source
from kinetic.engine.codegen.templates import EXACT_TEMPLATES, FAST_TEMPLATES


def switch_functions(rules: AgentRules) -> list[str]:
    return [_outcomes(rules), _label_after(rules), _state_after(rules)]


def _outcomes(rules: AgentRules) -> str:
    """It works out the attempt for every label that the agent may have. With no branch and no
    need of the agent's label, it can run on a whole block of attempts in vector instructions."""
    labels, integer = len(rules.model.labels), rules.outcome_type
    body = Emitter(rules.constants, {"v": "v", **shared_symbols(rules.model)}, FAST_TEMPLATES)
    draw = body.assign(f"(draw + 0.5) * c[{BOUND}]")
    stores = []
    for source in range(labels):
        outcome = body.assign(f"{integer}({source})")
        if switches := rules.table.switches_from(source):
            sums = body.running_sums(switch.weight for switch in switches)
            choices = [f"{integer}({rules.outcome_of(switch)})" for switch in switches]
            outcome = body.pick(draw, sums, choices, otherwise=outcome)
            invalid = f"checked & ~{body.are_valid(switches)}"
            outcome = body.assign(f"select({invalid}, {integer}({labels}), {outcome})")
        stores.append(f"column[{source * BLOCK}] = {outcome}")
    return function_source(
        "outcomes(column, v, t, draw, checked, census, c)",
        "For each label, write the outcome.",
        body.lines + stores,
    )


def _label_after(rules: AgentRules) -> str:
    signature, purpose = "label_after(outcome)", "The new label."
    if not rules.state_setters:
        return function_source(signature, purpose, ["return outcome"])
    targets = list(range(len(rules.model.labels)))
    targets.append(0)  # an invalid chance ends the run, so any label will do
    targets += [switch.target for switch in rules.state_setters.values()]
    table = f"TARGETS = np.array({targets}, np.uint8)\n"
    return table + function_source(signature, purpose, ["return TARGETS[outcome]"])


def _state_after(rules: AgentRules) -> str:
    noise = rules.switch_noise
    symbols = {"v": "v", **shared_symbols(rules.model), **noise.symbols(role=0)}
    states = {
        outcome: noise.in_terms_of_draws(switch.state)
        for outcome, switch in rules.state_setters.items()
    }
    without_branches = cheaper_than_branching(list(states.values()), rules.constants)
    lines = ["state = v"]
    for outcome, state in states.items():
        body = Emitter(rules.constants, symbols, EXACT_TEMPLATES)
        new_state = body.emit(state)
        if without_branches:
            lines += [*body.lines, f"state = choose(outcome == {outcome}, {new_state}, state)"]
        else:
            lines += block(f"if outcome == {outcome}", [*body.lines, f"state = {new_state}"])
    return function_source(
        "state_after(outcome, v, t, noise, census, c)", "The new state.", [*lines, "return state"]
    )
