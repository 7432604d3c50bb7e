"""A verdict for each point, from its runs alone. docs/method.md explains the rules."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array
from kinetic.regimes import rules
from kinetic.regimes.carriers import carriers_and_intensity
from kinetic.regimes.growth import GrowthRateStatus, fit_growth
from kinetic.regimes.masses import read_masses
from kinetic.regimes.series import Mask, average, fit_line, pool, total
from kinetic.regimes.trends import FEWEST_BLOCKS, MOST_BLOCKS, Logs, Trend

__all__ = ["GrowthRateStatus", "Regime", "judge"]

SAMPLES_AT_A_TIME = 2**17  # keeps the work arrays in the processor's cache
COLLAPSE = 1e-6  # a fall to this share of the start needs no fit


class Regime(IntEnum):
    NOT_RUN = -1
    UNDECIDED = 0
    ERADICATION = 1
    ENDEMIC = 2
    BLOW_UP = 3


def judge(model: Model, settings: RunSettings, records: np.ndarray) -> dict[str, np.ndarray]:
    """The regime and the summary numbers of each point, by the names of the dataset.

    `records` is [point, replicate], of `RunSettings.record_type`. A point's results do not depend
    on the other points. One with a missing run is NOT_RUN, and its numbers are NaN.
    """
    step = max(1, SAMPLES_AT_A_TIME // (records.shape[1] * settings.samples))
    with np.errstate(all="ignore"):  # undefined numbers are NaN, and NaN passes no rule
        parts = [
            _judge(model, settings, records[first : first + step])
            for first in range(0, max(len(records), 1), step)
        ]
    results = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    missing = (records["seed"] < 0).any(axis=1)
    for values in results.values():
        values[missing] = Regime.NOT_RUN if values.dtype == np.int8 else np.nan
    return results


def _judge(model: Model, settings: RunSettings, records: np.ndarray) -> dict[str, np.ndarray]:
    burden = np.array(records["burden"], order="C")
    if not model.burden_reads_states:  # 1 − mass(S) − mass(R) misses zero by a rounding
        burden[abs(burden) < ROUNDING * burden.max(axis=2, keepdims=True)] = 0
    carriers, intensity = carriers_and_intensity(model, settings.agents, records)

    stopped = ~(burden[..., -1] <= settings.ceiling)
    gone = _died_out(burden) & ~stopped
    negative = burden[..., settings.samples // 4 :].min(axis=2) < 0
    living = ~(stopped | gone | negative)
    alone = gone | (living & _collapses(burden))
    falls = (alone | ~living).all(axis=1) & living.any(axis=1)
    grows = np.zeros(len(records), dtype=bool)
    conserved = np.ptp(burden, axis=2) < 1e3 * ROUNDING * burden[..., 0]
    to_plateau = np.where(conserved.all(axis=1), 0.0, np.nan)

    blocks = min(settings.samples - 1, MOST_BLOCKS)
    if blocks >= FEWEST_BLOCKS:
        bounded = not model.burden_reads_states
        masses = read_masses(records["mass"], burden, settings.agents)
        if "v" in model.probability_symbols:
            # They respond by construction, even if these runs never reach states that show it.
            masses = replace(masses, respond=np.ones_like(masses.respond))
        logs = Logs.of(burden, blocks)
        intensities = logs if bounded else Logs.of(intensity, blocks)
        trend = Trend(logs, intensities, living, masses)
        headroom = np.log(settings.ceiling) - trend.start
        falls |= rules.eradicates(trend) | (gone.any(axis=1) & rules.dwindles(trend))
        grows = rules.blows_up(trend, headroom) & (not bounded)
        to_plateau = np.fmin(to_plateau, rules.distance_to_plateau(trend, headroom, bounded))

        each = masses.repeat(records.shape[1])
        singles = Trend(logs.singly(), intensities.singly(), living.reshape(-1, 1), each)
        alone |= living & rules.eradicates(singles).reshape(living.shape)

    # Later lines win. Replicates that end in different ways leave the point undecided.
    regime = np.full(len(records), Regime.UNDECIDED, dtype=np.int8)
    regime[np.isfinite(to_plateau)] = Regime.ENDEMIC
    regime[grows | stopped.any(axis=1)] = Regime.BLOW_UP
    regime[falls | gone.any(axis=1)] = Regime.UNDECIDED
    regime[(falls | gone.all(axis=1)) & ~stopped.any(axis=1)] = Regime.ERADICATION
    regime[np.any(negative & ~stopped, axis=1)] = Regime.UNDECIDED
    endemic = regime == Regime.ENDEMIC
    level, mass = np.full(len(records), np.nan), np.full(records["mass"].shape[::3], np.nan)
    level[endemic], mass[endemic] = _plateau(
        pool(burden[endemic]), pool(records["mass"][endemic]), to_plateau[endemic]
    )
    rate, error, status = fit_growth(burden, carriers, settings.interval)
    return {
        "regime": regime,
        "p_eradication": alone.mean(axis=1),
        "growth_rate": rate,
        "growth_rate_error": error,
        "growth_rate_status": status,
        "endemic_burden": level,
        "endemic_mass": mass,
    }


def _died_out(burden: Array) -> Mask:
    """Ends at zero, and is not one that keeps coming back from there."""
    late = burden[..., burden.shape[2] // 2 :]
    returns = ((late[..., :-1] == 0) & (late[..., 1:] != 0)).any(axis=2)
    last_flickers = late[..., late.shape[2] // 2 :].max(axis=2) < 0.02 * burden.max(axis=2)
    return (burden[..., -1] == 0) & (~returns | last_flickers)


def _collapses(burden: Array) -> Mask:
    """Far below its start, and still falling at a third of its mean rate or more."""
    last = burden.shape[2] - 1
    back = max(last // 4, 1)
    fall = burden[..., -1] / burden[..., 0]
    recent_fall = burden[..., -1] / burden[..., -1 - back]
    return (fall < COLLAPSE) & (recent_fall < fall ** (back / last / 3))


def _plateau(burden: Array, mass: Array, left: Array) -> tuple[Array, Array]:
    """The burden and the masses at a plateau that lies `left` e-folds from the end of the run."""
    samples = burden.shape[1]
    mass = mass.transpose(0, 2, 1)
    half, end = slice(samples // 2, None), slice(-max(samples // MOST_BLOCKS, 1), None)
    third = slice(2 * samples // 3, None)
    level = np.where(left == 0, average(burden[:, third]), average(burden[:, end]) * np.exp(left))
    # The masses follow the burden the rest of the way, as they did in the second half.
    path = fit_line(np.log(burden[:, None, half]), mass[..., half])
    ahead = np.maximum(path.at(np.log(level)[:, None]), 0)
    moved = (left != 0) & np.isfinite(total(ahead))
    masses = np.where(moved[:, None], ahead / total(ahead)[:, None], average(mass[..., third]))
    return level, masses
