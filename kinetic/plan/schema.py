"""The keys of a config file."""

from typing import Annotated, Literal

from pydantic import Field

from kinetic import limits
from kinetic.engine.settings import RunSchema
from kinetic.inputs.axes import AxisSchema
from kinetic.inputs.fields import Integer, Nested, Number, Schema, Text


class ThresholdSchema(Schema):
    along: Text = Field(description="the axis along which to locate the edge of eradication")
    tolerance: Number = Field(0.002, gt=0, description="the half-width of the 95% interval")
    budget: Annotated[Integer, Field(ge=20, le=1_000_000)] | None = Field(
        None, description="the most runs to spend on one threshold"
    )


class FollowUpSchema(Schema):
    longest: Annotated[Number, Field(ge=1, le=limits.LONGEST_FOLLOW_UP)] | None = Field(
        None, description="the longest extra run, in units of t_end"
    )


class SpanSchema(Schema):
    low: Number = Field(description="the lowest value")
    high: Number = Field(description="the highest value")
    scale: Literal["linear", "log"] = "linear"


class SampleSchema(Schema):
    design: Literal["sobol", "latin_hypercube", "saltelli"] = Field(
        description="sobol, latin_hypercube or saltelli"
    )
    size: Integer = Field(
        ge=1, le=limits.POINTS, description="the number of points; for saltelli, the base size"
    )
    ranges: Nested[dict[str, SpanSchema]] = Field(description="{low: ..., high: ...}, by parameter")


class SweepSchema(RunSchema):
    model: Text = Field(description="a built-in model's name, or the path of a model file")
    grid: Nested[dict[str, AxisSchema] | None] = Field(None, description="axes, by parameter")
    points: Nested[list[dict[str, Number | Text]] | Text | Literal[False] | None] = Field(
        None, description="scenarios: a list of values by parameter, or the path of a CSV table"
    )
    sample: Nested[SampleSchema | Literal[False] | None] = Field(
        None, description="points drawn from ranges"
    )
    fixed: Nested[dict[str, Number] | None] = Field(None, description="values, by parameter")
    replicates: Integer = Field(4, ge=1, le=limits.RUNS, description="runs at each point")
    threshold: Nested[ThresholdSchema | Literal[False] | None] = None
    follow_up: Nested[FollowUpSchema | bool | None] = Field(
        None, description="extra runs for the points that the sweep's own runs do not settle"
    )


class PaperSchema(Schema):
    agents: Integer = Field(1_000_000, ge=100, le=limits.AGENTS, description="N")
    seed: Integer = Field(1, ge=0, le=2**63 - 1, description="decides all random numbers")


class DaskSchema(Schema):
    scheduler: Text | None = Field(None, description="the address of a running Dask scheduler")
    dashboard: Text | None = Field(
        None, description="where a job's own cluster serves its dashboard, as in 127.0.0.1:8787"
    )


class ConfigSchema(Schema):
    """The config of a kinetic study."""

    sweeps: Nested[dict[str, SweepSchema] | None] = Field(None, description="sweeps, by name")
    paper: Nested[PaperSchema | bool | None] = Field(None, description="draw the paper's figures")
    dask: Nested[DaskSchema | None] = None
    shard_minutes: Annotated[Number, Field(gt=0)] | None = Field(
        None, description="the work in one job, in minutes of one core"
    )
