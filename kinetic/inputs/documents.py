"""YAML (and so JSON) text to entries.

The tree is built from the parser's events, not by its loader, which would guess types (`no`,
`1e6`, `010`), keep the last of two equal keys in silence and expand aliases without limit.
"""

import re
from dataclasses import replace
from itertools import pairwise

import yaml

from kinetic import limits
from kinetic.errors import InputError
from kinetic.inputs.entries import Entry, Place, Problems, shorten

LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
NULLS = {"", "~", "null", "Null", "NULL"}
WHOLE_NUMBER = re.compile(r"[-+−]?\d+")
DECIMALS = re.compile(r"\d+([eE][-+]?\d+)?")


def parse_document(text: str, file: str, problems: Problems) -> Entry:
    """Parse `text`. Broken syntax raises; lesser faults are added to `problems`."""
    try:
        events = [event for event in _bounded_events(text, file) if _carries_data(event, file)]
    except yaml.YAMLError as error:
        raise InputError(_explain_syntax(error, text, file)) from None
    if not events:
        return Entry(None, Place(file, 1))
    builder = _Builder(_join_decimal_commas(events), problems)
    root = builder.build(0, Place(file, events[0].start_mark.line + 1), depth=0)
    end = builder.ends[0]
    if any(getattr(event, "value", None) != "" for event in builder.events[end:]):
        place = Place(file, builder.events[end].start_mark.line + 1)
        problems.add(place, "a second document starts here; remove the `---` before it")
    return root


def _bounded_events(text: str, file: str) -> list:
    events: list = []
    depth = 0
    for event in yaml.parse(text, Loader=LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        events.append(event)
        _check_size(len(events), depth, Place(file, events[-1].start_mark.line + 1))
    return events


def _check_size(values: int, depth: int, place: Place) -> None:
    if depth > limits.FILE_NESTING:
        raise InputError(f"{place}: nested more than {limits.FILE_NESTING} deep; flatten it")
    if values > limits.FILE_VALUES:
        raise InputError(
            f"{place}: more than {limits.FILE_VALUES:,} values once aliases are expanded; use fewer"
        )


def _carries_data(event: yaml.Event, file: str) -> bool:
    tag = getattr(event, "tag", None)
    if tag and tag.rpartition(":")[2] not in ("str", "int", "float", "map", "seq"):
        place = Place(file, event.start_mark.line + 1)  # type: ignore[union-attr]
        raise InputError(f"{place}: the tag '{shorten(tag)}' is not supported; remove it")
    return isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent)


def _explain_syntax(error: yaml.YAMLError, text: str, file: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{file}: holds characters that are not text; save it as plain UTF-8"
    lines = text.split("\n")
    number = error.problem_mark.line + 1
    if "".join(lines[number - 1 : number]).startswith("```"):
        return f"{file}:{number}: a Markdown fence is no part of the file; remove the ``` lines"
    tabbed = [n for n, line in enumerate(lines, 1) if re.match(r" *\t\s*[^\s#]", line)]
    if number in tabbed:
        return "\n".join(
            f"{file}:{n}: {shorten(lines[n - 1].split(':')[0].strip())}: "
            "indented with a tab; use spaces"
            for n in tabbed[:5]
        )
    opened = error.context_mark
    since = f" {error.context} from line {opened.line + 1}" if opened and error.context else ""
    return (
        f"{file}:{number}: not valid YAML: {error.problem}{since}; check the indentation and "
        "brackets, and put text with `:`, `*` or `#` in quotes"
    )


def _join_decimal_commas(events: list) -> list:
    """Rejoin `[0,2, 0,8]` and `{a: 0,8}`, which YAML splits, for the number reader to refuse."""
    joins: set[int] = set()
    open_collections: list[tuple[yaml.CollectionStartEvent, list[int]]] = []
    for index, event in enumerate(events):
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event, []))
        elif isinstance(event, yaml.CollectionEndEvent):
            joins.update(_decimal_commas(*open_collections.pop(), events))
        elif open_collections and isinstance(event, yaml.ScalarEvent):
            open_collections[-1][1].append(index)
    for index in sorted(joins, reverse=True):
        stop = index + 1
        while stop < len(events) and getattr(events[stop], "value", None) == "":
            stop += 1  # the empty value that a mapping gave to the decimals
        events[index - 1].value += "," + events[index].value
        del events[index:stop]
    return events


def _decimal_commas(start: yaml.CollectionStartEvent, scalars: list[int], events: list) -> list:
    """Which of one collection's scalars are the decimals of the number before them."""
    if not start.flow_style:
        return []
    written = [index for index in scalars if events[index].value]
    tight = [
        right
        for left, right in pairwise(written)
        if not (events[left].style or events[right].style)
        and events[right].start_mark.index == events[left].end_mark.index + 1
        and WHOLE_NUMBER.fullmatch(events[left].value)
        and DECIMALS.fullmatch(events[right].value)
    ]
    if isinstance(start, yaml.MappingStartEvent):
        return [index for index in tight if getattr(events[index + 1], "value", None) == ""]
    values = [events[index].value for index in written]
    # `[1,2,5]` and `[0,1]` are lists typed without spaces; `[0,8]` and `[1,05]` hardly are.
    compact_list = not any(
        events[right].start_mark.index > events[left].end_mark.index + 1
        for left, right in pairwise(written)
    )
    lone_fraction = len(values) == 2 and values[0] == "0" and values[1] != "1"
    leading_zero = any(re.match(r"0\d", events[index].value) for index in tight)
    return tight if not compact_list or lone_fraction or leading_zero else []


class _Builder:
    """Builds entries from a flat list of events; an alias builds its anchor's events again."""

    def __init__(self, events: list, problems: Problems) -> None:
        self.events = events
        self.problems = problems
        self.values = 0
        self.ends: dict[int, int] = {}  # where the events of the node at each index end
        self.targets: dict[int, int | None] = {}
        anchors: dict[str, int] = {}
        opened = []
        for index, event in enumerate(events):
            self.ends[index] = index + 1
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append(index)
            if isinstance(event, yaml.CollectionEndEvent):
                self.ends[opened.pop()] = index + 1
            elif isinstance(event, yaml.AliasEvent):
                self.targets[index] = anchors.get(str(event.anchor))
            elif event.anchor:
                anchors[event.anchor] = index
        self.aliased = set(self.targets.values())

    def build(self, index: int, place: Place, depth: int) -> Entry:
        self.values += 1
        _check_size(self.values, depth, place)
        event = self.events[index]
        if isinstance(event, yaml.AliasEvent):
            target = self.targets[index]
            if target is None:
                alias = shorten(event.anchor)
                raise InputError(f"{place}: *{alias} is not defined; put &{alias} above it")
            return self.build(target, place, depth + 1)
        value: object
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [
                self.build(child, place.child(n, self.line(child)), depth + 1)
                for n, child in enumerate(self.children(index))
            ]
        else:
            value = self.build_mapping(index, place, depth)
        return Entry(value, place, anchored=index in self.aliased)

    def build_mapping(self, index: int, place: Place, depth: int) -> dict[str, Entry]:
        own: dict[str, Entry] = {}
        inherited: dict[str, Entry] = {}
        children = self.children(index)
        for key_index, value_index in zip(children[::2], children[1::2], strict=False):
            key = self.build(key_index, place, depth + 1).value
            here = replace(place, line=self.line(key_index))
            if not isinstance(key, str):
                self.problems.add(here, "a key must be a name; put it in quotes")
            elif key == "<<":
                merged = self.build(value_index, here, depth + 1)
                for source in merged.value if isinstance(merged.value, list) else [merged]:
                    if isinstance(source.value, dict):
                        inherited = source.value | inherited
                    else:
                        self.problems.add(here, "`<<` needs an alias of a mapping, as in *base")
            elif key in own:
                message = f"repeats the key on line {own[key].place.line}; keep one of them"
                self.problems.add(here.child(key), message)
            else:
                own[key] = self.build(value_index, here.child(key), depth + 1)
        return inherited | own

    def children(self, index: int) -> list[int]:
        found, child = [], index + 1
        while child < self.ends[index] - 1:
            found.append(child)
            child = self.ends[child]
        return found

    def line(self, index: int) -> int:
        return self.events[index].start_mark.line + 1
