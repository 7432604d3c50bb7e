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
2. Add a method to `accessor.py`, which checks that the dataset has what the figure needs.
3. If the workflow should save it, yield it from `draw_figures` in `gallery.py`, and give it a
   caption in `workflow/report/figure.rst`.
4. Test it in `tests/plots`. `made_up_sweeps.py` there gives datasets without any runs, and
   `looking.read` fails if a text is clipped or covers another.
"""
