"""What a reader does with the page, and sees in it."""

import numpy as np
import xarray as xr


class Reader:
    def __init__(self, page):
        self.page = page

    def text(self, name):
        return self.page.locator(f"#{name}").inner_text().replace("\u00a0", " ")

    def choose(self, **choices):
        for name, value in choices.items():
            self.page.select_option(f"#{name}", value)

    def slide(self, label, position):
        self.page.get_by_role("slider", name=label, exact=True).fill(str(position))

    def pixel(self, x, y):
        """Where plotly draws these places: a log side's are logarithms, and a name's is its row."""
        self.page.locator("#map").scroll_into_view_if_needed()
        return self.page.locator("#map-chart").evaluate(
            """(chart, [x, y]) => {
                const { xaxis, yaxis } = chart._fullLayout, box = chart.getBoundingClientRect();
                return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
            }""",
            [float(x), float(y)],
        )

    def click(self, x, y):
        self.page.mouse.click(*self.pixel(x, y))

    def hover(self, x, y):
        self.page.mouse.move(*self.pixel(x, y))
        return self.text("tooltip")

    def traces(self, chart="map-chart"):
        """Plotly's traces, with arrays of floats in which NaN stands for a gap."""
        found = self.page.locator(f"#{chart}").evaluate(
            "(chart) => chart.data.map((trace) => ({ ...trace, x: [...trace.x], y: [...trace.y] }))"
        )
        return [trace | {key: np.array(trace[key], float) for key in "xy"} for trace in found]

    def trace(self, name):
        return next(trace for trace in self.traces() if trace.get("name") == name)

    def cell_colours(self):
        """[row, column]"""
        cells = self.traces()[0]
        return np.array([colour for _, colour in cells["colorscale"][::2]])[np.array(cells["z"])]

    def numbers(self):
        names, values = (self.page.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
        return dict(zip(names, values, strict=True))

    def assert_repeats(self, run):
        """The line on the page gives the dataset's `run`, bit for bit."""
        scope = {}
        exec(self.text("call"), scope)
        again = scope["run"].drop_vars("run_seconds")
        for name in again:
            xr.testing.assert_equal(again[name].variable, run[name].variable)

    def overflows(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")
