"""Scales, ticks and text."""

import matplotlib as mpl
import numpy as np
import pytest

from kinetic.plots.gallery import draw_figures
from kinetic.plots.selection.channels import default_channels
from kinetic.plots.style.notation import format_numbers, symbol
from kinetic.plots.style.regimes import REGIME_STYLES
from kinetic.plots.style.results import wide_range_scale
from kinetic.plots.style.scales import LINEAR, LOG, Scale, grid_scale
from kinetic.plots.style.text import safe_text
from kinetic.plots.style.ticks import round_ticks
from kinetic.regimes.verdict import Regime
from tests.plots.made_up_sweeps import made_up_sweep


@pytest.mark.parametrize(
    ("values", "name"),
    [
        ([0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5], "linear"),
        ([0.1, 0.2, 0.35, 0.5, 0.8], "linear"),
        ([1, 10], "linear"),
        ([-1, 1, 10, 100], "linear"),
        ([0, 0.05, 0.1, 0.2], "linear"),
        ([1000, 1001, 1002], "linear"),
        ([1, 3.16227766017, 10], "log"),
        ([1, 2, 4], "log"),
        ([1, 2, 5, 10, 20], "log"),
        ([0, 0.01, 0.1, 1], "symlog"),
    ],
)
def test_the_spacing_of_an_axis_gives_its_scale(values, name):
    assert grid_scale(np.array(values, dtype=float)).name == name


@pytest.mark.parametrize(
    ("values", "name"),
    [([1, 5, np.nan], "linear"), ([1e-3, 5], "log"), ([0, 1e-3, 5], "symlog"), ([0], "linear")],
)
def test_results_over_many_decades_get_a_log_scale(values, name):
    assert wide_range_scale(np.array(values)).name == name


@pytest.mark.parametrize(
    ("scale", "limits", "ticks"),
    [
        (LINEAR, (0.025, 0.825), [0.2, 0.4, 0.6, 0.8]),
        (LINEAR, (-0.3, 0.3), [-0.2, 0, 0.2]),
        (LOG, (0.6, 18), [1, 3, 10]),
        (LOG, (1e-150, 1), [1e-150, 1e-100, 1e-50, 1]),
        (Scale("symlog", 0.1), (-2, 2), [-1, -0.1, 0, 0.1, 1]),
    ],
)
def test_ticks_are_round(scale, limits, ticks):
    assert round_ticks(scale, *limits) == ticks


def test_greek_names_become_letters_and_others_stay():
    names = ["alpha", "nu1", "lam", "sigma_eta", "baseline", "mu_max", "infected0"]
    assert list(map(symbol, names)) == ["α", "ν₁", "λ", "σ_η", "baseline", "mu_max", "infected0"]


def test_numbers_are_short_but_distinct():
    assert format_numbers([1, 3.16227766017, 0.1234, -0.0]) == ["1", "3.16", "0.1234", "0"]
    assert format_numbers([1e-6, -2.5e7, -1e5]) == ["10⁻⁶", "−2.5×10⁷", "−10⁵"]
    assert format_numbers([0.10000001, 0.10000002]) == ["0.10000001", "0.10000002"]


def test_characters_that_the_font_lacks_get_stand_ins():
    assert safe_text("隔 ν₁") == "[U+9694] ν₁"
    with mpl.rc_context({"font.family": "cmr10"}):
        assert safe_text("x₁") == "x1"
        assert format_numbers([1e-6]) == ["1e-6"]


@pytest.mark.parametrize(
    ("sizes", "axes"),
    [
        ({"nu1": 9, "mu": 9, "beta": 2, "alpha": 2}, ["alpha", "beta", "mu", "nu1"]),
        ({"a": 2, "b": 5, "c": 1, "d": 9}, ["b", "d", "a"]),
        ({"alpha": 1, "gamma": 3, "beta": 2}, ["beta", "gamma"]),
        ({"gamma": 2, "alpha": 2, "beta": 2, "nu1": 2, "mu": 2}, ["alpha", "beta", "mu", "nu1"]),
    ],
)
def test_default_channels(sizes, axes):
    assert list(default_channels(sizes, ("x", "y", "col", "row")).values()) == axes


# Linear RGB as seen without one kind of cone (Machado, Oliveira and Fernandes, 2009).
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def closest_pair(colours, vision):
    linear = mpl.colors.to_rgba_array(colours)[:, :3] ** 2.2
    seen = np.clip(linear @ np.transpose(vision), 0, 1) ** (1 / 2.2)
    return np.linalg.norm(seen[:, None] - seen, axis=-1)[np.triu_indices(len(seen), 1)].min()


def test_the_regimes_colours_stay_apart_with_any_colour_blindness():
    palette = [REGIME_STYLES[regime].colour for regime in Regime]
    assert all(closest_pair(palette, vision) > 0.2 for vision in VISIONS.values())
    assert closest_pair(["tab:red", "tab:green"], VISIONS["deuteranopia"]) < 0.2


def test_a_logarithmic_colour_bar_says_so_and_keeps_its_ends():
    ds = made_up_sweep({"alpha": np.arange(1, 6) / 10, "beta": [0.1, 0.2, 0.3]})
    ds["growth_rate"][:] = np.reshape([-0.225, *np.linspace(-0.002, 0.002, 14)], (5, 3))
    figure = dict(draw_figures(ds))["growth_rate"]
    ticks = figure.axes[-1].get_xticks()
    assert (ticks[0], ticks[-1]) == (-0.1, 0.1)
    assert "logarithmic" in " ".join(text.get_text() for text in figure.texts)
