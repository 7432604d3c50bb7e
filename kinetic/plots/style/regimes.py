"""How each regime looks, and the marks that say more about a point than its regime does."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kinetic.regimes.verdict import Reason, Regime


@dataclass(frozen=True)
class RegimeStyle:
    name: str
    colour: str
    # Shapes tell the regimes apart where colours cannot.
    marker: str  # matplotlib's code
    small_marker: str  # its code where a marker is too small to be filled with the regime's colour
    plotly_marker: str
    character: str  # for the explorer's legend
    text_colour: str = "black"  # of what is written on the colour


# Paul Tol's medium-contrast colours: distinct with any colour blindness, and in grey.
REGIME_STYLES = {
    Regime.ERADICATION: RegimeStyle("eradication", "#6699CC", "o", "o", "circle", "●"),
    Regime.ENDEMIC: RegimeStyle("endemic", "#EECC66", "s", "s", "square", "■"),
    Regime.BLOW_UP: RegimeStyle("blow-up", "#994455", "^", "^", "triangle-up", "▲", "white"),
    Regime.UNDECIDED: RegimeStyle("undecided", "#BBBBBB", "X", "x", "x", "✖"),
    Regime.NOT_RUN: RegimeStyle("not run", "#FFFFFF", "d", "|", "diamond", "◆"),
}
SHAPE_OUTLINE: dict[str, Any] = {"markeredgecolor": "0.15", "markeredgewidth": 0.4}


@dataclass(frozen=True)
class Mark:
    """A small sign on a point of a phase diagram. `selection/marks.py` says which points get it."""

    name: str
    character: str  # as the explorer draws it
    marker_style: Mapping[str, Any]  # as matplotlib draws it
    # A mark is black. One that appears only on a dark regime names it, and takes its `text_colour`.
    regime: Regime | None = None

    @property
    def colour(self) -> str:
        return "black" if self.regime is None else REGIME_STYLES[self.regime].text_colour


# A point may have several marks, so each shape leaves room for the others.
CYCLES = Mark("cycles", "∼", {"marker": r"$\sim$", "markeredgewidth": 0.2})
BISTABLE = Mark("bistable", "□", {"marker": "s", "fillstyle": "none", "markeredgewidth": 0.6})
# This one is often next to a threshold, where an upright stroke would pass for an error bar.
SLASH = [(-1, -1), (1, 1)]
SOME_RUNS_DIE_OUT = Mark("some runs die out", "/", {"marker": SLASH, "markeredgewidth": 0.7})
SLOWING_AT_CEILING = Mark(
    "slowing at the ceiling", "–", {"marker": "_", "markeredgewidth": 0.9}, Regime.BLOW_UP
)


def reason_name(reason: Reason) -> str:
    """The reason for a verdict in lower-case words, such as "passed ceiling"."""
    return reason.name.lower().replace("_", " ")
