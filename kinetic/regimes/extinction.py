"""Has a run died out, and did chance have a say in the fate of the runs?"""

import numpy as np

from kinetic.model.analysis.reachability import reachable
from kinetic.model.analysis.timescales import Timescales
from kinetic.model.expressions import Array, Mask, select
from kinetic.regimes.carriers import MANY_CARRIERS, labels_with_a_burden
from kinetic.regimes.ensemble import Ensemble

# A share of the highest burden. A burden that has fallen this far no longer acts on anything.
NEGLIGIBLE_BURDEN = 1e-6
# A share of a label's highest load, for the loads of all agents put together. So little is most
# unlikely to cause one more case.
NEGLIGIBLE_LOAD = 1e-3
# A ratio of burdens. Runs with many carriers do not come this far apart by their noise alone.
FAR_APART = 4.0
# A ratio of burdens, over half a run. A burden that keeps less than this is clearly falling.
HOLDING_ON = 0.7
# A ratio of burdens, peak over start. A rise by this much is growth, and not noise.
OUTBREAK = 1.5


def has_died_out(ensemble: Ensemble) -> Mask:
    """Whether each run has lost its burden, with nobody left who could bring it back.

    A burden of zero is not enough: an exposed agent, a reservoir or imported cases may renew it.
    And a load that decays never quite reaches zero, so one that has faded counts as none. The
    result is [point, replicate].
    """
    final_burden = ensemble.burden[..., -1]
    # Where all runs are faint alike, this may be a trough. `trends.has_collapsed` judges that.
    has_many_carriers = ensemble.carriers[..., -1] >= MANY_CARRIERS
    highest_final = np.max(final_burden, axis=1, keepdims=True, where=has_many_carriers, initial=0)
    has_no_burden = (final_burden == 0) | (abs(final_burden) < NEGLIGIBLE_BURDEN * highest_final)
    died_out = np.zeros(has_no_burden.shape, bool)
    if not has_no_burden.any():
        return died_out

    occupied = ensemble.records["mass"][:, :, -1] > 0
    loaded = _has_a_load_left(ensemble) if ensemble.model.states_matter else occupied
    points, _ = has_no_burden.nonzero()
    future = reachable(
        ensemble.model,
        select(ensemble.values, points),
        occupied[has_no_burden].T,
        loaded[has_no_burden].T,
        ensemble.settings.t_end,
    )
    died_out[has_no_burden] = ~future.burdened
    return died_out


def _has_a_load_left(ensemble: Ensemble) -> Mask:
    """Whether a label ends with states that are neither zero nor negligible and still fading.

    The result is [point, replicate, label].
    """
    records, settings, schedule = ensemble.records, ensemble.settings, ensemble.schedule
    load = np.nan_to_num(abs(records["state_mean"]) + np.sqrt(records["state_variance"]))
    final_load = load[:, :, -1]

    # After an overshoot, a small share of the peak may still be a large load.
    full_load = np.minimum(load.max(axis=(1, 2)), 1)[:, None]
    is_negligible = settings.agents * final_load < NEGLIGIBLE_LOAD * full_load
    is_fading = final_load < load[:, :, 3 * (settings.samples - 1) // 4]
    # A fall in the last quarter says nothing of what a new rule or the next season will bring.
    quarter = settings.t_end / 4
    fall_goes_on = (schedule.last_change <= 3 * quarter) & (schedule.period <= quarter)

    has_faded = is_negligible & is_fading & fall_goes_on[:, None, None]
    return (final_load > 0) & ~has_faded


def has_died_early(ensemble: Ensemble, died_out: Mask) -> Mask:
    """Which of the runs that `died_out` had lost their burden before their late half."""
    halfway = ensemble.burden[..., ensemble.settings.samples // 2]
    return died_out & (halfway <= NEGLIGIBLE_BURDEN * ensemble.peak[:, None])


def has_taken_off(ensemble: Ensemble) -> Mask:
    """Whether each run had many carriers at some time, so that it was more than its first cases."""
    return ensemble.carriers.max(axis=2) >= MANY_CARRIERS


def had_an_outbreak(ensemble: Ensemble) -> Mask:
    """Whether the burden of any run of a point rose clearly above its start."""
    return ensemble.peak > OUTBREAK * ensemble.burden[..., 0].max(axis=1)


def runs_diverge(ensemble: Ensemble) -> Mask:
    """Whether one run holds on with many carriers while another has ended far below it."""
    halfway = ensemble.burden[..., ensemble.settings.samples // 2]
    final = ensemble.burden[..., -1]
    holds_on = (ensemble.carriers[..., -1] >= MANY_CARRIERS) & (final > HOLDING_ON * halfway)
    highest = np.max(final, axis=1, where=holds_on, initial=0)
    return FAR_APART * final.min(axis=1) < highest


def last_cases_may_linger(ensemble: Ensemble, alive: Mask, timescales: Timescales) -> Mask:
    """Whether the runs that are `alive` end with only a few carriers, who can still recover.

    By luck none of them may do so for half a run. A burden that stands still is then no level.
    """
    model = ensemble.model
    most_carriers = np.max(ensemble.carriers[..., -1], axis=1, where=alive, initial=0)
    are_few = most_carriers < min(MANY_CARRIERS, ensemble.settings.agents / 2)
    if model.burden_reads_states:
        return are_few & (timescales.state_time() + timescales.fastest_exit > 0)
    infected, table = labels_with_a_burden(model), model.transitions
    is_recovery = np.isin(table.move_sources, infected) & ~np.isin(table.move_targets, infected)
    return are_few & (timescales.transition_rates()[is_recovery] > 0).any(axis=0)


def last_bottleneck(ensemble: Ensemble, alive: Mask) -> Array:
    """The last time at which one of the runs that are `alive` had few carriers; 0 if none had."""
    has_few = (ensemble.carriers < MANY_CARRIERS) & alive[..., None]
    times = ensemble.settings.interval * np.arange(ensemble.settings.samples)
    return np.where(has_few.any(axis=1), times, 0).max(axis=1)
