"""Writes the kernel's functions for meetings.

The rules are a table of coefficients, with a row for each pair of labels and role. All rules that
are linear in the states and in the noises then share one formula, whatever the number of labels,
and any other gets a branch of its own. Where there are alternatives, the pair's row stands for no
change, and the meeting's draw may pick a further row in its place.
"""

from dataclasses import replace
from itertools import product

from kinetic.engine.codegen.emitter import (
    TEMPLATES,
    Constants,
    Emitter,
    function_source,
    indented,
    is_cheap,
    surroundings,
)
from kinetic.engine.codegen.noise import Draws
from kinetic.model.algebra import affine_form, linear_terms
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import ONE, ZERO, Expr, V, number
from kinetic.model.rule import Rule, is_plain

STATE_FACTORS = (" * {v}", " * {v_star}", "")  # in the order of Affine's fields

# Which of the three affine parts, and the noise that it is multiplied by (ONE for none).
Column = tuple[int, Expr]


class Meetings:
    def __init__(self, model: Model, constants: Constants) -> None:
        self.model, self.constants = model, constants
        states = dict.fromkeys([V, *(rule.state for rule in model.meeting_rules)])
        self.draws = Draws(model, states, roles=2, shared=model.shared)
        self.states = {state: self.draws.rewrite(state) for state in states}
        self.linear = {
            state: columns
            for state, rewritten in self.states.items()
            if (columns := self._columns(rewritten)) is not None
        }
        self.branches = [state for state in self.states if state not in self.linear]
        found = {column for columns in self.linear.values() for column in columns}
        self.columns = sorted(found, key=lambda column: (column[0], column[1].name))
        # With `partner: any`, many pairs have the same alternatives.
        self.choices = {
            key: tuple(replace(rule, partner=None) for rule in rules)
            for key, rules in model.meetings.items()
            if not is_plain(rules)
        }
        self.kinds = list(dict.fromkeys(self.choices.values()))
        # After the coefficients, a row has these.
        self.notes = ["branch"] * bool(self.branches) + ["kind", "label"] * bool(self.kinds)

    def _columns(self, state: Expr) -> dict[Column, Expr] | None:
        if (form := affine_form(state)) is None:
            return None
        columns = {
            (part, term): _without_rounding_below_zero(coefficient)
            for part, expression in enumerate(form)
            for term, coefficient in linear_terms(expression, self.draws.rows.keys()).items()
            if coefficient != ZERO
        }
        return None if any(term.args for _, term in columns) else columns

    def _row(self, state: Expr, label: int, kind: int = -1) -> list[Expr]:
        branch = self.branches.index(state) if state in self.branches else -1
        notes = {"branch": branch, "kind": kind, "label": label}
        row = [self.linear.get(state, {}).get(column, ZERO) for column in self.columns]
        return row + [number(notes[note]) for note in self.notes]

    def _pair_row(self, own: int, theirs: int, role: int) -> list[Expr]:
        if choice := self.choices.get((own, theirs, role)):
            return self._row(V, own, self.kinds.index(choice))
        rules = self.model.meetings.get((own, theirs, role))
        return self._row(rules[0].state if rules else V, own)

    def _note(self, name: str, role: int) -> str:
        return f"c[row{role} + {len(self.columns) + self.notes.index(name)}]"

    def meet(self) -> str:
        labels, width = len(self.model.labels), len(self.columns) + len(self.notes)
        first = self.constants.extend(
            [
                coefficient
                for own, theirs in product(range(labels), repeat=2)
                for coefficient in self._pair_row(own, theirs, 0) + self._pair_row(theirs, own, 1)
            ]
        )
        lines = [f"row0 = {first} + (own * {labels} + theirs) * {2 * width}"]
        lines += [f"row1 = row0 + {width}", "label0, label1, valid = own, theirs, True"]
        rows = {
            rule: self.constants.extend(self._row(rule.state, rule.target))
            for kind in self.kinds
            for rule in kind
        }
        for role in (0, 1):
            symbols = {"v": f"v{role}", "v_star": f"v{1 - role}", **surroundings(self.model)}
            if self.kinds:
                lines += self._choice(role, symbols, rows)
            lines += self._new_state(role, symbols)
        return function_source(
            "meet(own, theirs, v0, v1, t, u, noise, noisy, census, c)",
            "Both agents' new labels and states, and whether the probabilities were valid.",
            [*lines, "return label0, label1, new0, new1, valid"],
        )

    def _choice(self, role: int, symbols: dict[str, str], rows: dict[Rule, int]) -> list[str]:
        lines, row = [f"kind = {self._note('kind', role)}"], f"row{role}"
        mine = {kind for key, kind in self.choices.items() if key[2] == role}
        chances = [rule.chance for kind in mine for rule in kind]
        all_at_once = len(chances) < 5 and is_cheap(chances, self.constants.parameters)
        for position, kind in enumerate(self.kinds):
            if kind not in mine:
                continue
            body = Emitter(self.constants, symbols, TEMPLATES)
            totals, test = body.totals(rule.chance for rule in kind), f"(kind == {position})"
            steps = [f"valid &= ~{test} | {body.validity(kind)}"] + [
                f"{row} = select({test} & (u < {total}), int64({rows[rule]}), {row})"
                for rule, total in zip(reversed(kind), reversed(totals), strict=True)
            ]
            lines += body.lines + steps if all_at_once else indented(test, body.lines + steps)
        return [*lines, f"label{role} = uint8({self._note('label', role)})"]

    def _new_state(self, role: int, symbols: dict[str, str]) -> list[str]:
        draws = {draw: self.draws.source_of(draw, role) for draw in self.draws.rows}
        lines, noisy_lines, terms = [], [], []
        for part, factor in enumerate(STATE_FACTORS):
            slots = {t: f"c[row{role} + {k}]" for k, (p, t) in enumerate(self.columns) if p == part}
            if slots:
                lines.append(f"f{part} = {slots.pop(ONE, '0.0')}")
                terms.append(f"f{part}{factor.format_map(symbols)}")
                noisy_lines += [f"f{part} += {slot} * {draws[t.name]}" for t, slot in slots.items()]
        lines += indented("noisy", noisy_lines) if noisy_lines else []
        lines.append(f"new{role} = {' + '.join(terms)}")
        symbols = symbols | {name: f"({text} if noisy else 0.0)" for name, text in draws.items()}
        for branch, state in enumerate(self.branches):
            body = Emitter(self.constants, symbols, TEMPLATES)
            result = body.emit(self.states[state])
            test = f"{self._note('branch', role)} == {branch}"
            lines += indented(test, [*body.lines, f"new{role} = {result}"])
        return lines


def _without_rounding_below_zero(coefficient: Expr) -> Expr:
    """`1 - 0.9 - 0.1` is −3e-17, which must count as the 0 that it stands for."""
    if not any(part.op in ("+", "-") for part in coefficient.walk()):
        return coefficient
    slightly_negative = Expr("<", (coefficient, ZERO)) * Expr(">", (coefficient, number(-ROUNDING)))
    return Expr("if", (slightly_negative, ZERO, coefficient))
