"""`ds.kinetic`: figures and tables of a sweep's dataset."""

from collections.abc import Callable, Sequence
from inspect import cleandoc
from typing import Any, TypeVar

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from kinetic.dataset.reading import check_still_readable
from kinetic.dataset.sensitivity.analysis import sensitivity
from kinetic.errors import InputError
from kinetic.inputs.entries import unknown
from kinetic.plots.disagreements import find_disagreements
from kinetic.plots.figures.endemic_burden import draw_endemic_burden
from kinetic.plots.figures.growth_rate import draw_growth_rate
from kinetic.plots.figures.histogram import draw_histogram, pick_histogram
from kinetic.plots.figures.phase_diagram import draw_phase_diagram
from kinetic.plots.figures.quantity import draw_quantity, draw_share, pick_quantity, pick_share
from kinetic.plots.figures.sensitivity import draw_sensitivity
from kinetic.plots.figures.threshold import draw_threshold
from kinetic.plots.figures.trajectories import draw_trajectories, pick_time_series
from kinetic.plots.keywords import read_keywords, read_options, shared_documentation
from kinetic.plots.selection.thresholds import searched_channel
from kinetic.plots.selection.variables import require_result

# The channels that a plot offers among its keywords.
FACETS = ("col", "row")
HUE_AND_FACETS = ("hue", "col", "row")

BIFURCATIONS = {"endemic_burden": draw_endemic_burden, "growth_rate": draw_growth_rate}

Method = TypeVar("Method", bound=Callable[..., Any])


def _takes_shared_keywords(keyword_channels: Sequence[str]) -> Callable[[Method], Method]:
    """Complete the docstring, so that `help` on any plot lists all that it takes."""

    def document(method: Method) -> Method:
        own = cleandoc(method.__doc__ or "")
        method.__doc__ = f"{own}\n{shared_documentation(keyword_channels)}"
        return method

    return document


class KineticAccessor:
    """Plots and tables. Each reads only the variables that it shows, at the selected points."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._unchecked_dataset = dataset

    @_takes_shared_keywords(FACETS)
    def plot_phase(self, x: str | None = None, y: str | None = None, **keywords: Any) -> Any:
        """Map the regimes, under the curve of linear stability and the measured threshold.

        Parameters
        ----------
        x, y
            The axes that go across and up.
        """
        dataset = self._dataset()
        require_result(dataset, "regime")
        selection, options = read_keywords(dataset, keywords, FACETS, x=x, y=y)
        return draw_phase_diagram(selection, options)

    @_takes_shared_keywords(HUE_AND_FACETS)
    def plot_growth_rate(self, x: str | None = None, y: str | None = None, **keywords: Any) -> Any:
        """Map the late growth rate of the burden: blue for decay and red for growth.

        A single axis gives a strip of coloured cells. For the rate against that axis, use
        `plot_bifurcation(variable="growth_rate")`, with errors and theory, or
        `plot_map("growth_rate")`, for a plain curve.

        Parameters
        ----------
        x, y
            The axes that go across and up.
        """
        dataset = self._dataset()
        require_result(dataset, "growth_rate")
        selection, options = read_keywords(dataset, keywords, HUE_AND_FACETS, x=x, y=y)
        return draw_growth_rate(selection, options, prefer_strip=True)

    @_takes_shared_keywords(HUE_AND_FACETS)
    def plot_endemic_burden(
        self, x: str | None = None, y: str | None = None, **keywords: Any
    ) -> Any:
        """Map the level at which the burden settles. Points that are not endemic are grey.

        A single axis gives a strip of coloured cells. For a curve, use `plot_bifurcation()`.

        Parameters
        ----------
        x, y
            The axes that go across and up.
        """
        dataset = self._dataset()
        require_result(dataset, "endemic_burden")
        selection, options = read_keywords(dataset, keywords, HUE_AND_FACETS, x=x, y=y)
        return draw_endemic_burden(selection, options, prefer_strip=True)

    @_takes_shared_keywords(HUE_AND_FACETS)
    def plot_share(
        self,
        label: str,
        x: str | None = None,
        y: str | None = None,
        *,
        time: float | None = None,
        **keywords: Any,
    ) -> Any:
        """Map the share of the agents that are in one compartment.

        A single axis gives a strip of coloured cells. For a curve, select the compartment with
        `ds.sel(label=...)`, and use `plot_map("endemic_mass")` or `plot_map("mass", time=...)`.

        Parameters
        ----------
        label
            The compartment: one of the model's labels.
        x, y
            The axes that go across and up.
        time
            Take the share at the nearest sample, in any regime, as the mean of the replicates.
            By default it is the share in the endemic state.
        """
        dataset, variable = pick_share(self._dataset(), label, time)
        selection, options = read_keywords(dataset, keywords, HUE_AND_FACETS, x=x, y=y)
        return draw_share(selection, options, variable)

    @_takes_shared_keywords(HUE_AND_FACETS)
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
        """Map the replicates' mean of any number. Along one axis, or with `hue`, draw curves.

        Parameters
        ----------
        variable
            An observable, `burden`, `peak_time` or any other variable that holds numbers.
        x, y
            The axes that go across and up.
        summary
            What to take of each run's time series: its "final" value, the default, or its "peak".
        time
            Take the sample nearest to this time, in place of a `summary`.
        """
        dataset, variable = pick_quantity(self._dataset(), variable, summary, time)
        selection, options = read_keywords(dataset, keywords, HUE_AND_FACETS, x=x, y=y)
        return draw_quantity(selection, options, variable, summary)

    @_takes_shared_keywords(HUE_AND_FACETS)
    def plot_bifurcation(
        self, x: str | None = None, *, variable: str = "endemic_burden", **keywords: Any
    ) -> Any:
        """Draw the endemic burden along an axis: zero for eradication, and a mark for blow-up.

        Parameters
        ----------
        x
            The axis that goes across.
        variable
            "endemic_burden", or "growth_rate" for that rate with its error and the theory's value.
        """
        dataset = self._dataset()
        if variable not in BIFURCATIONS:
            raise InputError(unknown("variable", str(variable), BIFURCATIONS))
        require_result(dataset, "regime")
        require_result(dataset, variable)
        selection, options = read_keywords(dataset, keywords, HUE_AND_FACETS, x=x)
        return BIFURCATIONS[variable](selection, options)

    @_takes_shared_keywords(HUE_AND_FACETS)
    def plot_threshold(self, x: str | None = None, **keywords: Any) -> Any:
        """Draw the measured threshold and its 95% interval.

        Parameters
        ----------
        x
            The axis that goes across. The one along which the threshold was sought goes up.
        """
        dataset = self._dataset()
        require_result(dataset, "threshold", "add `threshold: {along: AXIS}` to the sweep")
        along = searched_channel(dataset)
        selection, options = read_keywords(dataset, keywords, HUE_AND_FACETS, **along, x=x)
        return draw_threshold(selection, options)

    @_takes_shared_keywords(HUE_AND_FACETS)
    def plot_runs(self, variable: str = "burden", **keywords: Any) -> Any:
        """Draw the trajectories of a sweep, or of a result of `kinetic.simulate`.

        Each label, or each value of `hue`, has a line: the mean of the replicates, in a band from
        the lowest to the highest.

        Parameters
        ----------
        variable
            An observable, `burden`, `mass`, `state_mean` or `state_variance`.
        """
        has_hue = bool(keywords.get("hue"))  # unless it is asked for, the labels get the colours
        dataset, variable = pick_time_series(self._dataset(), variable, has_hue=has_hue)
        selection, options = read_keywords(dataset, keywords, HUE_AND_FACETS if has_hue else FACETS)
        return draw_trajectories(selection, options, variable)

    @_takes_shared_keywords(FACETS)
    def plot_histogram(self, time: float | None = None, **keywords: Any) -> Any:
        """Draw the density of each label's states.

        The area under a label's line is its share of all agents, as far as the bins reach. A
        panel says what share lies outside them.

        Parameters
        ----------
        time
            Take the sample nearest to this time. By default it is the last.
        """
        dataset = pick_histogram(self._dataset(), time)
        selection, options = read_keywords(dataset, keywords, FACETS)
        return draw_histogram(selection, options)

    def disagreements(self, *, margin: float = 0.0, undecided: bool = False) -> pd.DataFrame:
        """List the points whose regime contradicts linear stability.

        Parameters
        ----------
        margin
            List eradication only where the theory's growth rate is above `margin`, and the endemic
            regime or blow-up only where it is below `-margin`.
        undecided
            Also list the undecided points at which that rate is larger than `margin` in size.

        Returns
        -------
        pandas.DataFrame
            A row for each point, with its parameters and results. The starkest comes first.
        """
        return find_disagreements(self._dataset(), margin, undecided)

    def sensitivity(
        self, variable: str | xr.DataArray, *, summary: str | None = None, time: float | None = None
    ) -> xr.Dataset:
        """First-order and total Sobol indices of a result, with 95% intervals, on a Saltelli sweep.

        Replicates are averaged, and other dimensions stay. Points without a value are refused,
        never left out.

        Parameters
        ----------
        variable
            A result's name, "eradication" for 0 or 1, or a DataArray over the points.
        summary
            What to take of each run's time series: its "final" value, the default, or its "peak".
        time
            Take the sample nearest to this time, in place of a `summary`.

        Returns
        -------
        xarray.Dataset
            `first_order` and `total_order` by parameter, each with `_low` and `_high`.
            `noise_share` is the share of the variance that is simulation noise, and
            `total_order_noise` what that adds to each total index.
        """
        return sensitivity(self._dataset(), variable, summary=summary, time=time)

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
        """Draw `sensitivity` as bars, with a panel for each place on the other axes.

        Parameters
        ----------
        variable
            A result's name, "eradication" for 0 or 1, or a DataArray over the points.
        summary
            What to take of each run's time series: its "final" value, the default, or its "peak".
        time
            Take the sample nearest to this time, in place of a `summary`.
        ax
            Matplotlib axes to draw a single panel in. By default the method makes a new figure.
        figsize
            The width and height of a new figure, in inches. By default it grows to fit its panels.
        add_legend
            False leaves out the legend.

        Returns
        -------
        object
            For one panel, the bars of the first-order indices and those of the totals. For several,
            an object with the figure `fig`, the two-dimensional array `axs`, and each panel's
            `artists`.
        """
        dataset = self._dataset()
        options = read_options({"ax": ax, "figsize": figsize, "add_legend": add_legend})
        return draw_sensitivity(dataset, variable, options, summary=summary, time=time)

    def _dataset(self) -> xr.Dataset:
        """xarray keeps an accessor for as long as its dataset, so every call checks anew."""
        check_still_readable(self._unchecked_dataset)
        return self._unchecked_dataset
