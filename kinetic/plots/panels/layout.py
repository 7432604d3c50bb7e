"""Where the parts of a new figure go.

Panels have a fixed size in ems and the figure grows around them, so that long names wrap and never
squeeze the data. Measuring the few outer labels is also far quicker than a constrained layout.
All lengths are in inches.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox

from kinetic.errors import InputError
from kinetic.plots.style.text import SAFE_WIDTH, plain

# A panel's width and height in ems, by the number of columns.
PANEL_EMS = {1: (22.0, 15.0), 2: (12.5, 9.5)}
SMALL_PANEL_EMS = (9.5, 7.5)
STACKED_EMS = 9.5  # the height of a panel in a single column
ONE_ROW_EMS = 11.0  # and in a single row
STRIP_EMS = 5.0
SMALL = 0.9  # of the font size, for ticks and captions


def panel_ems(rows: int, columns: int) -> tuple[float, float]:
    width, height = PANEL_EMS.get(columns, SMALL_PANEL_EMS)
    return width, min(height, STACKED_EMS) if rows > 1 else max(height, ONE_ROW_EMS)


class Layout:
    """Call the methods in the order in which they stand."""

    def __init__(
        self,
        figure: Figure,
        axs: np.ndarray,
        count: int,
        size: tuple[float, float] | None,
        ems: tuple[float, float],
    ) -> None:
        self.figure, self.axs, self.size = figure, axs, size
        self.rows, self.columns = axs.shape
        self.panels: list[Axes] = list(axs.flat[:count])
        for ax in axs.flat[count:]:
            ax.set_visible(False)
        self.points = float(mpl.rcParams["font.size"])
        self.em = self.points / 72
        self.pad = 0.5 * self.em
        self.panel_width, self.panel_height = ems[0] * self.em, ems[1] * self.em
        if size:  # a first guess, for wrapping the labels
            self.panel_width, self.panel_height = (
                0.7 * size[0] / self.columns,
                size[1] / self.rows / 2,
            )
        self.renderer = RendererAgg(1, 1, figure.dpi)
        self.row_titles: list[Artist] = []
        self.title_height = 0.0
        self.wrapped = False
        # What stands above the panels: its height, and how to put its top at a given level.
        self.header: list[tuple[float, Callable[[float], object]]] = []
        self.caption_height = 0.0

    def label_panels(self, xlabel: str, ylabel: str) -> None:
        xlabel, ylabel = plain(xlabel, self.panel_width), plain(ylabel, self.panel_height)
        for k, ax in enumerate(self.panels):
            lowest, leftmost = k + self.columns >= len(self.panels), k % self.columns == 0
            ax.tick_params(labelsize=SMALL * self.points, length=2.5, pad=2, labelbottom=lowest)
            if lowest:
                ax.set_xlabel(xlabel, labelpad=2)
            if leftmost:
                ax.set_ylabel(ylabel, labelpad=3)

    def title_panels(self, column_titles: Sequence[str], row_titles: Sequence[str]) -> None:
        self.wrapped = len(column_titles) > self.columns
        for ax, title in zip(self.panels, column_titles, strict=False):
            text = ax.set_title(plain(title, self.panel_width), size=self.points, y=1, pad=4)
            self.title_height = max(self.title_height, self._box(text).height + 4 / 72)
        beside: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        turned: dict[str, Any] = {"rotation": 270, "ha": "left", "va": "center"}
        self.row_titles = [
            ax.annotate(plain(title, self.panel_height), (1, 0.5), (4, 0), **beside, **turned)
            for ax, title in zip(self.axs[:, -1], row_titles, strict=False)
        ]

    def fit_width(self) -> None:
        """Settle the margins and the gaps, from the labels that must fit into them."""
        first, last = self.panels[0], self.panels[-1]
        self.left = self.pad + self._overhang(first, first.yaxis, "x0")
        self.bottom = self.pad + self._overhang(last, last.xaxis, "y0")
        titles = max((self._box(title).width + 4 / 72 for title in self.row_titles), default=0)
        before, after = self._thin_ticks(last, self.panel_width)
        self.left = max(self.left, self.pad + before)
        self.right = self.pad + max(titles, after)
        self.column_gap = max(0.7 * self.em, before + after + self.pad)
        self.row_gap = 0.9 * self.em + self.wrapped * self.title_height
        margins = self.left + self.right + (self.columns - 1) * self.column_gap
        self.width = self.size[0] if self.size else margins + self.columns * self.panel_width
        self.panel_width = (self.width - margins) / self.columns
        self.text_width = self.width - 2 * self.pad

    def add_title(self, title: str, subtitle: str) -> None:
        for words, size in (title, 1.1 * self.points), (subtitle, self.points):
            if words:
                text = self._text([words], size, x=self.width / 2, ha="center", va="top")
                self.header.append((self._box(text).height, text.set_y))

    def add_bar(self, label: str) -> Axes:
        """The axes for a horizontal colour bar."""
        ax = self.figure.add_axes((0, 0, 1, 1))
        length, thickness = min(22 * self.em, 0.8 * self.width), 0.7 * self.em
        ax.tick_params(labelsize=SMALL * self.points, length=2.5, pad=2)
        title = ax.set_title(plain(label, self.text_width), size=self.points, y=1, pad=4)
        above = self._box(title).height + 3 / 72

        def put(top: float) -> None:
            self._thin_ticks(ax, length)
            self._put(ax, (self.width - length) / 2, top - above - thickness, length, thickness)

        self.header.append((above + thickness + 1.4 * self.em, put))
        return ax

    def add_legend(self, handles: Sequence[Any], labels: Sequence[str]) -> None:
        if not handles:
            return
        size = SMALL * self.points
        labels = [plain(label, self.text_width - 3 * self.em, size) for label in labels]
        tight = {"borderpad": 0, "borderaxespad": 0, "columnspacing": 1.2, "handletextpad": 0.5}
        look: dict[str, Any] = {"fontsize": size, "frameon": False, "handlelength": 1.5, **tight}
        widths = {math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1)}
        for columns in sorted(widths, reverse=True):
            legend = Legend(self.figure, handles, labels, loc="upper center", ncols=columns, **look)
            if self._box(legend).width <= SAFE_WIDTH * self.text_width:
                break
        self.figure.legends.append(legend)

        def put(top: float) -> None:
            legend.set_bbox_to_anchor((0.5, top / self.height), self.figure.transFigure)

        self.header.append((self._box(legend).height, put))

    def add_caption(self, paragraphs: Sequence[str]) -> None:
        if paragraphs:
            text = self._text(paragraphs, SMALL * self.points, self.pad, va="bottom", color="0.25")
            self.caption_height = self._box(text).height + self.pad

    def place(self) -> None:
        top = self.pad + sum(height + self.pad for height, _ in self.header) + self.title_height
        top += 0.3 * self.em  # for a tick label at the very top
        bottom = self.bottom + self.caption_height
        margins = top + bottom + (self.rows - 1) * self.row_gap
        self.height = self.size[1] if self.size else margins + self.rows * self.panel_height
        panel_height = (self.height - margins) / self.rows
        if self.size and min(panel_height, self.panel_width) < self.em:
            raise InputError("figsize leaves no room for the panels; enlarge it, or leave it out")
        self.figure.set_size_inches(self.width, self.height)
        self.figure.subplots_adjust(
            left=self.left / self.width,
            right=1 - self.right / self.width,
            bottom=bottom / self.height,
            top=1 - top / self.height,
            wspace=self.column_gap / self.panel_width,
            hspace=self.row_gap / panel_height,
        )
        level = self.height - self.pad
        for height, put in self.header:
            put(level)
            level -= height + self.pad
        # From inches to shares of the figure, so that the texts follow if it is resized.
        for text in self.figure.texts:
            x, y = text.get_position()
            text.set_position((x / self.width, y / self.height))

    def _thin_ticks(self, ax: Axes, width: float) -> tuple[float, float]:
        """Drop x ticks until their labels stand clear. Returns how far they pass the two ends."""
        ticks = np.asarray(ax.get_xticks())
        if not len(ticks):
            return 0, 0
        shares = (ax.get_xaxis_transform() - ax.transAxes).transform(np.c_[ticks, 0 * ticks])[:, 0]
        halves = np.array([self._box(label).width / 2 for label in ax.get_xticklabels()])
        centres = shares * width
        spans = np.c_[centres - halves, centres + halves]
        for stride in range(1, len(ticks) + 1):
            kept = _every(stride, ticks)
            if all(b[0] - a[1] > 0.4 * self.em for a, b in pairwise(spans[kept])):
                break
        if stride > 1:
            ax.set_xticks(ticks[kept])
        return max(0, -spans[kept][0, 0]), max(0, spans[kept][-1, 1] - width)

    def _text(self, paragraphs: Sequence[str], size: float, x: float, **look: Any) -> Any:
        lines = "\n".join(plain(paragraph, self.text_width, size) for paragraph in paragraphs)
        return self.figure.text(x, self.pad, lines, size=size, **look)

    def _put(self, ax: Axes, x: float, y: float, width: float, height: float) -> None:
        ax.set_position((x / self.width, y / self.height, width / self.width, height / self.height))

    def _box(self, artist: Artist) -> Bbox:
        return Bbox(artist.get_window_extent(self.renderer).get_points() / self.figure.dpi)

    def _overhang(self, ax: Axes, axis: Artist, side: str) -> float:
        box = axis.get_tightbbox(self.renderer) or ax.bbox
        return max(0, getattr(ax.bbox, side) - getattr(box, side)) / self.figure.dpi


def _every(stride: int, ticks: np.ndarray) -> np.ndarray:
    """Keeps any zero. Around it the ends stay too, since the scale may be logarithmic there."""
    steps = abs(np.arange(len(ticks)) - (ticks == 0).argmax())
    centred = 0 in ticks and steps[0] == steps[-1] >= stride
    return (steps == 0) | ((steps - steps[0] * centred) % stride == 0)
