"""Which kind of panels suits a selection."""

from kinetic.plots.panels.cell_map import CellMap
from kinetic.plots.panels.curves import Curves
from kinetic.plots.panels.maps import MapPanels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.scatter_map import ScatterMap
from kinetic.plots.panels.scenario_rows import ScenarioRows
from kinetic.plots.panels.values import ValuePanels
from kinetic.plots.selection.selection import Selection


def needs_map(selection: Selection, *, prefer_strip: bool = False) -> bool:
    """Whether values are shown in colour, as they must be if both x and y are taken.

    With `prefer_strip`, a single axis of a grid gets a strip of coloured cells, and not a curve.
    """
    if selection.has_scenario_rows:
        return selection.x is not None
    if selection.y is not None:
        return True
    return prefer_strip and not selection.hue and not selection.is_scattered


def map_panels(selection: Selection, options: FigureOptions) -> MapPanels:
    kind = ScatterMap if selection.is_scattered else CellMap
    return kind(selection, options)


def value_panels(selection: Selection, options: FigureOptions) -> ValuePanels:
    kind = ScenarioRows if selection.has_scenario_rows else Curves
    return kind(selection, options)
