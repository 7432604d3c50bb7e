"""What identifies a run, and where its seed comes from.

A run's key hashes the root seed, the model's meaning, the parameters and the replicate number: its
values, never its place in a grid. Its family hashes the model, its observables, the settings and
the engine version. Together they cover all that decides the run's numbers, and nothing else.

The seed is the start of the key. With common random numbers that part leaves the parameters out.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from kinetic.engine import ENGINE_VERSION
from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.model.expressions import Array, Values

KEY_TYPE = np.dtype("S16")
SEED_BYTES = 7
SEED_BITS = 53  # so that a seed survives a trip through floating point, as in `Dataset.where`


@dataclass(frozen=True)
class Runs:
    """Some runs of one family."""

    model: Model
    settings: RunSettings
    parameters: Array  # a row for each run, a column for each of the model's parameters
    keys: np.ndarray

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, which: slice | np.ndarray) -> "Runs":
        return replace(self, parameters=self.parameters[which], keys=self.keys[which])

    @property
    def family(self) -> str:
        return family_of(self.model, self.settings)

    @property
    def values(self) -> dict[str, Array]:
        return dict(zip(self.model.parameters, self.parameters.T, strict=True))

    @property
    def seeds(self) -> np.ndarray:
        """The first SEED_BITS bits of each key."""
        first_halves = np.frombuffer(self.keys.tobytes(), ">u8")[::2]
        return first_halves >> np.uint64(64 - SEED_BITS)


def family_of(model: Model, settings: RunSettings) -> str:
    """The name of the folder that holds such runs."""
    parts = [model.digest, settings.describe(), ENGINE_VERSION]
    if settings.probe and "counts" in model.extensions:  # it starts from the sweep's proportions
        parts.append(model.agents)
    parts += map(str, settings.observables(model).values())
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def identify(
    model: Model, settings: RunSettings, seed: int, values: Values, replicates: np.ndarray
) -> Runs:
    """One run for each replicate number. `values` has a number or an array for every parameter."""
    rows = np.empty((len(replicates), len(model.parameters) + 1), "<f8")
    for column, name in enumerate(model.parameters):
        rows[:, column] = values[name]
    rows[:, -1] = replicates
    rows += 0.0  # turns −0.0 into 0.0
    prefix = hashlib.sha256(json.dumps([seed, model.digest, *model.parameters]).encode()).digest()
    rows_as_bytes = rows.view(f"V{rows.strides[0]}").ravel().tolist()
    keys = _hash_each((prefix + row for row in rows_as_bytes), KEY_TYPE.itemsize)
    if settings.common_random_numbers:
        distinct, position_of_run = np.unique(replicates, return_inverse=True)
        seeds = _hash_each((b"%s %d" % (prefix, number) for number in distinct), SEED_BYTES)
        keys[:, :SEED_BYTES] = seeds[position_of_run]
    return Runs(model, settings, rows[:, :-1], keys.view(KEY_TYPE).ravel())


def _hash_each(messages: Iterable[bytes], size: int) -> np.ndarray:
    """[message, byte]: a hash of `size` bytes for each."""
    digests = (hashlib.blake2b(message, digest_size=size).digest() for message in messages)
    return np.frombuffer(bytearray().join(digests), np.uint8).reshape(-1, size)
