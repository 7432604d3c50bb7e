"""Random points of models whose long-run fate is known without simulating them.

Each family is a function that draws one point, or gives None for one that it filters out.
docs/method/accuracy.md lists the filters, and the answers that count as right.
"""

import numpy as np

from benchmarks.known_fates import structured, textbook
from benchmarks.known_fates.fate import Fate

SLOWEST_RATE = 0.001  # of invasion; a point nearer to the threshold is drawn again

FAMILIES = {
    **dict.fromkeys(["constant", "load-dependent", "screening"], textbook.contagion),
    **dict.fromkeys([*textbook.RETURNS, "seasonal", "lockdown", "bistable"], textbook.compartments),
    "reservoir": structured.reservoir,
    "first case": structured.first_case,
    "weak coupling": structured.weak_coupling,
    "imports": structured.imports,
}


def draw_fate(seed: int, number: int) -> Fate:
    """The families take turns."""
    family, rng = list(FAMILIES)[number % len(FAMILIES)], np.random.default_rng([seed, number])
    while True:
        fate = FAMILIES[family](family, rng)
        if fate and not abs(fate.rate) < SLOWEST_RATE:
            return fate
