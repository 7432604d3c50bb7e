"""A point of a model, with the answers that are right for it."""

import math
from dataclasses import dataclass

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model
from kinetic.regimes.verdict import Regime

Point = dict[str, float]


@dataclass(frozen=True)
class Fate:
    family: str
    model: Model
    point: Point
    settings: RunSettings
    rate: float  # of invasion; NaN if the burden cannot vanish
    regimes: tuple[Regime, ...]  # those that are right
    level: float = math.nan  # where the equations give it
    chance_decides: bool = False  # so that `replicates_differ` is right too


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_settings(rng: np.random.Generator, agents: float, method: str = "events") -> RunSettings:
    """With an end that is often far too early."""
    return RunSettings(math.ceil(agents), float(rng.integers(30, 201)), 101, method)
