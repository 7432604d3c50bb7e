"""Named points: a row, a line or a labelled dot for each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kinetic.plots import gallery
from kinetic.plots.selection import pages, select
from kinetic.plots.style.saving import print_style
from kinetic.wording import with_error
from tests.plots.looking import drawn, legend_texts, panels, read, row_names
from tests.plots.made_up_sweeps import ALPHAS, INTERVAL, KINDS, critical_alpha, made_up_sweep

NAMES = ["lockdown", "blow-up", "as usual"]
POINTS = {"beta": [0.1, 0.8, 0.4], "mu": [1, 10, 1]}
ODD = [
    "$x$",
    "=1+1",
    "<script>",
    "_hidden",
    "../a/b",
    "隔离",
    "w" * 200,
    "w" * 99 + "隔" + "w" * 99,
]


@pytest.fixture(autouse=True)
def style():
    with print_style():
        yield


@pytest.fixture(scope="module")
def crossed():
    return made_up_sweep({"alpha": ALPHAS}, points=POINTS, names=NAMES, threshold=True)


@pytest.fixture
def listed(crossed):
    """Eradication, blow-up and endemic."""
    return crossed.sel(alpha=0.2)


def test_each_row_spells_out_its_regime_and_level(listed, ax):
    listed.kinetic.plot_phase(ax=ax)
    assert row_names(ax) == NAMES
    level = listed.endemic_burden[2].item()
    assert [(text.get_position()[1], text.get_text()) for text in ax.texts] == [
        (0, "eradication"),
        (1, "blow-up"),
        (2, f"endemic at {with_error(level, level / 50)}"),
    ]


def test_levels_have_their_errors_and_regimes(listed, ax):
    (dots,) = listed.kinetic.plot_endemic_burden(ax=ax)
    level = listed.endemic_burden[2].item()
    assert row_names(ax) == NAMES
    assert_allclose(dots.get_xydata(), [[0, 0], [np.nan, 1], [level, 2]])
    assert_allclose(drawn(ax, "± standard error"), [[0.98 * level, 2], [1.02 * level, 2]])
    assert [drawn(ax, name)[0, 1] for name in ("eradication", "blow-up", "endemic")] == [0, 1, 2]


def test_a_short_axis_gives_each_row_several_dots(crossed, ax):
    few = crossed.sel(alpha=[0.1, 0.5])
    first, second = few.kinetic.plot_map("burden", time=10, ax=ax)
    assert_allclose(second.get_xdata(), few.burden.sel(alpha=0.5, time=10).mean("replicate"))
    assert_allclose([first.get_ydata(), second.get_ydata()], np.add([[-1 / 6], [1 / 6]], range(3)))
    assert legend_texts(ax.get_legend()) == ["α = 0.1", "α = 0.5", "range of the replicates"]


@pytest.mark.parametrize("places", [{}, {"x": "name"}])
def test_a_long_axis_gives_columns_with_each_rows_own_theory(crossed, ax, places):
    mesh = crossed.kinetic.plot_growth_rate(ax=ax, **places)
    assert row_names(ax) == NAMES
    assert_allclose(mesh.get_array(), crossed.growth_rate)
    alpha, height = drawn(ax, "theory").T
    rows = height.round().astype(int)
    assert set(rows) == {0, 2}  # the other has no edge within the axis
    assert_allclose(alpha, critical_alpha(crossed.beta, crossed.mu)[rows], atol=1e-4)


def test_thresholds_by_scenario(crossed, ax):
    (dots,) = crossed.kinetic.plot_threshold(ax=ax)
    assert_allclose(dots.get_xdata(), crossed.threshold)
    assert_allclose(
        drawn(ax, "threshold, 95% interval")[:2, 0], critical_alpha(0.1) + np.array(INTERVAL)
    )
    assert_allclose(drawn(ax, "theory")[:, 0], crossed.threshold[[0, 2]], atol=1e-4)
    assert drawn(ax, "no threshold found")[:, 1].tolist() == [1]


def test_a_scenario_may_be_called_like_a_mark(crossed, ax):
    crossed.kinetic.plot_bifurcation(ax=ax)
    assert legend_texts(ax.get_legend()) == [
        *NAMES,
        "± standard error",
        "linear stability",
        "blow-up",
    ]


@pytest.mark.parametrize("hue", ["point", "name"])
def test_runs_by_scenario(listed, ax, hue):
    lines = listed.kinetic.plot_runs(hue=hue, ax=ax)
    assert [line.get_label() for line in lines] == NAMES
    assert_allclose([line.get_ydata() for line in lines], listed.burden.mean("replicate"))


def test_two_parameters_give_dots_with_names(listed, ax):
    listed.kinetic.plot_phase(x="beta", y="mu", ax=ax)
    places = zip(*POINTS.values(), strict=True)
    assert {text.get_text(): text.xy for text in ax.texts} == dict(zip(NAMES, places, strict=True))


def test_names_with_no_room_are_left_out_and_counted():
    points = {"alpha": [0.2] * 11 + [0.8], "beta": [0.2] * 11 + [0.8]}
    ds = made_up_sweep({}, points=points, names=[f"case {k}" for k in range(12)], runs=False)
    dots = ds.kinetic.plot_phase("alpha", "beta")
    assert 1 < len(dots.axes.texts) < 12
    assert f"left out: {12 - len(dots.axes.texts)} of 12" in read(dots.figure)


def test_a_selected_scenario_is_named_and_has_its_own_theory(crossed, ax):
    crossed.chunk().sel(point="as usual").kinetic.plot_phase(ax=ax)
    assert ax.get_title() == "as usual; β = 0.4, μ = 1"
    assert_allclose(drawn(ax, "theory")[:, 0], critical_alpha(), atol=1e-5)


def test_odd_names_stay_text_and_apart():
    points = {"alpha": np.linspace(0.1, 0.8, len(ODD))}
    k = made_up_sweep({}, points=points, names=ODD).kinetic
    for drawing in k.plot_phase(), k.plot_runs(hue="name")[0]:
        text = read(drawing.figure)  # mathtext would be italic, and a missing glyph would warn
        assert r"\$x\$ =1+1 <script> _hidden ../a/b [U+9694][U+79BB] www" in text
        assert "(#7)" in text
        assert "(#8)" in text


def test_too_many_rows_are_thinned_and_the_caption_says_so(listed, monkeypatch):
    monkeypatch.setattr(select, "MAX_SCENARIO_ROWS", 2)
    mesh = listed.kinetic.plot_phase()
    assert row_names(mesh.axes) == NAMES[::2]
    assert "shows 2 of 3 points" in read(mesh.figure)


@pytest.mark.slow
def test_the_gallery_turns_pages_and_keeps_names_out_of_its_files(monkeypatch):
    monkeypatch.setitem(pages.MAX_VALUES_WITH_SCENARIO_ROWS, "y", 3)
    monkeypatch.setattr(pages, "MAX_PAGES_OF_SCENARIOS_AND_AXES", 2)
    points = {"beta": np.linspace(0.1, 0.8, len(ODD))}
    grid = {"alpha": [0.05, 0.9], "mu": [1, 2]}
    ds = made_up_sweep(grid, points=points, names=ODD, threshold=True)
    figures = dict(gallery.draw_figures(ds))
    kinds = [*KINDS, "threshold"]
    assert sorted(figures) == sorted(kinds + [f"{kind}_page=2" for kind in kinds])
    for name, figure in figures.items():
        assert f"6 of 8 points. Page {1 + ('page' in name)} of 2" in read(figure)
    assert row_names(panels(figures["regimes"])[0]) == [r"\$x\$", "=1+1", "_hidden"]
