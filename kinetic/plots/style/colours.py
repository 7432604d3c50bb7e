"""What every figure shares: the colours, the type, and how it is saved."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kinetic.regimes.verdict import Regime

# Paul Tol's medium-contrast colours: distinct with any colour blindness, and in grey.
REGIME_COLOURS = {
    Regime.ERADICATION: "#6699CC",
    Regime.ENDEMIC: "#EECC66",
    Regime.BLOW_UP: "#994455",
    Regime.UNDECIDED: "#BBBBBB",
    Regime.NOT_RUN: "#FFFFFF",
}
REGIME_NAMES = {
    Regime.ERADICATION: "eradication",
    Regime.ENDEMIC: "endemic",
    Regime.BLOW_UP: "blow-up",
    Regime.UNDECIDED: "undecided",
    Regime.NOT_RUN: "not run",
}
REGIME_MARKERS = {
    Regime.ERADICATION: "o",
    Regime.ENDEMIC: "s",
    Regime.BLOW_UP: "^",
    Regime.UNDECIDED: "X",
    Regime.NOT_RUN: "d",
}
# Okabe and Ito's colours, without the yellow, which is faint as a line.
LINE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_DASHES = ("-", "--", ":", "-.")
NO_VALUE_COLOUR = "#D9D9D9"
MOST_MARKERS = 40  # of full size along a panel; more would merge

PNG_DPI = 200
PRINT_STYLE: dict[Any, Any] = {"font.size": 9, "axes.linewidth": 0.6, "lines.linewidth": 1.3}


def print_style() -> AbstractContextManager[None]:
    """Inside this context figures look the same whatever the user's matplotlibrc says."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if _is_style(key)}
    return mpl.rc_context({**defaults, **PRINT_STYLE})


def _is_style(key: str) -> bool:
    # Setting `backend` would outlast the context, and the other plain keys are no matter of style.
    return "." in key and not key.startswith(("_", "webagg"))


def line_style(number: int) -> dict[str, Any]:
    """The colour and dashes of a panel's line with this number."""
    lap, position = divmod(number, len(LINE_COLOURS))
    return {"color": LINE_COLOURS[position], "linestyle": LINE_DASHES[lap % len(LINE_DASHES)]}


def hue_colours(count: int) -> Any:
    """For a curve at each value of an axis."""
    if count < len(LINE_COLOURS):
        return LINE_COLOURS
    return mpl.colormaps["viridis"](np.linspace(0, 0.9, count))


def swatch(colour: Any) -> Patch:
    return Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5)


def save_figure(figure: Figure, stem: Path) -> list[Path]:
    """Write `stem`.png and `stem`.pdf. The same figure gives the same bytes.

    Fonts are embedded as TrueType. That is slower than Type 3, which many journals refuse.
    """
    stem.parent.mkdir(parents=True, exist_ok=True)
    png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
    figure.savefig(png, dpi=PNG_DPI, pil_kwargs={"compress_level": 3})
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(pdf, dpi=2 * PNG_DPI, metadata={"CreationDate": None})
    return [png, pdf]
