"""Writes the part of the kernel that depends on the model."""

from dataclasses import dataclass
from itertools import accumulate, product

from kinetic.engine.events.emitter import TEMPLATES, VECTOR_TEMPLATES, Constants, Emitter
from kinetic.engine.events.layout import BLOCK, BOUND, MODEL_CONSTANTS
from kinetic.engine.faults import PROBABILITY_SLACK
from kinetic.model.algebra import affine_form, linear_terms
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import ONE, ZERO, Expr, V, number, symbol

HEADER = """\
import math

from numba import float64, uint8

from kinetic.engine.events.functions import fast_exp, fast_tanh, inlined
from kinetic.engine.events.primitives import select
from kinetic.model.laws import FAMILIES
"""
STATE_FACTORS = (" * {v}", " * {v_star}", "")  # in the order of Affine's fields

# Which of the three affine parts, and the noise that it is multiplied by (ONE for none).
Column = tuple[int, Expr]


@dataclass(frozen=True)
class Program:
    source: str
    constants: list[Expr]  # distinct; the table of rules repeats a few of them many times
    slots: list[int]  # for each slot of `c`, a position among layout's constants and then these


def generate(model: Model) -> Program:
    constants = Constants(model.parameters.keys())
    meetings = _Meetings(model, constants)
    read = model.probability_symbols
    flags = {
        "LABELS": len(model.labels),
        "SWITCHES": bool(model.switches),
        "MEETINGS": bool(model.rules),
        "READS_STATE": "v" in read,
        "READS_TIME": "t" in read,
        "READS_MASS": model.switches_read_masses,
        "UNIFORM_NOISES": meetings.uniform_noises,
        "OTHER_NOISES": len(meetings.other_noises),
    }
    parts = [
        HEADER,
        "".join(f"{name} = {value}\n" for name, value in flags.items()),
        _outcomes(model, constants),
        meetings.new_states(),
        meetings.draw_other_noises(),
        _burden(model, constants),
    ]
    distinct = {e: k for k, e in enumerate(dict.fromkeys(constants.slots), MODEL_CONSTANTS)}
    slots = [*range(MODEL_CONSTANTS), *map(distinct.__getitem__, constants.slots)]
    return Program("\n\n".join(parts), list(distinct), slots)


def function_source(signature: str, purpose: str, lines: list[str]) -> str:
    body = "".join(f"    {line}\n" for line in [f'"""{purpose}"""', *lines])
    return f"@inlined\ndef {signature}:\n{body}"


def indexed(symbols: list[str], array: str) -> dict[str, str]:
    return {name: f"{array}[{label}]" for label, name in enumerate(symbols)}


def _outcomes(model: Model, constants: Constants) -> str:
    """Works out the attempt for every label that the agent may have, with selects, not branches."""
    symbols = {"v": "v", "t": "t", **indexed(model.mass_symbols, "masses")}
    body = Emitter(constants, symbols, VECTOR_TEMPLATES)
    u, stores = body.assign(f"(draw + 0.5) * c[{BOUND}]"), []
    for source in range(len(model.labels)):
        new = body.assign(f"uint8({source})")
        if switches := model.switches_from(source):
            probabilities = [body.emit(switch.probability) for switch in switches]
            totals = list(accumulate(probabilities, lambda a, b: body.assign(f"{a} + {b}")))
            for switch, total in zip(reversed(switches), reversed(totals), strict=True):
                new = body.assign(f"select({u} < {total}, uint8({switch.target}), {new})")
            tests = [f"({probability} >= {-PROBABILITY_SLACK!r})" for probability in probabilities]
            valid = body.assign(
                " & ".join([*tests, f"({totals[-1]} <= {1 + PROBABILITY_SLACK!r})"])
            )
            new = body.assign(f"select(checked & ~{valid}, uint8({len(model.labels)}), {new})")
        stores.append(f"column[{source * BLOCK}] = {new}")
    purpose = "For each label, write where an attempt leads; LABELS if a check fails."
    return function_source(
        "outcomes(column, v, t, draw, checked, masses, c)", purpose, body.lines + stores
    )


def _burden(model: Model, constants: Constants) -> str:
    symbols = indexed(model.mass_symbols, "masses") | indexed(model.mean_symbols, "means")
    body = Emitter(constants, symbols, TEMPLATES)
    result = body.emit(model.burden)
    return function_source(
        "burden_of(masses, means, c)", "The burden.", [*body.lines, f"return {result}"]
    )


class _Meetings:
    """The rules as a table of coefficients, with a row for each pair of labels.

    All rules that are linear in the states and in the noises then share one formula, whatever the
    number of labels. Any other rule gets a branch of its own.
    """

    def __init__(self, model: Model, constants: Constants) -> None:
        self.model = model
        self.constants = constants
        states = dict.fromkeys([V, *(rule.state for rule in model.rules.values())])
        used = [[name for name in model.noise if name in state.symbols] for state in states]
        # An agent follows one rule a meeting, so different rules can share their uniform draws.
        self.uniform_noises = max(len(self._of_kind(names, "uniform")) for names in used)
        self.other_noises = [
            name
            for name, law in model.noise.items()
            if law.kind not in ("uniform", "constant") and any(name in names for names in used)
        ]
        self.draws = [f"_draw{k}" for k in range(self.uniform_noises + len(self.other_noises))]
        self.states = {
            state: self._in_terms_of_draws(state, names)
            for state, names in zip(states, used, strict=True)
        }
        self.linear = {
            state: columns
            for state, rewritten in self.states.items()
            if (columns := self._columns(rewritten)) is not None
        }
        self.branches = [state for state in self.states if state not in self.linear]
        found = {column for columns in self.linear.values() for column in columns}
        self.columns = sorted(found, key=lambda column: (column[0], column[1].name))

    def _of_kind(self, noises: list[str], kind: str) -> list[str]:
        return [name for name in noises if self.model.noise[name].kind == kind]

    def _in_terms_of_draws(self, state: Expr, noises: list[str]) -> Expr:
        laws = self.model.noise
        others = zip(self.other_noises, self.draws[self.uniform_noises :], strict=True)
        replacements = {name: symbol(draw) for name, draw in others}
        replacements |= {
            name: laws[name].arguments[0] for name in self._of_kind(noises, "constant")
        }
        for name, draw in zip(self._of_kind(noises, "uniform"), self.draws, strict=False):
            low, high = laws[name].arguments
            replacements[name] = (low + high) / number(2) + (high - low) * symbol(draw)
        return state.substitute(replacements)

    def _columns(self, state: Expr) -> dict[Column, Expr] | None:
        if (form := affine_form(state)) is None:
            return None
        columns = {
            (part, term): _without_rounding_below_zero(coefficient)
            for part, expression in enumerate(form)
            for term, coefficient in linear_terms(expression, set(self.draws)).items()
            if coefficient != ZERO
        }
        return None if any(term.args for _, term in columns) else columns

    def _row(self, own: int, theirs: int, role: int) -> list[Expr]:
        rule = self.model.rules.get((own, theirs, role))
        state = rule.state if rule else V
        row = [self.linear.get(state, {}).get(column, ZERO) for column in self.columns]
        if self.branches:
            row.append(number(self.branches.index(state) if state in self.branches else -1))
        return row

    def new_states(self) -> str:
        labels = len(self.model.labels)
        table = [
            coefficient
            for own, theirs in product(range(labels), repeat=2)
            for coefficient in self._row(own, theirs, 0) + self._row(theirs, own, 1)
        ]
        width = len(table) // (2 * labels**2)
        lines = [f"row = {self.constants.extend(table)} + (own * {labels} + theirs) * {2 * width}"]
        for role in (0, 1):
            lines += self._new_state(role, first=role * width)
        signature = "new_states(own, theirs, v0, v1, noise, noisy, c)"
        return function_source(signature, "Both agents' new states.", [*lines, "return new0, new1"])

    def _new_state(self, role: int, first: int) -> list[str]:
        symbols = {"v": f"v{role}", "v_star": f"v{1 - role}"}
        for k, draw in enumerate(self.draws):
            symbols[draw] = f"(noise[{(2 * k + role) * BLOCK}] if noisy else 0.0)"
        lines, noisy_lines, terms = [], [], []
        for part, factor in enumerate(STATE_FACTORS):
            slots = {
                t: f"c[row + {first + k}]" for k, (p, t) in enumerate(self.columns) if p == part
            }
            if slots:
                lines.append(f"f{part} = {slots.pop(ONE, '0.0')}")
                terms.append(f"f{part}{factor.format(**symbols)}")
                for term, slot in slots.items():
                    offset = (2 * self.draws.index(term.name) + role) * BLOCK
                    noisy_lines.append(f"    f{part} += {slot} * noise[{offset}]")
        lines += ["if noisy:", *noisy_lines] if noisy_lines else []
        lines.append(f"new{role} = {' + '.join(terms)}")
        for branch, state in enumerate(self.branches):
            body = Emitter(self.constants, symbols, TEMPLATES)
            result = body.emit(self.states[state])
            lines.append(f"if c[row + {first + len(self.columns)}] == {branch}:")
            lines += [f"    {line}" for line in [*body.lines, f"new{role} = {result}"]]
        return lines

    def draw_other_noises(self) -> str:
        laws = [self.model.noise[name] for name in self.other_noises]
        samplers = "".join(
            f"draw_{kind} = inlined(FAMILIES[{kind!r}].draw)\n"
            for kind in sorted({law.kind for law in laws})
        )
        lines = ["for k in range(count):", "    pass"]
        for k, law in enumerate(laws, self.uniform_noises):
            arguments = ", ".join(map(self.constants.read, law.arguments))
            draw = f"draw_{law.kind}(generator, {arguments}, None)"
            lines += [f"    noise[{(2 * k + role) * BLOCK} + k] = {draw}" for role in (0, 1)]
        purpose = "Fill the rows of `noise` that follow the uniform ones."
        return samplers + function_source(
            "draw_other_noises(generator, count, noise, c)", purpose, lines
        )


def _without_rounding_below_zero(coefficient: Expr) -> Expr:
    """`1 - 0.9 - 0.1` is −3e-17, which must count as the 0 that it stands for."""
    if not any(part.op in ("+", "-") for part in coefficient.walk()):
        return coefficient
    slightly_negative = Expr("<", (coefficient, ZERO)) * Expr(">", (coefficient, number(-ROUNDING)))
    return Expr("if", (slightly_negative, ZERO, coefficient))
