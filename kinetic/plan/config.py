"""Config files, and overrides of them, to a checked Config."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

from kinetic import limits
from kinetic.errors import InputError
from kinetic.inputs.documents import parse_document
from kinetic.inputs.encoding import read_text
from kinetic.inputs.entries import Entry, Place, Problems, from_python, shorten
from kinetic.inputs.fields import NO, YES, read_fields, read_mapping, says
from kinetic.inputs.scalars import canonical_name, describe, read_string
from kinetic.plan.definition import Sweep
from kinetic.plan.reader import read_sweep
from kinetic.plan.schema import ConfigSchema, DaskSchema, PaperSchema

HOST_AND_PORT = r"([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}"
PARAMETER_SECTIONS = ("grid",), ("fixed",), ("sample", "ranges")


@dataclass(frozen=True)
class PaperSettings:
    agents: int
    seed: int


@dataclass(frozen=True)
class DaskSettings:
    scheduler: str | None = None
    dashboard: str | None = None


@dataclass(frozen=True)
class Config:
    sweeps: dict[str, Sweep]
    paper: PaperSettings | None
    dask: DaskSettings
    shard_minutes: float | None

    def print_warnings(self) -> None:
        for line in dict.fromkeys(
            line for sweep in self.sweeps.values() for line in sweep.warnings
        ):
            print(f"warning: {line}", file=sys.stderr)


def load_config(
    files: Sequence[Path],
    overrides: Mapping[str, Any] | None = None,
    *,
    default: Path | None = None,
    overrides_name: str = "--config",
) -> Config:
    """Read `files`, each laid over those before it, and `overrides` over them all.

    The `default` file goes underneath, unless the others have sweeps of their own.
    """
    problems = Problems()
    layers = [_read_layer(path, problems) for path in files]
    complete = any("sweeps" in layer.value for layer in layers)
    if overrides:
        layers.append(from_python(overrides, Place(overrides_name)))
    if default is not None and not complete:
        base = _read_layer(default, found := Problems())
        if not (overrides and _are_new_sweeps(overrides.get("sweeps"), base)):
            layers.insert(0, base)
            problems.lines += found.lines
    root = reduce(_overlay, layers)

    fields = read_fields(ConfigSchema, root, problems)
    config = Config(
        _read_sweeps(fields["sweeps"], problems),
        _read_paper(root.value.get("paper"), problems),
        _read_dask(fields["dask"], problems),
        fields.get("shard_minutes"),
    )
    if not (problems or config.sweeps or config.paper):
        problems.add(root.place.child("sweeps"), "there is nothing to run; add a sweep")
    problems.raise_if_any()
    return config


def load_embedded_config(
    given: Mapping[str, Any], host_files: Sequence[str | Path], *, default: Path
) -> Config:
    """The config that a host workflow hands over, in which keys of the host's own may stand."""
    ours = {key: value for key, value in given.items() if key in ConfigSchema.model_fields}
    sources = [str(file) for file in host_files if "sweeps" in read_text(Path(file))]
    base = None if "sweeps" in ours else default
    return load_config([], ours, default=base, overrides_name=(sources or ["config"])[-1])


def _read_layer(path: Path, problems: Problems) -> Entry:
    entry = parse_document(read_text(path), str(path), problems)
    if not isinstance(entry.value, dict):
        raise InputError(f"{entry.place}: holds {describe(entry.value)}; start it with `sweeps:`")
    return entry


def _are_new_sweeps(sweeps: Any, base: Entry) -> bool:
    """Whether overrides give whole sweeps of their own, not changes to those in `base`."""
    known = read_mapping(base.value.get("sweeps"), Problems())
    return isinstance(sweeps, Mapping) and all(
        isinstance(sweep, Mapping) and "model" in sweep and name not in known
        for name, sweep in sweeps.items()
    )


def _overlay(base: Entry, override: Entry, path: tuple[str, ...] = ()) -> Entry:
    """`base` with the keys of `override` laid over it. An axis or a range is replaced whole."""
    if not (isinstance(base.value, dict) and isinstance(override.value, dict)):
        return override
    if path[2:] in PARAMETER_SECTIONS:
        spelling = {canonical_name(key): key for key in override.value}
        kept = {spelling.get(canonical_name(key), key): old for key, old in base.value.items()}
        return replace(base, value=kept | override.value)
    merged = dict(base.value)
    for key, entry in override.value.items():
        whole = key not in merged or (len(path) == 2 and key == "bins")
        merged[key] = entry if whole else _overlay(merged[key], entry, (*path, key))
    return replace(base, value=merged)


def _read_sweeps(entry: Entry | None, problems: Problems) -> dict[str, Sweep]:
    children = read_mapping(entry, problems)
    if entry and len(children) > limits.SWEEPS:
        problems.add(entry.place, f"more than {limits.SWEEPS:,} sweeps; use axes instead")
        return {}
    if "model" in children and not isinstance(children["model"].value, dict):
        mend = "put these keys under a name, as in `sweeps: {mine: {model: ...}}`"
        problems.add(children["model"].place, f"the sweep has no name; {mend}")
        return {}
    sweeps: dict[str, Sweep] = {}
    seen: dict[str, str] = {}
    for key, child in children.items():
        name = read_string(key)
        if (twin := seen.setdefault(name.casefold(), key)) != key:
            problems.add(child.place, f"shares its files with '{twin}' on some systems; rename it")
        if sweep := read_sweep(name, child, problems):
            sweeps[name] = sweep
    return sweeps


def _read_paper(entry: Entry | None, problems: Problems) -> PaperSettings | None:
    """A bare `paper:` asks for the figures, as `paper: true` does."""
    if entry is None or says(entry, NO):
        return None
    if says(entry, YES):
        entry = replace(entry, value=None)
    fields = read_fields(PaperSchema, entry, problems)
    return PaperSettings(**fields) if len(fields) == len(PaperSchema.model_fields) else None


def _read_dask(entry: Entry | None, problems: Problems) -> DaskSettings:
    if entry is None:
        return DaskSettings()
    fields = read_fields(DaskSchema, entry, problems)
    forms = {
        "scheduler": (rf"(\w+://)?{HOST_AND_PORT}/?", "tcp://host:8786"),
        "dashboard": (HOST_AND_PORT, "127.0.0.1:8787"),
    }
    for key, (pattern, example) in forms.items():
        if fields.get(key) is not None and not re.fullmatch(pattern, fields[key]):
            message = f"'{shorten(fields[key])}' is not an address; write it like {example}"
            problems.add(entry.value[key].place, message)
    return DaskSettings(**fields)
