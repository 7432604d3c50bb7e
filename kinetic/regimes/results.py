"""The variables that a dataset has for each point, from all that is known of it."""

import numpy as np

from kinetic.model.expressions import Array, Mask
from kinetic.regimes.classify import classify
from kinetic.regimes.knowledge import Knowledge
from kinetic.regimes.verdict import Reason, Regime, regime_of

Results = dict[str, np.ndarray]  # by the names of the dataset, with a row for each point


def results_of(known: Knowledge) -> Results:
    """The verdicts, the invasion rates, and the endemic levels where there are any."""
    reason, latest = classify(known).reason, known.latest
    has_a_level = (regime_of(reason) == Regime.ENDEMIC) & (reason != Reason.LEVEL_UNKNOWN)
    return {
        "regime": regime_of(reason),
        "regime_reason": reason,
        "time_reached": known.time_reached,
        "p_eradication": _probability_of_eradication(known, reason),
        "invasion_rate": known.rate.value,
        "invasion_rate_error": known.rate.error,
        "endemic_burden": np.where(has_a_level, latest.level, np.nan),
        "endemic_burden_error": np.where(has_a_level, latest.level_error, np.nan),
        "endemic_mass": np.where(has_a_level[:, None], latest.masses, np.nan),
        "cycle_low": np.where(has_a_level, latest.cycle_low, np.nan),
        "cycle_high": np.where(has_a_level, latest.cycle_high, np.nan),
    }


def _probability_of_eradication(known: Knowledge, reason: np.ndarray) -> Array:
    """1 at eradication. Elsewhere, the higher of the two shares of deaths in `Knowledge`."""
    # If all of its own runs died, they were repeated, and the repeats know better.
    own_share = np.where(known.own_share_died < 1, known.own_share_died, 0)
    share = np.maximum(own_share, known.best_share_died)
    share[regime_of(reason) == Regime.ERADICATION] = 1
    share[reason == Reason.NOT_ABOUT_ERADICATION] = np.nan
    return share


def mark_as_not_run(results: Results, points: Mask) -> None:
    """Blank these `points` in all `results`: codes become NOT_RUN, and numbers NaN."""
    for column in results.values():
        column[points] = Regime.NOT_RUN if column.dtype == np.int8 else np.nan
