"""A page makes the same choices as the sweep's figures, which are drawn here to compare."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import LogNorm, Normalize, SymLogNorm, to_hex

from kinetic.engine.variables import OBSERVABLE
from kinetic.explorer.content import content
from kinetic.explorer.quantities import summarise_observables
from kinetic.regimes.verdict import Reason
from tests.explorer.support import content_of
from tests.plots.looking import legend_texts
from tests.plots.made_up_sweeps import GRID, PLANE, made_up_sample, made_up_sweep

NORMS = {"linear": Normalize, "log": LogNorm, "symlog": SymLogNorm}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return plt.figure().add_subplot()


def page_content(ds):
    described, _ = content(ds, summarise_observables(ds), None)
    return content_of(f'<script id="content">{json.dumps(described)}</script>')


def by_name(entries):
    return {entry["name"]: entry for entry in entries}


@pytest.mark.parametrize(
    ("sweep", "axis", "scale"),
    [
        (lambda: made_up_sweep({"mu": [1, 2, 4]}), "mu", "log"),
        (lambda: made_up_sweep({"mu": [1, 2, 3]}), "mu", "linear"),
        (lambda: made_up_sweep({"mu": [0.1, 0.2, 0.35, 0.5, 0.8]}), "mu", "linear"),
        (lambda: made_up_sweep({"mu": [0, 0.01, 0.1, 1]}), "mu", "symlog"),
        (lambda: made_up_sweep({"agents": [100, 200]}), "agents", "log"),
        (lambda: made_up_sample(4, "mu", "beta"), "mu", "log"),
    ],
)
def test_an_axis_has_one_scale(sweep, axis, scale, ax):
    ds = sweep()
    ds.kinetic.plot_phase(x=axis, ax=ax)
    on_page = by_name(page_content(ds)["coordinates"])[axis]["scale"]["name"]
    assert on_page == ax.get_xscale() == scale


@pytest.mark.parametrize(
    ("sweep", "sides"),
    [
        (lambda: made_up_sweep({"mu": [1, 2, 3], "beta": [0.2, 0.4]}), ["β", "μ"]),
        (lambda: made_up_sample(9, "mu", "beta", "alpha"), ["α", "β"]),
        (lambda: made_up_sample(9, "mu", grid={"alpha": [0.2, 0.4]}), ["α", "μ"]),
    ],
)
def test_a_page_opens_with_the_axes_of_the_phase_diagram(sweep, sides, ax):
    ds = sweep()
    ds.kinetic.plot_phase(ax=ax)
    page = page_content(ds)
    on_page = [by_name(page["coordinates"])[page["firstView"][side]]["label"] for side in "xy"]
    assert on_page == [ax.get_xlabel()[-1], ax.get_ylabel()[-1]]
    assert sorted(on_page) == sides


@pytest.mark.parametrize(
    ("quantity", "method", "arguments", "scale"),
    [
        ("growth_rate", "plot_growth_rate", [], "linear"),
        ("endemic_burden", "plot_endemic_burden", [], "log"),
        ("endemic_mass_quarantined", "plot_share", ["quarantined"], "linear"),
        ("final.size", "plot_map", ["size"], "symlog"),
    ],
)
def test_a_result_has_one_name_and_one_set_of_colours(quantity, method, arguments, scale):
    ds = made_up_sweep({"alpha": GRID["alpha"], "beta": GRID["beta"]})
    ds["endemic_burden"][0, 0] = 1e9
    ds["size"] = (ds.burden - 1).assign_attrs({OBSERVABLE: "true"})
    mesh = getattr(ds.kinetic, method)(*arguments)
    page = page_content(ds)
    on_page = by_name(page["quantities"])[quantity]
    colours = on_page["colours"]
    assert colours["scale"]["name"] == scale
    assert type(mesh.norm) is NORMS[scale]
    assert [colours["low"], colours["high"]] == pytest.approx([mesh.norm.vmin, mesh.norm.vmax])
    shades = page["style"]["colormaps"][colours["colormap"]]
    assert [shades[0], shades[-1]] == [to_hex(mesh.cmap(end)) for end in (0.0, 1.0)]
    if quantity != "final.size":  # the page gives no time
        assert on_page["description"] == mesh.colorbar.ax.get_title()


def test_the_runs_of_each_point_have_one_scale():
    ds = made_up_sweep({"alpha": [0.05, 0.2, 0.28, 0.8]})
    figures = [ds.sel(alpha=alpha).kinetic.plot_runs()[0].axes for alpha in ds.alpha.values]
    is_log = [ax.get_yscale() == "log" for ax in figures]
    assert is_log == [True, False, False, True]
    assert by_name(page_content(ds)["trajectories"])["burden"]["isLog"].tolist() == is_log


def test_regimes_marks_and_overlays_have_one_legend(ax):
    ds = made_up_sweep(PLANE, threshold=True)
    nothing = xr.full_like(ds.growth_rate, np.nan)
    ds = ds.assign(invasion_rate=nothing, invasion_rate_error=nothing, cycle_low=ds.endemic_burden)
    ds["regime_reason"] = xr.full_like(ds.regime, Reason.CYCLES)
    mesh = ds.kinetic.plot_phase(ax=ax)
    page = page_content(ds)
    regimes, marks = page["verdicts"]["regimes"], page["verdicts"]["marks"]
    assert legend_texts(ax.get_legend()) == [
        *by_name(regimes[:3]),
        *by_name(marks),
        page["style"]["theoryName"],
        page["style"]["thresholdName"],
    ]
    for regime in regimes:
        assert regime["colour"].lower() == to_hex(mesh.to_rgba(np.array(regime["code"])))
