"""What a figure shows of a dataset. Nothing in this folder draws.

A *channel* is a place in a figure for one of the sweep's axes: `x`, `y`, `hue` (a curve for each
value), or `col` and `row` (a panel for each value). A `Selection` is a dataset with an axis in
each channel that is used, and no axis left over.

    axes.py         what kinds of axes a dataset has, and the scale of each
    channels.py     which axis goes into which channel, as asked or by default
    select.py       from a dataset to a `Selection`, or to the reason why it does not fit
    selection.py    the `Selection`, with the titles of its panels and curves
    variables.py    finding the variable, label or time that a user asks for
    pages.py        cutting a sweep that is too large for one figure into several
    conditions.py   the fixed parameters and the size of the runs, for a caption
    theory.py       the growth rate from linear stability, on a fine mesh
    thresholds.py   the measured thresholds that may be drawn
    marks.py        the points that cycle, are bistable, or are special in another way
"""
