"""A verdict for each point, from its runs alone."""

from enum import IntEnum

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import Model


class Regime(IntEnum):
    NOT_RUN = -1
    UNDECIDED = 0
    ERADICATION = 1
    ENDEMIC = 2
    BLOW_UP = 3


class GrowthRateStatus(IntEnum):
    NOT_RUN = -1
    FITTED = 0
    TOO_FEW_CARRIERS = 1
    TOO_FEW_SAMPLES = 2


def judge(model: Model, settings: RunSettings, records: np.ndarray) -> dict[str, np.ndarray]:
    """The regime and summary numbers of each point; `records` is [point, replicate]."""
    burden, half = records["burden"], (settings.samples - 1) // 2
    missing = (records["seed"] < 0).any(axis=1)
    with np.errstate(all="ignore"):
        change = np.log(burden[..., -1] / burden[..., half])
        span = settings.t_end - settings.times[half]
        falls = (burden[..., -1] == 0) | (change < -0.4)
        grows = ~(burden[..., -1] <= settings.ceiling) | (change > 0.7)
        flat = abs(change.mean(axis=1)) < 0.2
        rate = change.mean(axis=1) / span
        error = np.sqrt(((change / span - rate[:, None]) ** 2).mean(axis=1))
    regime = np.select([missing, falls.all(axis=1), grows.all(axis=1), flat], [-1, 1, 3, 2], 0)
    endemic, fitted = regime == Regime.ENDEMIC, np.isfinite(rate)
    return {
        "regime": regime.astype(np.int8),
        "p_eradication": np.where(missing, np.nan, falls.mean(axis=1)),
        "growth_rate": np.where(fitted, rate, np.nan),
        "growth_rate_error": np.where(fitted, error, np.nan),
        "growth_rate_status": np.select([missing, fitted], [-1, 0], 1).astype(np.int8),
        "endemic_burden": np.where(endemic, burden[..., half:].mean(axis=(1, 2)), np.nan),
        "endemic_mass": np.where(
            endemic[:, None], records["mass"][:, :, half:].mean(axis=(1, 2)), np.nan
        ),
    }
