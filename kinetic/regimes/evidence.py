"""What runs of one length show at each point. `verdict` says what follows from it.

A run is cut into eight windows, and its late half is the last four.
"""

from dataclasses import replace

import numpy as np

from kinetic.engine.settings import RunSettings
from kinetic.model.analysis.reachability import reachable
from kinetic.model.analysis.schedule import Schedule
from kinetic.model.analysis.timescales import SETTLING, Timescales, times_of_a_period
from kinetic.model.definition import ROUNDING, Model
from kinetic.model.expressions import Array, Mask, Values, select
from kinetic.regimes.growth import MANY_CARRIERS, count_carriers
from kinetic.regimes.series import average, burden_of, pool, total

WINDOWS = 8
SURE = 3.0  # standard errors; also, in e-folds, a fall too deep for a mere change of level
AGREE = 0.05  # means of windows this close are one level
CLEAR = 0.3  # e-folds in half a run: well above AGREE, and below the 0.7 of a change like 1/t or t
COLLAPSE = 1e-6  # a burden that has fallen to this share no longer acts on anything
RESTORED = 30.0  # relaxation times seen in the noise; a random walk shows as many once in 1,000


class Evidence:
    """Arrays by point, from records [point, replicate]."""

    def __init__(
        self,
        model: Model,
        settings: RunSettings,
        values: Values,
        records: np.ndarray,
        time: Schedule,
    ) -> None:
        burden, t_end = burden_of(model, records), settings.t_end
        stopped = ~(burden[..., -1] <= settings.ceiling)
        extinct = _cannot_return(model, values, records, burden[..., -1] == 0, t_end)
        self.runs, self.extinct = total(np.ones(extinct.shape)), average(extinct)
        self.ended_early = average(extinct & (burden[..., settings.samples // 2] == 0))
        self.stopped, self.slowing = stopped.any(axis=1), _slowing(burden, stopped)
        self.negative = (burden[..., settings.samples // 4 :] < 0).any(axis=(1, 2))
        self.peak, self.left = np.fmax.reduce(burden, axis=(1, 2)), burden[..., -1].max(axis=1)
        most_carriers = count_carriers(model, settings.agents, records).max(axis=2)
        self.took_off = most_carriers.min(axis=1) >= MANY_CARRIERS
        self.waited = t_end - time.last_change

        # All the rest is of the runs that have not died out.
        living, windows, seasonal = ~extinct, _windows(burden), time.period > 0
        late, logs = windows[:, :, WINDOWS // 2 :], np.log(pool(average(windows), living))
        masses = _windows(np.moveaxis(records["mass"], -1, 2))[..., WINDOWS // 2 :, :]
        self.level, self.mass = (average(pool(average(x), living)) for x in (late, masses))
        self.low, self.high = _cycle(late, living, time)
        gone = logs[:, -1] < np.log(COLLAPSE * np.minimum(self.peak, 1))

        # Nothing counts before the labels could even out, or from windows that cut a period.
        states = _usual_states(model, records, living & ~gone[:, None])
        times, mass = times_of_a_period(t_end, time.period), np.nan_to_num(self.mass).T
        pace = Timescales(model, values, mass, states, times, mass > 0)
        slowest = np.max([pace.relaxation_time(), pace.feedback_time(), pace.state_time()], axis=0)
        whole = bool(settings.extra) & (WINDOWS * time.period / t_end < 1 + ROUNDING)
        ready = (~seasonal | whole) & (t_end / 2 >= time.last_change + SETTLING * slowest)
        ready &= late.shape[-1] > 1
        # No level counts while a label that is empty in some run may yet get its first agents.
        everywhere = pool(records["mass"][:, :, -1] > 0, living).T == 1
        wait = replace(pace, masses=mass * everywhere).arrival_time(settings.agents, t_end)
        complete = ready & (t_end / 2 >= SETTLING**2 * wait)
        shift, steady = _mass_shift(masses, living, seasonal)
        nearly_steady, steady = ready & (shift < AGREE), complete & steady

        wander, error, memory = _noise(late / self.level[:, None, None, None], living, seasonal)
        drift, trend = np.ptp(logs[:, -4:], axis=1), abs(total(logs[:, -2:] - logs[:, -4:-2])) / 2
        if model.burden_jumps:
            error = np.hypot(error, _missed_at_jumps(pool(late, living), time, t_end) / self.level)
        self.error, precise = self.level * np.maximum(error, trend / 2), SURE * error < CLEAR
        spread = np.max(np.ptp(late, axis=(2, 3)), axis=1, where=living, initial=0)
        self.constant = complete & (spread < 1e3 * ROUNDING * self.level)
        self.flat = steady & precise & (drift < AGREE)
        # The windows agree within a noise that is short-lived.
        self.calm = steady & precise & (drift < AGREE + 2 * wander) & (SURE * memory > RESTORED)
        # The noise shows a force that keeps bringing the burden back to one level.
        self.held = steady & precise & (trend < 2 * SURE * error) & (memory > RESTORED)
        self.trendless = ready & (shift < CLEAR / 2) & (drift < np.maximum(CLEAR, 2 * wander))

        # The gains over two doublings of the time. They are equal for a change like 1/t or t.
        before, gain, lately = (logs[:, b] - logs[:, a] for a, b in ((1, 3), (3, 7), (5, 7)))
        fades = (gain > 0) & (gain < (1 - CLEAR) * before) & (lately < (1 - CLEAR) * gain / 2)
        top = logs[:, -1] + gain**2 / (before - gain)  # if the gains go on fading so
        self.levelling = nearly_steady & fades & (top < np.log(settings.ceiling))
        falls = (gain < -CLEAR) & (gain < (1 - CLEAR) * before) & (lately < gain / 4)
        falls = falls & (logs[:, -1] < np.log(self.peak) - SURE) | gone & (logs[:, -1] == -np.inf)
        self.fall = np.where(falls & nearly_steady, np.fmin(-gain, np.inf) / (t_end / 2), np.nan)
        self.collapsed = gone & steady & (self.fall * t_end > 2 * SETTLING)


def _windows(series: Array) -> Array:
    """[..., window, sample]. With too few samples for that, the last one fills every window."""
    each = (series.shape[-1] - 1) // WINDOWS
    series = series[..., -WINDOWS * each :] if each else series[..., [-1] * WINDOWS]
    return series.reshape(*series.shape[:-1], WINDOWS, -1)


def _cannot_return(model: Model, values: Values, runs: np.ndarray, zero: Mask, t: float) -> Mask:
    """Which of the runs that end at `zero` have nobody left who could bring the burden back."""
    occupied, final = (runs["mass"][:, :, -1][zero] > 0).T, zero.copy()
    loaded = occupied
    if model.states_matter:
        loaded = ((abs(runs["state_mean"]) + runs["state_variance"])[:, :, -1][zero] > 0).T
    final[zero] = ~reachable(model, select(values, zero.nonzero()[0]), occupied, loaded, t).burdened
    return final


def _usual_states(model: Model, runs: np.ndarray, chosen: Mask) -> Array:
    """Zero, the mean and a high state, as [3, label, point]."""
    if not model.states_matter:
        return np.zeros((1, len(model.labels), len(runs)))
    mean, spread = runs["state_mean"][:, :, -1], np.sqrt(runs["state_variance"][:, :, -1])
    return np.nan_to_num([pool(x, chosen).T for x in (0 * mean, mean, mean + SURE * spread)])


def _residuals(late: Array, living: Mask, seasonal: Mask) -> Array:
    """[point, replicate, ..., window, sample], less the common level, or the common season."""
    profile = average(np.swapaxes(pool(late, living), -1, -2))
    seasonal = seasonal.reshape(-1, *[1] * (profile.ndim - 1))
    return late - np.where(seasonal, profile, average(profile)[..., None])[:, None, ..., None, :]


def _scatter(windows: Array, living: Mask) -> Array:
    """The standard deviation about each window's own mean."""
    return np.sqrt(pool(average(average((windows - average(windows)[..., None]) ** 2)), living))


def _noise(late: Array, living: Mask, seasonal: Mask) -> tuple[Array, Array, Array]:
    """The scatter, the level's error, and Dickey and Fuller's count of relaxation times."""
    residuals = _residuals(late, living, seasonal)
    series = residuals.reshape(*late.shape[:2], -1)
    variance, steps = (pool(average(x**2), living) for x in (series, np.diff(series)))
    samples, renewed = series.shape[2] * total(living), np.fmin(steps / (2 * variance), 1)
    independent = np.maximum(samples * renewed / (2 - renewed) - 1, 1)  # as for one relaxation
    return _scatter(residuals, living), np.sqrt(variance / independent), samples * renewed


def _missed_at_jumps(late: Array, time: Schedule, t_end: float) -> Array:
    """What a mean of samples may miss of a burden that jumps in every period: half the jump, for
    the time between two samples. They are put in the order of their phases to find it."""
    each, profile = late.shape[-1], late.mean(axis=1)
    turns = np.nan_to_num(np.rint(t_end / WINDOWS / time.period), posinf=1)
    phases = np.argsort(turns[:, None] * np.arange(1, each + 1) % each, axis=1, kind="stable")
    profile = np.take_along_axis(profile, phases, axis=1)
    return (time.period > 0) * abs(profile - np.roll(profile, 1, axis=1)).max(axis=1) / (2 * each)


def _mass_shift(late: Array, living: Mask, seasonal: Mask) -> tuple[Array, Mask]:
    """The largest change of a mass between late windows, and whether all of them agree."""
    means, noise = pool(average(late), living), _scatter(_residuals(late, living, seasonal), living)
    shift = np.ptp(means, axis=2)
    # A rare label that grows may yet take over. One that is draining away no longer matters.
    drains = (means[..., -1] < means[..., 0]) & (shift < AGREE**2)
    return shift.max(axis=1), ((shift <= AGREE * average(means) + 2 * noise) | drains).all(axis=1)


def _cycle(late: Array, living: Mask, time: Schedule) -> tuple[Array, Array]:
    """The range of an oscillation that repeats itself, at the same size, over the late half."""
    series, each = late.reshape(*late.shape[:2], -1), late.shape[-1]
    series = np.log(series + AGREE * average(series)[..., None])  # or spikes would be all
    variance, lags = _scatter(series[:, :, None], living) ** 2, range(1, 2 * each + 1)
    misfits = np.array(
        [pool(average((series[..., k:] - series[..., :-k]) ** 2), living) for k in lags]
    )
    loose = np.clip(np.sqrt(variance), CLEAR, 1)  # a swing too large to be noise may be irregular
    returns = np.logical_or.accumulate(misfits > 2 * variance) & (misfits < loose * variance)
    first, last = (_scatter(half[:, :, None], living) for half in np.split(series, 2, axis=2))
    unforced = returns.any(axis=0) & (abs(first / last - 1) < CLEAR / 2) & (each >= WINDOWS)
    # Windows of whole periods can be laid over each other, which averages out the noise.
    turns = np.where(time.repeats[:, None, None, None], late.mean(axis=2, keepdims=True), late)
    low, high = (pool(end, living) for end in (turns.min(axis=(2, 3)), turns.max(axis=(2, 3))))
    forced = np.where(time.repeats, misfits[each - 1] < variance, variance > AGREE**2)
    lasts = np.where(time.period > 0, forced, unforced)
    return tuple(np.where(lasts & (high - low > AGREE * high), [low, high], np.nan))


def _slowing(burden: Array, stopped: Mask) -> Array:
    """A stopped run's growth in its last third, over that in the third before."""
    burden = burden[np.arange(len(burden)), stopped.argmax(axis=1)]
    last = np.isfinite(burden).sum(axis=1, keepdims=True) - 1
    edges = np.maximum(last - last // 3 * np.array([2, 1, 0]), 0)
    before, after = np.diff(np.log(np.take_along_axis(burden, edges, axis=1))).T
    return np.where(before > 0, after / before, np.nan)
