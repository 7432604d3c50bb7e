"""The keys of a model file."""

from collections.abc import Collection

from pydantic import Field

from kinetic.inputs.fields import Nested, Number, Schema, Text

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
    }
)


def result_name(name: str, parameters: Collection[str]) -> str:
    """What a result is called in the dataset and the table of a model with these parameters."""
    while name in parameters:
        name += "_"
    return name


class ParameterSchema(Schema):
    default: Number = Field(description="the value when a sweep does not set one")
    min: Number | None = Field(None, description="the lowest value allowed")
    max: Number | None = Field(None, description="the highest value allowed")
    description: Text | None = None


class SwitchSchema(Schema):
    source: Text = Field(alias="from", description="the label that the agent leaves")
    to: Text = Field(description="the label that the agent takes")
    probability: Nested[Formula] = Field(description="an expression of v, t and mass(LABEL)")


class InteractionSchema(Schema):
    agent: Text = Field(description="the label of the agent whose state changes")
    partner: Text = Field(description="the partner's label, or `any`")
    state: Nested[Formula] = Field(description="the new state, from v, v_star and the noises")
    partner_state: Nested[Formula | None] = Field(None, description="the partner's new state")


class InitialSchema(Schema):
    mass: Nested[Formula] = Field(description="the label's share of the agents")
    state: Nested[dict[str, Formula] | Formula | None] = Field(None, description="a law")


class ModelSchema(Schema):
    """A multi-agent model with label switching."""

    description: Text | None = None
    labels: Nested[list[str] | str] = Field(description="the labels' names, as in [a, b]")
    parameters: Nested[dict[str, ParameterSchema | Number] | None] = None
    switch_rate: Nested[Formula | None] = Field(None, description="λ, attempts an agent")
    interaction_rate: Nested[Formula | None] = Field(None, description="μ, meetings an agent")
    noise: Nested[dict[str, dict[str, Formula]] | None] = Field(None, description="laws by name")
    switches: Nested[list[SwitchSchema] | SwitchSchema | None] = None
    interactions: Nested[list[InteractionSchema] | InteractionSchema | None] = None
    initial: Nested[dict[str, InitialSchema]] = Field(description="LABEL: {mass: 1}, and so on")
    burden: Nested[Formula | None] = Field(None, description="what regimes are judged on")
