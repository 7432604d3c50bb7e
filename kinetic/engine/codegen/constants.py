"""The array `c` of a kernel, which holds all that depends on the parameters alone.

Python works these numbers out once a run. So one kernel serves every point of a sweep, and no
number or name that a user wrote ever reaches a kernel's source.
"""

from collections.abc import Sequence, Set

from kinetic.model.expressions import ZERO, Expr


class Constants:
    """Hands out the slots of `c` while a kernel is written. An engine keeps the slots before
    `first_slot` for numbers of its own."""

    def __init__(self, parameters: Set[str], first_slot: int) -> None:
        self.parameters = parameters
        self.first_slot = first_slot
        self.expressions: list[Expr] = []  # one for each slot from `first_slot` on
        self._slots: dict[Expr, int] = {}

    def is_constant(self, expression: Expr) -> bool:
        return expression.symbols <= self.parameters

    def add_table(self, expressions: Sequence[Expr]) -> int:
        """Give the `expressions` consecutive slots of their own, and return the first."""
        first = self.first_slot + len(self.expressions)
        self.expressions += expressions
        return first

    def reserve(self, count: int) -> int:
        """Set aside consecutive slots in which the kernel may write, and return the first."""
        return self.add_table([ZERO] * count)

    def slot_of(self, expression: Expr) -> int:
        """Where the expression's value is. It gets a slot when it is first asked for."""
        if expression not in self._slots:
            self._slots[expression] = self.add_table([expression])
        return self._slots[expression]

    def read(self, expression: Expr) -> str:
        """The source that reads the expression's value."""
        return f"c[{self.slot_of(expression)}]"
