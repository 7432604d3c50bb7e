"""What runs of one length show at each point. `classify.py` says what follows from it."""

from dataclasses import dataclass, fields

import numpy as np

from kinetic.model.expressions import Array, Mask
from kinetic.regimes import extinction, stationarity, transients, trends
from kinetic.regimes.cycles import cycle_range
from kinetic.regimes.ensemble import Ensemble, survivors_of
from kinetic.regimes.series import average
from kinetic.regimes.slow_modes import slow_modes_are_spent

# Shares of all agents, by which a label's mass may differ between late windows. A fall or a rise of
# the burden moves the masses a little, but one that moves them much may yet turn round.
SMALL_MASS_SHIFT = 0.05  # before a trend is taken to go on
LARGE_MASS_SHIFT = 0.15  # before the burden is taken to stay about where it is


@dataclass(frozen=True)
class Evidence:
    """Each field has an entry for each point. `gather_evidence` shows the rule behind it."""

    # Of all runs.
    run_count: np.ndarray
    peak: Array
    highest_final_burden: Array
    time_since_last_change: Array  # of the rules, at the end; negative if a change is still to come
    went_negative: Mask  # after the first quarter
    passed_ceiling: Mask  # in any run
    growth_kept_at_ceiling: Array

    # Extinction and chance.
    share_died: Array
    share_died_early: Array
    runs_that_took_off: np.ndarray
    had_an_outbreak: Mask
    runs_diverge: Mask
    last_bottleneck: Array

    # The survivors' late half, whether or not it has settled.
    level: Array
    level_error: Array
    masses: Array  # [point, label]
    moves_per_agent: Array  # changes of label, in a unit of time
    cycle_low: Array
    cycle_high: Array

    # Signs of a level. All are false unless the transient is over and the masses are steady.
    is_constant: Mask
    windows_agree: Mask
    windows_agree_within_noise: Mask
    returns_to_its_level: Mask

    # Trends. All are false, or NaN, unless the transient is over.
    has_no_clear_change: Mask
    is_levelling_off: Mask
    has_collapsed: Mask
    fall_rate: Array  # per unit of time; NaN unless the burden is falling to zero

    def overwrite(self, points: np.ndarray, newer: "Evidence") -> None:
        """Put the `newer` evidence, which is of these `points` alone, in their places."""
        for field in fields(self):
            getattr(self, field.name)[points] = getattr(newer, field.name)


def gather_evidence(ensemble: Ensemble) -> Evidence:
    """Put every question to the runs of an `ensemble`."""
    settings, burden, peak = ensemble.settings, ensemble.burden, ensemble.peak
    point_count, run_count = ensemble.records.shape

    died_out = extinction.has_died_out(ensemble)
    survivors = survivors_of(ensemble, alive=~died_out)
    gains = trends.measure_gains(survivors)
    noise = stationarity.measure_noise(ensemble, survivors)
    cycle = cycle_range(survivors, ensemble.schedule)

    # May the late half be trusted? A negligible burden's loads no longer set any timescale.
    active = survivors.alive & ~trends.is_negligible(gains, peak)[:, None]
    timescales = transients.timescales_at_the_end(ensemble, survivors, active)
    has_good_windows = transients.windows_are_comparable(ensemble)
    transient_is_over = has_good_windows & transients.transient_is_over(ensemble, timescales)

    # A burden that looks level need not wait for a slow mode that has nothing left to change.
    has_no_clear_change = stationarity.has_no_clear_change(survivors, noise)
    masses_are_steady = stationarity.masses_are_steady(survivors)
    looks_level = has_good_windows & has_no_clear_change & masses_are_steady
    transient_is_over |= slow_modes_are_spent(
        ensemble, timescales, looks_level & ~transient_is_over
    )
    awaits_cases = transients.awaits_first_cases(ensemble, survivors, timescales, transient_is_over)
    nothing_is_awaited = transient_is_over & ~awaits_cases

    # Are the labels at rest, so that what the burden does now is what it will go on doing?
    mass_shift = stationarity.largest_mass_shift(survivors)
    trend_will_last = transient_is_over & (mass_shift < SMALL_MASS_SHIFT)
    is_roughly_at_rest = transient_is_over & (mass_shift < LARGE_MASS_SHIFT)
    is_at_rest = nothing_is_awaited & masses_are_steady
    may_be_a_level = is_at_rest & stationarity.level_is_precise(noise)
    may_be_still_by_luck = extinction.last_cases_may_linger(ensemble, survivors.alive, timescales)

    is_falling = trend_will_last & trends.is_falling_to_zero(gains, peak)
    return Evidence(
        run_count=np.full(point_count, run_count),
        peak=peak,
        highest_final_burden=burden[..., -1].max(axis=1),
        time_since_last_change=settings.t_end - ensemble.schedule.last_change,
        went_negative=(burden[..., settings.samples // 4 :] < 0).max(axis=(1, 2)),
        passed_ceiling=trends.has_passed_ceiling(ensemble).max(axis=1),
        growth_kept_at_ceiling=trends.growth_kept_at_ceiling(ensemble),
        share_died=average(died_out),
        share_died_early=average(extinction.has_died_early(ensemble, died_out)),
        runs_that_took_off=extinction.has_taken_off(ensemble).sum(axis=1),
        had_an_outbreak=extinction.had_an_outbreak(ensemble),
        runs_diverge=extinction.runs_diverge(ensemble),
        last_bottleneck=extinction.last_bottleneck(ensemble, survivors.alive),
        level=survivors.level,
        level_error=stationarity.level_error(survivors, noise),
        masses=survivors.masses,
        moves_per_agent=transients.moves_per_agent(timescales),
        cycle_low=cycle.low,
        cycle_high=cycle.high,
        is_constant=nothing_is_awaited
        & stationarity.is_constant(survivors)
        & ~may_be_still_by_luck,
        windows_agree=may_be_a_level & stationarity.windows_agree(survivors),
        windows_agree_within_noise=(
            may_be_a_level & stationarity.windows_agree_within_noise(survivors, noise)
        ),
        returns_to_its_level=may_be_a_level & stationarity.returns_to_its_level(survivors, noise),
        has_no_clear_change=is_roughly_at_rest & has_no_clear_change,
        is_levelling_off=trend_will_last & trends.is_levelling_off(gains, settings.ceiling),
        has_collapsed=is_at_rest & trend_will_last & trends.has_collapsed(gains, peak),
        fall_rate=np.where(is_falling, trends.late_fall(gains) / (settings.t_end / 2), np.nan),
    )
