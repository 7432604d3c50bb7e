"""The distribution of the agents' states at one time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kinetic.errors import InputError
from kinetic.plots.panels.facet_grid import FacetGrid, write_over
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.replicates import draw_replicate_means
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.variables import at_time, require_variable, with_time
from kinetic.plots.style.notation import format_rounded
from kinetic.plots.style.results import density_scale
from kinetic.plots.style.scales import grid_scale, named_scale
from kinetic.plots.style.text import TINY, font_size, safe_text, shorten_names
from kinetic.plots.style.ticks import set_scale

MAX_LISTED_LABELS = 3  # whose shares outside the bins a panel gives
MAX_LABEL_CHARACTERS = 24
ROUNDING_STEPS = 64  # of the stored numbers' precision, by which a sum over the bins may be off


def pick_histogram(dataset: xr.Dataset, time: float | None) -> xr.Dataset:
    """Check the arguments of `plot_histogram`, and return the dataset at that time."""
    hint = "run again with `bins`, such as {start: 0, stop: 5, num: 101}"
    require_variable(dataset, "histogram", hint)
    if "bin" not in dataset.dims:
        raise InputError("the selection left one bin; keep more of them")
    return at_time(dataset, time)


def draw_histogram(selection: Selection, options: FigureOptions) -> Any:
    """Draw a line for each label. Heights are densities, so that uneven bins do not mislead."""
    grid = FacetGrid(selection, options)
    data = selection.load_if_present("histogram", "mass")  # `pick_histogram` requires the first
    shares = data["histogram"]
    density = shares / (shares["bin_high"] - shares["bin_low"])

    # A line of steps passes through both edges of each bin.
    edges = np.column_stack([shares["bin_low"], shares["bin_high"]]).ravel()
    at_edges = density.isel(bin=np.repeat(np.arange(density.sizes["bin"]), 2))
    x_scale = named_scale(edges, options.xscale) if options.xscale else grid_scale(edges)
    y_scale = density_scale(density.to_numpy(), options.yscale)
    set_scale(grid.first_ax.xaxis, x_scale)
    set_scale(grid.first_ax.yaxis, y_scale)
    lines = draw_replicate_means(grid, at_edges, "bin", edges)

    panel_width, _ = grid.panel_size
    for ax, index in grid.panels:
        if y_scale.name == "linear":
            _start_from_zero(ax)
        if "mass" in data and (report := _report_outside_bins(data.isel(index))):
            text = "\n".join(safe_text(line, panel_width, font_size(TINY)) for line in report)
            write_over(ax, text, 0.98, 0.97, ha="right", va="top", size=font_size(TINY))
    return grid.finish_grid(lines, "state", with_time("density", shares))


def _start_from_zero(ax: Axes) -> None:
    """Unlike `set_ylim`, this lets the top follow what a user draws later."""
    for line in ax.lines:
        line.sticky_edges.y.append(0)
    ax.update_datalim([(0, 0)], updatex=False)


def _report_outside_bins(data: xr.Dataset) -> list[str]:
    """Lines that say what share of the agents, and of each label, is in no bin."""
    for dim in "replicate", "label":
        if dim not in data["mass"].dims:
            data = data.expand_dims(dim)
    mass, outside = _mass_and_mass_outside_bins(data)
    if not outside.any():
        return []

    labels = shorten_names(map(str, data["label"].to_numpy()), MAX_LABEL_CHARACTERS)
    shares = {labels[k]: outside[k] / mass[k] for k in np.flatnonzero(outside)}
    largest_first = sorted(shares, key=lambda label: shares[label], reverse=True)
    lines = [f"{_percent(shares[label])} of {label}" for label in largest_first]
    if len(lines) > MAX_LISTED_LABELS:
        lines[MAX_LISTED_LABELS:] = ["…"]

    has_all_agents = np.isclose(mass.sum(), 1)  # a selection may have left labels out
    if has_all_agents:
        overall = _percent(outside.sum() / mass.sum())
        by_label = {_percent(outside[k] / mass[k]) for k in np.flatnonzero(mass)}
        if by_label == {overall}:
            lines = []  # they would all repeat it
        lines.insert(0, f"{overall} of all agents")
    return ["Outside the bins:", *lines]


def _mass_and_mass_outside_bins(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Both by label, as the mean of the runs that got as far as this time."""
    mass = data["mass"].transpose("replicate", "label").to_numpy()
    by_bin = data["histogram"].transpose("replicate", "label", "bin").to_numpy()
    outside = mass - by_bin.sum(axis=-1, dtype=float)
    rounding = ROUNDING_STEPS * np.finfo(by_bin.dtype).eps * mass
    outside[outside <= rounding] = 0
    has_values = np.isfinite(outside).all(axis=1)
    runs = max(has_values.sum(), 1)
    return mass[has_values].sum(axis=0) / runs, outside[has_values].sum(axis=0) / runs


def _percent(share: float) -> str:
    digits = 3 if share > 0.99 else 2  # 99.7% is not all
    return f"{format_rounded(100 * share, digits)}%"
