import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from kinetic.explorer.reasons import SENTENCES
from kinetic.model.catalog import load_model
from kinetic.plots.style.regimes import REGIME_STYLES
from kinetic.regimes.threshold.result import ThresholdStatus
from kinetic.theory.stability import growth_rates
from kinetic.wording import with_error
from tests.explorer.support import noise_sweep, swept
from tests.support import TINY

GRID = {"alpha": [0.05, 0.2, 0.5, 0.8], "beta": [0.2, 0.4, 0.5], "mu": [0.3, 1, 3]}


@pytest.fixture(scope="module")
def ds(tmp_path_factory):
    return swept(
        tmp_path_factory.mktemp("study"),
        grid=GRID,
        fixed={"gamma": 0.1 + 0.2},
        agents=500,
        t_end=40,
        follow_up={"longest": 4},
        threshold={"along": "alpha", "tolerance": 0.1},
        common_random_numbers=True,
        ceiling=1e4,
    )


def test_a_slider_and_a_click_give_the_datasets_map_numbers_runs_and_reason(explore, ds):
    reader = explore(ds)
    colours = np.vectorize(lambda code: REGIME_STYLES[code].colour)(
        ds.regime.transpose("mu", "beta", "alpha")
    )
    assert (colours[0] != colours[2]).any()
    assert_array_equal(reader.cell_colours(), colours[0])
    reader.slide("μ", 2)
    assert_array_equal(reader.cell_colours(), colours[2])

    point = ds.sel(alpha=0.8, beta=0.2, mu=3)
    assert f"linear stability: {point.theory_growth_rate:.4g}" in reader.hover(0.8, 0.2)
    reader.click(0.8, 0.2)
    assert reader.text("place") == "α = 0.8, β = 0.2, μ = 3"
    assert reader.text("reason") == SENTENCES[int(point.regime_reason)]
    shown = reader.numbers()
    assert not any("_" in name or "." in name or "error" in name for name in shown)
    assert float(shown["share of runs that die out"]) == point.p_eradication
    rate, peaks = point.growth_rate.item(), point.peak_burden.values
    assert shown["growth rate of the burden"] == with_error(rate, point.growth_rate_error.item())
    assert shown["peak burden"] == with_error(peaks.mean(), peaks.std(ddof=1) / len(peaks) ** 0.5)
    assert_allclose([run["y"] for run in reader.traces("runs-chart")], point.burden, rtol=1e-6)
    reader.choose(trajectory="mass", replicate="1")
    masses = point.mass.transpose("replicate", "label", "time").values.reshape(4, -1)
    assert_allclose([run["y"] for run in reader.traces("runs-chart")], masses, rtol=2e-4)
    reader.assert_repeats(point.sel(replicate=1))


def test_theory_and_thresholds_follow_the_axes(explore, ds):
    reader, model, line = explore(ds), load_model(TINY["model"]), ds.sel(mu=1)
    reader.slide("μ", 1)
    assert line.threshold.notnull().all()
    for alpha, beta in ("xy", "yx"):
        reader.choose(**{alpha: "alpha"})
        curve = reader.trace("theory")
        drawn = np.isfinite(curve["x"])
        rates = growth_rates(model, {"alpha": curve[alpha][drawn], "beta": curve[beta][drawn]})
        assert abs(rates).max() < 2e-4 and np.ptp(curve[beta][drawn]) > 0.3
        assert_array_equal(reader.trace("thresholds")[alpha], line.threshold)
        assert_array_equal(reader.trace("thresholds")[beta], line.beta)
        ends = reader.trace("intervals")[alpha].reshape(-1, 3)
        assert_array_equal(ends[:, :2].T, [line.threshold_low, line.threshold_high])


def test_a_log_axis_and_a_curve_along_one_axis(explore, ds):
    reader = explore(ds)
    reader.choose(x="mu", quantity="theory_growth_rate")
    reader.click(np.log10(0.6), 0.5)  # nearer to 1 than to 0.3, as the eye sees it
    assert reader.text("place") == "α = 0.2, β = 0.5, μ = 1"
    reader.choose(y="")
    assert_array_equal(reader.traces()[0]["y"], ds.theory_growth_rate.sel(alpha=0.2, beta=0.5))


def test_an_axis_through_zero_is_spaced_as_in_a_figure(explore):
    ds = noise_sweep({"alpha": 4, "beta": 2}).assign_coords(alpha=[0, 0.01, 0.1, 1])
    mesh = ds.kinetic.plot_phase(ax=Figure().add_subplot())
    corners = (mesh.axes.transData - mesh.axes.transAxes).transform(mesh.get_coordinates()[0])
    edges = explore(ds).traces()[0]["x"]
    assert_allclose((edges - edges[0]) / np.ptp(edges), corners[:, 0], atol=1e-9)


@pytest.mark.parametrize("quantity", ["growth_rate", "endemic_burden"])
def test_cells_have_the_colours_of_the_figure(explore, quantity):
    ds = noise_sweep({"alpha": 4, "beta": 2})
    ds["growth_rate"][:] = [[-0.3, -0.02], [-0.004, 0], [0.01, 0.05], [np.nan, 2]]
    ds["endemic_burden"][:] = [[1e-3, 0.1], [1, 2], [5, 40], [np.nan, 1e9]]
    mesh = ds.kinetic.plot_map(quantity, ax=Figure().add_subplot())
    reader = explore(ds)
    reader.choose(quantity=quantity)
    on_page = to_rgba_array(reader.cell_colours().ravel())
    one_shade = 0.04  # the page has 65 of them, and a figure has 256
    assert_allclose(on_page, mesh.to_rgba(mesh.get_array()).reshape(-1, 4), atol=one_shade)


def test_a_threshold_that_figures_leave_out_is_not_drawn(explore, ds):
    plane = ds.isel(mu=[1]).copy(deep=True)
    plane["threshold_status"][0] = ThresholdStatus.CONTRADICTS_REGIMES
    assert_array_equal(explore(plane).trace("thresholds")["y"], plane.beta[1:])


def test_the_keyboard_alone_reaches_a_point_and_copies_its_line(explore, ds):
    reader = explore(ds, permissions=["clipboard-read", "clipboard-write"])
    page = reader.page
    page.get_by_role("slider", name="μ").focus()
    for key in ("ArrowRight", "Tab", "ArrowRight", "ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
    assert page.locator("#map:focus-visible").count() and page.locator("#cursor").is_visible()
    assert reader.text("spoken").startswith("α = 0.5, β = 0.5, μ = 1")
    assert reader.text("place") == "α = 0.2, β = 0.4, μ = 1"
    page.keyboard.press("Enter")
    assert reader.text("place") == "α = 0.5, β = 0.5, μ = 1"
    page.locator("#copy").press("Enter")
    page.get_by_role("button", name="Copied").wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == reader.text("call")


def test_a_narrow_touch_screen_and_a_browser_without_scripts(explore, ds):
    reader = explore(ds, width=375, has_touch=True)
    reader.page.touchscreen.tap(*reader.pixel(0.8, 0.2))
    assert reader.text("place") == "α = 0.8, β = 0.2, μ = 0.3" and not reader.overflows()
    text = explore(ds, java_script_enabled=False).page.inner_text("main")
    for part in ("36 points", "Thresholds along alpha", "theory disagree", "t_end", "switches:"):
        assert part in text


def test_the_line_repeats_a_single_point_of_a_users_file(explore, tmp_path, monkeypatch):
    name = 'it\'s "mine" </script>.yaml'
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_text(load_model("viral_load").text)
    monkeypatch.chdir(tmp_path)
    ds = swept(tmp_path, model=name, grid={}, method="nanbu", dt=0.1, bins=[0, 1 / 3, 2])
    reader = explore(ds, model=name)
    assert reader.page.locator("#overview").is_hidden()
    reader.assert_repeats(ds.sel(replicate=0))


def test_a_model_without_regimes_maps_its_observables_over_agents(explore, tmp_path):
    grid = {"saving": [0, 0.5], "agents": [10, 100, 1000]}
    ds = swept(tmp_path, model="wealth", grid=grid, agents=None)
    reader = explore(ds)
    reader.choose(x="agents", y="saving")
    reader.click(3, 0.5)
    point = ds.sel(agents=1000, saving=0.5)
    finals = point.gini.isel(time=-1).values
    expected = with_error(finals.mean(), finals.std(ddof=1) / len(finals) ** 0.5)
    assert reader.numbers()["final value of gini"] == expected
    assert reader.text("verdict") == ""
    reader.assert_repeats(point.sel(replicate=0))


def test_a_point_that_was_not_run_says_so(explore, ds):
    line = ds.isel(beta=[0], mu=[0]).copy(deep=True)
    for name, value in {"regime": -1, "regime_reason": -1, "seed": -1, "burden": np.nan}.items():
        line[name][-1] = value
    reader = explore(line)
    reader.click(0.8, 0)
    assert reader.text("verdict") == "not run" and "simulate" not in reader.text("call")
    assert reader.text("runs-note") == "These runs have no values."


def test_twelve_axes_and_extreme_values(explore):
    ds = noise_sweep(dict.fromkeys("abcdefghijkl", 2))
    extremes = {"growth_rate": 1e-300, "invasion_rate": 1.234e100, "invasion_rate_error": 5e98}
    for name, value in extremes.items():
        ds[name][(1, 1, *[0] * 9, 1)] = value
    ds["cycle_low"][:] = np.inf
    reader = explore(ds, width=375)
    reader.slide("l", 1)
    for quantity in ("cycle_low", "growth_rate"):
        reader.choose(quantity=quantity)
    reader.click(2, 2)
    expected = {
        "growth rate of the burden": "1e-300",
        "invasion rate": "(1.23 ± 0.05)e100",
        "lowest burden of a lasting oscillation": "∞",
    }
    assert expected.items() <= reader.numbers().items() and not reader.overflows()


def test_a_million_cells_can_each_be_reached_and_thinned_ones_say_so(explore):
    ds = noise_sweep({"alpha": 1000, "beta": 1000})
    reader = explore(ds)
    mouse, chosen = reader.page.mouse, reader.text("place")
    mouse.move(*reader.pixel(1, 1))
    mouse.down()
    mouse.move(*reader.pixel(70, 70), steps=3)
    mouse.up()
    reader.page.locator("#unzoom").wait_for()
    assert reader.text("place") == chosen
    reader.click(32, 20)
    assert f"seed={int(ds.seed.sel(alpha=32, beta=20, replicate=0))})" in reader.text("call")
    assert "lacks this point's numbers" in reader.text("numbers")

    def point():
        alpha, beta = (int(part.split()[-1]) for part in reader.text("place").split(","))
        return ds.sel(alpha=alpha, beta=beta)

    reader.page.locator("#numbers button").click()
    shown = float(reader.numbers()["growth rate from linear stability"])
    assert_allclose(shown, point().theory_growth_rate, rtol=1e-3)
    reader.choose(quantity="growth_rate")
    reader.page.locator("#runs-note button").click()
    assert_allclose(reader.traces("runs-chart")[0]["y"], point().burden[0], rtol=1e-6)
