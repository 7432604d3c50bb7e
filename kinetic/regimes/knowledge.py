"""All that is known of some points: their model, their latest runs, their past and their probes.

Only the latest runs are judged, because they are the longest. But they may be few, so what earlier
runs showed of chance is remembered, and one run cannot overrule it.
"""

import numpy as np

from kinetic.model.analysis.reachability import nothing_is_depleted, reachable_from_start
from kinetic.model.analysis.scaling import is_scale_free
from kinetic.model.analysis.timescales import SETTLING
from kinetic.model.expressions import Mask
from kinetic.regimes.ensemble import MANY_RUNS
from kinetic.regimes.evidence import Evidence
from kinetic.regimes.extinction import FAR_APART
from kinetic.regimes.invasion.probes import Probes
from kinetic.regimes.invasion.rates import InvasionRates

# E-folds that a small burden could have grown in the runs. The late half then starts after the
# time that its approach to a level needs.
TIME_TO_INVADE = 2 * SETTLING


class Knowledge:
    """Each array has an entry for each point."""

    def __init__(self, own_runs: Evidence, probes: Probes) -> None:
        """Start from the evidence of the sweep's `own_runs`, at the points of these `probes`."""
        model, values, count = probes.model, probes.values, probes.count
        self.model = model
        self.t_end = probes.settings.t_end  # of the sweep's own runs

        # What the model says.
        from_start = reachable_from_start(model, values, count)
        self.burden_can_appear = from_start.burdened
        self.nothing_is_depleted = nothing_is_depleted(model, from_start.moves)
        self.is_scale_free = is_scale_free(model, values, count) & probes.possible
        self.can_vanish = probes.disease_free.exists
        # Loads that all agents share, however thinly, do not hang on the luck of a few.
        self.can_die_by_chance = self.can_vanish & ~probes.disease_free.tiny_loads

        # What the latest runs and probes say.
        self.latest = own_runs
        self.rate = InvasionRates(probes)
        self.time_reached = np.full(count, self.t_end)
        self.run_was_invalid = np.zeros(count, bool)  # an extra run left the model's domain
        self.awaits_runs = np.zeros(count, bool)  # an extra run was wanted, but is not stored

        # The shares of runs that died out: of the sweep's own, and by the best evidence so far.
        self.own_share_died = own_runs.share_died * self.burden_can_appear
        self.best_share_died = self.own_share_died.copy()
        self.best_share_died_early = own_runs.share_died_early.copy()
        self._runs_behind_shares = own_runs.run_count.copy()

        # What runs before the latest showed.
        self.some_died_before = np.zeros(count, bool)
        self.diverged_before = np.zeros(count, bool)
        self.held_steady_before = np.zeros(count, bool)
        self.lasted_before = np.zeros(count, bool)  # it held steady, and a small burden grows
        self.earlier_survivor = np.zeros(count)  # the highest final burden, when last there was one

    def add_runs(self, points: np.ndarray, newer: Evidence) -> None:
        """Move on to the evidence of `newer` runs at these `points`."""
        latest = self.latest
        self.some_died_before[points] |= (latest.share_died > 0)[points]
        self.diverged_before[points] |= latest.runs_diverge[points]
        self.held_steady_before[points] |= latest.has_no_clear_change[points]
        self.lasted_before[points] |= (self.keeps_invading & latest.has_no_clear_change)[points]
        with_survivors = points[latest.highest_final_burden[points] > 0]
        self.earlier_survivor[with_survivors] = latest.highest_final_burden[with_survivors]

        latest.overwrite(points, newer)
        self._update_shares(points)

    def _update_shares(self, points: np.ndarray) -> None:
        """Take the shares of the latest runs, if they know better.

        A single run never does, and many always do. A few do unless more have shown deaths before.
        """
        latest = self.latest
        are_enough = latest.run_count >= np.minimum(self._runs_behind_shares, MANY_RUNS)
        know_better = (latest.run_count > 1) & (are_enough | (self.best_share_died == 0))
        chosen = points[(know_better & ~self.died_short_of_a_survivor)[points]]
        self.best_share_died[chosen] = (latest.share_died * self.burden_can_appear)[chosen]
        self.best_share_died_early[chosen] = latest.share_died_early[chosen]
        self._runs_behind_shares[chosen] = latest.run_count[chosen]

    @property
    def keeps_invading(self) -> Mask:
        """Whether a small burden grows, has had time to, and will always find new hosts."""
        had_time = self.rate.value * self.latest.time_since_last_change >= TIME_TO_INVADE
        return self.rate.is_positive & had_time & self.nothing_is_depleted & ~self.is_scale_free

    @property
    def has_collapsed(self) -> Mask:
        return self.latest.has_collapsed & self.can_vanish

    @property
    def all_ended(self) -> Mask:
        """Whether the burden has died out, or collapsed, in every one of the latest runs."""
        return (self.latest.share_died == 1) | self.has_collapsed

    @property
    def died_short_of_a_survivor(self) -> Mask:
        """Whether all the latest runs ended without coming near an earlier survivor's burden.

        Such runs were unlucky at their start, and say nothing of that survivor's fate.
        """
        stayed_far_below = FAR_APART * self.latest.peak < self.earlier_survivor
        return self.all_ended & stayed_far_below & self.can_die_by_chance
