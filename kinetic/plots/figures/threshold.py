"""The measured edge of eradication with its 95% interval, beside that from linear stability."""

from dataclasses import replace
from typing import Any

import xarray as xr

from kinetic.plots.panels.colour_map import draw_colour_map
from kinetic.plots.panels.kinds import needs_map, value_panels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.theory import theory_rates
from kinetic.plots.selection.thresholds import load_thresholds, searched_axis
from kinetic.plots.selection.variables import flag_words
from kinetic.plots.style.names import THRESHOLD
from kinetic.plots.style.notation import symbol
from kinetic.plots.style.results import ColourScale, visible_range
from kinetic.plots.style.scales import LINEAR, Scale

NOT_FOUND = "no threshold found"


def draw_threshold(selection: Selection, options: FigureOptions) -> Any:
    """Draw a map, curves or rows. The values are those of the parameter that was searched."""
    thresholds = load_thresholds(selection)
    values = thresholds.value
    parameter = searched_axis(selection.data)
    label = f"threshold of {symbol(parameter)}" if parameter else "threshold"
    if needs_map(selection):
        low, high = visible_range(values.to_numpy())
        colours = ColourScale(_searched_scale(selection, options.yscale), low, high)
        # The theory's curve would depend on the searched parameter, which has no place in this map.
        options = replace(options, theory=False)
        return draw_colour_map(
            selection, options, values, colours, label=label, if_missing=NOT_FOUND
        )

    panels = value_panels(selection, options)
    scale = _searched_scale(selection, panels.requested_scale)
    panels.draw_values(values, joined=False)
    panels.draw_error_bars(THRESHOLD, thresholds.low, thresholds.high)
    panels.mark_missing(values, NOT_FOUND)

    along = selection.along  # None if the user has selected one value of the searched parameter
    if along and options.theory:
        rates = theory_rates(selection, {along: scale, **panels.position_scales})
        if rates is not None:
            panels.draw_theory_zeros(rates, along)
    if along and values.isnull().all():
        panels.include_values(selection.values(along))

    if values.size == 1 and values.notnull():
        panels.notes.append(f"The threshold is {values.item():.4g}")
    if thresholds.status is not None:
        panels.notes.append(_count_outcomes(thresholds.status))
    return panels.finish(label, scale)


def _searched_scale(selection: Selection, requested: str | None) -> Scale:
    return selection.scale(selection.along, requested) if selection.along else LINEAR


def _count_outcomes(status: xr.DataArray) -> str:
    """Such as `Searches: found (40), no crossing (56)`."""
    outcomes = []
    for code, words in flag_words(status).items():
        if count := int((status == code).sum()):
            outcomes.append(f"{words} ({count:,})")
    return f"Searches: {', '.join(outcomes)}" if outcomes else ""
