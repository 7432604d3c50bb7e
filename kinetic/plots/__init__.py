"""Figures of a sweep. Users reach them through `ds.kinetic`, and the workflow saves a set of them.

A call such as `ds.kinetic.plot_growth_rate(x="alpha")` passes through these parts, in this order:

    accessor.py   the methods of `ds.kinetic`; `keywords.py` reads the keywords that they share
    selection/    puts each of the sweep's axes on x, y, hue, col or row: a `Selection`
    figures/      one file for each figure, which says what is drawn
    panels/       how it is drawn: as a map, as curves or as rows, in a grid of panels
    style/        colours, scales, ticks and names, which the explorer reads too

`gallery.py` takes the accessor's place in the workflow: it lists the figures that are saved.
`disagreements.py` makes the table of the points that contradict the theory.

To add a figure
---------------
For one more number at each point, nothing is needed: `plot_map` draws any variable of the dataset.
If its usual scale or colours do not suit it, give it a style in `style/results.py`. Otherwise:

1. Write `figures/NAME.py`, with a function `draw_NAME(selection, options)`. `growth_rate.py` is a
   short one to copy. It serves grids, samples and scenarios, since `panels/kinds.py` picks the
   panels. A figure with axes of its own, such as time, starts from `trajectories.py` instead.
   Add the file to the table in `figures/__init__.py`.
2. Add a method to `accessor.py`, which checks that the dataset has what the figure needs.
3. If the workflow should save it, add a function like `_threshold_figures` to `gallery.py`, and
   yield from it in `draw_figures`:

       def _NAME_figures(dataset):
           channels = assign_channels(dataset, MAP_OR_CURVES)
           for page in split_into_pages(dataset, channels, _pick_NAME):
               yield _draw_page("NAME", "Title", draw_NAME, page)

   `_pick_NAME(dataset)` returns a dataset of the variables to read from the disk, and `draw_NAME`
   sees no others. Give the figure a caption in the repository's `workflow/report/figure.rst`.
4. Test it in `tests/plots`. `made_up_sweeps.py` there gives datasets without any runs, and
   `looking.read` fails if a text is clipped or covers another.

A result may go by another name. If a model declares a parameter or an observable `peak_time`, the
result becomes `peak_time_`. So look its name up with `results_by_meaning(dataset, ["peak_time"])`,
from `kinetic/dataset/verdicts.py`. Only the `RESULT_NAMES` of `kinetic/model/syntax/schema.py`,
such as `regime` and `growth_rate`, never change, since a model cannot declare them.

One result against another
--------------------------
The steps above give each of the sweep's axes a channel, and `select` refuses an axis that is left
over. So they cannot pool all points into one cloud, such as peak burden against peak time. For a
quick look, use xarray's `ds.plot.scatter(x="peak_time", y="peak_burden")`. For a figure of ours,
make the `Selection` without `select`. With no channels, it gets a single panel:

    grid = FacetGrid(Selection(dataset), options)
    dots = grid.first_ax.plot(times.to_numpy().ravel(), peaks.to_numpy().ravel(), "o")
    return grid.finish_grid([dots], "time of the peak", "peak burden")

The accessor then gets its `options` from `read_options`, in place of `read_keywords`. The gallery
skips `split_into_pages`, and gives `_draw_page` a `Page(Selection(dataset), suffix="", notes=[])`.
"""
