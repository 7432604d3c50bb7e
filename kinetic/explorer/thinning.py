"""Which points a part of the page keeps, and how to say so."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from kinetic.dataset.design import point_axis, settings


@dataclass(frozen=True)
class Kept:
    """The product of some positions along each axis.

    The page gets only their counts, from which assets/layers.js works the positions out again.
    """

    positions: dict[str, np.ndarray]
    sizes: dict[str, int]  # of the whole sweep
    rows: str | None  # the axis of a design's points
    sampled: bool  # the start of a sample is spread evenly, but every nth Sobol point is not

    @classmethod
    def all_of(cls, dataset: xr.Dataset) -> "Kept":
        sizes = {str(axis): size for axis, size in dataset["regime"].sizes.items()}
        positions = {axis: np.arange(size) for axis, size in sizes.items()}
        return cls(positions, sizes, point_axis(dataset), "sample" in settings(dataset))

    @property
    def counts(self) -> list[int]:
        return [len(positions) for positions in self.positions.values()]

    @property
    def count(self) -> int:
        return math.prod(self.counts)

    def keeps_start(self, axis: str) -> bool:
        return self.sampled and axis == self.rows

    def within(self, room: float, per_point: float, per_row: float = 0) -> "Kept":
        """As many of these points as fit, at these costs. The longest axes give way first."""
        counts = dict(zip(self.positions, self.counts, strict=True))

        def cost() -> float:
            return per_point * math.prod(counts.values()) + per_row * counts.get(self.rows or "", 0)

        while cost() > room and math.prod(counts.values()) > 1:
            longest = max(reversed(counts), key=counts.__getitem__)
            counts[longest] -= max(counts[longest] // 100, 1)
        return self.cut_to(counts)

    def cut_to(self, counts: dict[str, int]) -> "Kept":
        positions = dict(self.positions)
        for axis, count in counts.items():
            among = positions[axis]
            chosen = np.arange(count) if self.keeps_start(axis) else spread(len(among), count)
            positions[axis] = among[chosen]
        return replace(self, positions=positions)

    def take(self, values: xr.DataArray) -> xr.DataArray:
        """The values at these points, still lazy if they were."""
        return values.isel(self._thinned(), missing_dims="ignore")

    def read(self, values: xr.DataArray) -> np.ndarray:
        taken = self.take(values).compute(scheduler="synchronous")
        return taken.transpose(*self.positions, ..., missing_dims="ignore").to_numpy()

    def losses(self, but: str | None = None) -> list[str]:
        """Such as `100 evenly spread of the 1,000 values of alpha`, for each thinned axis."""
        return [
            some_of(
                len(positions),
                self.sizes[axis],
                "points" if axis == self.rows else f"values of {axis}",
                first=self.keeps_start(axis),
            )
            for axis, positions in self._thinned().items()
            if axis != but
        ]

    def _thinned(self) -> dict[str, np.ndarray]:
        return {axis: at for axis, at in self.positions.items() if len(at) < self.sizes[axis]}


def spread(size: int, count: int) -> np.ndarray:
    """`count` evenly spread positions among `size`, with both ends."""
    return np.arange(count) * (size - 1) // max(count - 1, 1)


def some_of(count: int, size: int, things: str, *, first: bool) -> str:
    if count == 1:
        return f"the first of the {size:,} {things}"
    chosen = f"the first {count:,}" if first else f"{count:,} evenly spread"
    return f"{chosen} of the {size:,} {things}"
