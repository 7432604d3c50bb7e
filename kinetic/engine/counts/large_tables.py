"""Writes the tables of a large model, which `large_flows` and `large_burst` read."""

from collections.abc import Iterable, Sequence, Set
from functools import cached_property
from itertools import accumulate, chain

from kinetic.engine.codegen.constants import Constants
from kinetic.engine.codegen.source import LONGEST_ARRAY, array_source, definitions
from kinetic.engine.counts.operation_table import OperationTable, Section
from kinetic.engine.counts.reactions import Reaction
from kinetic.engine.faults import PROBABILITY_SLACK
from kinetic.model.definition import INFINITY, Model
from kinetic.model.expressions import Expr, number
from kinetic.model.transitions import Rows

# Updating one flow after an event costs several times as much as it does in a pass over all. So
# updates pay only if a label is read by less than this share of the model, on average.
SPARSE_SHARE = 0.1


class LargeModelTables:
    def __init__(self, model: Model, reactions: Sequence[Reaction], constants: Constants) -> None:
        self.model = model
        self.groups = model.transitions.alternatives
        tests = [_validity(group) for group in self.groups]
        weights_and_tests = [*(reaction.weight for reaction in reactions), *tests]
        self.reads_time = any("t" in expression.symbols for expression in weights_and_tests)

        self.table = table = OperationTable(model, constants)
        values = table.add_values(weights_and_tests)
        ranges = table.add_ranges(weights_and_tests if self.reads_time else [])
        pulses = table.add_values(pulse.chance for pulse in model.transitions.pulses)
        self.sections = {"WEIGHT": values, "WEIGHT_RANGE": ranges, "PULSE": pulses}

        # The labels on which each operation, flow and test of a burst depends.
        self.burst_section = ranges if self.reads_time else values
        self.read_by_operations = [
            self._labels_read(table.operations[row].expression) for row in self.burst_section.rows
        ]
        self.read_by_reactions = [
            self._labels_read(reaction.weight) | reaction.labels_needed for reaction in reactions
        ]
        self.read_by_groups = [
            self._labels_read(test) | set(_labels_needed(group))
            for test, group in zip(tests, self.groups, strict=True)
        ]

    @cached_property
    def is_sparse(self) -> bool:
        """Whether an event changes so few flows that it pays to update only those."""
        readers = self.read_by_operations + self.read_by_reactions + self.read_by_groups
        readings = sum(map(len, readers))
        share = readings / max(len(readers) * len(self.model.labels), 1)
        return share < SPARSE_SHARE and readings <= LONGEST_ARRAY

    def source(self) -> str:
        needed = [_labels_needed(group) for group in self.groups]
        tables = {
            "GROUP_SOURCES": array_source(source for source, _ in needed),
            "GROUP_PARTNERS": array_source(partner for _, partner in needed),
        }
        for name, section in self.sections.items():
            tables |= _section_tables(name, section)
        if self.is_sparse:
            first_row = self.burst_section.rows.start
            tables |= self._readers_by_label("OPERATIONS", self.read_by_operations, first_row)
            tables |= self._readers_by_label("REACTIONS", self.read_by_reactions)
            tables |= self._readers_by_label("GROUPS", self.read_by_groups)
        return definitions(tables) + self.table.source()

    def _labels_read(self, expression: Expr) -> set[int]:
        labels = self.model.label_of_mass
        return {labels[name] for name in expression.symbols if name in labels}

    def _readers_by_label(
        self, name: str, labels_read: Sequence[Set[int]], first_number: int = 0
    ) -> dict[str, str]:
        """The numbers of those that read each label, as one long array, and where each label's
        stretch of it starts. That is the CSR form of a sparse matrix."""
        readers: list[list[int]] = [[] for _ in self.model.labels]
        for reader, labels in enumerate(labels_read, first_number):
            for label in labels:
                readers[label].append(reader)
        return {
            f"{name}_READING": array_source(chain.from_iterable(readers)),
            f"{name}_READING_STARTS": array_source(accumulate(map(len, readers), initial=0)),
        }


def _section_tables(name: str, section: Section) -> dict[str, str]:
    return {
        f"{name}_ROWS": f"{section.rows.start}, {section.rows.stop}",
        f"{name}_SLOTS": array_source(section.results),
    }


def _labels_needed(group: Rows) -> tuple[int, int]:
    """The labels that must both have agents for the chances to apply. A switch's are the same."""
    source, partner = group[0].source, group[0].partner
    return source, source if partner is None else partner


def _validity(group: Rows) -> Expr:
    """1 if no chance is negative, no rate infinite, and no sum of probabilities above 1."""
    tests = [Expr(">=", (row.chance, number(-PROBABILITY_SLACK))) for row in group]
    tests += [Expr("<", (row.chance, INFINITY)) for row in group if row.is_rate]
    if probabilities := [row.chance for row in group if not row.is_rate]:
        tests.append(Expr("<=", (_joined("+", probabilities), number(1 + PROBABILITY_SLACK))))
    return _joined("*", tests)


def _joined(operation: str, operands: Iterable[Expr]) -> Expr:
    """By halves, since a chain of thousands would be too deep to recurse through."""
    operands = list(operands)
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    return Expr(
        operation, (_joined(operation, operands[:half]), _joined(operation, operands[half:]))
    )
