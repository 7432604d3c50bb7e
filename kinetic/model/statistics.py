"""The symbols that stand for properties of the population, such as `mass(I)` or `gini()`."""

from collections.abc import Iterable
from typing import NamedTuple

from kinetic.model.expressions import Expr, sum_of, symbol

SPREADS = ("variance", "gini", "quantile")  # measured at the samples only, so no rule reads them


class Spread(NamedTuple):
    kind: str
    label: str  # empty for all agents
    level: float | None = None  # of a quantile

    @property
    def name(self) -> str:
        return f"{self.kind}({self.label}{'' if self.level is None else f',{self.level!r}'})"


def mass_of(label: str) -> str:
    return f"mass({label})"


def mean_of(label: str) -> str:
    return f"mean({label})"


def mean_of_all(labels: Iterable[str]) -> Expr:
    return sum_of(symbol(mass_of(label)) * symbol(mean_of(label)) for label in labels)


def spreads_among(names: Iterable[str]) -> list[Spread]:
    found = []
    for name in sorted(names):
        kind, bracket, inside = name[:-1].partition("(")
        if bracket and kind in SPREADS:
            label, _, level = inside.partition(",")
            found.append(Spread(kind, label, float(level) if level else None))
    return found


def reads_surroundings(expression: Expr) -> bool:
    """Whether it reads the time or the population, and not only the agents at hand."""
    return any(name == "t" or "(" in name for name in expression.symbols)
