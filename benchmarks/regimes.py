"""How often verdicts and levels are right, on seeded random points whose fate is known.

python -m benchmarks.regimes [--points 700] [--seed 1]
"""

import argparse
import math
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from benchmarks.in_memory import MemoryStore, verdicts
from benchmarks.known_fates import FAMILIES, Fate, draw_fate
from kinetic.engine.batch import run_batch
from kinetic.plan.definition import FollowUpSettings, Sweep
from kinetic.regimes.verdict import Reason, Regime

REPLICATES = 4
COLUMNS = (
    "points",
    "wrong",
    "undecided",
    "chance",
    "endemic",
    "levels",
    "levels close",
    "levels far",
)


@dataclass(frozen=True)
class Outcome:
    fate: Fate
    reason: Reason
    level: float
    error: float
    true_level: float

    def counts(self) -> Counter[str]:
        """1 or 0 for each of the COLUMNS."""
        regime, ratio = self.reason // 10, self.level / self.true_level
        is_left_to_chance = self.fate.chance_decides and self.reason == Reason.REPLICATES_DIFFER
        holds = {
            "points": True,
            "wrong": regime not in (Regime.UNDECIDED, *self.fate.regimes),
            "undecided": regime == Regime.UNDECIDED and not is_left_to_chance,
            "chance": is_left_to_chance,
            "endemic": regime == Regime.ENDEMIC,
            "levels": math.isfinite(self.level),
            "levels close": abs(ratio - 1) <= 0.05 + 3 * self.error / self.true_level,
            "levels far": ratio > 1.5 or ratio < 1 / 1.5,
        }
        return Counter({name: int(holds[name]) for name in COLUMNS})


def judge_fate(fate: Fate, seed: int) -> tuple[Outcome, Outcome]:
    """With follow-up runs, and without."""
    store, level, outcomes = MemoryStore(), fate.level, []
    for follow_up in (FollowUpSettings(), None):
        sweep = Sweep(
            "", fate.model, {}, fate.point, fate.settings, REPLICATES, seed, None, follow_up
        )
        found = {name: values[0] for name, values in verdicts(sweep, store).items()}
        if math.isnan(level) and math.isfinite(found["endemic_burden"]):
            level = _level_of_a_long_run(fate, 4 * found["time_reached"], seed)
        numbers = found["endemic_burden"], found["endemic_burden_error"], level
        outcomes.append(Outcome(fate, Reason(found["regime_reason"]), *numbers))
    return outcomes[0], outcomes[1]


def _level_of_a_long_run(fate: Fate, t_end: float, seed: int) -> float:
    """No equation gives the levels of the load-dependent model, or of a small town."""
    settings = replace(fate.settings, t_end=t_end, samples=2001, ceiling=1e100)
    (run,) = run_batch(fate.model, settings, fate.point, [seed]).records
    return float(run["burden"][1000:].mean())


def judge_point(seed: int, number: int) -> tuple[Outcome, Outcome]:
    return judge_fate(draw_fate(seed, number), seed)


def report(title: str, outcomes: tuple[Outcome, ...], *, undecided_too: bool) -> None:
    print(f"\n| {title} | {' | '.join(COLUMNS)} |\n|{'---|' * (len(COLUMNS) + 1)}")
    for family in [*FAMILIES, "all"]:
        counts = sum((o.counts() for o in outcomes if family in (o.fate.family, "all")), Counter())
        print(f"| {family} | {' | '.join(str(counts[name]) for name in COLUMNS)} |")
    for number, outcome in enumerate(outcomes):
        counts, fate = outcome.counts(), outcome.fate
        misses = counts["wrong"] + counts["levels"] - counts["levels close"]
        if misses or (undecided_too and counts["undecided"]):
            level = f"level {outcome.level:.3g} for {outcome.true_level:.3g}"
            print(f"{number}: {fate.family}, rate {fate.rate:.2g}: {outcome.reason.name}, {level}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=700)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        pairs = pool.map(partial(judge_point, options.seed), range(options.points))
        followed, alone = zip(*pairs, strict=True)
    report("with follow-up runs", followed, undecided_too=True)
    report("`follow_up: false`", alone, undecided_too=False)


if __name__ == "__main__":
    main()
