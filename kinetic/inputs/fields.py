"""Checking one mapping against its pydantic schema, key by key.

A schema class says which keys a mapping has, and is the source of the published JSON schema. Keys
are checked one at a time so that a bad one hides neither the others nor the checks that span keys.
"""

from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SkipValidation,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)

from kinetic.inputs.entries import Entry, Problems, unknown
from kinetic.inputs.scalars import (
    canonical_name,
    describe,
    read_integer,
    read_number,
    read_string,
)

# Other YAML readers take `1e6` for text, so the JSON schema has to admit text.
_NUMERIC = WithJsonSchema({"type": ["number", "string"]})
Number = Annotated[float, BeforeValidator(read_number), _NUMERIC]
Integer = Annotated[int, BeforeValidator(read_integer), _NUMERIC]
Text = Annotated[str, BeforeValidator(read_string)]
_T = TypeVar("_T")
Nested = Annotated[_T, SkipValidation()]  # handed back as an entry, for a reader of its own

YES, NO = ("true", "yes", "on"), ("false", "no", "off", "null")
BOUND_WORDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


def read_fields(schema: type[Schema], entry: Entry, problems: Problems) -> dict[str, Any]:
    """The keys that are valid, with defaults filled in. A bad key is reported and left out."""
    fields = {info.alias or name: (name, info) for name, info in schema.model_fields.items()}
    if not isinstance(entry.value, dict | None):
        keys = ", ".join(fields)
        problems.add(entry.place, f"expected `key: value` ({keys}), not {describe(entry.value)}")
        return {}
    given: dict[str, Entry] = entry.value or {}
    values: dict[str, Any] = {}
    hints = ""
    for key, child in given.items():
        # An unknown key that only holds an anchor, such as `defaults: &defaults`, is welcome.
        if key not in fields and not (child.anchored and not entry.place.key):
            message = unknown("key", key, fields)
            if child.value is None and ")" in key:  # YAML cut `{state: min(v, 1)}` at the comma
                message = "put an expression with a comma in quotes"
            problems.add(child.place, message)
            hints += message
    for key, (name, info) in fields.items():
        if key not in given or (given[key].value is None and info.default is None):
            if not info.is_required():
                values[key] = info.get_default(call_default_factory=True)
            elif f"did you mean '{key}'" not in hints:
                problems.add(entry.place, f"'{key}' is missing; add it: {info.description}")
        elif any(isinstance(note, SkipValidation) for note in info.metadata):  # type: ignore[misc]
            values[key] = given[key]
        else:
            with problems.at(given[key].place):
                values[key] = _validate(schema, name, given[key].value)
    return values


def read_mapping(entry: Entry | None, problems: Problems) -> dict[str, Entry]:
    """The children of an optional mapping whose keys the user chooses."""
    if entry is None or entry.value is None:
        return {}
    if not isinstance(entry.value, dict):
        problems.add(entry.place, f"expected `name: value`, not {describe(entry.value)}")
        return {}
    return entry.value


def read_named(entry: Entry | None, problems: Problems) -> dict[str, Entry]:
    """Like `read_mapping`, with each key in its plain spelling."""
    children: dict[str, Entry] = {}
    for key, child in read_mapping(entry, problems).items():
        name = canonical_name(key)
        if name in children:
            first = children[name].place.key.rpartition(".")[2]
            problems.add(child.place, f"'{first}' is the same name, {name}; keep one spelling")
        else:
            children[name] = child
    return children


def says(entry: Entry, words: tuple[str, ...]) -> bool:
    """Whether a section was switched on or off with one word."""
    return isinstance(entry.value, str | bool) and str(entry.value).lower() in words


def read_list(entry: Entry | None) -> list[Entry]:
    """The items of an optional list; a single value counts as a list of one."""
    if entry is None or entry.value is None:
        return []
    return entry.value if isinstance(entry.value, list) else [entry]


@cache
def _adapter(schema: type[Schema], name: str) -> TypeAdapter:
    return TypeAdapter(schema.model_fields[name].rebuild_annotation())


def _validate(schema: type[Schema], name: str, value: Any) -> Any:
    try:
        return _adapter(schema, name).validate_python(value)
    except ValidationError as error:
        detail = error.errors()[0]
    context = detail.get("ctx", {})
    if "error" in context:
        raise ValueError(str(context["error"]))
    for bound, words in BOUND_WORDS.items():
        if bound in context:
            limit = context[bound]
            shown = f"{limit:,}" if isinstance(limit, int) else f"{limit:g}"
            raise ValueError(f"must be {words} {shown}, not {describe(value)}")
    if "expected" in context:
        raise ValueError(f"must be {context['expected']}, not {describe(value)}")
    raise ValueError(detail["msg"])
