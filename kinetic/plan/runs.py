"""What identifies a run, and where its seed comes from.

A run's key hashes the root seed, the model's meaning, the parameters and the replicate number: its
values, never its place in a grid. Its family hashes the model, its observables, the settings and
the engine version. Together they cover all that decides the run's numbers, and nothing else.

The seed is the start of the key. With common random numbers that part leaves the parameters out.
"""

import hashlib
import json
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
        return np.frombuffer(self.keys.tobytes(), ">u8")[::2] >> np.uint64(64 - SEED_BITS)


def family_of(model: Model, settings: RunSettings) -> str:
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
    common = hashlib.sha256(json.dumps([seed, model.digest, *model.parameters]).encode()).digest()
    digests = (
        hashlib.blake2b(common + row, digest_size=KEY_TYPE.itemsize).digest()
        for row in rows.view(f"V{rows.strides[0]}").ravel().tolist()
    )
    keys = np.frombuffer(bytearray().join(digests), np.uint8).reshape(-1, KEY_TYPE.itemsize)
    if settings.common_random_numbers:
        numbers, places = np.unique(replicates, return_inverse=True)
        starts = (hashlib.blake2b(b"%s %d" % (common, k), digest_size=SEED_BYTES) for k in numbers)
        seeds = np.frombuffer(b"".join(start.digest() for start in starts), np.uint8)
        keys[:, :SEED_BYTES] = seeds.reshape(-1, SEED_BYTES)[places]
    return Runs(model, settings, rows[:, :-1], keys.view(KEY_TYPE).ravel())
