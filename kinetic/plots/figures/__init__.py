"""One file for each figure. `kinetic/plots/__init__.py` says how to add one.

phase_diagram.py    the regimes                        `plot_phase`
endemic_burden.py   the level of the burden            `plot_endemic_burden`, `plot_bifurcation`
growth_rate.py      its growth rate, beside theory's   `plot_growth_rate`, `plot_bifurcation`
threshold.py        the edge of eradication            `plot_threshold`
quantity.py         any other number of a point        `plot_map`, `plot_share`
trajectories.py     the runs over time                 `plot_runs`
histogram.py        the agents' states                 `plot_histogram`
sensitivity.py      Sobol indices                      `plot_sensitivity`
"""
