"""`ds.kinetic`: figures and tables of a sweep's dataset."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from kinetic.dataset.reading import check_still_readable
from kinetic.dataset.series import SUMMARIES, observables, replicate_mean
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.plots import curves, maps, runs, values
from kinetic.plots.choice import (
    find_variable,
    one_series,
    require_result,
    without_foreign_selection,
)
from kinetic.plots.sheets import Canvas, Sheet
from kinetic.plots.text import number
from kinetic.plots.views import View, arrange, require, sweep_axes
from kinetic.regimes.verdict import Regime

TIME_COURSES = ("burden", "mass", "state_mean", "state_variance")
BIFURCATIONS = {"endemic_burden": curves.level_curves, "growth_rate": curves.growth_curves}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _reads_values(
    method: Callable[Concatenate["KineticAccessor", Arguments], Result],
) -> Callable[Concatenate["KineticAccessor", Arguments], Result]:
    """xarray keeps an accessor for as long as its dataset, so every call checks anew."""

    @wraps(method)
    def checked(
        self: "KineticAccessor", /, *args: Arguments.args, **kw: Arguments.kwargs
    ) -> Result:
        check_still_readable(self._dataset)
        return method(self, *args, **kw)

    return checked


class KineticAccessor:
    """Plots and tables. Each reads only the variables that it shows, at the selected points.

    The keywords that the plot methods have in common:

    x, y, hue, col, row
        The axes that go across, up, into curves, and into columns and rows of panels. Those left
        out are filled in: `alpha` and `beta` or else the longest axes first, then `mu` and `nu1`.
        Remove further axes with `.sel` or `.isel`.
    ax
        Axes to draw a single panel in. Without it the method makes a new figure.
    figsize, add_legend, add_colorbar
        As in xarray.
    xscale, yscale
        "linear" or "log". By default the values decide.
    theory, threshold
        False leaves out linear stability, or the measured threshold.
    other keywords
        Go to the artist: `cmap`, `vmin` or `norm` for a map, `color` or `linewidth` for a line.

    One panel gives its artist: a QuadMesh for a map, or a list of Line2D. Several panels give an
    object with the figure `fig`, the two-dimensional array `axs`, and each panel's `artists`.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @_reads_values
    def plot_phase(self, x: str | None = None, y: str | None = None, **options: Any) -> Any:
        """Map the regimes, under the curve of linear stability and the measured threshold."""
        return maps.regime_map(self._map("regime", x, y, options), **options)

    @_reads_values
    def plot_growth_rate(self, x: str | None = None, y: str | None = None, **options: Any) -> Any:
        """Map the late growth rate of the burden: blue for decay and red for growth."""
        return maps.growth_map(self._map("growth_rate", x, y, options), **options)

    @_reads_values
    def plot_endemic_burden(
        self, x: str | None = None, y: str | None = None, **options: Any
    ) -> Any:
        """Map the level at which the burden settles. Points that are not endemic are grey."""
        return maps.endemic_map(self._map("endemic_burden", x, y, options), **options)

    @_reads_values
    def plot_share(
        self,
        label: str,
        x: str | None = None,
        y: str | None = None,
        *,
        time: float | None = None,
        **options: Any,
    ) -> Any:
        """Map the share of the agents that carry `label`.

        That is their share in the endemic state. With `time` it is their share in any regime at
        the nearest sample, as the mean of the replicates.
        """
        variable = "endemic_mass" if time is None else "mass"
        require_result(self._dataset, variable)
        labels = [str(name) for name in np.atleast_1d(self._dataset["label"])]
        if label not in labels:
            raise InputError(unknown("label", str(label), labels))
        data = self._dataset.sel(label=label) if "label" in self._dataset.dims else self._dataset
        data = data if time is None else runs.at_time(data, time)
        sheet = KineticAccessor(data)._map(variable, x, y, options)
        shares = sheet.view.data[variable]
        if time is None:
            name = f"endemic share of {label}"
            return maps.share_map(sheet, shares, name, maps.NOT_ENDEMIC, **options)
        name = f"share of {label} at time {number(float(data['time']))}"
        return maps.share_map(sheet, replicate_mean(shares), name, "stopped or not run", **options)

    @_reads_values
    def plot_map(
        self,
        variable: str,
        x: str | None = None,
        y: str | None = None,
        *,
        summary: str | None = None,
        time: float | None = None,
        **options: Any,
    ) -> Any:
        """Map the replicates' mean of an observable, `burden`, `peak_time` or any other number.

        Of a time series it takes each run's "final" value, its "peak" if `summary` says so, or
        the sample nearest to `time`. Along one axis, or with `hue`, it draws curves instead.
        """
        data = self._dataset
        if variable == "regime":
            raise InputError("a regime is no number; use plot_phase")
        known = [str(name) for name, array in data.items() if array.dtype.kind == "f"]
        variable = find_variable(variable, known)
        require_result(data, variable)
        data = without_foreign_selection(data, variable)
        if summary is not None and summary not in SUMMARIES:
            raise InputError(unknown("summary", str(summary), SUMMARIES))
        if summary is not None and time is not None:
            raise InputError("give either summary or time")
        if "time" not in data[variable].dims and (summary, time) != (None, None):
            raise InputError(f"{variable} is no time series here; leave out summary and time")
        if absent := set(sweep_axes(data)).difference(data[variable].dims):
            raise InputError(f"{variable} does not vary with {min(absent)}; select one value of it")
        data = one_series(data if time is None else runs.at_time(data, time), variable)
        hue = options.pop("hue", None)
        if hue and y:
            raise InputError("give y for a map or hue for curves, not both")
        view = _arrange(data, options, x=x, **({"hue": hue} if hue else {"y": y}))
        found = view.data[variable]
        label = values.label_of(found, summary)
        found = SUMMARIES[summary or "final"](found) if "time" in found.dims else found
        return values.over_grid(view, _canvas(options), found, label, **options)

    @_reads_values
    def plot_bifurcation(
        self, x: str | None = None, *, variable: str = "endemic_burden", **options: Any
    ) -> Any:
        """Draw the endemic burden along `x`: zero for eradication, and a mark for blow-up.

        With `variable="growth_rate"` it draws that rate, with its error and the theory's value.
        """
        if variable not in BIFURCATIONS:
            raise InputError(unknown("variable", variable, BIFURCATIONS))
        require_result(self._dataset, variable)
        require_result(self._dataset, "regime")
        view = _arrange(self._dataset, options, x=x, hue=options.pop("hue", None))
        sheet = curves.Curves(view, _canvas(options), options.pop("xscale", None))
        return BIFURCATIONS[variable](sheet, **options)

    @_reads_values
    def plot_threshold(self, x: str | None = None, **options: Any) -> Any:
        """Draw the measured threshold and its 95% interval against another axis, `x`."""
        require_result(self._dataset, "threshold", "add `threshold: {along: AXIS}` to the sweep")
        along = self._dataset["threshold"].attrs.get("along")
        searched = {"y": along} if along in self._dataset.dims else {}
        view = _arrange(self._dataset, options, **searched, x=x, hue=options.pop("hue", None))
        sheet = curves.Curves(view, _canvas(options), options.pop("xscale", None))
        return curves.threshold_curves(sheet, **options)

    @_reads_values
    def plot_runs(self, variable: str = "burden", **options: Any) -> Any:
        """Draw an observable, `burden`, `mass`, `state_mean` or `state_variance` over time.

        Each label, or each value of `hue`, has a line: the mean of the replicates, in a band from
        the lowest to the highest. It works on a sweep, and on the result of `kinetic.simulate`.
        """
        data = self._dataset
        variable = find_variable(variable, [*TIME_COURSES, *observables(data)])
        counted = " (`method: counts` stores no states)" * variable.startswith("state_")
        require(data, variable, f"keep it in the selection{counted}")
        if "time" not in data.dims:
            raise InputError("the selection left one time; keep all of them")
        data = without_foreign_selection(data, variable)
        if hue := options.pop("hue", None):
            view = _arrange(one_series(data, variable), options, hue=hue)
        else:
            view = _arrange(data, options)
        sheet = Sheet(view, _canvas(options))
        return runs.time_courses(sheet, variable, **options)

    @_reads_values
    def plot_histogram(self, time: float | None = None, **options: Any) -> Any:
        """Draw the density of each label's states at the sample nearest to `time`, or the last.

        The area under a label's line is its share of all agents, as far as the bins reach.
        """
        require(
            self._dataset,
            "histogram",
            "run again with `bins`, such as {start: 0, stop: 5, num: 101}",
        )
        if "bin" not in self._dataset.dims:
            raise InputError("the selection left one bin; keep more of them")
        view = _arrange(runs.at_time(self._dataset, time), options)
        return runs.histograms(Sheet(view, _canvas(options)), **options)

    @_reads_values
    def disagreements(self, *, margin: float = 0.0, undecided: bool = False) -> pd.DataFrame:
        """The points whose regime contradicts linear stability, the starkest first.

        Those are eradication where the theory's rate is above `margin`, and the endemic regime or
        blow-up where it is below `-margin`. With `undecided`, the table also has the undecided
        points at which the rate is larger than `margin` in size.
        """
        data = self._dataset
        require_result(data, "regime")
        require(data, "theory_growth_rate", "the model has no linear stability to compare with")
        if not margin >= 0:
            raise InputError(f"margin: {margin} is no size of a growth rate; use 0 or more")
        regime, rate = data["regime"], data["theory_growth_rate"]
        persists = (regime == Regime.ENDEMIC) | (regime == Regime.BLOW_UP)
        wrong = (regime == Regime.ERADICATION) & (rate > margin) | persists & (rate < -margin)
        if undecided:
            wrong |= (regime == Regime.UNDECIDED) & (abs(rate) > margin)
        table = _table(data, wrong.compute())
        table["regime"] = [Regime(code).name.lower() for code in table["regime"]]
        order = np.argsort(-abs(table["theory_growth_rate"].to_numpy()), kind="stable")
        return table.iloc[order].reset_index(drop=True)

    def _map(
        self, variable: str, x: str | None, y: str | None, options: dict[str, Any]
    ) -> maps.Map:
        """Empty panels. This takes its own keywords out of `options`, and leaves the artist's."""
        require_result(self._dataset, variable)
        view = _arrange(self._dataset, options, x=x, y=y)
        return maps.Map(view, _canvas(options), **_take(options, *maps.MAP_OPTIONS))


def _take(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


def _arrange(dataset: xr.Dataset, options: dict[str, Any], **roles: str | None) -> View:
    return arrange(dataset, **roles, col=options.pop("col", None), row=options.pop("row", None))


def _canvas(options: dict[str, Any]) -> Canvas:
    ax = options.pop("ax", None)
    if ax is not None and options.get("figsize") is not None:
        raise InputError("figsize is for a new figure; give either ax or figsize")
    given = _take(options, "figsize", "add_legend", "add_colorbar")
    return Canvas(ax, new_figure=_pyplot_figure, **given)


def _pyplot_figure() -> Figure:
    """A figure that notebooks and `plt.show` know of. Only this needs pyplot."""
    import matplotlib.pyplot as plt

    return plt.figure()


def _table(dataset: xr.Dataset, chosen: xr.DataArray) -> pd.DataFrame:
    """A row for each chosen point: its parameters and its summary numbers."""
    summaries = (
        "regime",
        "theory_growth_rate",
        "growth_rate",
        "growth_rate_error",
        "endemic_burden",
    )
    data = dataset[[name for name in summaries if name in dataset]]
    positions = np.argwhere(chosen.to_numpy())
    picks = {axis: xr.Variable("_row", positions[:, k]) for k, axis in enumerate(chosen.dims)}
    rows = data.isel(picks).compute()
    names = [*View(data).selected, *chosen.dims, *data.data_vars]
    return pd.DataFrame({name: np.broadcast_to(rows[name], len(positions)) for name in names})
