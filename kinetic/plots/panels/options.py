"""Where and how a figure is to be drawn."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure

from kinetic.errors import InputError
from kinetic.inputs.entries import shorten, unknown

# The options that a user may give to the accessor's plots.
OPTION_KEYWORDS = (
    "ax",
    "figsize",
    "add_legend",
    "add_colorbar",
    "xscale",
    "yscale",
    "theory",
    "threshold",
)
COLOUR_KEYWORDS = ("cmap", "norm", "vmin", "vmax")
OTHER_KEYWORDS = ("hue", "col", "row", "time", "summary")  # suggested for a misspelt one


@dataclass(frozen=True)
class FigureOptions:
    """The accessor's docstrings describe those that users can set."""

    ax: Axes | None = None
    figsize: tuple[float, float] | None = None
    add_legend: bool = True
    add_colorbar: bool = True
    xscale: str | None = None
    yscale: str | None = None
    theory: bool = True
    threshold: bool = True
    artist_keywords: Mapping[str, Any] = field(default_factory=dict)
    new_figure: Callable[[], Figure] = Figure  # used if there is no `ax`

    # Only the workflow's figures have these.
    title: str = ""
    caption: str = ""
    inner_ticks: bool = True  # ticks with no labels, between the panels

    def style_for(self, artist: type[Artist], also: Collection[str]) -> dict[str, Any]:
        """The user's keywords that are the artist's properties, or are `also` taken in drawing it.

        One call should serve any sweep, so the keywords of a colour map are no error for a curve.
        """
        given = normalize_kwargs(dict(self.artist_keywords), artist)  # `lw` becomes `linewidth`
        properties = [name.removeprefix("set_") for name in dir(artist) if name.startswith("set_")]
        style = {}
        for name, value in given.items():
            if name in properties or name in also:
                style[name] = value
            elif name not in COLOUR_KEYWORDS:
                raise InputError(_unknown_keyword(name, properties))
        return style


def _unknown_keyword(name: str, properties: Sequence[str]) -> str:
    ours = (*OPTION_KEYWORDS, *COLOUR_KEYWORDS, *OTHER_KEYWORDS)
    message = unknown("keyword", name, [*(other for other in ours if other != name), *properties])
    if "did you mean" in message:
        return message
    # The message would list every property of the artist.
    return f"unknown keyword '{shorten(name)}'; help() on the method lists them"
