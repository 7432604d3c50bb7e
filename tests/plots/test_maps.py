"""Maps over a grid."""

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, to_hex
from numpy.testing import assert_allclose

from kinetic.plots.style.colours import NO_VALUE_COLOUR
from kinetic.plots.style.regimes import REGIME_STYLES
from kinetic.regimes.verdict import Regime
from tests.plots.looking import colours, drawn, legend_texts
from tests.plots.made_up_sweeps import (
    BETAS,
    GRID,
    INTERVAL,
    REPLICATE_FACTORS,
    critical_alpha,
    made_up_sweep,
)

SMOOTH = 5e-4  # a hundredth of a cell


def test_each_regime_has_its_colour_and_its_name(ax):
    ds = made_up_sweep({"alpha": [0.1, 0.2, 0.3, 0.4, 0.5]})
    ds["regime"][:] = [3, 2, 1, 0, -1]
    mesh = ds.kinetic.plot_phase(ax=ax, theory=False)
    assert isinstance(mesh, QuadMesh)
    assert mesh.axes is ax
    assert colours(mesh) == [[REGIME_STYLES[Regime(code)].colour for code in (3, 2, 1, 0, -1)]]
    legend = ax.get_legend()
    swatches = [to_hex(patch.get_facecolor()).upper() for patch in legend.legend_handles]
    assert dict(zip(legend_texts(legend), swatches, strict=True)) == {
        "eradication": REGIME_STYLES[Regime.ERADICATION].colour,
        "endemic": REGIME_STYLES[Regime.ENDEMIC].colour,
        "blow-up": REGIME_STYLES[Regime.BLOW_UP].colour,
        "undecided": REGIME_STYLES[Regime.UNDECIDED].colour,
        "not run": REGIME_STYLES[Regime.NOT_RUN].colour,
    }


def test_a_regime_keeps_its_colour_when_it_is_alone(point):
    assert colours(point.kinetic.plot_phase()) == [[REGIME_STYLES[Regime.ENDEMIC].colour]]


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


def test_a_masked_map_keeps_its_thresholds_and_calls_nothing_not_run(plane, ax):
    plane.where(plane.theory_growth_rate > -0.02, drop=True).kinetic.plot_phase(ax=ax)
    assert "not run" not in legend_texts(ax.get_legend())
    alpha, beta = drawn(ax, "threshold").T
    assert len(alpha) == len(BETAS)
    assert_allclose(alpha, critical_alpha(beta))
