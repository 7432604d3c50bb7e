"""`ds.kinetic`: figures and tables of a sweep's dataset."""

from collections.abc import Callable
from functools import wraps
from inspect import cleandoc
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from kinetic.dataset.reading import check_still_readable
from kinetic.dataset.sensitivity.analysis import sensitivity
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.plots.disagreements import find_disagreements
from kinetic.plots.figures import endemic_burden as levels
from kinetic.plots.figures import growth_rate as growth
from kinetic.plots.figures import histogram as histograms
from kinetic.plots.figures import phase_diagram as regimes
from kinetic.plots.figures import quantity as values
from kinetic.plots.figures import threshold as thresholds
from kinetic.plots.figures import trajectories as runs
from kinetic.plots.figures.sensitivity import sensitivity_chart
from kinetic.plots.keywords import MANUAL, read_canvas, read_keywords
from kinetic.plots.panels.options import Canvas
from kinetic.plots.selection import variables as choice
from kinetic.plots.selection.selection import View

PANELS = ("col", "row")
CURVES = ("hue", *PANELS)
BIFURCATIONS = {"endemic_burden": levels.draw_levels, "growth_rate": growth.draw_growth}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Method = Callable[Concatenate["KineticAccessor", Arguments], Result]


def _reads_values(method: Method[Arguments, Result]) -> Method[Arguments, Result]:
    """xarray keeps an accessor for as long as its dataset, so every call checks anew."""

    @wraps(method)
    def checked(
        self: "KineticAccessor", /, *args: Arguments.args, **kw: Arguments.kwargs
    ) -> Result:
        check_still_readable(self._dataset)
        return method(self, *args, **kw)

    return checked


def _plot(method: Method[Arguments, Result]) -> Method[Arguments, Result]:
    """As `_reads_values`, and `help` lists the keywords that the plots share."""
    method.__doc__ = f"{cleandoc(method.__doc__ or '')}\n{MANUAL}"
    return _reads_values(method)


class KineticAccessor:
    """Plots and tables. Each reads only the variables that it shows, at the selected points."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @_plot
    def plot_phase(self, x: str | None = None, y: str | None = None, **keywords: Any) -> Any:
        """Map the regimes, under the curve of linear stability and the measured threshold."""
        choice.require_result(self._dataset, "regime")
        return regimes.regime_map(*read_keywords(self._dataset, keywords, PANELS, x=x, y=y))

    @_plot
    def plot_growth_rate(self, x: str | None = None, y: str | None = None, **keywords: Any) -> Any:
        """Map the late growth rate of the burden: blue for decay and red for growth."""
        return growth.draw_growth(*self._read("growth_rate", keywords, x=x, y=y))

    @_plot
    def plot_endemic_burden(
        self, x: str | None = None, y: str | None = None, **keywords: Any
    ) -> Any:
        """Map the level at which the burden settles. Points that are not endemic are grey."""
        return levels.draw_levels(*self._read("endemic_burden", keywords, x=x, y=y))

    @_plot
    def plot_share(
        self,
        label: str,
        x: str | None = None,
        y: str | None = None,
        *,
        time: float | None = None,
        **keywords: Any,
    ) -> Any:
        """Map the share of the agents that carry `label`.

        That is their share in the endemic state. With `time` it is their share in any regime at
        the nearest sample, as the mean of the replicates.
        """
        data, variable = choice.share(self._dataset, label, time)
        return values.draw_share(variable, *read_keywords(data, keywords, CURVES, x=x, y=y))

    @_plot
    def plot_map(
        self,
        variable: str,
        x: str | None = None,
        y: str | None = None,
        *,
        summary: str | None = None,
        time: float | None = None,
        **keywords: Any,
    ) -> Any:
        """Map the replicates' mean of an observable, `burden`, `peak_time` or any other number.

        Of a time series it takes each run's "final" value, its "peak" if `summary` says so, or
        the sample nearest to `time`. Along one axis, or with `hue`, it draws curves instead.
        """
        data, variable = choice.quantity(self._dataset, variable, summary, time)
        view, canvas = read_keywords(data, keywords, CURVES, x=x, y=y)
        return values.draw_quantity(variable, view, canvas, summary)

    @_plot
    def plot_bifurcation(
        self, x: str | None = None, *, variable: str = "endemic_burden", **keywords: Any
    ) -> Any:
        """Draw the endemic burden along `x`: zero for eradication, and a mark for blow-up.

        With `variable="growth_rate"` it draws that rate, with its error and the theory's value.
        """
        if variable not in BIFURCATIONS:
            raise InputError(unknown("variable", str(variable), BIFURCATIONS))
        choice.require_result(self._dataset, "regime")
        return BIFURCATIONS[variable](*self._read(variable, keywords, x=x), strip=False)

    @_plot
    def plot_threshold(self, x: str | None = None, **keywords: Any) -> Any:
        """Draw the measured threshold and its 95% interval against another axis, `x`."""
        data = self._dataset
        choice.require_result(data, "threshold", "add `threshold: {along: AXIS}` to the sweep")
        searched = thresholds.searched_axis(data)
        return thresholds.draw_thresholds(*read_keywords(data, keywords, CURVES, **searched, x=x))

    @_plot
    def plot_runs(self, variable: str = "burden", **keywords: Any) -> Any:
        """Draw an observable, `burden`, `mass`, `state_mean` or `state_variance` over time.

        Each label, or each value of `hue`, has a line: the mean of the replicates, in a band from
        the lowest to the highest. It works on a sweep, and on the result of `kinetic.simulate`.
        """
        hue = keywords.get("hue")
        data, variable = choice.time_course(self._dataset, variable, one_label=bool(hue))
        return runs.draw_runs(variable, *read_keywords(data, keywords, CURVES if hue else PANELS))

    @_plot
    def plot_histogram(self, time: float | None = None, **keywords: Any) -> Any:
        """Draw the density of each label's states at the sample nearest to `time`, or the last.

        The area under a label's line is its share of all agents, as far as the bins reach. A
        panel says what share lies outside them.
        """
        data = choice.histogram(self._dataset, time)
        return histograms.draw_histograms(*read_keywords(data, keywords, PANELS))

    @_reads_values
    def disagreements(self, *, margin: float = 0.0, undecided: bool = False) -> pd.DataFrame:
        """The points whose regime contradicts linear stability, the starkest first.

        Those are eradication where the theory's rate is above `margin`, and the endemic regime or
        blow-up where it is below `-margin`. With `undecided`, the table also has the undecided
        points at which the rate is larger than `margin` in size.
        """
        return find_disagreements(self._dataset, margin, undecided)

    @_reads_values
    def sensitivity(
        self, variable: str | xr.DataArray, *, summary: str | None = None, time: float | None = None
    ) -> xr.Dataset:
        """First-order and total Sobol indices of a result, with 95% intervals, on a Saltelli sweep.

        `variable` is a result's name, "eradication" for 0 or 1, or a DataArray over the points. A
        time series is taken as in `plot_map`, and replicates by their mean. Other dimensions stay.

        `noise_share` is the share of the variance that is simulation noise, and `total_order_noise`
        what that adds to each total index. Points without a value are refused, never left out.
        """
        return sensitivity(self._dataset, variable, summary=summary, time=time)

    @_reads_values
    def plot_sensitivity(
        self,
        variable: str | xr.DataArray,
        *,
        summary: str | None = None,
        time: float | None = None,
        ax: Axes | None = None,
        figsize: tuple[float, float] | None = None,
        add_legend: bool = True,
    ) -> Any:
        """Draw `sensitivity` as bars, with a panel for each place on the other axes."""
        canvas = read_canvas({"ax": ax, "figsize": figsize, "add_legend": add_legend})
        return sensitivity_chart(self._dataset, variable, canvas, summary=summary, time=time)

    def _read(
        self, result: str, keywords: dict[str, Any], **placed: str | None
    ) -> tuple[View, Canvas]:
        choice.require_result(self._dataset, result)
        return read_keywords(self._dataset, keywords, CURVES, **placed)
