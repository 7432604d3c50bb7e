"""Observables and other numbers of the runs, in the accessor and in the workflow's figures."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from kinetic import InputError
from kinetic.model.catalog import load_model
from kinetic.plots import gallery
from kinetic.plots.selection.theory import stored_model
from kinetic.plots.style.saving import print_style
from tests.plots.looking import panels, read
from tests.plots.made_up_sweeps import KINDS, PLANE, REPLICATE_FACTORS, TIMES, made_up_sweep

HUMP = np.array([0, 2, 5, 3, 1.0])
MEAN = REPLICATE_FACTORS.mean()
ALPHAS = np.array(PLANE["alpha"])


def observed(grid, names=("size",), **attributes):
    """Each observable is α × HUMP × the replicate's factor."""
    ds = made_up_sweep(grid)
    factors, hump = (
        xr.DataArray(REPLICATE_FACTORS, dims="replicate"),
        xr.DataArray(HUMP, dims="time"),
    )
    series = 0 * ds.burden + ds.get("alpha", 1) * factors * hump
    series.attrs = {"observable": "true"}
    ds = ds.assign({name: series.assign_attrs(long_name=name) for name in names})
    return ds.assign_attrs(attributes)


@pytest.fixture
def ds():
    with print_style():
        yield observed(PLANE)


@pytest.mark.parametrize(
    ("keywords", "height", "label"),
    [
        ({}, 1, "size at time 40"),
        ({"summary": "peak"}, 5, "peak of size"),
        ({"time": 12}, 2, "size at time 10"),
    ],
)
def test_a_map_shows_the_mean_of_each_runs_summary(ds, keywords, height, label):
    mesh = ds.sel(label="quarantined").chunk().kinetic.plot_map("size", **keywords)
    assert_allclose(mesh.get_array(), [ALPHAS * MEAN * height] * 2)
    assert mesh.colorbar.ax.get_title() == label


def test_one_axis_gives_a_curve_in_the_band_of_the_replicates(ds):
    (line,) = ds.sel(beta=0.4).kinetic.plot_map("size", cmap="magma", threshold=False)
    assert_allclose(line.get_xydata(), np.c_[ALPHAS, ALPHAS * MEAN])
    band = line.axes.collections[0].get_paths()[0].vertices
    assert_allclose(np.unique(band[band[:, 0] == 0.5, 1]), [0.4, 0.75])
    assert len(ds.kinetic.plot_map("size", "alpha", hue="beta")) == 2


def test_a_legend_of_the_users_own_names_the_curves(ds):
    lines = ds.kinetic.plot_map("size", "alpha", hue="beta", add_legend=False)
    legend = lines[0].axes.legend()
    assert [text.get_text() for text in legend.get_texts()] == ["β = 0.2", "β = 0.4"]


def test_only_an_extinction_time_skips_runs_with_no_value(ds):
    times = ds["size"].isel(time=-1, drop=True).drop_attrs().where(ds.replicate > 0)
    ds = ds.assign(extinction_time=times.where(ds.alpha > 0.1), peak_time=times)
    cells = ds.kinetic.plot_map("extinction_time").get_array()
    assert_allclose(cells.filled(np.nan)[0], [np.nan, *ALPHAS[1:] * 1.25])
    assert ds.kinetic.plot_map("peak_time").get_array().count() == 0


def test_signed_values_get_zero_in_the_middle_and_a_linear_scale(ds):
    ds["size"].values -= 0.1 * MEAN + 1e-9
    ds["size"][1] = -0.2
    mesh = ds.kinetic.plot_map("size")
    assert (mesh.cmap.name, mesh.norm(0)) == ("RdBu_r", 0.5)
    assert mesh.norm.vmax == pytest.approx(0.7 * MEAN)
    point = ds.assign(burden=ds["size"].drop_attrs()).isel(alpha=0, beta=0)
    point["burden"][0, 1] = 1e-9
    (line,) = point.kinetic.plot_runs()
    assert line.axes.get_yscale() == "linear"
    assert line.axes.get_ylim()[0] < -0.1


def test_one_huge_value_leaves_the_signs_of_the_others_visible(ds):
    ds["size"][0], ds["size"][3, 0] = -1, 1e4
    norm = ds.kinetic.plot_map("size").norm
    assert norm(-1) < 0.499 < norm(0) < norm(1e4) == 1


def test_the_rounding_of_a_conserved_quantity_does_not_show(ds):
    ds["size"].values[:] = 2 + 1e-13 * ds["size"].values
    norm = ds.kinetic.plot_map("size").norm
    assert_allclose([norm.vmin, norm.vmax], [1.8, 2.2])
    (line,) = ds.isel(alpha=0, beta=0).kinetic.plot_runs("size")
    assert_allclose(line.axes.get_ylim(), [1.8, 2.2])


def test_a_zero_that_rounding_missed_changes_neither_colours_nor_scale(ds):
    ds["size"][:3] = 1e-17
    ds["size"][0] = -1e-17
    mesh = ds.kinetic.plot_map("size")
    assert (mesh.cmap.name, mesh.norm(0.4 * MEAN)) == ("viridis", pytest.approx(0.5))
    (line,) = ds.isel(alpha=[1, 2, 3], beta=0).kinetic.plot_map("size")
    assert line.axes.get_yscale() == "linear"


def test_an_observables_course_has_a_line_for_each_hue(ds):
    lines = ds.sel(beta=0.2).kinetic.plot_runs("size", hue="alpha")
    assert [line.get_label() for line in lines] == [f"α = {alpha}" for alpha in ALPHAS]
    assert_allclose(lines[2].get_xydata(), np.c_[TIMES, 0.5 * MEAN * HUMP])
    assert len({line.get_color() for line in lines}) == 4


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda k: k.plot_map("sise"), "did you mean 'size'"),
        (lambda k: k.plot_map("size", summary="max"), "use one of: final, peak"),
        (lambda k: k.plot_map("size", summary="peak", time=1), "either summary or time"),
        (lambda k: k.plot_map("growth_rate", time=1), "no time series"),
        (lambda k: k.plot_map("regime"), "use plot_phase"),
        (lambda k: k.plot_map("mass"), r"ds.sel\(label="),
        (lambda k: k.plot_map("size", y="beta", hue="alpha"), "not both"),
    ],
)
def test_mistakes_are_named(ds, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(ds.kinetic)


def test_without_regimes_the_plots_of_verdicts_say_what_to_use(ds):
    k = observed(PLANE, ["cycle_low"], has_regimes=0).kinetic
    plots = k.plot_phase, k.plot_growth_rate, k.plot_endemic_burden, k.plot_bifurcation
    for plot in *plots, k.plot_threshold, k.disagreements, lambda: k.plot_map("growth_rate"):
        with pytest.raises(InputError, match=r"no regimes.*plot_map\('cycle_low'\)"):
            plot()
    assert_allclose(k.plot_map("cycle_low").get_array()[0], ALPHAS * MEAN)


@pytest.mark.parametrize(
    ("grid", "counts"),
    [({}, [1, 1]), ({"alpha": ALPHAS}, [1, 1]), ({**PLANE, "mu": [1, 2]}, [4, 2])],
    ids=["none", "one", "three"],
)
def test_without_regimes_the_figures_are_of_the_observables(ds, grid, counts):
    figures = dict(gallery.draw_figures(observed(grid, ["regimes"], has_regimes=0)))
    assert list(figures) == ["course_regimes", "final_regimes"]
    assert [len(panels(figure)) for figure in figures.values()] == counts
    course, final = (read(figure) for figure in figures.values())
    assert "regimes at time 40" in final
    assert ("α = 0.8" in course) if grid else ("The mean is 1.1" in final)


@pytest.mark.slow
def test_observables_come_after_the_regimes_and_share_their_pages(ds, monkeypatch):
    monkeypatch.setattr(gallery, "PAGES_FOR_ALL_OBSERVABLES", 2)
    grid = {**PLANE, "mu": [1, 2], "nu1": [0, 0.1], "gamma": [0.1, 0.9]}
    figures = dict(gallery.draw_figures(observed(grid, ["a", "b" * 81])))
    regimes = KINDS + [f"{kind}_gamma=0.9" for kind in KINDS]
    assert list(figures) == [*regimes, "course_a", "final_a", "course_2", "final_2"]
    assert "1 of 2 values of γ" in read(figures["final_a"])


def test_a_stored_model_has_the_sweeps_population():
    ds = xr.Dataset(attrs={"model": load_model("seirs").text, "settings": '{"agents": 200}'})
    model = stored_model(ds)
    assert model.initial_masses(model.defaults, 1)[2] == pytest.approx(0.1)
