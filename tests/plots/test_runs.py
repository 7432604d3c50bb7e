"""Trajectories and histograms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.plots.looking import legend_texts
from tests.plots.made_up_sweeps import (
    TIMES,
)


def test_runs_are_a_mean_in_a_band(point, ax):
    (line,) = point.kinetic.plot_runs(ax=ax, c="red")
    assert_allclose(line.get_xydata(), np.c_[TIMES, point.burden.mean("replicate")])
    assert line.get_color() == "red"
    band = ax.collections[0].get_paths()[0].vertices
    assert_allclose(np.unique(band[band[:, 0] == 0, 1]), [0.8, 1.5])


def test_the_mean_ends_with_the_first_stopped_run_and_skips_missing_ones(point, ax):
    point = point.copy(deep=True)
    point["burden"][0] = np.nan
    point["burden"][2, 3:] = np.nan
    (line,) = point.kinetic.plot_runs(ax=ax)
    assert_allclose(line.get_ydata()[0], 1.25)
    assert np.isfinite(line.get_ydata()).tolist() == [True] * 3 + [False] * 2


def test_a_run_that_reaches_zero_keeps_its_log_scale(point):
    run = point.isel(replicate=0).assign(burden=("time", [1, 1e-20, 1e-90, 0, 0]))
    (line,) = run.kinetic.plot_runs()
    line.figure.draw_without_rendering()
    assert line.axes.get_yscale() == "log"
    assert 1e-100 < line.axes.get_ylim()[0] < 1e-90
    assert not line.axes.collections


def test_a_histogram_is_a_density_with_the_labels_mass(point, ax):
    lines = point.kinetic.plot_histogram(time=20, ax=ax)
    assert [line.get_label() for line in lines] == ["undiagnosed", "quarantined"]
    assert lines[0].get_xdata().tolist() == [0, 1, 1, 2, 2, 4]
    areas = [np.trapezoid(line.get_ydata(), line.get_xdata()) for line in lines]
    assert_allclose(areas, point.mass.sel(time=20).mean("replicate"))
    assert ax.get_ylim()[0] == 0


def test_users_names_stay_text(point):
    labels = ["_hidden", r"$\oops{$ 隔"]
    point = point.assign_coords(label=labels)
    figure = point.kinetic.plot_runs("mass")[0].figure
    figure.draw_without_rendering()  # mathtext would raise, and a missing glyph would warn
    assert legend_texts(figure.legends[0])[:2] == ["_hidden", r"\$\oops{\$ [U+9694]"]


@pytest.mark.parametrize(
    ("inside", "selection", "lines"),
    [
        ([1, 1], {}, []),
        ([0.9, 0.9], {}, ["10% of all agents"]),
        ([1, 0.7], {}, ["20% of all agents", "30% of quarantined"]),
        ([1, 0.7], {"label": "quarantined", "replicate": 0}, ["30% of quarantined"]),
        ([1, 1], {"bin": slice(0, 2)}, ["20% of all agents"]),
        ([1, 1 - 1.5e-7], {}, ["10⁻⁵% of all agents", "1.5×10⁻⁵% of quarantined"]),
    ],
)
def test_a_histogram_says_what_lies_outside_its_bins(point, ax, inside, selection, lines):
    """The labels hold a third and two thirds of the agents. One run has stopped."""
    whole = point.mass.sum("label").where(point.replicate < 2)
    point["mass"] = point.mass / whole
    point["histogram"] = point.histogram / whole * point.label.copy(data=inside)
    point.sel(selection).kinetic.plot_histogram(ax=ax)
    said = [text.get_text().split("\n") for text in ax.texts]
    assert said == [["Outside the bins:", *lines]] * bool(lines)
