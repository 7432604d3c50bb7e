"""Where and how a figure is to be drawn."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure

from kinetic.errors import InputError
from kinetic.inputs.entries import shorten, unknown

COLOUR_KEYWORDS = ("cmap", "norm", "vmin", "vmax")


@dataclass(frozen=True)
class Canvas:
    """In the caller's `ax`, or else in a new figure."""

    KEYWORDS: ClassVar = (
        *("ax", "figsize", "add_legend", "add_colorbar"),
        *("xscale", "yscale", "theory", "threshold"),
    )

    ax: Axes | None = None
    figsize: tuple[float, float] | None = None
    add_legend: bool = True
    add_colorbar: bool = True
    title: str = ""
    caption: str = ""
    new_figure: Callable[[], Figure] = Figure
    xscale: str | None = None
    yscale: str | None = None
    theory: bool = True
    threshold: bool = True
    look: Mapping[str, Any] = field(default_factory=dict)  # the artist's keywords

    def look_for(self, artist: type[Artist], extra: Collection[str] = ()) -> dict[str, Any]:
        """The look by its full names. One call should serve any sweep, so lines ignore colours."""
        look = normalize_kwargs(dict(self.look), artist)
        properties = [name.removeprefix("set_") for name in dir(artist) if name.startswith("set_")]
        for name in look.keys() - {*properties, *extra, *COLOUR_KEYWORDS}:
            ours = (*self.KEYWORDS, *COLOUR_KEYWORDS, "hue", "col", "row", "time", "summary")
            message = unknown("keyword", name, [*(k for k in ours if k != name), *properties])
            if "did you mean" not in message:
                message = f"unknown keyword '{shorten(name)}'; help() on the method lists them"
            raise InputError(message)
        return {name: value for name, value in look.items() if name in (*properties, *extra)}
