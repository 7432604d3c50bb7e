"""What identifies a run, and where its seed comes from.

A run's key hashes the root seed, the model's meaning, the parameters and the replicate number: its
values, never its place in a grid. Its family hashes the model, its observables, the settings and
the engine version. Together they cover all that decides the run's numbers, and nothing else.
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
    return Runs(model, settings, rows[:, :-1], np.frombuffer(b"".join(digests), KEY_TYPE))
