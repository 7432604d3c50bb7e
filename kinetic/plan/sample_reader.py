"""A sweep's `sample` to its points, with every problem in it reported."""

from kinetic import limits
from kinetic.inputs.entries import Entry, Problems
from kinetic.inputs.fields import read_fields
from kinetic.model.definition import Model
from kinetic.plan.design import AGENTS, SampledPoints
from kinetic.plan.sampling import Range
from kinetic.plan.schema import SampleSchema, SpanSchema
from kinetic.plan.varying import check_value, is_population, read_varying


def read_sample(model: Model, entry: Entry, seed: int, problems: Problems) -> SampledPoints | None:
    before = len(problems)
    fields = read_fields(SampleSchema, entry, problems)
    ranges = {
        name: span
        for name, child in read_varying(model, fields.get("ranges"), problems).items()
        if (span := _read_range(model, name, child, problems))
    }
    if len(problems) > before:
        return None
    design, size = fields["design"], fields["size"]
    population = AGENTS if is_population(model, AGENTS) else None
    points = SampledPoints(design, size, tuple(ranges.items()), seed, population)
    if not 1 <= len(ranges) <= limits.RANGES:
        mend = f"give 1 to {limits.RANGES} of them, as in {{alpha: {{low: 0.1, high: 0.8}}}}"
        problems.add(fields["ranges"].place, f"has {len(ranges)} ranges; {mend}")
    elif design == "saltelli" and (size < 2 or size.bit_count() != 1):
        mend = f"use {1 << size.bit_length()}"
        problems.add(entry.value["size"].place, f"saltelli needs a power of two above 1; {mend}")
    elif points.count > limits.POINTS:
        message = f"{points.count:,} points, past the limit of {limits.POINTS:,}; use a smaller one"
        problems.add(entry.value["size"].place, message)
    return points if len(problems) == before else None


def _read_range(model: Model, name: str, entry: Entry, problems: Problems) -> Range | None:
    fields = read_fields(SpanSchema, entry, problems)
    if len(fields) < len(SpanSchema.model_fields):
        return None
    for end in "low", "high":
        with problems.at(entry.value[end].place):
            check_value(model, name, fields[end])
    span = Range(**fields)
    if span.low >= span.high:
        mend = "swap them" if span.low > span.high else "put a single value in `fixed`"
        problems.add(entry.place, f"low must be below high; {mend}")
    elif span.scale == "log" and span.low <= 0:
        problems.add(entry.value["low"].place, "`scale: log` needs a low above 0")
    return span
