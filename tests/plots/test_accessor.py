"""What `ds.kinetic` draws, and how much of the dataset it reads."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from kinetic import InputError
from kinetic.plots.style import NO_VALUE_COLOUR, REGIME_COLOURS
from kinetic.regimes.verdict import Regime
from tests.plots.made_up_sweeps import (
    ALPHAS,
    BETAS,
    INTERVAL,
    REPLICATE_FACTORS,
    TIMES,
    critical_alpha,
    made_up_sweep,
)

GRID = {"alpha": ALPHAS, "beta": BETAS, "mu": [1, 10], "nu1": [0, 0.1]}
SMOOTH = 5e-4  # a hundredth of a cell


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def ds():
    return made_up_sweep(GRID, threshold=True)


@pytest.fixture
def plane(ds):
    return ds.sel(mu=1, nu1=0)


@pytest.fixture
def point(plane):
    return plane.sel(alpha=0.2, beta=0.4)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn(ax, gid):
    """The points of the lines with this id, without the gaps between their pieces."""
    points = [line.get_xydata() for line in ax.lines if line.get_gid() == gid]
    points = np.concatenate([np.empty((0, 2)), *points])
    return points[np.isfinite(points).all(axis=1)]


def legend_texts(legend):
    return [text.get_text() for text in legend.get_texts()]


def colours(mesh):
    rgba = mesh.to_rgba(mesh.get_array())
    return [[to_hex(cell).upper() for cell in row] for row in rgba]


def test_each_regime_has_its_colour_and_its_name(ax):
    ds = made_up_sweep({"alpha": [0.1, 0.2, 0.3, 0.4, 0.5]})
    ds["regime"][:] = [3, 2, 1, 0, -1]
    mesh = ds.kinetic.plot_phase(ax=ax, theory=False)
    assert isinstance(mesh, QuadMesh)
    assert mesh.axes is ax
    assert colours(mesh) == [[REGIME_COLOURS[Regime(code)] for code in (3, 2, 1, 0, -1)]]
    legend = ax.get_legend()
    swatches = [to_hex(patch.get_facecolor()).upper() for patch in legend.legend_handles]
    assert dict(zip(legend_texts(legend), swatches, strict=True)) == {
        "eradication": REGIME_COLOURS[Regime.ERADICATION],
        "endemic": REGIME_COLOURS[Regime.ENDEMIC],
        "blow-up": REGIME_COLOURS[Regime.BLOW_UP],
        "undecided": REGIME_COLOURS[Regime.UNDECIDED],
        "not run": REGIME_COLOURS[Regime.NOT_RUN],
    }


def test_a_regime_keeps_its_colour_when_it_is_alone(point):
    assert colours(point.kinetic.plot_phase()) == [[REGIME_COLOURS[Regime.ENDEMIC]]]


def test_cells_are_centred_on_uneven_and_log_axes(ax):
    ds = made_up_sweep({"alpha": [0.1, 0.2, 0.5, 0.6], "mu": [0.01, 1, 100]})
    corners = ds.kinetic.plot_phase(ax=ax).get_coordinates()
    assert_allclose(corners[0, :, 0], [0.05, 0.15, 0.35, 0.55, 0.65])
    assert_allclose(corners[:, 0, 1], [1e-3, 0.1, 10, 1e3])
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert_allclose([ax.get_xlim(), ax.get_ylim()], [[0.05, 0.65], [1e-3, 1e3]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "probability of diagnosis, α",
        "rate of meetings, μ",
    )


def test_each_panel_holds_its_own_slice_in_any_order_of_the_data(ds):
    shuffled = ds.transpose("nu1", "beta", "mu", "alpha", ...).isel(alpha=slice(None, None, -1))
    panels = shuffled.kinetic.plot_phase()
    assert panels.axs.shape == (2, 2)
    assert panels.axs[0, 0].figure is panels.fig
    assert [ax.get_title() for ax in panels.axs[0]] == ["μ = 1", "μ = 10"]
    assert [ax.texts[0].get_text() for ax in panels.axs[:, 1]] == ["ν₁ = 0", "ν₁ = 0.1"]
    for (row, column), ax in np.ndenumerate(panels.axs):
        assert (ax.collections[0].get_array() == ds.regime.isel(mu=column, nu1=row).T).all()
        alpha, beta = drawn(ax, "theory").T
        assert len(alpha) > 2 * len(BETAS)
        exact = critical_alpha(beta, GRID["mu"][column], GRID["nu1"][row])
        assert_allclose(alpha, exact, atol=SMOOTH)


def test_the_theory_curve_uses_the_selected_and_the_fixed_parameters(ax):
    ds = made_up_sweep(GRID, fixed={"gamma": 0.6}).sel(mu=10, nu1=0.1)
    ds.kinetic.plot_phase(x="β", y="α", ax=ax)
    beta, alpha = drawn(ax, "theory").T
    assert_allclose(alpha, critical_alpha(beta, 10, 0.1, gamma=0.6), atol=SMOOTH)
    assert_allclose([beta.min(), beta.max()], [0.05, 0.85])
    assert ax.get_title() == "μ = 10, ν₁ = 0.1"


@pytest.mark.parametrize(
    "forget", [lambda ds: ds.drop_vars(["mu", "nu1"]), lambda ds: ds.drop_attrs(deep=False)]
)
def test_the_stored_theory_serves_when_the_point_is_not_known(ds, ax, forget):
    forget(ds.sel(mu=10, nu1=0.1)).kinetic.plot_phase(ax=ax)
    alpha, beta = drawn(ax, "theory").T
    assert len(alpha) >= len(BETAS)
    assert_allclose(alpha, critical_alpha(beta, 10, 0.1), atol=5e-3)


def test_nothing_is_claimed_where_theory_and_threshold_are_absent_or_neutral(ax):
    ds = made_up_sweep(GRID, model="contagion_load_dependent", fixed={"nu2": 0.1})
    ds.sel(mu=1, nu1=0.1).kinetic.plot_phase(ax=ax)
    ds.sel(mu=1, nu1=0).drop_vars("theory_growth_rate").kinetic.plot_phase(ax=ax)
    assert not ax.lines
    assert legend_texts(ax.get_legend()) == ["eradication", "endemic", "blow-up"]


@pytest.mark.parametrize(("x", "order"), [("alpha", 1), ("beta", -1)])
def test_the_threshold_lies_along_its_axis(plane, ax, x, order):
    plane.kinetic.plot_phase(x=x, ax=ax)
    exact = critical_alpha(BETAS)
    assert_allclose(drawn(ax, "threshold")[:, ::order], np.c_[exact, BETAS])
    ends = drawn(ax, "threshold_interval")[:, ::order]
    assert_allclose(ends, np.c_[(exact[:, None] + INTERVAL).ravel(), np.repeat(BETAS, 2)])


def test_no_threshold_is_drawn_across_other_axes(ds, ax):
    ds.sel(alpha=0.2, nu1=0).kinetic.plot_phase(ax=ax)
    assert not drawn(ax, "threshold").size


def test_one_axis_is_a_strip_with_the_critical_value(plane, ax):
    plane.sel(beta=0.4).kinetic.plot_phase(ax=ax)
    assert_allclose(drawn(ax, "theory")[:, 0], [0.276095] * 2, atol=1e-5)
    assert_allclose(drawn(ax, "threshold")[:, 0], [0.276095], atol=1e-5)


def test_growth_rates_share_one_scale_with_zero_in_the_middle(ds):
    first, second = ds.sel(nu1=0).kinetic.plot_growth_rate().artists
    assert first.norm is second.norm
    assert first.norm(0) == pytest.approx(0.5)
    assert first.norm.vmax == abs(ds.growth_rate.sel(nu1=0)).max()
    assert_allclose(second.get_array(), ds.growth_rate.sel(mu=10, nu1=0).T)


def test_a_users_norm_spans_all_panels(ds):
    norm = LogNorm()
    ds.sel(nu1=0).kinetic.plot_endemic_burden(norm=norm)
    levels = ds.endemic_burden.sel(nu1=0)
    assert (norm.vmin, norm.vmax) == (levels.min(), levels.max())


def test_the_endemic_map_is_grey_elsewhere_and_takes_the_artists_keywords(plane, ax):
    mesh = plane.kinetic.plot_endemic_burden(ax=ax, cmap="magma", vmax=7, alpha=None, zorder=0.5)
    assert ((np.array(colours(mesh)) == NO_VALUE_COLOUR) == (plane.regime.T != 2)).all()
    assert (mesh.cmap.name, mesh.norm.vmax, mesh.zorder) == ("magma", 7, 0.5)
    assert mesh.colorbar.long_axis.get_label_text() == "endemic burden"


def test_a_few_huge_plateaus_do_not_take_all_the_colours(ax):
    ds = made_up_sweep({"alpha": [0.1, 0.2, 0.3, 0.4, 0.5]})
    ds["endemic_burden"][:] = [1e9, 3, 2, 1, 0.5]
    mesh = ds.kinetic.plot_endemic_burden(ax=ax)
    assert (mesh.norm.vmin, mesh.norm.vmax, mesh.colorbar.extend) == (0.5, 200, "max")


def test_the_share_of_a_label(plane, ax):
    endemic = plane.kinetic.plot_share("quarantined", ax=ax).get_array()
    assert_allclose(endemic.compressed(), 2 / 3)
    assert endemic.count() == (plane.regime == 2).sum()
    at_20 = plane.kinetic.plot_share("undiagnosed", time=21, ax=ax).get_array()
    assert_allclose(at_20, REPLICATE_FACTORS.mean() * 0.21 / 3)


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


def test_bifurcation_curves(ds, ax):
    cut = ds.sel(beta=0.4, nu1=0)
    slow, fast = cut.kinetic.plot_bifurcation("alpha", ax=ax)
    assert_allclose(slow.get_ydata(), cut.endemic_burden.sel(mu=1).fillna(0))
    blown = cut.regime.sel(mu=10) == Regime.BLOW_UP
    assert (np.isnan(fast.get_ydata()) == blown).all()
    assert_allclose(drawn(ax, "blow-up")[:, 0], ALPHAS[blown])
    assert_allclose(np.unique(drawn(ax, "theory")[:, 0]), [0.276095, 0.772968], atol=1e-5)
    assert legend_texts(ax.get_legend())[:2] == ["μ = 1", "μ = 10"]
    assert ax.get_ylim()[0] < 0 < cut.endemic_burden.max() < ax.get_ylim()[1]


def test_a_huge_level_leaves_the_usual_ones_clear_of_zero(ax):
    ds = made_up_sweep({"alpha": [0.05, 0.1, 0.15, 0.2, 0.8]})
    ds["endemic_burden"][:4] = [1e9, 3, 1, 0.2]
    (line,) = ds.kinetic.plot_bifurcation(ax=ax)
    heights = (ax.transData - ax.transAxes).transform(line.get_xydata())[:, 1]
    assert (np.diff(heights) < -0.03).all()
    assert 0 < heights[-1] < heights[0] < 1


def test_growth_rate_curves_have_error_bars(plane, ax):
    cut = plane.sel(beta=0.4)
    (line,) = cut.kinetic.plot_bifurcation(variable="growth_rate", ax=ax)
    assert_allclose(line.get_ydata(), cut.growth_rate)
    assert_allclose(np.diff(drawn(ax, "error")[:, 1])[::2], 0.008)
    assert_allclose(np.interp(ALPHAS, *drawn(ax, "theory").T), cut.theory_growth_rate, atol=1e-5)


def test_threshold_curves(ds, ax):
    lines = ds.sel(mu=1).kinetic.plot_threshold(ax=ax)
    for line, nu1 in zip(lines, GRID["nu1"], strict=True):
        assert_allclose(line.get_xydata(), np.c_[BETAS, critical_alpha(BETAS, nu1=nu1)])
    assert ax.get_ylabel() == "threshold of α"


def test_users_names_stay_text(point):
    labels = ["_hidden", r"$\oops{$ 隔"]
    point = point.assign_coords(label=labels)
    figure = point.kinetic.plot_runs("mass")[0].figure
    figure.draw_without_rendering()  # mathtext would raise, and a missing glyph would warn
    assert legend_texts(figure.legends[0])[:2] == ["_hidden", r"\$\oops{\$ [U+9694]"]


def test_plots_leave_matplotlibs_settings_and_the_data_alone(plane):
    plt.figure()  # settles the backend
    settings, data = dict(mpl.rcParams), plane.copy(deep=True)
    figure = plane.kinetic.plot_phase(figsize=(3.4, 4), add_legend=False).figure
    assert dict(mpl.rcParams) == settings
    assert plane.identical(data)
    assert tuple(figure.get_size_inches()) == (3.4, 4)
    assert not figure.legends


def test_disagreements(ds):
    assert ds.kinetic.disagreements().empty
    at = {"beta": 0.4, "mu": 1, "nu1": 0}
    for alpha, regime in {0.1: 1, 0.25: 1, 0.8: 3, 0.5: 0, 0.6: -1}.items():
        ds["regime"].loc[{"alpha": alpha, **at}] = regime
    table = ds.chunk({"mu": 1}).sel(nu1=0).kinetic.disagreements()
    assert table[["alpha", "regime"]].to_numpy().tolist() == [
        [0.8, "blow_up"],
        [0.1, "eradication"],
        [0.25, "eradication"],
    ]
    assert table[list(at)].drop_duplicates().to_dict("records") == [at]
    assert table.theory_growth_rate[0] == pytest.approx(-0.15074, abs=1e-5)
    assert sorted(ds.kinetic.disagreements(margin=0.02, undecided=True).alpha) == [0.1, 0.5, 0.8]
    assert len(ds.sel(alpha=0.8, **at).kinetic.disagreements()) == 1


def watched(ds, reads):
    """`ds` with a chunk for each μ and ν₁. Computing one adds its variable and place to `reads`."""

    def watch(name, array):
        def note(block, block_id):
            place = dict(zip(array.dims, block_id, strict=True))
            reads.add((name, place["mu"], place["nu1"]))
            return block

        return array.copy(data=array.data.map_blocks(note, meta=array.data._meta))

    lazy = ds.chunk({"mu": 1, "nu1": 1})
    return lazy.assign({name: watch(name, array) for name, array in lazy.data_vars.items()})


@pytest.mark.parametrize(
    ("plot", "variables"),
    [
        (lambda d, ax: d.kinetic.plot_phase(ax=ax, threshold=False), "regime theory_growth_rate"),
        (lambda d, ax: d.sel(alpha=0.2, beta=0.4).kinetic.plot_runs(ax=ax), "burden"),
        (lambda d, ax: d.sel(alpha=0.2, beta=0.4).kinetic.plot_histogram(ax=ax), "histogram mass"),
        (
            lambda d, ax: d.kinetic.plot_share("quarantined", ax=ax, theory=False),
            "endemic_mass threshold threshold_low threshold_high threshold_status",
        ),
    ],
)
def test_only_the_chunks_that_are_shown_are_read(ds, ax, plot, variables):
    reads = set()
    plot(watched(ds, reads).sel(mu=10, nu1=0), ax)
    assert reads == {(name, 1, 0) for name in variables.split()}


def test_the_table_reads_no_runs_and_a_refusal_reads_nothing(ds):
    reads = set()
    lazy = watched(ds, reads)
    with pytest.raises(InputError):
        lazy.kinetic.plot_runs()
    assert not reads
    lazy.kinetic.disagreements()
    assert {name for name, *_ in reads}.isdisjoint({"burden", "mass", "histogram"})


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (
            lambda d: d.kinetic.plot_phase(x="alpah"),
            "x: unknown axis 'alpah'; did you mean 'alpha'",
        ),
        (lambda d: d.kinetic.plot_phase(x="mu", col="mu"), "mu is used twice"),
        (lambda d: d.sel(mu=1).kinetic.plot_phase(col="mu"), "left one value of mu"),
        (lambda d: d.kinetic.plot_phase(ax=plt.gca()), r"one panel.*ds.sel\(nu1=0.0, mu=1.0\)"),
        (lambda d: d.kinetic.plot_phase(col="alpha", row="beta"), "128 panels are too many"),
        (lambda d: d.kinetic.plot_phase(xscale="logit"), "unknown scale"),
        (lambda d: d.sel(alpha=slice(2, 3)).kinetic.plot_phase(), "no value of alpha"),
        (lambda d: d.kinetic.plot_runs(), r"too many axes.*ds.sel\(alpha=0.05, beta=0.1\)"),
        (lambda d: d.kinetic.plot_runs("mean"), "unknown variable 'mean'"),
        (lambda d: d.kinetic.plot_share("quarantine"), "did you mean 'quarantined'"),
        (lambda d: d.kinetic.plot_histogram(time=99), "use 0 to 40"),
        (lambda d: d.drop_vars("histogram").kinetic.plot_histogram(), "run again with `bins`"),
        (lambda d: d.drop_vars("threshold").kinetic.plot_threshold(), "add `threshold"),
        (lambda d: d.drop_vars("theory_growth_rate").kinetic.disagreements(), "no linear stab"),
    ],
)
def test_mistakes_are_named(ds, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(ds)
