"""What can be shown to be wrong with a model at given parameter values, before any run.

Each check has a witness, so a valid model is never refused. What depends on the course of a run
is left to the engines.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from kinetic import limits
from kinetic.inputs.entries import Place, Problems
from kinetic.model.algebra import affine_form
from kinetic.model.analysis.bounds import highest_rate, rate_range
from kinetic.model.definition import FROM_ZERO_UP, LARGEST_STATE, ROUNDING, Model
from kinetic.model.expressions import ZERO, Expr, Values, sum_of
from kinetic.model.instants import NEVER
from kinetic.model.laws import Law
from kinetic.model.rule import Rule, is_plain
from kinetic.model.statistics import reads_surroundings

TIMES_LOOKED_AT = 200
MOST_CORNERS = 256


@dataclass(frozen=True)
class _Check:
    """`message` applies wherever `wrong` is true; `{}` in it is the `value` there."""

    origin: object
    message: str
    wrong: Any
    value: Any
    causes: Iterable[Expr]


Stage = Callable[[Model, Values], Iterator[_Check]]


def check_points(model: Model, values: Values, place: Place, problems: Problems) -> None:
    """Check every point. `values` has a number or an array for each parameter; they broadcast."""
    before = len(problems)
    _report([_check_setup, _check_start, _check_instants], model, values, place, problems)
    if len(problems) == before:  # these build on the laws and masses
        _report([_check_chances, _check_states], model, values, place, problems)


def check_until(
    model: Model, t_end: float, values: Values, place: Place, problems: Problems
) -> None:
    """Check what depends on the length of a run, at points that `check_points` has passed."""
    _report([partial(_check_course, t_end)], model, values, place, problems)


def _report(
    stages: list[Stage], model: Model, values: Values, place: Place, problems: Problems
) -> None:
    with np.errstate(all="ignore"):
        for check in (check for stage in stages for check in stage(model, values)):
            if np.any(check.wrong):
                problems.add(place, _describe(check, model, values))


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
    (low, high), ends = model.domain.ends(values), [model.domain.low, model.domain.high]
    message = "min is {}, and not below max; change one"
    yield _Check(model.places.get("domain"), message, ~(low < high), low, ends)


def _check_start(model: Model, values: Values) -> Iterator[_Check]:
    crowded = np.array(False)
    for label, start, share in zip(model.labels, model.initial, model.start_masses, strict=True):
        place, mass = model.places.get(f"initial.{label}"), share.evaluate(values)
        if start.amount is None:
            crowded = mass < -ROUNDING
        elif start.is_count:
            count = start.amount.evaluate(values)
            whole = (count >= 0) & (abs(count - count.round()) <= 1e-9 * count)
            message = "the count is {}; make it a whole number, 0 or more"
            yield _Check(place, message, ~whole, count, [share])
        else:
            message = "the mass is {}; make it 0 or more"
            yield _Check(place, message, ~(mass >= -ROUNDING), mass, [share])
        yield _check_law(start.state, place, values)
        # A label that is left out has the state 0, which matters only if it has agents.
        used = (mass > ROUNDING) | (start.state.arguments != (ZERO,))
        for end in start.state.support(values):
            message = "the state can be {}; choose a law that stays " + _in_domain(model)
            outside = _is_outside(end, model, values)
            yield _Check(place, message, used & outside, end, start.state.arguments)
    masses = [m for m, start in zip(model.start_masses, model.initial, strict=True) if start.amount]
    total = sum_of(masses).evaluate(values)
    wrong = crowded | (abs(sum_of(model.start_masses).evaluate(values) - 1) > 1e-6)
    message = "the masses sum to {}; make them sum to 1 (a third is `1/3`), or one of them `rest`"
    if model.has_counts:
        total = total * model.agents
        message = (
            f"these are {{}} agents, and a run has {model.agents:,}; change `agents` or the "
            "counts, and give one label `mass: rest`"
        )
    yield _Check(model.places["initial"], message, wrong, total, masses)


def _is_outside(state: Any, model: Model, values: Values) -> Any:
    low, high = model.domain.ends(values)
    return (state < low - ROUNDING * (1 + abs(low))) | (state > high + ROUNDING * (1 + abs(high)))


def _in_domain(model: Model) -> str:
    if model.domain == FROM_ZERO_UP:
        return "at 0 or above, or add `domain: {{min: -.inf}}`"
    return "in the `domain`"


def _check_instants(model: Model, values: Values) -> Iterator[_Check]:
    for pulse in model.pulses:
        assert pulse.at is not None
        for start in pulse.at.starts:
            time = start.evaluate(values)
            message = "`at` has the time {}; make it 0 or more"
            yield _Check(pulse.origin, message, ~(np.isfinite(time) & (time >= 0)), time, [start])
        if pulse.at.step:
            first, step, stop = (part.evaluate(values) for part in pulse.at.expressions)
            message = "`at` has the step {}; make it more than 0"
            wrong = ~(np.isfinite(step) & (step > 0))
            yield _Check(pulse.origin, message, wrong, step, [pulse.at.step])
            if pulse.at.stop != NEVER:
                message = "`at` stops at {}, before its start; change one"
                yield _Check(pulse.origin, message, ~(stop >= first), stop, pulse.at.expressions)


def _check_law(law: Law, place: Place | None, values: Values) -> _Check:
    arguments = law.evaluate(values)
    valid = law.family.is_valid(*arguments)
    for argument in arguments:
        valid = valid & (abs(argument) < LARGEST_STATE)
    message = f"the {law.kind} law is undefined; it needs {law.family.requirement}"
    return _Check(place, message, ~valid, 0.0, law.arguments)


def _at_start(model: Model, values: Values) -> dict[str, Any]:
    scope = {**values, "t": 0.0}
    for k, (share, start) in enumerate(zip(model.start_masses, model.initial, strict=True)):
        mass = scope[model.mass_symbols[k]] = share.evaluate(values)
        scope[model.mean_symbols[k]] = np.where(mass > 0, start.state.moment(1, values), 0)
    return scope


def _check_chances(model: Model, values: Values) -> Iterator[_Check]:
    scope = _at_start(model, values)
    groups = [[switch] for switch in model.switches if switch.is_rate]
    for source in range(len(model.labels)):
        groups.append([switch for switch in model.switches_from(source) if not switch.is_rate])
    groups += [list(rules) for rules in model.meetings.values() if not is_plain(rules)]
    for rules in dict.fromkeys(map(tuple, groups)):
        for rule in rules:
            yield from _check_sum([rule], model, scope)
        if len(rules) > 1:
            yield from _check_sum(rules, model, scope)


def _check_sum(rules: Sequence[Rule], model: Model, scope: Values) -> Iterator[_Check]:
    """One rule's chance, or the sum of alternatives, among the agents at the start."""
    first, total = rules[0], sum_of(rule.chance for rule in rules)
    varies = not total.symbols <= model.parameters.keys()
    present, states = np.True_, []
    for name, label in ("v", first.source), ("v_star", first.partner):
        if label is not None:
            present = present & (scope[model.mass_symbols[label]] > 0)
        if label is not None and name in total.symbols:
            low, high = model.initial[label].state.support(scope)
            present = present & np.isfinite(high - low)  # no witness in an unbounded law
            states.append([(name, low + share * (high - low)) for share in (0.001, 0.5, 0.999)])
    if first.is_rate:
        what, mend, most = "the rate is", "keep it at 0 or above", sys.float_info.max
    else:
        what, mend, most = "the probability is", "keep it in [0, 1]", 1 + ROUNDING
        clock = "switch_rate" if first.partner is None else "interaction_rate"
        mend += f", and raise {clock} to be faster"
    if len(rules) > 1:
        others = "switches from" if first.partner is None else "rules at this meeting for"
        what = f"with the other {others} {model.labels[first.source]} it sums to"
    for chosen in product(*states):
        value = total.evaluate({**scope, **dict(chosen)})
        if np.any(wrong := ~((value >= -ROUNDING) & (value <= most)) & (present | (not varies))):
            message = f"{what} {{}}{' at the start' if varies else ''}; {mend}"
            yield _Check(first.origin, message, wrong, value, [total])
            return


def _check_pulse(pulse: Rule, model: Model, values: Values, t_end: float) -> Iterator[_Check]:
    """Its probability at its first instants, with those of its label's pulses that act then too."""
    known = {"t", *model.parameters}
    rivals = [p for p in model.pulses if p.source == pulse.source and p.chance.symbols <= known]
    if pulse.at is None or pulse not in rivals:
        return
    times = [start.evaluate(values) for start in pulse.at.starts]
    if pulse.at.step and (len(rivals) > 1 or "t" in pulse.chance.symbols):
        last, step = (
            np.maximum(pulse.at.last(values, t_end), times[0]),
            pulse.at.step.evaluate(values),
        )
        times = [np.minimum(times[0] + k * step, last) for k in range(TIMES_LOOKED_AT)]
    for time in times:
        scope = {**values, "t": time}
        value = pulse.chance.evaluate(scope)
        if np.any(wrong := ~((value >= -ROUNDING) & (value <= 1 + ROUNDING))):
            message = "the probability is {}; keep it in [0, 1]"
            yield _Check(pulse.origin, message, wrong, value, [pulse.chance])
            return
        total = sum(p.chance.evaluate(scope) * p.at.include(values, time) for p in rivals if p.at)
        if np.any(wrong := np.greater(total, 1 + ROUNDING)):
            message = "with the other switches at that instant it sums to {}; keep that in [0, 1]"
            yield _Check(pulse.origin, message, wrong, total, [p.chance for p in rivals])
            return


def _check_course(t_end: float, model: Model, values: Values) -> Iterator[_Check]:
    for pulse in model.pulses:
        assert pulse.at is not None
        count, most = pulse.at.count(values, t_end), limits.INSTANTS_PER_RUN
        message = f"`at` has {{}} instants in a run, past the limit of {most:,}; use a `rate`"
        yield _Check(pulse.origin, message, count > most, count, pulse.at.expressions)
        yield from _check_pulse(pulse, model, values, t_end)
    ranges = model.ranges(values, t_end, np.inf)
    for switch in (switch for switch in model.switches if switch.is_rate):
        rate, highest = switch.chance, highest_rate(model, switch, t_end, values)
        of_states = not rate.symbols.isdisjoint({"v", *model.mean_symbols})
        message = (
            "no bound on this rate can be proven; give one that it never reaches, as in "
            f"min(..., 100){', or give the `domain` both its ends' * of_states}"
        )
        yield _Check(switch.origin, message, ~(highest < LARGEST_STATE), highest, [rate])
        if "t" in rate.symbols and np.any(rate_range(model, rate, values, ranges)[0] < -ROUNDING):
            # Golden steps fall on every phase of any season.
            for t in np.sort(np.arange(TIMES_LOOKED_AT) * (5**0.5 - 1) / 2 % 1) * t_end:
                others = {name: ends for name, ends in ranges.items() if name != "t"}
                low, high = rate_range(model, rate, {**values, "t": t}, others)
                if np.any(wrong := (low < -ROUNDING) & (high <= 0)):
                    message = f"the rate is negative at t={t:.6g}; keep it at 0 or above"
                    yield _Check(switch.origin, message, wrong, low, [rate])
                    break


def _check_states(model: Model, values: Values) -> Iterator[_Check]:
    for rule in {(rule.state, rule.state_origin): rule for rule in model.rules}.values():
        if model.extensions and _is_drawn_afresh(rule.state):
            for end in _extremes(rule.state, model, values):
                message = "the new state can be {}; keep it " + _in_domain(model)
                shown = np.where(abs(end) > 1e20, end * np.inf, end)
                outside = _is_outside(end, model, values)
                yield _Check(rule.state_origin, message, outside, shown, [rule.state])
            continue
        guarded = not rule.chance.symbols <= model.parameters.keys()
        if guarded or model.domain.low != ZERO or (form := affine_form(rule.state)) is None:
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


def _is_drawn_afresh(state: Expr) -> bool:
    return state.symbols.isdisjoint({"v", "v_star"}) and not reads_surroundings(state)


def _negative_state(
    rule: Rule, part: Expr, what: str, model: Model, wrong: Any, lowest: Any
) -> _Check:
    noises = sorted(part.symbols & model.noise.keys())
    mend = f"narrow the noise {', '.join(noises)}" if noises else "keep it at 0 or above"
    message = f"the {what} can be {{}}, which could make a state negative; {mend}"
    causes = [part, *(argument for name in noises for argument in model.noise[name].arguments)]
    shown = np.where(lowest < -1e20, -np.inf, lowest)
    return _Check(rule.state_origin, message, wrong, shown, causes)


def _extremes(part: Expr, model: Model, values: Values) -> tuple[Any, Any]:
    """The lowest and highest value of `part` with each noise at an end of its range."""
    noises = sorted(part.symbols & model.noise.keys())
    ranges = model.noise_ranges(values)
    lowest = highest = np.array(np.nan)
    for corner in islice(product(*(ranges[name] for name in noises)), MOST_CORNERS):
        value = part.evaluate({**values, **dict(zip(noises, corner, strict=True))})
        lowest, highest = np.fmin(lowest, value), np.fmax(highest, value)
    return lowest, highest
