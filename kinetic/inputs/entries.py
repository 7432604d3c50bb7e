"""Values that remember where they were written, and the list of problems found in them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from kinetic import limits
from kinetic.errors import InputError

MOST_PROBLEMS_SHOWN = 40


@dataclass(frozen=True)
class Place:
    """A key in a file, as in `config.yaml:7: sweeps.demo.agents`."""

    file: str
    line: int | None = None
    key: str = ""

    def child(self, key: str | int, line: int | None = None) -> "Place":
        step = f"[{key}]" if isinstance(key, int) else f".{shorten(key)}"
        return Place(self.file, line or self.line, (self.key + step).removeprefix("."))

    def __str__(self) -> str:
        source = self.file if self.line is None else f"{self.file}:{self.line}"
        return ": ".join(part for part in (source, self.key) if part)


@dataclass(frozen=True)
class Entry:
    """A scalar, a list of entries or a dict of entries. Scalars from a file are all text."""

    value: Any
    place: Place
    anchored: bool = False  # other entries refer to it through a YAML alias


def from_python(value: Any, place: Place, budget: int = limits.FILE_VALUES) -> Entry:
    """Wrap plain Python data, so that arguments are checked just as files are."""

    def wrap(value: Any, place: Place, depth: int) -> Entry:
        nonlocal budget
        budget -= 1
        if budget < 0 or depth > limits.FILE_NESTING:
            raise InputError(f"{place}: too large or too deeply nested; simplify it")
        if hasattr(value, "itertuples"):
            value = _rows_of(value)
        if hasattr(value, "to_numpy"):
            value = value.to_numpy()
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            value = {str(k): wrap(v, place.child(str(k)), depth + 1) for k, v in value.items()}
        elif isinstance(value, list | tuple | range | set):
            value = [wrap(v, place.child(i), depth + 1) for i, v in enumerate(value)]
        return Entry(value, place)

    return wrap(value, place, 0)


def _rows_of(frame: Any) -> list[dict]:
    """Of a DataFrame. Its index is a column if it has a name, or if it holds the rows' names."""
    index, columns = frame.index, [*frame.items()]
    keys = ["name"] if index.name is None and index.inferred_type == "string" else index.names
    levels = [(key, index.get_level_values(k)) for k, key in enumerate(keys) if key is not None]
    columns[:0] = [(key, values) for key, values in levels if key not in frame.columns]
    if frame.columns.has_duplicates:
        raise InputError("points: two columns of the DataFrame have one name; keep one of them")
    rows = zip(*(values.tolist() for _, values in columns), strict=True)
    return [dict(zip((key for key, _ in columns), row, strict=True)) for row in rows]


class Problems:
    """Collects everything that is wrong, so that the user can mend it all in one go."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def __len__(self) -> int:
        return len(self.lines)

    def add(self, place: Place, message: str) -> None:
        self.lines.append(f"{place}: {message}" if str(place) else message)

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Turn a ValueError in the block into a problem at `place`, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.lines.extend(str(error).splitlines())
        except ValueError as error:
            self.add(place, str(error))

    def raise_if_any(self, *, complete: bool = True) -> None:
        """Raise them as one InputError. They are not `complete` if the search was cut short."""
        lines = list(dict.fromkeys(self.lines))
        if len(lines) > MOST_PROBLEMS_SHOWN:
            hidden = len(lines) - MOST_PROBLEMS_SHOWN
            more = f"{hidden} more" if complete else f"at least {hidden} more"
            lines[MOST_PROBLEMS_SHOWN:] = [f"... and {more}"]
        if lines:
            raise InputError("\n".join(lines))


def shorten(text: object, width: int = 70) -> str:
    """Users' text, made fit for one line of a message."""
    whole = str(text)
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in whole[:width])
    return shown if len(whole) <= width else shown + "..."


def unknown(kind: str, name: str, known: Iterable[str], *, guess: bool = True) -> str:
    """The message for a name that is not among `known`, with the likeliest mend."""
    choices = {choice.lower(): choice for choice in known}
    if guess and (meant := _meant(name.lower()[: limits.NAME_LENGTH], choices)):
        mend = f"did you mean '{choices[meant]}'?"
    elif choices:
        mend = f"use one of: {shorten(', '.join(choices.values()), 200)}"
    else:
        mend = "the model declares none"
    return f"unknown {kind} '{shorten(name)}'; {mend}"


def _meant(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` misspells or cuts short. A prefix makes another word, not a slip:
    `normal` is not `lognormal`, nor `uninfected` `infected`."""
    choices = [
        choice
        for choice in choices
        if abs(len(choice) - len(name)) < 2 or not (choice.endswith(name) or name.endswith(choice))
    ]
    begun = [choice for choice in choices if len(name) > 2 and choice.startswith(name)]
    likeness = 0.6 if len(name) < 5 else 0.75  # one slip costs a short name more
    found = get_close_matches(name, choices, 1, likeness) or begun * (len(begun) == 1)
    return found[0] if found else None
