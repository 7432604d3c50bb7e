"""The positions at which a search may measure: the axis's own values, and round numbers between.

Other searches along a similar axis hit the same round numbers, and find those probes stored.
"""

import math
from itertools import pairwise

FEWEST_SCANNED, MOST_SCANNED = 5, 17  # positions, in the first look along the axis
WIDE_RATIO = 4  # of a gap's ends; a wider gap is halved on a logarithmic scale


class Positions:
    def __init__(self, axis: tuple[float, ...], tolerance: float) -> None:
        """Along the sorted `axis`, close enough together to find a crossing to the `tolerance`."""
        self.axis = axis
        self.start, self.stop = axis[0], axis[-1]
        finest = min(tolerance / 2, (self.stop - self.start) / (MOST_SCANNED - 1))
        decade = 10.0 ** math.floor(math.log10(finest))
        self.step = decade * max(
            digit for digit in (1, 2, 5) if digit == 1 or digit * decade <= finest
        )

    def nearest(self, position: float) -> float:
        """The nearest multiple of the step, or the end of the axis."""
        if position <= self.start:
            return self.start
        if not position < self.stop:
            return self.stop
        # Through text, so that three steps of 0.1 are 0.3 to the last bit.
        rounded = float(f"{round(position / self.step) * self.step:.15g}")
        return min(max(rounded, self.start), self.stop)

    def between(self, left: float, right: float) -> float:
        """A position in the middle of a gap."""
        is_wide = self.step < left and WIDE_RATIO * left < right
        return self.nearest(math.sqrt(left * right) if is_wide else (left + right) / 2)

    def scan(self, budget: int) -> list[float]:
        """Where to look first, for at most half of the `budget`: the axis, thinned or filled in."""
        most = max(min(MOST_SCANNED, budget // 2), 2)
        scanned, stride = sorted(set(self.axis)), 1
        while len(scanned) > most:
            stride *= 2
            scanned = sorted({*self.axis[::stride], self.stop})
        while len(scanned) < FEWEST_SCANNED and 2 * len(scanned) - 1 <= most:
            middles = [self.between(left, right) for left, right in pairwise(scanned)]
            if set(middles) <= set(scanned):
                break
            scanned = sorted({*scanned, *middles})
        return scanned
