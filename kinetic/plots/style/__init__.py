"""How results look: colours, scales, ticks, names and numbers.

`kinetic/explorer` and `kinetic/paper` read their choices from here too, so each is made once.
Nothing in this folder knows how a dataset is arranged or how a figure is laid out.

    colours.py    colours and dashes of lines, and the colour maps
    regimes.py    each regime's name, colour and marker, and the marks on special points
    scales.py     linear and logarithmic scales, and which of them suits a parameter's values
    results.py    the scale and the colours that suit a result
    ticks.py      putting a scale on a matplotlib axis, with round ticks
    names.py      what legends call the things that several figures show
    notation.py   parameters as Greek letters, and numbers with few digits
    text.py       users' text made safe to draw, shortened and wrapped
    saving.py     the style and the files of the workflow's figures
"""
