"""The manual's pictures: figures, photographs of the explorer, and the chart of speeds."""

import io
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

DPI = 135
WIDEST = 1100  # pixels; a little more than the width of a page
COLOURS = 256  # a palette makes the file a third as large
WINDOW_WIDTH, WINDOW_HEIGHT = 1200, 950  # pixels
BROWSERS = ("chromium", "chromium-browser", "google-chrome")

# As in `| one run of 10⁴ agents | a plain loop | 7.2× |`.
SPEED_ROW = re.compile(r"^\| (?P<task>[^|]+) \| (?P<peer>[^|]+) \| (?P<ratio>[\d.]+)× \|$", re.M)


def require_source(source: str, page: Path) -> None:
    """Fail unless the examples so far have made what the picture shows."""
    if source == "figure":
        exists = bool(plt.get_fignums())
    elif source == "speed chart":
        exists = bool(SPEED_ROW.search(page.read_text("utf-8")))
    else:
        exists = Path(source.split()[0]).is_file()
    if not exists:
        raise ValueError(f"{page}: nothing has made the picture '{source}'")


def redraw(source: str, page: Path, target: Path) -> None:
    """Make the picture that a comment in the `page` describes as `source`."""
    require_source(source, page)
    if source == "figure":
        png = _as_png(plt.gcf())
    elif source == "speed chart":
        png = _as_png(_speed_chart(page))
    elif source.endswith(".png"):
        png = Path(source).read_bytes()
    else:
        path, across, up = source.split()
        png = _photograph_explorer(Path(path), float(across), float(up))
    _save_small(png, target)


def _as_png(figure: Figure) -> bytes:
    figure.savefig(png := io.BytesIO(), format="png", dpi=DPI)
    return png.getvalue()


def _save_small(png: bytes, target: Path) -> None:
    picture = Image.open(io.BytesIO(png))
    dpi, _ = picture.info.get("dpi", (DPI, DPI))
    width = min(picture.width * DPI / dpi, WIDEST)
    smaller = picture.convert("RGB")
    smaller.thumbnail((width, picture.height), Image.Resampling.LANCZOS)
    smaller.quantize(COLOURS).save(target, optimize=True)


def _speed_chart(page: Path) -> Figure:
    rows = list(SPEED_ROW.finditer(page.read_text("utf-8")))
    names = [f"{row['task']}\nagainst {row['peer']}".replace("`", "") for row in rows]
    figure = Figure(figsize=(7.5, 0.8 + 0.5 * len(rows)), layout="constrained")
    ax = figure.add_subplot()
    bars = ax.barh(names, [float(row["ratio"]) for row in rows], color="#6699CC")
    ax.bar_label(bars, [f"{row['ratio']}×" for row in rows], padding=3)
    ax.invert_yaxis()
    ax.margins(x=0.1)
    ax.set_xlabel("how many times as fast kinetic is")
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def _photograph_explorer(path: Path, across: float, up: float) -> bytes:
    """The top of the page, after a click at these shares of the map's width and height."""
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        raise RuntimeError("no browser on PATH; install one, as with `apt-get install chromium`")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": WINDOW_WIDTH, "height": WINDOW_HEIGHT})
        page.goto(path.absolute().as_uri())
        page.wait_for_selector("#numbers h2")
        box = page.locator("#map-chart .nsewdrag").bounding_box()
        assert box is not None
        page.mouse.click(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])
        page.mouse.move(0, 0)  # or the tooltip would hide the map
        return page.screenshot()
