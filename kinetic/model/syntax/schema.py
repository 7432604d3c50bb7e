"""The keys of a model file."""

from collections.abc import Container
from typing import Literal

from pydantic import Field

from kinetic.inputs.fields import Integer, Nested, Number, Schema, Text

Formula = float | str

# The results have variables, dimensions or columns of these names, which an axis would overwrite.
RESULT_NAMES = frozenset(
    {
        *("replicate", "time", "label", "bin", "bin_low", "bin_high"),
        *("mass", "state_mean", "state_variance", "burden", "histogram", "seed", "run_seconds"),
        *("regime", "p_eradication", "growth_rate", "growth_rate_error", "growth_rate_status"),
        *("endemic_burden", "endemic_mass", "theory_growth_rate"),
        *("threshold", "threshold_low", "threshold_high", "threshold_status", "threshold_runs"),
    }
)
# Released models may have parameters of these names, so here it is the result that gives way.
YIELDING_RESULT_NAMES = frozenset(
    {
        *("regime_reason", "time_reached", "invasion_rate", "invasion_rate_error"),
        *("endemic_burden_error", "cycle_low", "cycle_high"),
        *("peak_burden", "peak_time", "extinction_time"),
    }
)


def giving_way(name: str, taken: Container[object]) -> str:
    return giving_way(f"{name}_", taken) if name in taken else name


class ParameterSchema(Schema):
    default: Number = Field(description="the value when a sweep does not set one")
    min: Number | None = Field(None, description="the lowest value allowed")
    max: Number | None = Field(None, description="the highest value allowed")
    description: Text | None = None


class DomainSchema(Schema):
    min: Nested[Formula | None] = Field(None, description="the lowest state, or -.inf")
    max: Nested[Formula | None] = Field(None, description="the highest state, or .inf")


class InstantsSchema(Schema):
    start: Nested[Formula] = Field(description="the first instant")
    stop: Nested[Formula | None] = Field(None, description="the last; without it, for ever")
    step: Nested[Formula | None] = Field(None, description="the time between two")
    num: Integer | None = Field(None, description="how many there are")
    scale: Literal["linear", "log"] = "linear"


class SwitchSchema(Schema):
    source: Text = Field(alias="from", description="the label that the agent leaves")
    to: Text = Field(description="the label that the agent takes")
    probability: Nested[Formula | None] = Field(None, description="at an attempt or an instant")
    rate: Nested[Formula | None] = Field(None, description="for an agent, in a unit of time")
    state: Nested[Formula | None] = Field(None, description="the state after the switch")
    at: Nested[InstantsSchema | list[Formula] | Formula | None] = None


class InteractionSchema(Schema):
    agent: Text = Field(description="the label of the agent that the rule changes")
    partner: Text = Field(description="the partner's label, or `any`")
    probability: Nested[Formula | None] = Field(None, description="that the rule applies")
    state: Nested[Formula | None] = Field(None, description="the agent's new state")
    becomes: Text | None = Field(None, description="the agent's new label")
    partner_state: Nested[Formula | None] = Field(None, description="the partner's new state")
    partner_becomes: Text | None = Field(None, description="the partner's new label")


class InitialSchema(Schema):
    mass: Nested[Formula | None] = Field(None, description="the label's share, or `rest`")
    count: Nested[Formula | None] = Field(None, description="its number of agents")
    state: Nested[dict[str, Formula] | Formula | None] = Field(None, description="a law")


class ModelSchema(Schema):
    """A multi-agent model with label switching."""

    description: Text | None = None
    labels: Nested[list[str] | str] = Field(description="the labels' names, as in [a, b]")
    domain: Nested[DomainSchema | None] = None
    parameters: Nested[dict[str, ParameterSchema | Number] | None] = None
    derived: Nested[dict[str, Formula] | None] = Field(None, description="named expressions")
    switch_rate: Nested[Formula | None] = Field(None, description="λ, attempts an agent")
    interaction_rate: Nested[Formula | None] = Field(None, description="μ, meetings an agent")
    noise: Nested[dict[str, dict[str, Formula]] | None] = Field(None, description="laws by name")
    switches: Nested[list[SwitchSchema] | SwitchSchema | None] = None
    interactions: Nested[list[InteractionSchema] | InteractionSchema | None] = None
    initial: Nested[dict[str, InitialSchema]] = Field(description="LABEL: {mass: 1}, and so on")
    observables: Nested[dict[str, Formula] | None] = Field(None, description="stored by name")
    burden: Nested[Formula | None] = Field(None, description="what regimes are judged on")
