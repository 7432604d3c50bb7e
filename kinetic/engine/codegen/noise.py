"""Where a block's noises lie in their buffer, and the source that draws them."""

from collections.abc import Collection, Iterable

from kinetic.engine.codegen.emitter import Constants, function_source
from kinetic.engine.codegen.layout import BLOCK
from kinetic.model.definition import Model
from kinetic.model.expressions import Expr, number, symbol


class Draws:
    """The buffer has a row for each draw and role, the uniform ones first. A shared noise has one
    row for all roles. Uniform draws are centred, between −½ and ½."""

    def __init__(
        self, model: Model, states: Iterable[Expr], roles: int, shared: Collection[str] = ()
    ) -> None:
        self.laws, self.shared = model.noise, shared
        used = [[name for name in model.noise if name in state.symbols] for state in states]
        random = [n for n, law in model.noise.items() if law.kind != "constant"]
        random = [name for name in random if any(name in names for names in used)]
        self.others = [name for name in random if model.noise[name].kind != "uniform"]
        # An agent follows one rule at a time, so different rules can share their uniform draws.
        private = max((len(self._private_uniforms(names)) for names in used), default=0)
        common = [name for name in random if name in shared and name not in self.others]
        self.names = {name: f"_draw{k}" for k, name in enumerate(common + self.others, private)}
        self.rows: dict[str, list[int]] = {}  # for each draw, by role
        self.row_count = 0
        for k in range(private):
            self._add(f"_draw{k}", roles, roles)
        for name, draw in self.names.items():
            self._add(draw, 1 if name in shared else roles, roles)
        self.uniform_rows = roles * private + len(common)

    def _add(self, draw: str, rows: int, roles: int) -> None:
        self.rows[draw] = [self.row_count + role % rows for role in range(roles)]
        self.row_count += rows

    def _private_uniforms(self, names: Iterable[str]) -> list[str]:
        return [n for n in names if self.laws[n].kind == "uniform" and n not in self.shared]

    def source_of(self, draw: str, role: int) -> str:
        return f"noise[{self.rows[draw][role] * BLOCK}]"

    def rewrite(self, state: Expr) -> Expr:
        """The state in terms of draws."""
        used = [name for name in self.laws if name in state.symbols]
        draws = self.names | {n: f"_draw{k}" for k, n in enumerate(self._private_uniforms(used))}
        replacements = {}
        for name in used:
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
        laws = [self.laws[name] for name in self.others]
        samplers = "".join(
            f"draw_{kind} = inlined(FAMILIES[{kind!r}].draw)\n"
            for kind in sorted({law.kind for law in laws})
        )
        lines = ["for k in range(count):", "    pass"]
        for name, law in zip(self.others, laws, strict=True):
            arguments = ", ".join(map(constants.read, law.arguments))
            draw = f"draw_{law.kind}(generator, {arguments}, None)"
            rows = dict.fromkeys(self.rows[self.names[name]])
            lines += [f"    noise[{row * BLOCK} + k] = {draw}" for row in rows]
        purpose = "Fill the rows of `noise` that follow the uniform ones."
        return samplers + function_source(f"{function}(generator, count, noise, c)", purpose, lines)
