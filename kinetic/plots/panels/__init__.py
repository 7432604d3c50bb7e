"""The kinds of panels that figures draw into.

    FacetGrid (facet_grid.py)             empty panels, with labels, a legend and a caption
    ├── MapPanels (maps.py)               parameters on both axes, and a value in colour
    │   ├── CellMap (cell_map.py)         a cell for each point of a grid
    │   └── ScatterMap (scatter_map.py)   a dot for each point of a table or a sample
    └── ValuePanels (values.py)           a value on one axis
        ├── Curves (curves.py)            against a parameter
        └── ScenarioRows (scenario_rows.py)   beside the scenarios' names

A figure makes one of these and draws into it. Last it calls `finish` on MapPanels or ValuePanels,
which know their axes' labels, or `finish_grid` on a plain FacetGrid, which must be given them.

The other files help with that:

    kinds.py           which of the four kinds suits a selection
    options.py         the user's options: `ax`, `figsize`, scales and the artist's keywords
    colour_map.py      a whole map of a number, with its colour bar
    replicates.py      the mean of the replicates as a line, in the band of their range
    lines.py           error bars, and the curve on which the theory's rate is zero
    layout.py          where the panels, the title, the legend and the caption go
    point_names.py     finding room for the scenarios' names beside their dots
    seamless_mesh.py   cells that show no seams in a PDF
"""
