"""The runs over time: the mean of the replicates, in the band of their range."""

from typing import Any

import xarray as xr

from kinetic.dataset.series import observables
from kinetic.errors import InputError
from kinetic.plots.panels.facet_grid import FacetGrid
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.panels.replicates import draw_replicate_means
from kinetic.plots.selection.selection import Selection
from kinetic.plots.selection.variables import (
    at_only_label_and_bin,
    drop_unrelated_coords,
    find_variable,
    long_name,
    name_with_label,
    require_variable,
)
from kinetic.plots.style.results import is_constant, trajectory_scale, visible_range
from kinetic.plots.style.scales import named_scale
from kinetic.plots.style.ticks import set_scale

TIME_SERIES = ("burden", "mass", "state_mean", "state_variance")  # and the model's observables


def pick_time_series(dataset: xr.Dataset, name: str, *, has_hue: bool) -> tuple[xr.Dataset, str]:
    """Check the arguments of `plot_runs`. Returns the data to draw, and the variable's name."""
    variable = find_variable(name, [*TIME_SERIES, *observables(dataset)])
    hint = "keep it in the selection"
    if variable.startswith("state_"):
        hint += " (`method: counts` stores no states)"
    require_variable(dataset, variable, hint)
    if "time" not in dataset.dims:
        raise InputError("the selection left one time; keep all of them")
    dataset = drop_unrelated_coords(dataset, variable)
    if has_hue:  # the colours cannot tell the labels apart as well
        dataset = at_only_label_and_bin(dataset, variable)
    return dataset, variable


def draw_trajectories(selection: Selection, options: FigureOptions, variable: str) -> Any:
    """Draw a line for each value of the hue, or else for each label."""
    return draw_trajectories_into(FacetGrid(selection, options), variable)


def draw_trajectories_into(grid: FacetGrid, variable: str) -> Any:
    """Like `draw_trajectories`, in panels to which another figure has already added something."""
    series = grid.selection.load(variable)
    times = series["time"].to_numpy()
    set_scale(grid.first_ax.yaxis, trajectory_scale(series, grid.options.yscale))
    set_scale(grid.first_ax.xaxis, named_scale(times, grid.options.xscale or "linear"))
    lines = draw_replicate_means(grid, series, "time", times)
    if is_constant(series.to_numpy()):  # matplotlib would magnify the rounding errors
        grid.first_ax.set_ylim(visible_range(series.to_numpy()))
    # Without a hue, the legend names the label.
    label = name_with_label(series) if grid.selection.hue else long_name(series)
    return grid.finish_grid(lines, "time", label)
