"""The parts of the rates that only time moves, such as a season's cosine.

The kernel keeps their values in the array `parts`, and so works them out once for many evaluations
of the rates. To bound the rates over a span of time, it keeps their ranges there in the same way.
"""

from kinetic.engine.codegen.constants import Constants
from kinetic.model.expressions import Expr

# The source of each operation on ranges; see `ranges.py`.
RANGE_TEMPLATES = {
    "+": "ranges.plus({0}, {1})",
    "-": "ranges.minus({0}, {1})",
    "*": "ranges.times({0}, {1})",
    "/": "ranges.over({0}, {1})",
    "%": "ranges.modulo({0}, {1})",
    "**": "ranges.power({0}, {1})",
    "abs": "ranges.absolute({0})",
    "floor": "ranges.floor({0})",
    "min": "ranges.minimum({0}, {1})",
    "max": "ranges.maximum({0}, {1})",
    "if": "ranges.either({0}, {1}, {2})",
    "<": "ranges.below({0}, {1})",
    ">": "ranges.below({1}, {0})",
    ">=": "ranges.opposite(ranges.below({0}, {1}))",
    "<=": "ranges.opposite(ranges.below({1}, {0}))",
    "==": "ranges.equal({0}, {1})",
    "!=": "ranges.opposite(ranges.equal({0}, {1}))",
    **{name: f"ranges.{name}({{0}})" for name in ("exp", "log", "sqrt", "tanh", "sin", "cos")},
}


class TimeParts:
    """Hands out the positions in `parts` while a kernel is written."""

    def __init__(self, constants: Constants) -> None:
        self._constants = constants
        self._positions: dict[Expr, int] = {}

    @property
    def expressions(self) -> list[Expr]:
        """Those that have been asked for so far, by position."""
        return list(self._positions)

    def position_of(self, expression: Expr) -> int | None:
        """None unless it reads the time, and nothing else but parameters."""
        if "t" not in expression.symbols:
            return None
        if not expression.symbols - {"t"} <= self._constants.parameters:
            return None
        return self._positions.setdefault(expression, len(self._positions))
