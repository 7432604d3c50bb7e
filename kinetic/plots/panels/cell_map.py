"""Maps over one or two axes of a grid, with a cell around each point."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import Collection, QuadMesh

from kinetic.plots.panels.maps import MAX_MARK_SIZE, MAX_VECTOR_SHAPES, MapPanels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.seamless_mesh import SeamlessMesh
from kinetic.plots.selection.selection import Selection

# In points. Marks shrink until a whole line of them fits into this length.
ROOM_FOR_MARKS = 130.0
ROOM_FOR_MARKS_IN_FACETS = 65.0


class CellMap(MapPanels):
    """Scenarios on y are rows of cells. With nothing on y, the map is a strip."""

    ARTIST = QuadMesh
    DRAWING_KEYWORDS = ("vmin", "vmax", "shading")

    def __init__(self, selection: Selection, options: FigureOptions) -> None:
        super().__init__(selection, options)
        self.xs = self.positions(selection.x)
        self.ys = self.positions(selection.y)
        # A panel grows with its scenarios, so their number does not crowd the marks.
        cells = len(self.xs) if selection.has_scenario_rows else max(len(self.xs), len(self.ys))
        room = ROOM_FOR_MARKS_IN_FACETS if self.facet_axes else ROOM_FOR_MARKS
        self.mark_size = min(room / cells, MAX_MARK_SIZE)

    def fill(self, values: xr.DataArray, **style: Any) -> list[Collection]:
        style = {"rasterized": values.size > MAX_VECTOR_SHAPES, **style}
        x_edges, y_edges = self._edges(self.selection.x), self._edges(self.selection.y)
        meshes: list[Collection] = []
        for ax, index in self.panels:
            mesh = SeamlessMesh(x_edges, y_edges, **style)
            mesh.set_array(self._as_image(values.isel(index)))
            ax.add_collection(mesh, autolim=False)
            meshes.append(mesh)
        return meshes

    def coordinates_of(self, chosen: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = self._as_image(chosen).nonzero()
        return self.xs[columns], self.ys[rows]

    def limits(self, axis: str | None) -> np.ndarray:
        return self._edges(axis)[[0, -1]]

    def _edges(self, axis: str | None) -> np.ndarray:
        if axis is None:
            return np.array([0.0, 1.0])
        return self.scales[axis].cell_edges(self.positions(axis))

    def _as_image(self, values: xr.DataArray) -> np.ndarray:
        """One panel's values, as [y, x]."""
        dims = [axis for axis in (self.selection.y, self.selection.x) if axis]
        return values.transpose(*dims).to_numpy().reshape(len(self.ys), len(self.xs))
