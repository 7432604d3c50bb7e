"""Listed and sampled points, and N as an axis, as far as the plan goes."""

import hashlib
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import qmc

from kinetic import InputError
from kinetic.plan import costs
from kinetic.plan.config import load_config
from kinetic.plan.sampling import Range, draw_columns
from kinetic.plan.shards import plan_shards
from kinetic.sweep.execution import in_slices
from tests.support import SIS

RANGES = {"alpha": {"low": 0.05, "high": 0.8}, "mu": {"low": 1, "high": 10, "scale": "log"}}
DESIGNS = "sobol", "latin_hypercube", "saltelli"


def config_of(more=None, **settings):
    sweeps = {"a": {"model": "contagion_constant", **settings}}
    return load_config([], {"sweeps": sweeps, **(more or {})})


def sweep_of(**settings):
    return config_of(**settings).sweeps["a"]


def sample(design="sobol", size=8, ranges=RANGES):
    return {"design": design, "size": size, "ranges": ranges}


def unit_points(design, size, dimensions, seed=1):
    ranges = tuple((f"x{k}", Range(0, 1)) for k in range(dimensions))
    return np.array(list(draw_columns(design, size, ranges, seed, None).values())).T


@pytest.mark.parametrize(
    ("design", "digest"),
    [
        ("sobol", "003d6d3942fdc5a0"),
        ("latin_hypercube", "6bf4924aa59be7ff"),
        ("saltelli", "2abca73b73db1fd2"),
    ],
)
def test_a_seed_keeps_its_points_to_the_last_bit(design, digest):
    """Stored runs are found by these values. Never change the digests."""
    wide = {f"x{k}": Range(1e-3, 7.0, ("linear", "log")[k % 2]) for k in range(64)}
    columns = draw_columns(design, 256, tuple(wide.items()), 5, None)
    text = json.dumps([column.tolist() for column in columns.values()])
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == digest


@pytest.mark.parametrize("design", DESIGNS)
def test_points_depend_on_the_seed_and_not_on_the_order_of_ranges(design):
    def points(seed, ranges):
        columns = sweep_of(sample=sample(design, 8, ranges), seed=seed).design.columns
        return set(zip(columns["alpha"], columns["mu"], strict=True))

    assert points(1, RANGES) == points(1, dict(reversed(RANGES.items())))
    assert points(1, RANGES).isdisjoint(points(2, RANGES))


@pytest.mark.parametrize(("design", "size"), [("sobol", 256), ("latin_hypercube", 300)])
def test_every_stratum_of_a_range_has_one_point(design, size):
    columns = sweep_of(sample=sample(design, size)).design.columns
    for shares in (columns["alpha"] - 0.05) / 0.75, np.log10(columns["mu"]):
        assert sorted(np.floor(shares * size)) == list(range(size))


def test_scrambling_keeps_sobol_points_a_net_as_even_as_scipy_s():
    x, y = unit_points("sobol", 256, 2).T
    for across in 2 ** np.arange(9):
        assert len(set(zip(x * across // 1, y * (256 // across) // 1, strict=True))) == 256
    ours = [qmc.discrepancy(unit_points("sobol", 128, 6, seed)) for seed in range(20)]
    theirs = [qmc.discrepancy(qmc.Sobol(6, rng=seed).random(128)) for seed in range(20)]
    plain = [qmc.discrepancy(np.random.default_rng(seed).random((128, 6))) for seed in range(20)]
    assert stats.ttest_ind(ours, theirs, alternative="greater").pvalue > 1e-3
    assert stats.ttest_ind(plain, theirs, alternative="greater").pvalue < 1e-3


@pytest.mark.parametrize("design", ["sobol", "latin_hypercube"])
def test_over_seeds_a_point_is_uniform_with_independent_coordinates(design):
    x, y = np.array([unit_points(design, 4, 2, seed)[3] for seed in range(600)]).T

    def chance(x, y):
        cells = np.histogram2d(x, y, 4, [[0, 1], [0, 1]])[0]
        return stats.chisquare(cells.ravel()).pvalue

    assert chance(x, y) > 1e-3 > max(chance(x, x), chance(x**1.5, y))


def test_saltelli_takes_one_parameter_at_a_time_from_the_second_point():
    blocks = unit_points("saltelli", 16, 3).reshape(16, 5, 3)
    a, b = blocks[:, 0], blocks[:, 1]
    assert (a != b).all()
    for k in range(3):
        assert (blocks[:, 2 + k] == np.where(np.arange(3) == k, b, a)).all()


def test_sampled_populations_are_whole_and_few():
    ranges = {"agents": {"low": 100, "high": 1e6, "scale": "log"}}
    sweep = sweep_of(sample=sample(size=256, ranges=ranges), method="nanbu", t_end=1)
    sizes = [population.sweep.settings.agents for population in sweep.populations]
    assert sizes == [round(100 * 10 ** (4 * (k + 0.5) / 64)) for k in range(64)]


def test_a_listed_point_takes_the_usual_value_of_what_it_leaves_out():
    points = [{"name": "base"}, {"name": "b", "α": "1/4", "beta": 0.1, "agents": 50}]
    base, other = sweep_of(points=points, fixed={"beta": 0.3}, agents=70).describe()["points"]
    assert base == {"name": "base", "alpha": 0.8, "beta": 0.3, "agents": 70}
    assert other == {"name": "b", "alpha": 0.25, "beta": 0.1, "agents": 50}


def test_sampled_populations_have_seeds_of_their_own_unless_asked():
    ranges = {"agents": {"low": 100, "high": 1000}}
    for common, expected in (False, 16), (True, 1):
        sweep = sweep_of(sample=sample(size=16, ranges=ranges), common_random_numbers=common)
        seeds = {int(runs.seeds[0]) for runs in in_slices(sweep, range(sweep.run_count))}
        assert len(seeds) == expected


def test_a_data_frame_may_have_its_names_in_a_column_or_in_its_index():
    rows = [{"name": "low", "mu": 1}, {"name": "high", "mu": 2}]
    frame = pd.DataFrame(rows, index=[5, 3])
    named = frame.set_index("name")
    for form in frame, named, frame.set_index("name", drop=False), named.rename_axis(None):
        assert sweep_of(points=form).describe()["points"] == rows
    with pytest.raises(InputError, match=r"points\[1\].name: the name is empty"):
        sweep_of(points=frame.assign(name=["low", math.nan]))


@pytest.mark.parametrize("key", ["derived", "observables"])
def test_agents_cannot_vary_if_the_model_has_taken_the_name(tmp_path, key):
    (tmp_path / "m.yaml").write_text(f"{SIS}{key}:\n  agents: 100 * mass(I)")
    assert sweep_of(model=tmp_path / "m.yaml").point_count == 1
    with pytest.raises(InputError, match=r"grid.agents: .*(is derived|no parameter)"):
        sweep_of(model=tmp_path / "m.yaml", grid={"agents": [100, 200]})


def test_a_design_can_be_switched_off():
    assert sweep_of(points=False, sample="null").design is None


def test_a_range_of_agents_is_rounded():
    axis = {"start": 100, "stop": 1000, "num": 3, "scale": "log"}
    assert sweep_of(grid={"agents": axis}).grid == {"agents": (100, 316, 1000)}


def test_a_setting_that_an_axis_overrules_gets_a_warning():
    (warning,) = sweep_of(grid={"agents": [10, 20]}, agents=5).warnings
    assert "sweeps.a.agents: has no effect" in warning
    assert not sweep_of(points=[{"agents": 10}, {}], agents=20).warnings


@pytest.mark.parametrize(
    "settings",
    [
        {"grid": {"alpha": [0.2, 0.5], "agents": [10**4, 10**6, 10**7], "beta": [0.2, 0.3]}},
        {"points": [{"agents": n, "alpha": k / 9} for k, n in enumerate([10**7, 10**4] * 3)]},
    ],
)
def test_shards_hold_every_run_once_and_know_what_each_population_costs(settings):
    config = config_of({"shard_minutes": 0.1}, **settings, replicates=3)
    sweep = config.sweeps["a"]
    shards = [shard for shard in plan_shards(sweep, config) if shard.kind == "runs"]
    assert any(shard.numbers.start % 3 for shard in shards)
    found = [
        (runs.settings.agents, key)
        for shard in shards
        for runs in in_slices(sweep, shard.numbers)
        for key in runs.keys
    ]
    assert len(found) == len(set(found)) == sweep.run_count
    for point, seconds in enumerate(costs.point_seconds(sweep).flat):
        values = sweep.values_at(point)
        alone = sweep_of(agents=values.pop("agents"), fixed=values)
        assert seconds == pytest.approx(costs.point_seconds(alone))


def span(low, high, **more):
    return sample(ranges={"alpha": {"low": low, "high": high, **more}})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"points": []}, "points: has 0 points"),
        ({"points": [{}]}, "points: the points set nothing"),
        ({"points": {"alpha": [0.1]}}, "points: expected a CSV table's path or a list"),
        ({"points": [0.1]}, r"points\[0\]: expected `name: value`"),
        ({"points": "none.csv"}, "points: no table at 'none.csv'; .* the working directory"),
        ({"points": [{"alpah": 1}]}, r"points\[0\].alpah: .*did you mean 'alpha'"),
        ({"points": [{"alpha": None}]}, r"points\[0\].alpha: expected a number"),
        ({"points": [{"alpha": math.nan}]}, r"points\[0\].alpha: 'nan' is not a finite"),
        ({"points": [{"alpha": 0.1, "α": 0.2}]}, r"points\[0\].α: gives alpha a second time"),
        ({"points": [{"alpha": 0.1}, {"alpha": -1}]}, r"points\[1\].alpha: -1 is out of range"),
        ({"points": [{"name": "a"}, {"name": "a"}]}, r"points\[1\].name: repeats 'a'"),
        ({"points": [{"name": "a"}, {"mu": 2}]}, r"points\[1\]: the name is empty"),
        ({"points": [{"mu": 2}], "grid": {"mu": 1}}, "grid.mu: mu is in `points` too"),
        ({"points": [{"mu": 2}], "fixed": {"mu": 1}}, "fixed.mu: mu is in `points` too"),
        ({"points": [{"mu": 2}], "sample": sample()}, "sample: the sweep has `points` too"),
        ({"sample": sample(), "fixed": {"mu": 1}}, "fixed.mu: mu is in `sample` too"),
        ({"sample": sample(), "threshold": {"along": "mu"}}, "threshold.along: needs an axis in"),
        ({"sample": sample("lhs")}, "sample.design: must be 'sobol', 'latin_hypercube' or"),
        ({"sample": sample("saltelli", 1000)}, "sample.size: .*power of two above 1; use 1024"),
        ({"sample": sample("saltelli", 2**22)}, "sample.size: 16,777,216 points, past"),
        ({"sample": sample(ranges={})}, "sample.ranges: has 0 ranges"),
        ({"sample": sample(ranges={"mu": [1, 2]})}, r"sample.ranges.mu: expected .*\(low, high"),
        ({"sample": span(0.5, 0.2)}, "sample.ranges.alpha: low must be below high; swap"),
        ({"sample": span(0, 0.2, scale="log")}, "sample.ranges.alpha.low: `scale: log` needs"),
        ({"sample": span(-1, 0.2)}, "sample.ranges.alpha.low: -1 is out of range"),
        ({"grid": {"N": [10]}}, "grid.N: .*is called `agents`"),
        ({"grid": {"agents": [1, 10]}}, "grid.agents: 1 is out of range"),
        ({"grid": {"agents": [10, 10.5, 20]}}, "grid.agents: 10.5 is no whole number"),
        ({"grid": {"agents": [10, 1e10]}}, "grid.agents: must be at most 2,000,000,000"),
        ({"agents": [10, 20]}, "agents: .*put the axis in `grid`"),
        ({"fixed": {"agents": 10}}, "fixed.agents: .*put it beside `t_end`"),
        (
            {"grid": {"agents": [10, 20]}, "threshold": {"along": "agents"}},
            "threshold.along: a threshold is found for each number of agents",
        ),
        ({"model": "sir", "grid": {"agents": [10, 10**4]}}, "grid.agents: .*no agent at all"),
        (
            {"model": "seirs", "points": [{"agents": 10**4}, {"agents": 10}]},
            r"points\[1\]: .*a run has 10;",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_design_is_refused_with_its_key(settings, message):
    with pytest.raises(InputError, match=rf"^--config: sweeps.a\b.?{message}"):
        sweep_of(**settings)
