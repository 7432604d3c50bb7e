"""What all plots share: their keywords, their refusals, and how little they read."""

import inspect
import pydoc
import re

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest

from kinetic import InputError
from kinetic.plots.accessor import KineticAccessor
from kinetic.plots.panels.options import OPTION_KEYWORDS

PLOTS = [
    f"plot_{name}"
    for name in (
        "phase",
        "growth_rate",
        "endemic_burden",
        "share",
        "map",
        "bifurcation",
        "threshold",
        "runs",
        "histogram",
    )
]


def test_plots_leave_matplotlibs_settings_and_the_data_alone(plane):
    plt.figure()  # settles the backend
    settings, data = dict(mpl.rcParams), plane.copy(deep=True)
    figure = plane.kinetic.plot_phase(figsize=(3.4, 4), add_legend=False).figure
    assert dict(mpl.rcParams) == settings
    assert plane.identical(data)
    assert tuple(figure.get_size_inches()) == (3.4, 4)
    assert not figure.legends


def watched(ds, reads):
    """`ds` with a chunk for each μ and ν₁. Computing one adds its variable and place to `reads`."""

    def watch(name, array):
        def note(block, block_id):
            place = dict(zip(array.dims, block_id, strict=True))
            reads.add((name, place["mu"], place["nu1"]))
            return block

        return array.copy(data=array.data.map_blocks(note, meta=array.data._meta))

    lazy = ds.chunk({"mu": 1, "nu1": 1})
    return lazy.assign({name: watch(name, array) for name, array in lazy.data_vars.items()})


@pytest.mark.parametrize(
    ("plot", "variables"),
    [
        (lambda d, ax: d.kinetic.plot_phase(ax=ax, threshold=False), "regime theory_growth_rate"),
        (lambda d, ax: d.sel(alpha=0.2, beta=0.4).kinetic.plot_runs(ax=ax), "burden"),
        (lambda d, ax: d.sel(alpha=0.2, beta=0.4).kinetic.plot_histogram(ax=ax), "histogram mass"),
        (
            lambda d, ax: d.kinetic.plot_share("quarantined", ax=ax, theory=False),
            "endemic_mass threshold threshold_low threshold_high threshold_status",
        ),
    ],
)
def test_only_the_chunks_that_are_shown_are_read(ds, ax, plot, variables):
    reads = set()
    plot(watched(ds, reads).sel(mu=10, nu1=0), ax)
    assert reads == {(name, 1, 0) for name in variables.split()}


def test_the_table_reads_no_runs_and_a_refusal_reads_nothing(ds):
    reads = set()
    lazy = watched(ds, reads)
    with pytest.raises(InputError):
        lazy.kinetic.plot_runs()
    assert not reads
    lazy.kinetic.disagreements()
    assert {name for name, *_ in reads}.isdisjoint({"burden", "mass", "histogram"})


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (
            lambda d: d.kinetic.plot_phase(x="alpah"),
            "x: unknown axis 'alpah'; did you mean 'alpha'",
        ),
        (lambda d: d.kinetic.plot_phase(x="mu", col="mu"), "mu is used twice"),
        (lambda d: d.sel(mu=1).kinetic.plot_phase(col="mu"), "left one value of mu"),
        (lambda d: d.kinetic.plot_phase(ax=plt.gca()), r"one panel.*ds.sel\(nu1=0.0, mu=1.0\)"),
        (lambda d: d.kinetic.plot_phase(col="alpha", row="beta"), "128 panels are too many"),
        (lambda d: d.kinetic.plot_phase(xscale="logit"), "unknown scale"),
        (lambda d: d.sel(alpha=slice(2, 3)).kinetic.plot_phase(), "no value of alpha"),
        (lambda d: d.kinetic.plot_runs(), r"too many axes.*ds.sel\(alpha=0.05, beta=0.1\)"),
        (lambda d: d.kinetic.plot_phase(cmpa="grey"), "keyword 'cmpa'; did you mean 'cmap'"),
        (lambda d: d.kinetic.plot_threshold(theroy=False), "did you mean 'theory'"),
        (lambda d: d.kinetic.plot_share("quarantined", tmie=1), "did you mean 'time'"),
        (lambda d: d.kinetic.plot_growth_rate(qqq=1), r"^unknown keyword 'qqq'; help.{,40}$"),
        (lambda d: d.kinetic.plot_phase(hue="mu"), "no such place.*use x, y, col, row"),
        (lambda d: d.kinetic.plot_runs("mean"), "unknown variable 'mean'"),
        (lambda d: d.kinetic.plot_share("quarantine"), "did you mean 'quarantined'"),
        (lambda d: d.kinetic.plot_histogram(time=99), "use 0 to 40"),
        (lambda d: d.drop_vars("histogram").kinetic.plot_histogram(), "run again with `bins`"),
        (lambda d: d.drop_vars("threshold").kinetic.plot_threshold(), "add `threshold"),
        (lambda d: d.drop_vars("theory_growth_rate").kinetic.disagreements(), "no linear stab"),
    ],
)
def test_mistakes_are_named(ds, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(ds)


def test_a_misspelt_keyword_leaves_no_empty_figure(plane):
    with pytest.raises(InputError):
        plane.kinetic.plot_phase(colour="red")
    assert not plt.get_fignums()


def test_help_on_each_plot_lists_the_shared_keywords(plane):
    plots = [getattr(plane.kinetic, name) for name in dir(plane.kinetic) if name in PLOTS]
    assert len(plots) == len(PLOTS)
    for plot in plots:
        assert all(word in pydoc.render_doc(plot) for word in (*OPTION_KEYWORDS, "col, row"))


@pytest.mark.parametrize("name", PLOTS)
def test_help_offers_hue_only_where_it_is_taken(plane, name):
    plot = getattr(plane.kinetic, name)
    arguments = {"plot_share": [str(plane.label.values[0])], "plot_map": ["burden"]}.get(name, [])
    is_offered = "\nhue\n" in inspect.getdoc(plot)
    with pytest.raises(InputError) as refusal:
        plot(*arguments, hue="no_such_axis")
    assert is_offered == ("no such place" not in str(refusal.value))


@pytest.mark.parametrize("name", [name for name in vars(KineticAccessor) if name[0] != "_"])
def test_every_method_documents_every_argument(name):
    method = getattr(KineticAccessor, name)
    headings = re.findall(r"^(\S.*)\n    \S", inspect.getdoc(method), re.MULTILINE)
    documented = {word.lstrip("*") for heading in headings for word in heading.split(", ")}
    assert set(inspect.signature(method).parameters) - documented == {"self"}


def test_none_is_the_default_of_every_place_and_limit(plane):
    unset = dict.fromkeys(["x", "y", "col", "row", "ax", "figsize", "xscale", "vmin", "norm"])
    assert plane.kinetic.plot_endemic_burden(**unset).norm.vmax == plane.endemic_burden.max()
