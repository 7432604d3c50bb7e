"""The list of a dataset's files, by which a lost or cut one is noticed without reading data.

Zarr itself takes a missing chunk for one that holds only the fill value.
"""

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

# Zarr warns of a stray file in a group's folder, but not in an array's.
INVENTORY = Path("seed", ".inventory")
GROUP_METADATA, ARRAY_METADATA = (".zattrs", ".zgroup", ".zmetadata"), (".zarray", ".zattrs")


def take_inventory(dataset: Path, arrays: Iterable[str]) -> bool:
    """Note the size of every chunk in a new dataset. Returns whether it has all of `arrays`."""
    sizes = {}
    for name in arrays:
        if (layout := _read_json(dataset / name / ".zarray")) is None:
            return False
        sizes[name] = _chunk_sizes(dataset / name)
        counts = map(lambda n, step: math.ceil(n / step), layout["shape"], layout["chunks"])
        if sum(size > 0 for size in sizes[name].values()) != math.prod(counts):
            return False
    (dataset / INVENTORY).write_text(json.dumps(sizes), encoding="utf-8")
    return find_damage(dataset) is None


def noted_damage(dataset: Path) -> str | None:
    """As `find_damage`, for a dataset that may be a user's copy or older than inventories."""
    return find_damage(dataset) if (dataset / INVENTORY).exists() else None


def find_damage(dataset: Path) -> str | None:
    """What is wrong with the dataset's files, if anything. Users may add arrays and attributes."""
    if (arrays := _read_json(dataset / INVENTORY)) is None:
        return "the list of its files is lost"
    metadata = [f"{array}/{name}" for array in arrays for name in ARRAY_METADATA]
    for name in (*GROUP_METADATA, *metadata):
        if _read_json(dataset / name) is None:
            return f"{name} is lost or cut short"
    for array, written in arrays.items():
        found = _chunk_sizes(dataset / array)
        for chunk, size in written.items():
            if found.get(chunk) != size:
                return f"{array}/{chunk} {'has another size' if chunk in found else 'is lost'}"
    return None


def _chunk_sizes(array: Path) -> dict[str, int]:
    try:
        with os.scandir(array) as entries:
            return {file.name: file.stat().st_size for file in entries if file.name[0].isdigit()}
    except OSError:
        return {}


def _read_json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) else None
