"""What can be shown to be wrong with a model at given parameter values, before any run.

Each check has a witness, so a valid model is never refused. What depends on the course of a run
is left to the engines.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice, product
from typing import Any

import numpy as np

from kinetic.inputs.entries import Place, Problems
from kinetic.model.algebra import affine_form
from kinetic.model.definition import FAR, LARGEST_STATE, ROUNDING, Model, Rule
from kinetic.model.expressions import ZERO, Expr, Values
from kinetic.model.laws import Law

MOST_CORNERS = 256


@dataclass(frozen=True)
class _Check:
    """`message` applies wherever `wrong` is true; `{}` in it is the `value` there."""

    origin: object
    message: str
    wrong: Any
    value: Any
    causes: Iterable[Expr]


def check_points(model: Model, values: Values, place: Place, problems: Problems) -> None:
    """Check every point. `values` has a number or an array for each parameter; they broadcast."""
    with np.errstate(all="ignore"):
        before = len(problems)
        for stage in (_check_setup, _check_probabilities, _check_states):
            for check in stage(model, values):
                if np.any(check.wrong):
                    problems.add(place, _describe(check, model, values))
            if stage is _check_setup and len(problems) > before:
                return  # the other stages build on the laws and masses


def _describe(check: _Check, model: Model, values: Values) -> str:
    names = sorted(
        {name for cause in check.causes for name in cause.symbols} & set(model.parameters)
    )
    wrong, value, *columns = np.broadcast_arrays(
        check.wrong, check.value, *(values[name] for name in names)
    )
    first = np.argmax(wrong)
    point = ", ".join(f"{n}={c.flat[first]:.12g}" for n, c in zip(names, columns, strict=True))
    message = check.message.format(f"{value.flat[first]:.6g}")
    return f"{check.origin}{f' at {point}' if point else ''}: {message}"


def _check_setup(model: Model, values: Values) -> Iterator[_Check]:
    rates = {"switch_rate": model.switch_rate, "interaction_rate": model.interaction_rate}
    for key, rate in rates.items():
        value = rate.evaluate(values)
        wrong = ~(np.isfinite(value) & (value >= 0))
        yield _Check(model.places.get(key), "is {}; make it 0 or more", wrong, value, [rate])
    for name, law in model.noise.items():
        yield _check_law(law, model.places[f"noise.{name}"], values)
    for label, start in zip(model.labels, model.initial, strict=True):
        place = model.places.get(f"initial.{label}")
        mass, (lowest, _) = start.mass.evaluate(values), start.state.support(values)
        message = "the mass is {}; make it 0 or more"
        yield _Check(place, message, ~(mass >= -ROUNDING), mass, [start.mass])
        yield _check_law(start.state, place, values)
        message = "the state can be {}; choose a law that stays at 0 or above"
        yield _Check(place, message, lowest < -ROUNDING, lowest, start.state.arguments)
    masses = [start.mass for start in model.initial]
    total = reduce(Expr.__add__, masses).evaluate(values)
    message = "the masses sum to {}; make them sum to 1 (a third is `1/3`)"
    yield _Check(model.places["initial"], message, abs(total - 1) > 1e-6, total, masses)


def _check_law(law: Law, place: Place | None, values: Values) -> _Check:
    arguments = law.evaluate(values)
    valid = law.family.is_valid(*arguments)
    for argument in arguments:
        valid = valid & (abs(argument) < LARGEST_STATE)
    message = f"the {law.kind} law is undefined; it needs {law.family.requirement}"
    return _Check(place, message, ~valid, 0.0, law.arguments)


def _check_probabilities(model: Model, values: Values) -> Iterator[_Check]:
    masses = [start.mass.evaluate(values) for start in model.initial]
    at_start = {**values, "t": 0.0, **dict(zip(model.mass_symbols, masses, strict=True))}
    for source, start in enumerate(model.initial):
        switches = model.switches_from(source)
        low, high = start.state.support(values)
        high = np.where(np.isfinite(high), high, np.nan)  # no witness in an unbounded law
        starting_states = [low + share * (high - low) for share in (0.001, 0.5, 0.999)]
        suspects = [(s.probability, s.origin, "the probability is") for s in switches]
        if len(switches) > 1:
            total = reduce(Expr.__add__, [switch.probability for switch in switches])
            what = f"with the other switches from {model.labels[source]} it sums to"
            suspects.append((total, switches[0].origin, what))
        for expression, origin, what in suspects:
            varies = not expression.symbols <= model.parameters.keys()
            for v in starting_states if "v" in expression.symbols else [0.0]:
                value = expression.evaluate({**at_start, "v": v})
                wrong = ~((value >= -ROUNDING) & (value <= 1 + ROUNDING))
                if varies:
                    wrong = wrong & (masses[source] > 0) & np.isfinite(v)
                if np.any(wrong):
                    message = (
                        f"{what} {{}}{' at the start' if varies else ''}; keep it in [0, 1], "
                        "and raise switch_rate for faster switching"
                    )
                    yield _Check(origin, message, wrong, value, [expression])
                    break


def _check_states(model: Model, values: Values) -> Iterator[_Check]:
    for rule in dict.fromkeys(model.rules.values()):
        if (form := affine_form(rule.state)) is None:
            continue
        _, highest_shift = _extremes(form.shift, model, values)
        for part, what in zip(form, ("factor of v", "factor of v_star", "added term"), strict=True):
            lowest, _ = _extremes(part, model, values)
            if part is form.shift:
                # Without noise, `v - 0.1` is harmless for as long as the states are large.
                wrong = (lowest < -ROUNDING) & (lowest < highest_shift)
            else:
                # With a positive shift, `1 - v / 2` is harmless for as long as they are small.
                wrong = (lowest < -ROUNDING) & (highest_shift <= 0)
            if part != ZERO:
                yield _negative_state(rule, part, what, model, wrong, lowest)


def _negative_state(
    rule: Rule, part: Expr, what: str, model: Model, wrong: Any, lowest: Any
) -> _Check:
    noises = sorted(part.symbols & model.noise.keys())
    mend = f"narrow the noise {', '.join(noises)}" if noises else "keep it at 0 or above"
    message = f"the {what} can be {{}}, which could make a state negative; {mend}"
    causes = [part, *(argument for name in noises for argument in model.noise[name].arguments)]
    return _Check(rule.origin, message, wrong, np.where(lowest < -1e20, -np.inf, lowest), causes)


def _extremes(part: Expr, model: Model, values: Values) -> tuple[Any, Any]:
    """The lowest and highest value of `part` with each noise at an end of its range."""
    noises = sorted(part.symbols & model.noise.keys())
    ends = [[np.minimum(end, FAR) for end in model.noise[n].support(values)] for n in noises]
    lowest = highest = np.array(np.nan)
    for corner in islice(product(*ends), MOST_CORNERS):
        value = part.evaluate({**values, **dict(zip(noises, corner, strict=True))})
        lowest, highest = np.fmin(lowest, value), np.fmax(highest, value)
    return lowest, highest
