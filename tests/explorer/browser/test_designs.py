import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from kinetic.model.catalog import load_model
from kinetic.theory.stability import growth_rates
from tests.explorer.support import noise_sweep, swept
from tests.support import TINY

ODD_NAMES = [
    *("</script><script>alert(1)</script>", "<b>x</b>", "<a href=..>", "%{x}", "=1+1", "$x$"),
    *("1", "2024-01-01", "__proto__", "&lt; &amp;", "a<br>b", "<!--<script>", "隔離 🦠"),
]


def test_a_sample_is_a_scatter_map_with_a_slider_for_its_grid(explore, tmp_path):
    ranges = {"alpha": {"low": 0.05, "high": 0.8}, "mu": {"low": 0.1, "high": 3, "scale": "log"}}
    sample = {"design": "sobol", "size": 16, "ranges": ranges}
    ds = swept(tmp_path, sample=sample, grid={"beta": [0.2, 0.4]})
    reader = explore(ds)
    reader.slide("β", 1)
    dots, curve = reader.traces()[0], reader.trace("theory")
    assert_allclose([dots["x"], 10 ** dots["y"]], [ds.alpha, ds.mu])
    drawn = np.isfinite(curve["x"])
    on_curve = {"alpha": curve["x"][drawn], "mu": 10 ** curve["y"][drawn], "beta": 0.4}
    assert abs(growth_rates(load_model(TINY["model"]), on_curve)).max() < 2e-4

    middle, following = np.argsort(ds.alpha.values)[8:10]
    reader.click(dots["x"][middle], dots["y"][middle])
    reader.assert_repeats(ds.sel(point=middle, beta=0.4, replicate=0))
    for key in ("ArrowRight", "Enter"):
        reader.page.keyboard.press(key)
    assert reader.text("place").startswith(f"point {following},")


def test_names_stay_text_everywhere(explore, tmp_path):
    points = [
        {"name": name, "beta": 0.05 * (k + 1), "agents": 100 + k}
        for k, name in enumerate(ODD_NAMES)
    ]
    ds = swept(tmp_path, points=points, grid={"alpha": [0.2, 0.8]}, agents=None)
    ds["alpha"].attrs["long_name"] = "<i>%{y}</i> $a$"
    ds.attrs["model"] += f"# </pre>{ODD_NAMES[0]}"
    reader = explore(ds, name=ODD_NAMES[0], model=TINY["model"])
    page = reader.page
    assert page.title() == page.inner_text("h1") == ODD_NAMES[0]
    assert page.locator("#map .ytick text").all_text_contents() == ODD_NAMES
    assert page.locator("#map .xtitle").text_content() == "α: <i>%{y}</i> $a$"
    for row, name in enumerate(ODD_NAMES):
        assert reader.hover(0.8, row).startswith(f"{name}, α = 0.8")
    reader.click(0.8, 1)
    assert reader.text("place").startswith("<b>x</b>, ")
    reader.assert_repeats(ds.isel(point=1, alpha=1, replicate=0))
    assert page.locator("b, i, main a, main script").count() == 0

    reader.choose(x="", quantity="theory_growth_rate")
    assert_array_equal(reader.traces()[0]["x"], ds.theory_growth_rate.sel(alpha=0.8))
    for key in ("ArrowDown", "Enter"):
        page.locator("#map").press(key)
    assert reader.text("place").startswith("<a href=..>, ")


def test_every_view_of_long_names_draws_and_fits_a_narrow_screen(explore):
    names = [letter * 200 for letter in "WXY"]
    ds = noise_sweep({"mu": 3, "nu1": 1}, names=names, columns=2, along="mu")
    reader = explore(ds, name="w" * 64, width=375)
    for quantity in ("regime", "growth_rate"):
        for y in ("point", "p0", "mu", ""):
            for x in ("p1", "mu", "") if y else ("p1", "mu"):
                reader.choose(quantity=quantity, x="p0")
                reader.choose(y=y, x=x)
                reader.page.locator("#map").press("ArrowRight")
                assert reader.text("tooltip").startswith(tuple(names)) and not reader.overflows()


def test_a_dense_sample_can_be_clicked(explore):
    ds = noise_sweep({}, rows=50_000, columns=3)
    reader = explore(ds)
    reader.choose(y="p2")
    reader.click(0.25, 0.75)
    point = ds.sel(point=int(reader.text("place").split(",")[0].split()[1]))
    assert_allclose([point.p0, point.p2], [0.25, 0.75], atol=0.02)
    assert f"'p1': {float(point.p1)!r}" in reader.text("call")
