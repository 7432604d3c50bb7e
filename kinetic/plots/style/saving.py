"""The style of the figures that the workflow writes, and their files."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

PRINT_STYLE: dict[Any, Any] = {"font.size": 9, "axes.linewidth": 0.6, "lines.linewidth": 1.3}
PNG_DPI = 200
PDF_DPI = 400  # of the parts that are rasterised
PNG_COMPRESSION = 3  # zlib's level; higher ones are slower, and save little
TRUETYPE = 42  # matplotlib's default, Type 3, is quicker to write, but many journals refuse it


def print_style() -> AbstractContextManager[None]:
    """Inside this context figures look the same whatever the user's matplotlibrc says."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if _is_style(key)}
    return mpl.rc_context({**defaults, **PRINT_STYLE})


def save_figure(figure: Figure, stem: Path) -> list[Path]:
    """Write `stem`.png and `stem`.pdf, and return their paths.

    The files hold no date, so the same figure always gives the same bytes.
    """
    stem.parent.mkdir(parents=True, exist_ok=True)
    # `with_suffix` would cut a stem such as `regimes_mu=0.5` at its dot.
    png, pdf = stem.with_name(f"{stem.name}.png"), stem.with_name(f"{stem.name}.pdf")
    figure.savefig(png, dpi=PNG_DPI, pil_kwargs={"compress_level": PNG_COMPRESSION})
    with mpl.rc_context({"pdf.fonttype": TRUETYPE}):
        figure.savefig(pdf, dpi=PDF_DPI, metadata={"CreationDate": None})
    return [png, pdf]


def _is_style(key: str) -> bool:
    """Whether this key of `rcParams` is about a figure's looks, as `font.size` is."""
    # Keys without a dot are not. Setting one of them, `backend`, would even outlast the context.
    return "." in key and not key.startswith(("_", "webagg"))
