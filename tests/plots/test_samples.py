"""Points with no names: a dot for each."""

import numpy as np
import pytest
from matplotlib.collections import PathCollection, QuadMesh
from numpy.testing import assert_allclose

from kinetic import InputError
from kinetic.plots import gallery
from kinetic.plots.selection import pages
from kinetic.plots.style.saving import print_style
from kinetic.regimes.verdict import Regime
from tests.plots.looking import drawn, panels, read
from tests.plots.made_up_sweeps import KINDS, critical_alpha, made_up_sample, made_up_sweep


@pytest.fixture(scope="module")
def pair():
    return made_up_sample(60, "alpha", "beta", grid={"mu": [1, 10]})


@pytest.fixture(scope="module")
def triple():
    return made_up_sample(60, "mu", "beta", "alpha")


def test_each_point_is_a_dot_in_the_shape_of_its_regime(pair):
    figure = pair.chunk().kinetic.plot_phase()
    shapes = set()
    for ax, dots, mu in zip(figure.axs.flat, figure.artists, (1, 10), strict=True):
        assert isinstance(dots, PathCollection)
        assert_allclose(dots.get_offsets(), np.c_[pair.alpha, pair.beta])
        assert (dots.get_array() == pair.regime.sel(mu=mu)).all()
        outlines = (path.vertices.tobytes() for path in dots.get_paths())
        shapes |= set(zip(dots.get_array(), outlines, strict=True))
        alpha, beta = drawn(ax, "theory").T
        assert len(alpha) > 20
        assert_allclose(alpha, critical_alpha(beta, mu), atol=1e-3)
    assert len(shapes) == len({outline for _, outline in shapes}) == 3


def test_no_curve_is_drawn_where_other_parameters_vary_too(triple, ax):
    dots = triple.kinetic.plot_growth_rate(x="μ", ax=ax)
    assert_allclose(dots.get_offsets(), np.c_[triple.mu, triple.alpha])
    assert_allclose(dots.get_array(), triple.growth_rate)
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_title()) == ("log", "linear", "β varies too")
    assert not drawn(ax, "theory").size


def test_a_selection_that_holds_the_others_still_brings_the_curve_back(ax):
    points = {"alpha": [0.1, 0.7, 0.3, 0.5], "beta": [0.1, 0.3, 0.8, 0.2], "mu": [3, 3, 3, 1]}
    ds = made_up_sweep({}, points=points)
    ds.where(ds.mu > 1, drop=True).kinetic.plot_phase(ax=ax)
    alpha, beta = drawn(ax, "theory").T
    assert (len(alpha) > 20, ax.get_title()) == (True, "μ = 3")
    assert_allclose(alpha, critical_alpha(beta, 3), atol=1e-3)


def test_a_grid_axis_may_be_in_the_plane(pair, ax):
    dots = pair.kinetic.plot_endemic_burden(x="mu", y="alpha", ax=ax)
    levels = pair.endemic_burden.to_dataframe().reset_index()[["mu", "alpha", "endemic_burden"]]
    assert_allclose(np.c_[dots.get_offsets(), dots.get_array().filled(np.nan)], levels)
    assert ax.get_title() == "β varies too"


def test_shares_and_other_numbers_colour_the_dots(triple, ax):
    dots = triple.kinetic.plot_map("burden", time=10, ax=ax, s=9, marker="^")
    assert_allclose(dots.get_array(), triple.burden.sel(time=10).mean("replicate"))
    shares = triple.kinetic.plot_share("quarantined", ax=ax).get_array()
    assert shares.count() == (triple.regime == Regime.ENDEMIC).sum()


def test_one_parameter_is_an_axis_like_any_other(ax):
    ds = made_up_sweep({}, points={"alpha": [0.5, 0.1, 0.2, 0.1], "mu": [2] * 4})
    strip = ds.kinetic.plot_phase(ax=ax)
    assert isinstance(strip, QuadMesh)
    assert (strip.get_array() == ds.regime[[1, 2, 0]].values).all()
    assert_allclose(drawn(ax, "theory")[:, 0], critical_alpha(mu=2), atol=1e-4)
    (line,) = ds.kinetic.plot_map("growth_rate", ax=ax)
    assert_allclose(line.get_xydata(), np.c_[ds.alpha, ds.growth_rate][[1, 2, 0]])


def test_against_one_of_several_parameters_no_line_joins_the_dots(triple, ax):
    (line,) = triple.kinetic.plot_bifurcation("beta", variable="growth_rate", ax=ax)
    assert_allclose(line.get_xydata(), np.c_[triple.beta, triple.growth_rate])
    (line,) = triple.kinetic.plot_bifurcation("beta", ax=ax)
    assert (line.get_linestyle(), ax.get_title()) == ("None", "μ, α vary too")
    assert not drawn(ax, "theory").size


@pytest.mark.parametrize(("power", "scale"), [(1, "linear"), (None, "log")])
def test_a_tables_column_shows_its_scale(ax, power, scale):
    even = np.random.default_rng(2).random(40)
    mu = 0.01 + even if power else 100**even
    made_up_sweep({}, points={"mu": mu, "beta": even[::-1]}).kinetic.plot_phase("mu", ax=ax)
    assert ax.get_xscale() == scale


def test_of_many_points_only_hidden_ones_are_left_out():
    ds = made_up_sample(30_000, "alpha", "beta", runs=False)
    ds.alpha.values[17], ds.regime.values[17] = 0.99, Regime.UNDECIDED
    with print_style():
        dots = ds.kinetic.plot_phase(theory=False)
    count = len(dots.get_offsets())
    assert count < 15_000
    assert dots.get_rasterized()
    assert dots.get_offsets()[dots.get_array() == Regime.UNDECIDED, 0].tolist() == [0.99]
    assert f"{count:,} of 30,000 are drawn" in dots.figure.texts[-1].get_text()


@pytest.mark.slow
def test_a_million_points_make_small_files(tmp_path):
    paths = gallery.save_figures(made_up_sample(10**6, "alpha", "beta", runs=False), tmp_path)
    assert max(path.stat().st_size for path in paths) < 1e6


@pytest.mark.slow
def test_the_gallery_shows_every_parameter_in_its_first_pairs(monkeypatch):
    monkeypatch.setattr(pages, "MAX_PANELS_ON_ALL_PAGES", 4)
    ds = made_up_sample(20, "gamma", "beta", "mu", "alpha", grid={"nu1": [0, 0.1]}, runs=False)
    with print_style():
        figures = dict(gallery.draw_figures(ds))
        texts = {name: read(figure) for name, figure in figures.items()}
    assert sorted(figures) == sorted(KINDS + [f"{kind}_x=gamma_y=mu" for kind in KINDS])
    assert "γ, μ vary too" in texts["regimes"]
    assert "2 of 6 pairs" in texts["growth_rate_x=gamma_y=mu"]
    dots = panels(figures["regimes_x=gamma_y=mu"])[1].collections[0]
    assert_allclose(dots.get_offsets(), np.c_[ds.gamma, ds.mu])


@pytest.mark.slow
def test_without_regimes_or_observables_the_gallery_has_the_moments():
    ds = made_up_sample(9, "alpha").assign_attrs(has_regimes=0)
    ds["mass"] = ds.mass / ds.mass.sum("label")
    ds = ds.assign(state_mean=0 * ds.mass + ds.alpha, state_variance=0 * ds.mass)
    figures = dict(gallery.draw_figures(ds))
    assert list(figures)[:2] == ["course_state_mean", "final_state_mean"]
    line = panels(figures["final_state_mean"])[0].lines[0]
    assert_allclose(line.get_xydata().T, [np.sort(ds.alpha)] * 2)


@pytest.mark.slow
def test_the_gallery_colours_the_points_by_their_threshold():
    ds = made_up_sample(9, "beta", "mu", grid={"alpha": [0.05, 0.99]}, threshold=True, runs=False)
    dots = panels(dict(gallery.draw_figures(ds))["threshold"])[0].collections[0]
    assert_allclose(dots.get_array().filled(np.nan), ds.threshold)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda k: k.plot_phase(col="mu"), "not all that varies.*use col='point'"),
        (lambda k: k.plot_phase("alpha", "point"), "either point or the parameters"),
        (lambda k: k.plot_runs(hue="point"), r"60 curves.*ds.isel\(point=0\)"),
        (lambda k: k.plot_phase("alhpa"), "did you mean 'alpha'"),
    ],
)
def test_mistakes_are_named(triple, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(triple.kinetic)
