import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from kinetic.dataset.sensitivity.analysis import sensitivity
from kinetic.engine.variables import OBSERVABLE
from kinetic.errors import InputError
from kinetic.plots.figures.sensitivity import draw_sensitivity, sensitivity_figures
from kinetic.plots.panels.options import FigureOptions
from kinetic.plots.style.saving import print_style
from kinetic.regimes.verdict import Regime
from tests.dataset.made_up_saltelli import UNIT, epidemic, saltelli


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def titles(figure):
    return [ax.get_title() for ax in figure.axes if ax.get_visible()]


def test_bars_intervals_and_noise_are_those_of_the_indices():
    ds, ax = epidemic(), Figure().subplots()
    found = sensitivity(ds, "burden", time=5)
    drawn = draw_sensitivity(ds, "burden", FigureOptions(ax), time=5)
    for order, bars, lines in zip(("first", "total"), drawn, ax.collections, strict=True):
        assert list(bars.datavalues) == list(found[f"{order}_order"])
        ends = np.array(lines.get_segments())
        interval = [found[f"{order}_order_{end}"] for end in ("low", "high")]
        assert np.array_equal(ends[..., 0].T, interval)
        assert ends[:, 0, 1] == pytest.approx([bar.get_center()[1] for bar in bars])
    assert list(ax.containers[2].datavalues) == list(found.total_order_noise)
    assert ax.containers[3].datavalues == float(found.noise_share)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["α", "β", "ν₁", "simulation noise"]
    assert ax.get_title() == "burden at time 5"


def test_crossed_axes_make_panels_and_do_not_fit_one_axes():
    ds = epidemic(grid={"mu": [0.0, 1.0, 2.0]})
    drawn = draw_sensitivity(ds, "eradication", FigureOptions())
    assert titles(drawn.fig) == ["μ = 0", "μ = 1", "μ = 2"]
    assert drawn.artists[0] == []
    assert "does not vary" in words(drawn.axs[0, 0])
    assert "unknown" in words(drawn.axs[0, 1])
    expected = sensitivity(ds.sel(mu=2), "eradication").total_order
    assert list(drawn.artists[2][1].datavalues) == list(expected)
    with pytest.raises(InputError, match=r"ds\.isel\(mu=0\)"):
        draw_sensitivity(ds, "eradication", FigureOptions(Figure().subplots()))


def test_the_overview_draws_what_it_can_and_explains_the_rest():
    ds = epidemic()
    ds["cases"] = (2 * ds.burden).assign_attrs({OBSERVABLE: "true"}, long_name="cases")
    ((stem, figure),) = sensitivity_figures(ds)
    assert stem == "sensitivity"
    others = ["peak burden", "burden at time 10", "cases at time 10"]
    assert titles(figure) == ["eradication", "endemic burden, 0 if eradicated", *others]
    ds["regime"][ds.endemic_burden.argmax("point")] = Regime.UNDECIDED
    ((_, figure),) = sensitivity_figures(
        ds.assign(endemic_burden=ds.endemic_burden.where(ds.regime))
    )
    assert titles(figure) == ["known eradication", *others]
    assert "Undecided: 1 of 320 points" in words(figure)
    assert "endemic_burden has no value at" in words(figure)
    assert not list(sensitivity_figures(ds.assign_attrs(settings='{"grid": {}}')))


def test_a_sweep_that_was_not_run_still_has_its_overview():
    ds = epidemic(8).where(False)
    ds["regime"] = ds.regime.fillna(Regime.NOT_RUN).astype(np.int8)
    ((_, figure),) = sensitivity_figures(ds)
    assert not figure.axes
    assert "40 not run" in words(figure)


def test_a_large_grid_gets_a_few_pages_and_says_so():
    ds = saltelli(8, grid={"mu": list(range(50))}).assign_attrs(has_regimes=0)
    series = (ds.alpha * ds.mu).expand_dims(time=[1.0])
    pages = dict(sensitivity_figures(ds.assign(y=series.assign_attrs({OBSERVABLE: "true"}))))
    assert list(pages) == ["sensitivity", *(f"sensitivity_mu={mu}" for mu in range(7, 50, 7))]
    assert "8 of the grid's 50 places" in words(pages["sensitivity"])
    assert "does not vary" in words(pages["sensitivity"])


def test_odd_names_stay_text_and_inside_the_figure():
    ds = epidemic(16, ranges=UNIT | {"long_" * 20: (0, 1), "隔離": (0, 1)})
    values = ds.burden.assign_attrs(long_name=r"$\cost$ of " * 30)
    with print_style():
        figure = draw_sensitivity(ds, values, FigureOptions())[0][0].figure
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
    assert (box.min >= 0).all()
    assert (box.max <= figure.get_size_inches()).all()
    assert figure.axes[0].get_tightbbox().y1 < figure.legends[0].get_window_extent().y0
