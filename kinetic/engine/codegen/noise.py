"""The random numbers that the rules' new states read.

A kernel draws them ahead, for a block of events at a time, into the buffer `noise`. This module
says where each lies in that buffer, and writes the function that draws those that are not uniform.
"""

from collections.abc import Collection

from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.layout import BLOCK
from kinetic.engine.codegen.source import block, function_source
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, number, symbol, symbols_of


class NoiseBuffer:
    """The buffer has a column for each event, and a row for each draw and role.

    A draw is a symbol, `_draw0`, `_draw1` and so on, that stands for one random number. The uniform
    draws come first, and lie between −½ and ½. A `shared` noise has one row for all `roles`.
    """

    def __init__(
        self, model: Model, states: Collection[Expr], roles: int, shared: Collection[str] = ()
    ) -> None:
        self.laws = model.noise
        self.roles = roles
        self.shared = shared
        self.rows: dict[str, list[int]] = {}  # for each draw, by role
        self.row_count = 0

        # An agent follows one rule at a time, so the rules can all use the same private draws.
        private_count = max((len(self._private_uniforms(state)) for state in states), default=0)
        self._private_draws = [self._add_draw(is_shared=False) for _ in range(private_count)]

        read = symbols_of(states)
        kinds = {name: law.kind for name, law in self.laws.items() if name in read}
        shared_uniforms = [name for name in kinds if kinds[name] == "uniform" and name in shared]
        self._own_draws = {name: self._add_draw(is_shared=True) for name in shared_uniforms}
        self.uniform_rows = self.row_count

        self._not_uniform = [name for name in kinds if kinds[name] not in ("uniform", "constant")]
        for name in self._not_uniform:
            self._own_draws[name] = self._add_draw(is_shared=name in shared)

    def symbols(self, role: int) -> dict[str, str]:
        """The source of each draw, given that `noise` points at the event's column."""
        return {draw: f"noise[{rows[role] * BLOCK}]" for draw, rows in self.rows.items()}

    def in_terms_of_draws(self, state: Expr) -> Expr:
        """The `state` with each noise replaced by what makes it from a draw."""
        private = zip(self._private_uniforms(state), self._private_draws, strict=False)
        draws = self._own_draws | dict(private)
        replacements = {}
        for name in state.symbols & self.laws.keys():
            law = self.laws[name]
            if law.kind == "constant":
                replacements[name] = law.arguments[0]
            elif law.kind == "uniform":
                low, high = law.arguments
                replacements[name] = (low + high) / number(2) + (high - low) * symbol(draws[name])
            else:
                replacements[name] = symbol(draws[name])
        return state.substitute(replacements)

    def sampler(self, function: str, constants: Constants) -> str:
        """The source of a `function` that fills the rows that follow the uniform ones."""
        kinds = sorted({self.laws[name].kind for name in self._not_uniform})
        samplers = "".join(f"draw_{kind} = inlined(FAMILIES[{kind!r}].draw)\n" for kind in kinds)
        stores = ["pass"]  # there may be no others
        for name in self._not_uniform:
            law = self.laws[name]
            arguments = ", ".join(constants.read(argument) for argument in law.arguments)
            for row in sorted(set(self.rows[self._own_draws[name]])):
                call = f"draw_{law.kind}(generator, {arguments}, None)"
                stores.append(f"noise[{row * BLOCK} + k] = {call}")
        return samplers + function_source(
            f"{function}(generator, count, noise, c)",
            "Fill the rows of `noise` that follow the uniform ones.",
            block("for k in range(count)", stores),
        )

    def _add_draw(self, is_shared: bool) -> str:
        draw, first = f"_draw{len(self.rows)}", self.row_count
        if is_shared:
            self.rows[draw] = [first] * self.roles
        else:
            self.rows[draw] = [first + role for role in range(self.roles)]
        self.row_count = self.rows[draw][-1] + 1
        return draw

    def _private_uniforms(self, state: Expr) -> list[str]:
        """The uniform noises in the `state` that each partner draws for itself."""
        return [
            name
            for name, law in self.laws.items()
            if name in state.symbols and law.kind == "uniform" and name not in self.shared
        ]
