"""Writes the kernel that makes one run of a model."""

from kinetic.engine.codegen.agent_program import AgentProgram, agent_program
from kinetic.engine.codegen.agent_rules import AgentRules
from kinetic.engine.events.meetings import MeetingTable
from kinetic.engine.events.switches import switch_functions
from kinetic.model.definition import Model


def generate(model: Model) -> AgentProgram:
    rules = AgentRules(model)
    functions = [*switch_functions(rules), MeetingTable(rules).meet_function()]
    return agent_program(rules, functions, ["events/blocks.py"], runs=1)
