"""The states that the runs at one point reached."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr

from kinetic.plots.figures.trajectories import draw_panels
from kinetic.plots.panels.facet_grid import Sheet
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection.selection import View
from kinetic.plots.style.scales import axis_scale, result_scale
from kinetic.plots.style.text import number, plain, rounded, short_names

MOST_LABELS = 3  # whose shares outside the bins a panel gives
LONGEST_LABEL = 24
ROUNDING = 64  # steps of the numbers' precision, which a sum over bins may be off by


def draw_histograms(view: View, canvas: Canvas) -> Any:
    """The view holds one time. Heights are densities, so that uneven bins do not mislead."""
    sheet = Sheet(view, canvas)
    data = view.load("histogram", "mass")
    shares = data["histogram"]
    low, high = shares["bin_low"].to_numpy(), shares["bin_high"].to_numpy()
    density = shares / (shares["bin_high"] - shares["bin_low"])
    steps = density.isel(bin=np.repeat(np.arange(len(low)), 2))
    edges = np.c_[low, high].ravel()
    axis_scale(np.unique(edges), canvas.xscale).apply(sheet.first.xaxis)
    positive = density.to_numpy()[density.to_numpy() > 0]
    scale = result_scale(positive, canvas.yscale or "linear")
    scale.apply(sheet.first.yaxis)
    lines = draw_panels(sheet, edges, "bin", [(steps, sheet.look)])
    for ax, place in sheet:
        if scale.name == "linear":
            for line in ax.lines:
                line.sticky_edges.y.append(0)
            ax.update_datalim([(0, 0)], updatex=False)
        if "mass" in data and (said := _outside(data.isel(place))):
            size = 0.8 * mpl.rcParams["font.size"]
            text = "\n".join(plain(line, sheet.panel_points[0] / 72, size) for line in said)
            sheet.say(ax, text, (0.98, 0.97), ha="right", va="top", size=size)
    return sheet.finish(lines, "state", f"density at time {number(float(shares['time']))}")


def _outside(data: xr.Dataset) -> list[str]:
    """The lines that say what share of the agents, and of each label, is in no bin."""
    for dim in "replicate", "label":
        data = data if dim in data["mass"].dims else data.expand_dims(dim)
    mass = data["mass"].transpose("replicate", "label").to_numpy()
    inside = data["histogram"].transpose("replicate", "label", "bin").to_numpy()
    beyond = mass - inside.sum(axis=-1, dtype=float)
    beyond[beyond <= ROUNDING * np.finfo(inside.dtype).eps * mass] = 0
    whole = np.isfinite(beyond).all(axis=1)  # the runs that got this far
    mass, beyond = mass[whole].sum(axis=0), beyond[whole].sum(axis=0)
    if not beyond.any():
        return []
    labels = short_names(map(str, data["label"].to_numpy()), LONGEST_LABEL)
    parts = {labels[k]: beyond[k] / mass[k] for k in np.flatnonzero(beyond)}
    worst = sorted(parts, key=parts.__getitem__, reverse=True)[:MOST_LABELS]
    lines = [f"{_percent(parts[label])} of {label}" for label in worst]
    everyone = np.isclose(mass.sum(), whole.sum())  # a selection may have left labels out
    if everyone:
        total = _percent(beyond.sum() / mass.sum())
        alike = len(parts) == np.count_nonzero(mass) and {*map(_percent, parts.values())} == {total}
        lines = [f"{total} of all agents", *lines * (not alike)]
    return ["Outside the bins:", *lines, *["…"] * (len(lines) > 1 and len(parts) > MOST_LABELS)]


def _percent(share: float) -> str:
    return f"{rounded(100 * share, 3 if share > 0.99 else 2)}%"
