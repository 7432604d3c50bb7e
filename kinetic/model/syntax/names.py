"""All that a model file declares, and expressions in those terms."""

import re
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from kinetic import limits
from kinetic.inputs.entries import Entry, Place, Problems, shorten, unknown
from kinetic.inputs.fields import read_fields, read_list, read_named
from kinetic.inputs.scalars import read_number, read_string
from kinetic.model.definition import Parameter
from kinetic.model.expressions import ZERO, Expr, symbol
from kinetic.model.statistics import mass_of, mean_of
from kinetic.model.syntax import schema
from kinetic.model.syntax.parser import RESERVED_WORDS, VARIABLES, names_in, parse_expression

ANY = "any"
KINDS = {
    "parameters": ("a parameter", limits.PARAMETERS),
    "noise": ("a noise", limits.NOISES),
    "derived": ("a derived name", limits.DERIVED),
    "observables": ("an observable", limits.OBSERVABLES),
}


# A slip that a script repeats in every rule is plain after so many, and each guess at the mend
# looks through all the names.
MOST_PROBLEMS_SOUGHT = 200


@dataclass(frozen=True)
class Context:
    """What an expression may read, besides the parameters."""

    variables: tuple[str, ...] = ()
    population: bool = False  # every label's mass and mean
    noise: bool = False
    spreads: bool = False


CONSTANT = Context()
SWITCH_CHANCE = Context(("v", "t"), population=True)
SWITCH_STATE = Context(("v", "t"), population=True, noise=True)
MEETING_CHANCE = Context(VARIABLES, population=True)
MEETING_STATE = Context(VARIABLES, population=True, noise=True)
DERIVED = Context(VARIABLES, population=True, noise=True, spreads=True)
OBSERVABLE = Context(("t",), population=True, spreads=True)
BURDEN = Context(population=True, spreads=True)


class Names:
    """The labels, parameters, noises and named expressions of one file. Faults go to `problems`."""

    def __init__(self, fields: dict[str, Any], problems: Problems) -> None:
        self.problems = problems
        self.places: dict[str, Place] = {}
        self.label_numbers = self._read_labels(fields.get("labels"))
        self.labels = list(self.label_numbers)
        if not self.labels:
            problems.raise_if_any()
        self._allowed: dict[Context, dict[str, None]] = {}
        self.declared: dict[str, str] = {}  # the section of each name
        self.sections = {section: self._declare(section, fields[section]) for section in KINDS}
        self.parameters = {
            name: self._read_parameter(entry)
            for name, entry in sorted(self.sections["parameters"].items())
        }
        self.named = {name: symbol(name) for name in self.sections["noise"]}
        self._resolve(self.sections["derived"] | self.sections["observables"])

    def expression(self, entry: Entry | None, context: Context = CONSTANT) -> Expr:
        """What `entry` says, in the terms that `context` allows; 0 if it is absent or wrong."""
        if entry is None:
            return ZERO
        self._stop_if_hopeless()
        with self.problems.at(entry.place):
            allowed, spreads = self._allowed_in(context), context.spreads
            return parse_expression(
                entry.value, allowed, self.label_numbers, self.named, spreads=spreads
            )
        return ZERO

    def says(self, entry: Entry | None, *words: str) -> bool:
        """Whether the entry is one of these words, and the model has no such name of its own."""
        word = entry.value.strip() if entry and isinstance(entry.value, str) else ""
        return word.lower() in words and word not in self.declared

    def label_number(self, label: str | None, place: Place) -> int | None:
        if label in self.label_numbers:
            return self.label_numbers[label]
        if label is not None:
            self._stop_if_hopeless()
            self.problems.add(place, unknown("label", label, self.labels))
        return None

    def limit(self, entry: Entry | None, most: int) -> None:
        if entry and isinstance(entry.value, list | dict) and len(entry.value) > most:
            self.problems.add(entry.place, f"more than the limit of {most:,}; use fewer")
            self.problems.raise_if_any()

    def _stop_if_hopeless(self) -> None:
        if len(self.problems) > MOST_PROBLEMS_SOUGHT:
            self.problems.raise_if_any(complete=False)

    def _allowed_in(self, context: Context) -> dict[str, None]:
        """As the keys of a dict, which are quick to look up and keep their order for messages."""
        if context not in self._allowed:
            names = [*self.parameters, *context.variables]
            if context.population:
                names += [*map(mass_of, self.labels), *map(mean_of, self.labels)]
            if context.noise:
                names += self.sections["noise"]
            self._allowed[context] = dict.fromkeys(names)
        return self._allowed[context]

    def _read_labels(self, entry: Entry | None) -> dict[str, int]:
        self.limit(entry, limits.LABELS)
        if entry and not read_list(entry):
            self.problems.add(entry.place, "is empty; name at least one label")
        labels: dict[str, int] = {}
        for item in read_list(entry):
            with self.problems.at(item.place):
                label = read_string(item.value)
                if label in labels:
                    raise ValueError(f"repeats the label '{label}'; keep one")
                if label == ANY:
                    raise ValueError(f"'{ANY}' stands for every partner; rename the label")
                if not re.fullmatch(rf"\w[\w .+-]{{0,{limits.NAME_LENGTH - 1}}}", label):
                    raise ValueError(
                        f"'{shorten(label)}' cannot be a label; use up to {limits.NAME_LENGTH} "
                        "letters, digits, spaces and `_ . + -`, and write lists as [a, b]"
                    )
                labels[label] = len(labels)
        return labels

    def _declare(self, section: str, entry: Entry | None) -> dict[str, Entry]:
        self.limit(entry, KINDS[section][1])
        children = read_named(entry, self.problems)
        for name, child in children.items():
            self.places[f"{section}.{name}"] = child.place
            with self.problems.at(child.place):
                if section in ("parameters", "observables") and name in schema.RESULT_NAMES:
                    raise ValueError(f"'{name}' is the name of a result; rename it")
                if len(name) > limits.NAME_LENGTH or not re.fullmatch(r"[^\W\d_]\w*", name):
                    raise ValueError(
                        f"'{shorten(name)}' cannot be a name; start with a letter and use up to "
                        f"{limits.NAME_LENGTH} letters, digits and _"
                    )
                if name in RESERVED_WORDS:
                    raise ValueError(f"'{name}' is a reserved word; rename it")
                if name in self.declared:
                    kind = KINDS[self.declared[name]][0]
                    raise ValueError(f"'{name}' is {kind} too; rename one of them")
            self.declared.setdefault(name, section)
        return children

    def _read_parameter(self, entry: Entry) -> Parameter:
        with self.problems.at(entry.place):
            if isinstance(entry.value, str) and names_in(entry.value) & {"pi", *self.declared}:
                raise ValueError(f"'{shorten(entry.value)}' is no number; move it to `derived`")
            if not isinstance(entry.value, dict):
                return Parameter(read_number(entry.value))
            fields = read_fields(schema.ParameterSchema, entry, self.problems)
            default, low, high = (fields.get(key) for key in ("default", "min", "max"))
            if default is None:
                return Parameter(0.0)
            if (low is not None and default < low) or (high is not None and default > high):
                raise ValueError(f"the default {default:g} is not between min and max; change one")
            return Parameter(default, low, high, fields.get("description") or "")
        return Parameter(0.0)

    def _resolve(self, definitions: dict[str, Entry]) -> None:
        """In any order that they were written in. Each use then checks what the name reads."""
        self.named |= dict.fromkeys(definitions.keys() - RESERVED_WORDS, ZERO)
        needs: dict[str, list[str]] = {}
        for name, entry in definitions.items():
            with self.problems.at(entry.place):
                read = names_in(entry.value) - RESERVED_WORDS
                needs[name] = sorted(other for other in read if other in definitions)
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            message = f"is defined by itself ({shorten(' → '.join(circle), 200)}); break the circle"
            self.problems.add(definitions[circle[0]].place, message)
            return
        for name in (name for name in order if name in needs and name not in RESERVED_WORDS):
            context = DERIVED if self.declared[name] == "derived" else OBSERVABLE
            self.named[name] = self.expression(definitions[name], context)
