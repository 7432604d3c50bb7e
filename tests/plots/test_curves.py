"""Curves along one axis."""

import numpy as np
from numpy.testing import assert_allclose

from kinetic.regimes.verdict import Regime
from tests.plots.looking import drawn, legend_texts
from tests.plots.made_up_sweeps import (
    ALPHAS,
    BETAS,
    GRID,
    critical_alpha,
    made_up_sweep,
)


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
    assert_allclose(np.diff(drawn(ax, "runs, ± one standard error")[:, 1])[::2], 0.008)
    assert_allclose(np.interp(ALPHAS, *drawn(ax, "theory").T), cut.theory_growth_rate, atol=1e-5)


def test_threshold_curves(ds, ax):
    lines = ds.sel(mu=1).kinetic.plot_threshold(ax=ax)
    for line, nu1 in zip(lines, GRID["nu1"], strict=True):
        assert_allclose(line.get_xydata(), np.c_[BETAS, critical_alpha(BETAS, nu1=nu1)])
    assert ax.get_ylabel() == "threshold of α"
