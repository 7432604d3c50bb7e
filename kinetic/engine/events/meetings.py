"""Writes the kernel's function for meetings.

The new states are a table of coefficients among the constants, with an entry for each pair of
labels and role. All states that are linear in the old states and in the noises then share one
formula, whatever the number of labels. Any other state gets a branch of its own.

Where an agent has alternatives, the pair's entry stands for no change. Each alternative has a
further entry, and the meeting's draw may pick one of those in its place.
"""

from itertools import product

from kinetic.engine.codegen.agent_rules import FACTORS, AgentRules, Term
from kinetic.engine.codegen.emitter import Emitter, cheaper_than_branching, shared_symbols
from kinetic.engine.codegen.source import block, function_source
from kinetic.engine.codegen.templates import EXACT_TEMPLATES
from kinetic.model.expressions import ONE, ZERO, Expr, V, number
from kinetic.model.rule import ROLES, MeetingSide, is_plain
from kinetic.model.transitions import Rows, Transition

NONE = -1  # in an entry that has no branch, or no choice


class MeetingTable:
    """An entry has a coefficient for each of the `terms`, and then the `fields`:

    branch   the position of the new state in `nonlinear_states`
    choice   the position of the agent's alternatives in `choices`
    label    the new label

    In the generated code, `row0` and `row1` are where the entries of the two roles start in `c`.
    """

    def __init__(self, rules: AgentRules) -> None:
        self.rules = rules
        terms = {term for coefficients in rules.coefficients.values() for term in coefficients}
        self.terms = sorted(terms, key=lambda term: (FACTORS.index(term.factor), term.draw.name))
        self.nonlinear_states = [s for s in rules.meeting_states if s not in rules.coefficients]

        # With `partner: any`, many sides have the same alternatives, and share their code.
        self.choices: list[Rows] = []
        self.choice_at: dict[MeetingSide, int] = {}
        positions: dict[tuple, int] = {}
        for side, alternatives in rules.table.meetings.items():
            if is_plain(alternatives):
                continue
            key = tuple(map(_whatever_the_partner, alternatives))
            if key not in positions:
                positions[key] = len(self.choices)
                self.choices.append(alternatives)
            self.choice_at[side] = positions[key]

        self.fields: list[str] = []
        if self.nonlinear_states:
            self.fields += ["branch"]
        if self.choices:
            self.fields += ["choice", "label"]

    def meet_function(self) -> str:
        """Add the table to the constants, and write the function that reads it."""
        labels, width = len(self.rules.model.labels), len(self.terms) + len(self.fields)
        first_pair = self._add_pairs()
        alternatives_at = self._add_alternatives()
        lines = [
            f"row0 = {first_pair} + (own * {labels} + theirs) * {len(ROLES) * width}",
            f"row1 = row0 + {width}",
            "label0, label1, valid = own, theirs, True",
        ]
        for role in ROLES:
            if self.choices:
                lines += self._draw_alternative(role, alternatives_at)
            lines += self._linear_state(role)
            lines += self._nonlinear_state(role)
        return function_source(
            "meet(own, theirs, v0, v1, t, u, noise, noisy, census, c)",
            "Both agents' new labels and states, and whether the probabilities were valid.",
            [*lines, "return label0, label1, new0, new1, valid"],
        )

    def _add_pairs(self) -> int:
        """Add both roles' entries for each pair of labels, and return the first slot."""
        entries = []
        for first, second in product(range(len(self.rules.model.labels)), repeat=2):
            entries += self._entry_of_side(first, second, role=0)
            entries += self._entry_of_side(second, first, role=1)
        return self.rules.constants.add_table(entries)

    def _add_alternatives(self) -> dict[tuple, int]:
        """Add an entry for each alternative, and return their slots."""
        slots = {}
        for alternatives in self.choices:
            for row in alternatives:
                entry = self._entry(row.state, row.target)
                slots[_whatever_the_partner(row)] = self.rules.constants.add_table(entry)
        return slots

    def _entry_of_side(self, own: int, theirs: int, role: int) -> list[Expr]:
        side = own, theirs, role
        if side in self.choice_at:
            return self._entry(V, own, self.choice_at[side])
        alternatives = self.rules.table.meetings.get(side)
        return self._entry(alternatives[0].state if alternatives else V, own)

    def _entry(self, state: Expr, label: int, choice: int = NONE) -> list[Expr]:
        coefficients = self.rules.coefficients.get(state, {})
        branch = self.nonlinear_states.index(state) if state in self.nonlinear_states else NONE
        fields = {"branch": branch, "choice": choice, "label": label}
        entry = [coefficients.get(term, ZERO) for term in self.terms]
        return entry + [number(fields[name]) for name in self.fields]

    def _read_coefficient(self, term: Term, role: int) -> str:
        return f"c[row{role} + {self.terms.index(term)}]"

    def _read_field(self, name: str, role: int) -> str:
        return f"c[row{role} + {len(self.terms) + self.fields.index(name)}]"

    def _symbols(self, role: int) -> dict[str, str]:
        return {"v": f"v{role}", "v_star": f"v{1 - role}", **shared_symbols(self.rules.model)}

    def _draw_alternative(self, role: int, alternatives_at: dict[tuple, int]) -> list[str]:
        """Lines that move the role's row to the alternative on which the draw `u` falls."""
        constants, symbols = self.rules.constants, self._symbols(role)
        possible = sorted({choice for (_, _, own), choice in self.choice_at.items() if own == role})
        chances = [row.chance for choice in possible for row in self.choices[choice]]
        without_branches = cheaper_than_branching(chances, constants)

        lines = [f"kind = {self._read_field('choice', role)}"]
        for choice in possible:
            alternatives, applies = self.choices[choice], f"(kind == {choice})"
            body = Emitter(constants, symbols, EXACT_TEMPLATES)
            sums = body.running_sums(row.chance for row in alternatives)
            steps = [f"valid &= ~{applies} | {body.are_valid(alternatives)}"]
            # From the last to the first, so that the first sum above the draw has the last word.
            for row, total in zip(reversed(alternatives), reversed(sums), strict=True):
                slot = alternatives_at[_whatever_the_partner(row)]
                picked = f"{applies} & (u < {total})"
                steps.append(f"row{role} = select({picked}, int64({slot}), row{role})")
            if without_branches:
                lines += body.lines + steps
            else:
                lines += block(f"if {applies}", body.lines + steps)
        return [*lines, f"label{role} = uint8({self._read_field('label', role)})"]

    def _linear_state(self, role: int) -> list[str]:
        """Lines for new = f0·v + f1·v* + f2, where each f is a number plus multiples of draws."""
        symbols, draws = self._symbols(role), self.rules.meeting_noise.symbols(role)
        lines, adding_noise, products = [], [], []
        for position, factor in enumerate(FACTORS):
            terms = [term for term in self.terms if term.factor == factor]
            if not terms:
                continue
            multiplier, without_noise = f"f{position}", "0.0"
            for term in terms:
                coefficient = self._read_coefficient(term, role)
                if term.draw == ONE:
                    without_noise = coefficient
                else:
                    adding_noise.append(f"{multiplier} += {coefficient} * {draws[term.draw.name]}")
            lines.append(f"{multiplier} = {without_noise}")
            if factor == ONE:
                products.append(multiplier)
            else:
                products.append(f"{multiplier} * {symbols[factor.name]}")
        if adding_noise:
            lines += block("if noisy", adding_noise)
        return [*lines, f"new{role} = {' + '.join(products)}"]

    def _nonlinear_state(self, role: int) -> list[str]:
        """Lines that replace the new state if the role's entry names a branch."""
        symbols = self._symbols(role)
        for draw, source in self.rules.meeting_noise.symbols(role).items():
            symbols[draw] = f"({source} if noisy else 0.0)"
        lines = []
        for branch, state in enumerate(self.nonlinear_states):
            body = Emitter(self.rules.constants, symbols, EXACT_TEMPLATES)
            new_state = body.emit(self.rules.meeting_states[state])
            applies = f"{self._read_field('branch', role)} == {branch}"
            lines += block(f"if {applies}", [*body.lines, f"new{role} = {new_state}"])
        return lines


def _whatever_the_partner(row: Transition) -> tuple:
    """A key that is the same for the rows that one written rule gives for different partners."""
    return row.origin, row.state_origin, row.source, row.target, row.chance, row.state
