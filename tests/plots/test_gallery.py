"""The figures that the workflow saves, for any number of axes."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

from kinetic.plots import gallery
from kinetic.plots.panels.seamless_mesh import SeamlessMesh
from kinetic.plots.selection import pages
from kinetic.plots.style.regimes import REGIME_STYLES
from kinetic.plots.style.saving import print_style, save_figure
from kinetic.regimes.verdict import Regime
from tests.plots.looking import panels, read
from tests.plots.made_up_sweeps import KINDS, PLANE, made_up_sweep


@pytest.fixture(autouse=True)
def style():
    with print_style():
        yield


@pytest.mark.parametrize(
    ("grid", "count", "words"),
    [
        ({}, 1, "eradication"),
        ({"alpha": PLANE["alpha"], "nu1": [0.1]}, 1, "ν₁ = 0.1"),
        (PLANE, 1, "probability of release, β"),
        ({**PLANE, "mu": [1, 2, 3, 4, 5]}, 5, "μ = 5"),
        ({"nu1": [0, 0.1], "mu": [1, 10], **PLANE}, 4, "μ: rate of meetings"),
    ],
    ids=["none", "one", "two", "three", "four"],
)
def test_every_number_of_axes_gives_clean_figures(grid, count, words):
    ds = made_up_sweep(grid, fixed={"lam": 2}, threshold="alpha" in grid)
    figures = dict(gallery.draw_figures(ds))
    assert list(figures) == KINDS + ["threshold"] * ("alpha" in grid)
    assert len(panels(figures["regimes"])) == count
    texts = {name: read(figure) for name, figure in figures.items()}
    assert words in texts["regimes"]
    assert all("λ = 2; 3 runs of 10,000 agents to time 40" in text for text in texts.values())


def test_a_fifth_axis_gives_further_pages():
    ds = made_up_sweep({"gamma": [0.1, 0.9], **PLANE, "mu": [1, 10], "nu1": [0, 0.1]}, runs=False)
    figures = dict(gallery.draw_figures(ds))
    assert list(figures) == KINDS + [f"{kind}_gamma=0.9" for kind in KINDS]
    for name, gamma in ("regimes", 0.1), ("regimes_gamma=0.9", 0.9):
        assert f"γ = {gamma}" in [text.get_text() for text in figures[name].texts]
        cells = panels(figures[name])[1].collections[0].get_array()
        assert (cells == ds.regime.sel(gamma=gamma, mu=10, nu1=0).T).all()


def test_a_large_grid_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr(pages, "MAX_VALUES", {**pages.MAX_VALUES, "col": 2, "row": 2})
    monkeypatch.setattr(pages, "MAX_PANELS_ON_ALL_PAGES", 7)
    values = [0.1, 0.2, 0.3]
    ds = made_up_sweep({**PLANE, "mu": values, "nu1": values, "nu2": values}, runs=False)
    figures = dict(gallery.draw_figures(ds))
    assert list(figures) == KINDS
    assert [ax.get_title() for ax in panels(figures["regimes"])] == ["μ = 0.1", "μ = 0.3", "", ""]
    text = read(figures["regimes"])
    assert "2 of 3 values of μ, 2 of 3 values of ν₁, 1 of 3 values of ν₂" in text
    assert "ν₂ = 0.2" in text


def test_long_names_and_numbers_neither_overlap_nor_leave_the_page():
    grid = {"alpha": np.linspace(0.100001, 0.100009, 9), "beta": [1e-7, 2e-7, 3e-7, 0.5]}
    ds = made_up_sweep({**grid, "mu": [1e5, 2.5e7], "nu1": [0, 0.1]}, runs=False)
    ds = ds.rename(mu="m" * 64, nu1="a_rather_long_name").assign_attrs(model_name="W" * 80)
    ds["beta"].attrs["long_name"] = r"cost in $ per \frac{ $ " + "and so on " * 30
    for _, figure in gallery.draw_figures(ds):
        assert "a_rather_" in read(figure)


@pytest.mark.parametrize("grid", [{}, {"alpha": PLANE["alpha"]}, PLANE], ids=["0", "1", "2"])
def test_a_sweep_with_no_results_says_so_and_has_no_colour_bars(grid):
    ds = made_up_sweep(grid, threshold=bool(grid)).drop_vars("theory_growth_rate")
    for name, variable in ds.data_vars.items():
        variable[...] = np.nan if variable.dtype.kind == "f" else -1 if name == "regime" else 1
    figures = dict(gallery.draw_figures(ds))
    assert all(len(figure.axes) == 1 for figure in figures.values())
    texts = {name: read(figure) for name, figure in figures.items()}
    assert "not run" in texts["regimes"]
    assert ("no point is endemic" if grid else "No endemic level: not run") in texts[
        "endemic_burden"
    ]
    assert "not measured" in texts["growth_rate"]
    assert not grid or "no threshold found" in texts["threshold"]


def test_files_are_written_quietly_whatever_the_users_settings(tmp_path, caplog):
    ds = made_up_sweep(PLANE).chunk()
    with mpl.rc_context({"text.usetex": True, "font.family": "no such font"}):
        paths = gallery.save_figures(ds, tmp_path / "new")
        assert mpl.rcParams["text.usetex"]
    assert [path.name for path in paths] == [f"{k}.{end}" for k in KINDS for end in ("png", "pdf")]
    assert sorted(paths) == sorted((tmp_path / "new").iterdir())
    assert not caplog.records
    for pdf in (path.read_bytes() for path in paths[1::2]):
        assert pdf.startswith(b"%PDF")
        assert b"/FontFile2" in pdf  # an embedded TrueType font
        assert b"/Type3" not in pdf
    with Image.open(paths[0]) as image:
        pixels = np.asarray(image.convert("RGB"))
    for regime in Regime.ERADICATION, Regime.ENDEMIC:
        colour = list(bytes.fromhex(REGIME_STYLES[regime].colour[1:]))
        assert (pixels == colour).all(axis=-1).mean() > 0.05


def test_a_stem_may_hold_a_dot_and_the_bytes_repeat(tmp_path):
    figure = Figure((1, 1))
    figure.text(0.5, 0.5, "a")
    first, second = (save_figure(figure, tmp_path / name / "mu=0.5") for name in "ab")
    assert [path.name for path in first] == ["mu=0.5.png", "mu=0.5.pdf"]
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert b"/Type3" not in first[1].read_bytes()


def test_vector_cells_paint_the_same_picture_as_raster_cells(monkeypatch):
    values = np.random.default_rng(1).integers(3, size=(4, 6))
    xs, ys = np.array([0, 1, 2, 4, 5, 8, 9.0]), np.array([0, 1, 3, 4, 7.0])
    cells = SeamlessMesh(xs, ys)
    cells.set_array(values)
    ax = Figure().add_subplot()
    ax.add_collection(cells)
    painted = []
    monkeypatch.setattr(PolyCollection, "draw", lambda shapes, _: painted.append(shapes))
    ax.figure.savefig(io.BytesIO(), format="svg")
    shapes = list(zip(painted[0].get_paths(), painted[0].get_facecolor(), strict=True))
    assert len(shapes) < values.size
    for (row, column), value in np.ndenumerate(values):
        inside = xs[column] + 0.5, ys[row] + 0.5
        on_top = [colour for path, colour in shapes if path.contains_point(inside)][-1]
        assert tuple(on_top) == cells.to_rgba(value)
