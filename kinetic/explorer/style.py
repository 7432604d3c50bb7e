"""The figures' choices of colours, scales and names, as the page's scripts read them.

The scripts make no such choices of their own, so that a page looks like the sweep's figures.
"""

from typing import Any

import matplotlib as mpl
import numpy as np

from kinetic.plots.style import names
from kinetic.plots.style.colours import (
    DIVERGING_COLORMAP,
    LINE_COLOURS,
    NO_VALUE_COLOUR,
    SEQUENTIAL_COLORMAP,
)
from kinetic.plots.style.regimes import REGIME_STYLES
from kinetic.plots.style.results import ResultStyle
from kinetic.plots.style.scales import Scale

SHADES = 65  # of a colour map; an odd number puts one in the middle, for zero


def describe_page_style() -> dict[str, Any]:
    """What is the same for every sweep."""
    return {
        "colormaps": {name: _shades(name) for name in (SEQUENTIAL_COLORMAP, DIVERGING_COLORMAP)},
        "noValueColour": NO_VALUE_COLOUR,
        "lineColours": LINE_COLOURS,
        "theoryName": names.THEORY,
        "thresholdName": names.THRESHOLD,
    }


def describe_regimes() -> list[dict[str, Any]]:
    return [
        {
            "code": int(regime),
            "name": style.name,
            "colour": style.colour,
            "textColour": style.text_colour,
            "marker": style.plotly_marker,
            "glyph": style.character,
        }
        for regime, style in REGIME_STYLES.items()
    ]


def describe_scale(scale: Scale) -> dict[str, Any]:
    """For assets/scales.js."""
    return {"name": scale.name, "linearWidth": scale.linear_width}


def describe_result_style(style: ResultStyle, values: np.ndarray) -> dict[str, Any]:
    """The colours of a map of the values, and the scale of an axis that shows them."""
    colours = style.colour_scale(values)
    return {
        "colours": {
            "scale": describe_scale(colours.scale),
            "low": float(colours.low),
            "high": float(colours.high),
            "colormap": colours.colormap,
        },
        "axisScale": describe_scale(style.axis_scale(values)),
    }


def _shades(colormap: str) -> list[str]:
    colours = mpl.colormaps[colormap](np.linspace(0, 1, SHADES))
    return [mpl.colors.to_hex(colour) for colour in colours]
