"""Where the parts of a new figure go. All lengths are in inches.

From the top: the title, the subtitle, the colour bar, the legend, the panels and the caption.

Matplotlib's layout engines fit the panels into a figure of a given size, so users' long names would
squeeze the data, and they put a title and a legend on top of each other. Here the panels have a
given size and the figure grows around them. Matplotlib does all the measuring.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation, Transform

from kinetic.errors import InputError
from kinetic.plots.style.scales import Scale
from kinetic.plots.style.text import SAFE_SHARE_OF_WIDTH, SMALL, em, font_size, safe_text
from kinetic.plots.style.ticks import drop_crowded_x_ticks, set_round_ticks, use_small_ticks

# Lengths in ems, so that a figure follows the size of the font.
PADDING = 0.5
GAP_BELOW_HEADER = 0.3
MIN_GAP_BETWEEN_PANELS = 0.8
COLOUR_BAR_LENGTH = 22
COLOUR_BAR_THICKNESS = 0.7
COLOUR_BAR_TICKS = 1.4
LEGEND_HANDLE = 3  # with the space beside it

TITLE = 1.1  # of the font size
LEGEND_STYLE: dict[str, Any] = {
    "frameon": False,
    "borderpad": 0,
    "borderaxespad": 0,
    "columnspacing": 1.2,
    "handlelength": 1.5,
    "handletextpad": 0.5,
}

LegendEntry = tuple[str, Any]  # a name, and any handle that matplotlib's legend takes


@dataclass(frozen=True)
class ColourBar:
    colours: ScalarMappable
    label: str
    scale: Scale | None  # None leaves the ticks to matplotlib
    extend: str  # the ends that stand for more extreme values too

    def draw(self, figure: Any, **placement: Any) -> None:
        """`placement` is as for `Figure.colorbar`."""
        bar = figure.colorbar(self.colours, extend=self.extend, **placement)
        if self.scale:
            set_round_ticks(bar.long_axis, self.scale)


@dataclass(frozen=True)
class Surroundings:
    """What stands above and below the panels."""

    title: str = ""
    subtitle: str = ""
    colour_bar: ColourBar | None = None
    legend: Sequence[LegendEntry] = ()
    caption: Sequence[str] = ()  # paragraphs
    # A caption that would take more of a user's `figsize` than this is left out.
    max_caption_share: float = math.inf


@dataclass(frozen=True)
class _Margins:
    """The room that the panels' own ticks, labels and titles need around and between them."""

    left: float
    right: float
    bottom: float
    top: float
    between_columns: float
    between_rows: float


def lay_out(
    axs: np.ndarray,
    panel_size: tuple[float, float],
    surroundings: Surroundings,
    figsize: tuple[float, float] | None = None,
) -> None:
    """Size the figure of the labelled panels `axs[row, column]`, and add their surroundings.

    With `figsize` the panels get what is left of it, and `panel_size` is only a first guess.
    """
    figure = axs[0, 0].figure
    rows, columns = axs.shape
    panel_width, panel_height = panel_size
    margins = _measure_margins(axs, panel_size)

    # The width comes first, because it decides how the texts wrap.
    spare_width = margins.left + margins.right + (columns - 1) * margins.between_columns
    width = figsize[0] if figsize else spare_width + columns * panel_width
    header = _Header(figure, width, surroundings)
    max_caption = surroundings.max_caption_share * figsize[1] if figsize else math.inf
    top = header.height + em(GAP_BELOW_HEADER) + margins.top
    bottom = margins.bottom + _add_caption(figure, width, surroundings.caption, max_caption)
    spare_height = top + bottom + (rows - 1) * margins.between_rows
    height = figsize[1] if figsize else spare_height + rows * panel_height

    panel_width = (width - spare_width) / columns
    panel_height = (height - spare_height) / rows
    if min(panel_width, panel_height) < em(1):
        raise InputError("figsize leaves no room for the panels; enlarge it, or leave it out")
    figure.set_size_inches(width, height)
    figure.subplots_adjust(
        left=margins.left / width,
        right=1 - margins.right / width,
        bottom=bottom / height,
        top=1 - top / height,
        wspace=margins.between_columns / panel_width,
        hspace=margins.between_rows / panel_height,
    )
    header.draw_colour_bar()


def lay_out_text(figure: Figure, width: float, surroundings: Surroundings) -> None:
    """The same for a figure with no panels, whose caption says why."""
    header = _Header(figure, width, surroundings)
    caption_height = _add_caption(figure, width, surroundings.caption)
    figure.set_size_inches(width, header.height + caption_height + em(2 * PADDING))


def _measure_margins(axs: np.ndarray, panel_size: tuple[float, float]) -> _Margins:
    figure = axs[0, 0].figure
    rows, columns = axs.shape
    # Labels reach as far as they finally will only if the panels have their final size.
    figure.set_size_inches(columns * panel_size[0], rows * panel_size[1])
    figure.subplots_adjust(left=0, right=1, bottom=0, top=1, wspace=0, hspace=0)

    # How far each panel's labels reach beyond each of its sides. An empty place has NaN.
    left, right, bottom, top = np.full((4, rows, columns), np.nan)
    for place, ax in np.ndenumerate(axs):
        if not ax.get_visible():
            continue
        if place == (0, 0) or not ax.get_shared_x_axes().joined(ax, axs[0, 0]):
            drop_crowded_x_ticks(ax, _renderer(figure))
        labelled = ax.get_tightbbox(_renderer(figure), bbox_extra_artists=ax.texts)
        left[place], bottom[place] = (ax.bbox.min - labelled.min) / figure.dpi
        right[place], top[place] = (labelled.max - ax.bbox.max) / figure.dpi

    def widest(reaches: np.ndarray) -> float:
        return em(PADDING) + reaches.max(where=~np.isnan(reaches), initial=0)

    return _Margins(
        left=widest(left[:, 0]),
        right=widest(right[:, -1]),
        bottom=widest(bottom[-1]),
        top=widest(top[0]),
        between_columns=max(widest(right[:, :-1] + left[:, 1:]), em(MIN_GAP_BETWEEN_PANELS)),
        between_rows=max(widest(bottom[:-1] + top[1:]), em(MIN_GAP_BETWEEN_PANELS)),
    )


class _Header:
    """What stands above the panels. Each part is centred below the one before it."""

    def __init__(self, figure: Figure, width: float, surroundings: Surroundings) -> None:
        self.figure = figure
        self.text_width = width - 2 * em(PADDING)
        self.from_top = _inches_from(figure, 0.5, 1)
        self.height = 0.0
        self.colour_bar = surroundings.colour_bar
        if surroundings.title:
            self._add_text(surroundings.title, font_size(TITLE))
        if surroundings.subtitle:
            self._add_text(surroundings.subtitle, font_size())
        if self.colour_bar:
            self._reserve_colour_bar(self.colour_bar.label)
        if surroundings.legend:
            self._add_legend(surroundings.legend)

    def draw_colour_bar(self) -> None:
        """Axes are placed in shares of the figure, so this has to wait for its final size."""
        if self.colour_bar:
            to_shares = self.from_top - self.figure.transFigure
            self.bar_axes.set_position(self.bar_box.transformed(to_shares))
            self.colour_bar.draw(self.figure, cax=self.bar_axes, orientation="horizontal")
            drop_crowded_x_ticks(self.bar_axes, _renderer(self.figure))

    def _add_text(self, words: str, size: float) -> None:
        self.height += em(PADDING)
        lines = safe_text(words, self.text_width, size)
        text = self.figure.text(
            0, -self.height, lines, size=size, ha="center", va="top", transform=self.from_top
        )
        self.height += _extent(text).height

    def _reserve_colour_bar(self, label: str) -> None:
        self.bar_axes = self.figure.add_axes((0, 0, 1, 1))
        use_small_ticks(self.bar_axes)
        lines = safe_text(label, self.text_width)
        title = self.bar_axes.set_title(lines, size=font_size(), y=1, pad=4)
        self.height += em(PADDING) + _extent(title).height + em(PADDING + COLOUR_BAR_THICKNESS)
        length = min(em(COLOUR_BAR_LENGTH), 0.8 * self.text_width)
        self.bar_box = Bbox.from_bounds(-length / 2, -self.height, length, em(COLOUR_BAR_THICKNESS))
        self.height += em(COLOUR_BAR_TICKS)

    def _add_legend(self, entries: Sequence[LegendEntry]) -> None:
        """In as few rows as the figure's width allows."""
        self.height += em(PADDING)
        size = font_size(SMALL)
        names = [safe_text(name, self.text_width - em(LEGEND_HANDLE), size) for name, _ in entries]
        handles = [handle for _, handle in entries]
        column_counts = {math.ceil(len(names) / rows) for rows in range(1, len(names) + 1)}
        for columns in sorted(column_counts, reverse=True):
            legend = Legend(
                self.figure,
                handles,
                names,
                ncols=columns,
                fontsize=size,
                loc="upper center",
                bbox_to_anchor=(0, -self.height),
                bbox_transform=self.from_top,
                **LEGEND_STYLE,
            )
            if _extent(legend).width <= SAFE_SHARE_OF_WIDTH * self.text_width:
                break
        self.figure.legends.append(legend)
        self.height += _extent(legend).height


def _add_caption(
    figure: Figure, width: float, paragraphs: Sequence[str], max_height: float = math.inf
) -> float:
    """Write at the bottom of the figure, and return the height that this takes."""
    if not paragraphs:
        return 0
    size, padding = font_size(SMALL), em(PADDING)
    lines = "\n".join(safe_text(text, width - 2 * padding, size) for text in paragraphs)
    from_corner = _inches_from(figure, 0, 0)
    caption = figure.text(
        padding, padding, lines, size=size, color="0.25", va="bottom", transform=from_corner
    )
    height = padding + _extent(caption).height
    if height > max_height:
        caption.remove()
        return 0
    return height


def _inches_from(figure: Figure, x: float, y: float) -> Transform:
    """Coordinates in inches from a place given in shares of the figure, whatever its size."""
    to_place = ScaledTranslation(x, y, figure.transFigure)  # type: ignore[arg-type]
    return figure.dpi_scale_trans + to_place


def _extent(artist: Artist) -> Bbox:
    figure: Any = artist.figure
    pixels = artist.get_window_extent(_renderer(figure))
    return pixels.transformed(figure.dpi_scale_trans.inverted())


def _renderer(figure: Figure) -> RendererAgg:
    return _renderer_at(figure.dpi)


@cache
def _renderer_at(dpi: float) -> RendererAgg:
    """It only measures, so one pixel will do. Matplotlib remembers each renderer's measurements."""
    return RendererAgg(1, 1, dpi)
