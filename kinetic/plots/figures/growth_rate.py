"""The growth rate of the burden, beside that from linear stability."""

from typing import Any

import numpy as np

from kinetic.dataset.verdicts import LONG_NAMES
from kinetic.plots.panels.colour_map import draw_colour_map
from kinetic.plots.panels.kinds import needs_map, value_panels
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.theory import theory_rates
from kinetic.plots.style.names import THEORY
from kinetic.plots.style.results import style_of
from kinetic.regimes.verdict import Regime

LABEL = LONG_NAMES["growth_rate"]
STYLE = style_of("growth_rate")
NOT_MEASURED = "not measured"


def draw_growth_rate(
    selection: Selection, options: FigureOptions, *, prefer_strip: bool = False
) -> Any:
    """Draw a map, curves or rows. `prefer_strip` is as in `needs_map`."""
    rates = selection.load("growth_rate")
    if needs_map(selection, prefer_strip=prefer_strip):
        colours = STYLE.colour_scale(rates.to_numpy())
        return draw_colour_map(
            selection, options, rates, colours, label=LABEL, if_missing=NOT_MEASURED
        )

    panels = value_panels(selection, options)
    panels.draw_values(rates, joined=False)
    beside = selection.load_if_present("growth_rate_error", "regime")
    if (error := beside.get("growth_rate_error")) is not None:
        panels.draw_error_bars("runs, ± one standard error", rates - error, rates + error)
    panels.mark_missing(rates, NOT_MEASURED)

    predicted = theory_rates(selection, panels.position_scales) if options.theory else None
    if predicted is not None:
        panels.draw_theory(predicted)
    if THEORY in panels.legend and np.any(beside.get("regime") == Regime.ENDEMIC):
        # Otherwise an endemic point would look like a failed comparison.
        panels.notes.append("Theory is for a very small burden; a settled one has the rate 0")

    scale = STYLE.axis_scale(rates.to_numpy(), panels.requested_scale)
    return panels.finish(LABEL, scale, with_zero=True)
