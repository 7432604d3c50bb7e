"""From evidence to a verdict and its reason. docs/method.md has the same as a table."""

from enum import IntEnum

import numpy as np

from kinetic.model.analysis.reachability import nothing_is_depleted, reachable_from_start
from kinetic.model.analysis.scaling import is_scale_free
from kinetic.model.analysis.timescales import SETTLING
from kinetic.model.expressions import Mask
from kinetic.regimes.evidence import AGREE, SURE, Evidence
from kinetic.regimes.invasion.measured import InvasionRates

NEUTRAL = 0.03  # e-folds in t_end; a rate that may be zero, and is surely below this, is zero
FEW = 0.25  # of the runs; no fate is usual if more die by t_end, or fewer reach a late half
MANY_RUNS = 16  # if so many longer runs all die out, it is not by chance


class Regime(IntEnum):
    NOT_RUN = -1
    UNDECIDED = 0
    ERADICATION = 1
    ENDEMIC = 2
    BLOW_UP = 3


class Reason(IntEnum):
    """The tens are the regime's code."""

    NOT_RUN = -1
    NOT_SETTLED = 0
    RULES_STILL_CHANGING = 1
    REPLICATES_DIFFER = 2
    LONGER_RUN_INVALID = 3
    NO_BURDEN = 4
    NEGATIVE_BURDEN = 5
    FOLLOW_UP_NOT_RUN = 6
    NOT_ABOUT_ERADICATION = 7
    EXTINCT = 10
    COLLAPSED = 11
    FALLS_AND_CANNOT_INVADE = 12
    SETTLED = 20
    CYCLES = 21
    CONSERVED = 22
    LEVEL_UNKNOWN = 23
    SURVIVORS_SETTLE = 24
    PASSED_CEILING = 30
    SLOWING_AT_CEILING = 31
    UNCHECKED_GROWTH = 32


class Case:
    """All that is known of some points: their longest runs, their past, and their probes."""

    def __init__(self, seen: Evidence, rates: InvasionRates) -> None:
        self.seen, self.rates, probes, count = seen, rates, rates.probes, len(seen.peak)
        start = reachable_from_start(probes.model, probes.values, count)
        self.can_appear, self.renewable = (
            start.burdened,
            nothing_is_depleted(probes.model, start.moves),
        )
        self.scale_free = is_scale_free(probes.model, probes.values, count) & probes.possible
        self.died = seen.extinct * self.can_appear  # the share of the sweep's own runs
        # Of shorter runs: some died out; the burden seemed to last; the last survivors' burden.
        self.some_died, self.persisted = np.zeros((2, count), bool)
        self.survivor, self.time_reached = np.zeros(count), np.full(count, probes.settings.t_end)
        self.invalid, self.waits = np.zeros((2, count), bool)  # an extra run failed; is not stored

    def move_on(self, points: np.ndarray, longer: Evidence) -> None:
        self.some_died[points] |= self.seen.extinct[points] > 0
        self.persisted[points] |= (self._invades() & self.seen.trendless)[points]
        self.survivor[points] = np.where(self.seen.left > 0, self.seen.left, self.survivor)[points]
        for name, column in vars(longer).items():
            getattr(self.seen, name)[points] = column

    def _invades(self) -> Mask:
        """A small burden grows, nothing is used up, and the runs have lasted several times 1/r."""
        told = self.rates.value * self.seen.waited >= 2 * SETTLING
        return (self.rates.lowest > 0) & told & self.renewable & ~self.scale_free

    def decide(self) -> tuple[np.ndarray, Mask]:
        """Each point's reason, and whether no further run could better it."""
        seen, rates, probes, linear = self.seen, self.rates, self.rates.probes, self.scale_free
        grows, dies, t_end = rates.lowest > 0, rates.highest < 0, probes.settings.t_end
        small = np.maximum(rates.highest, -rates.lowest) * t_end < NEUTRAL
        neutral, chance = small & ~grows & ~dies, self.some_died | (seen.extinct > 0)
        level = seen.held & (seen.flat | ~probes.zero.exists) & ~linear
        level |= self._invades() & (seen.held | seen.flat | seen.calm) | seen.constant
        conserved = linear & neutral & seen.trendless
        # In a noisy model no probe shows that r is just 0. But r > 0 would have ended a long fall.
        faint = (rates.value + SURE * rates.error) * t_end < 2 * NEUTRAL
        faint &= (rates.value < SURE * rates.error) & (seen.waited > 2 * SETTLING * t_end)
        falls = (dies | neutral | faint) & (seen.fall >= -rates.highest / 2) | linear & dies
        # Runs that died before they got as far as an earlier survivor say nothing of its fate.
        extinct = (seen.extinct == 1) & (seen.peak >= self.survivor) & ~self.persisted
        fated = (self.died == 1) & seen.took_off | (seen.runs >= MANY_RUNS) | dies | neutral
        unchecked = np.where(linear, grows, abs(seen.slowing - 1) < AGREE / 2)
        chance &= (seen.extinct < 1) | self.persisted
        lasts, usual = level | conserved, (self.died <= FEW) & (seen.ended_early <= 1 - FEW)
        findings = [  # the first that holds counts
            (not probes.model.has_regimes, Reason.NOT_ABOUT_ERADICATION, True),
            (~self.can_appear, Reason.NO_BURDEN, True),
            (self.invalid, Reason.LONGER_RUN_INVALID, True),
            (seen.stopped & chance, Reason.REPLICATES_DIFFER, True),
            (seen.stopped & unchecked, Reason.UNCHECKED_GROWTH, True),
            (seen.stopped & ~linear & (seen.slowing < 1 - AGREE), Reason.SLOWING_AT_CEILING, True),
            (seen.stopped, Reason.PASSED_CEILING, True),
            (seen.negative, Reason.NEGATIVE_BURDEN, True),
            (extinct & (fated | ~self.renewable), Reason.EXTINCT, fated | seen.took_off),
            (seen.collapsed & probes.zero.exists, Reason.COLLAPSED, True),
            # Counts are cheap enough to follow to the end.
            (falls, Reason.FALLS_AND_CANNOT_INVADE, (dies | neutral) & probes.model.states_matter),
            (chance & lasts & usual, Reason.SURVIVORS_SETTLE, True),
            (chance, Reason.REPLICATES_DIFFER, lasts | self.persisted & (seen.extinct == 1)),
            (linear & grows, Reason.UNCHECKED_GROWTH, True),
            (conserved, Reason.CONSERVED, True),
            (level & np.isfinite(seen.low), Reason.CYCLES, True),
            (level, Reason.SETTLED, True),
            (self._invades() & (seen.trendless | seen.levelling), Reason.LEVEL_UNKNOWN, False),
            (self.waits, Reason.FOLLOW_UP_NOT_RUN, False),
            (seen.waited < 0, Reason.RULES_STILL_CHANGING, False),
            (seen.peak == 0, Reason.NO_BURDEN, False),
        ]
        holds, reasons, final = zip(*findings, strict=True)
        reason = np.select(holds, reasons, Reason.NOT_SETTLED).astype(np.int8)
        return reason, np.select(holds, final, False)
