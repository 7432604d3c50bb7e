"""Common random numbers: each run has the law that it has alone, and no lane reads another."""

import json
import re
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest
from scipy.linalg import expm

import kinetic
from kinetic.engine.batch import run_batch
from kinetic.engine.codegen import cache
from kinetic.engine.lanes.groups import runs_in_lanes
from kinetic.engine.lanes.source import generate
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model
from kinetic.plan.advice import faster_settings
from tests.engine import test_agreement, test_random_models, test_reference
from tests.regimes.support import sweep_of
from tests.support import ROOT, TINY, assert_same_values, replicates, run, z_between, z_score

slow = pytest.mark.slow
COMMON = {"common_random_numbers": True}
CONTAGION = load_model("contagion_load_dependent")


def together(model, values, seed=5, **settings):
    """One run at each of the points, all with one seed."""
    settings = RunSettings(**{"agents": 500, "t_end": 20, "samples": 6} | settings, **COMMON)
    assert runs_in_lanes(model, settings)
    count = max(map(np.size, values.values()))
    batch = run_batch(model, settings, model.defaults | values, [seed] * count)
    batch.records["run_seconds"] = 0
    return batch


def assert_same_alone(model, values, **settings):
    batch = together(model, values, **settings)
    for k, record in enumerate(batch.records):
        alone = together(model, {name: v[k] for name, v in values.items()}, **settings)
        assert alone.records.tobytes() == record.tobytes()
        assert alone.failures.get(0) == batch.failures.get(k)
    return batch


def test_a_run_does_not_depend_on_its_neighbours():
    """More points than lanes, with two rates of meetings, with and without noise, and one that
    passes the ceiling."""
    values = {
        "alpha": np.linspace(0, 1, 21),
        "mu": [1, 3, 1] * 7,
        "sigma_eta": [0] * 17 + [0.2] * 4,
    }
    runs = assert_same_alone(CONTAGION, values, ceiling=20, bins=(0, 0.5, 1)).records
    assert (
        np.isnan(runs["burden"][:, -1]).tolist()
        == (np.nanmax(runs["burden"][:, :-1], 1) > 20).tolist()
    )
    assert 0 < np.isnan(runs["burden"][:, -1]).sum() < 8
    assert len(set(runs["burden"][:, 1])) == 21
    assert runs["histogram"][:, 0].sum(axis=(1, 2)) == pytest.approx(1)


@pytest.mark.parametrize("noise", ["alpha", "sigma_eta"])
def test_neighbours_differ_by_far_less_noise(noise):
    step = {"alpha": [0.8, 0.79], "sigma_eta": [0, 0.01]}[noise]
    pairs = np.array(
        [together(CONTAGION, {noise: step}, s).records["burden"][:, -1] for s in range(40)]
    )
    assert np.diff(pairs).std() < pairs[:, 0].std() / 2  # independent runs would have √2


@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=() if c == "noisy" else slow) for c in test_reference.CASES]
)
def test_lanes_match_the_reference(case):
    assert test_reference.excess(case, 40, 20, agents=10_000, **COMMON) < 1
    wrong = {"gamma": 0.315}
    assert test_reference.excess(case, 40, 20, agents=10_000, change=wrong, **COMMON) > 1


@pytest.mark.parametrize("agents", [2, 3, 100])
def test_means_and_spreads_with_very_few_agents(agents):
    def final(mu, **method):
        point, settings = test_agreement.POINT | {"mu": mu}, {"agents": agents, "t_end": 1}
        runs = replicates(CONTAGION, point, 2000, samples=2, **settings, **method)
        values = np.stack([runs["mass"][:, -1, 0], runs["burden"][:, -1]], axis=-1)
        return np.hstack([values, test_agreement.squared_deviations(values)])

    ours = final(2, **COMMON)
    assert z_between(ours, final(2)).max() < 4 < z_between(ours, final(1.2)).max()


@slow
def test_counts_of_events_times_masses_and_the_splitting():
    settings = {"samples": 2, **COMMON}
    left = replicates(
        "contagion_constant", {"alpha": 1, "beta": 0}, 3000, agents=100, t_end=0.5, **settings
    )
    stay = np.exp(-0.5)
    squares = (left["mass"][:, -1, 0] - stay) ** 2
    assert (
        z_score(squares, stay * (1 - stay) / 100)
        < 4
        < z_score(squares, stay * (1 - 1.5 * stay) / 100)
    )

    timed = replicates(test_agreement.TIMED, {}, 200, agents=30_000, t_end=0.45, **settings)
    right, wrong = (np.exp(-t - t**2) for t in (0.333, 0.34))
    assert z_score(timed["mass"][:, -1, 0], right) < 4 < z_score(timed["mass"][:, -1, 0], wrong)

    point = {"beta": 1, "gamma": 0, "infected0": 0.02}
    infected = replicates("sir", point, 400, agents=40_000, t_end=3, **settings)["mass"][:, -1, 1]
    right, stale = (1 / (1 + 49 * np.exp(-3 * rate)) for rate in (1, np.log(1.025) / 0.025))
    assert z_score(infected, right) < 4 < z_score(infected, stale)

    burden = replicates(test_agreement.INDEPENDENT, {}, 400, agents=20_000, t_end=1, **settings)[
        "burden"
    ]
    switching, meeting = np.array([[-1, 0.5], [1, -0.5]]), np.diag([0.5, -1])
    lopsided = np.linalg.matrix_power(expm(meeting / 20) @ expm(switching / 20), 20)
    assert z_score(burden[:, -1], expm(switching + meeting)[:, 0].sum()) < 4
    assert z_score(burden[:, -1], lopsided[:, 0].sum()) > 4


@slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("in_lanes", [True, False])
def test_random_models_have_the_law_of_independent_runs(seed, in_lanes):
    document = test_random_models.random_document(seed)
    if in_lanes:
        document["switches"] = [s for s in document["switches"] if "at" not in s]
        document["derived"] = {"season": "abs(1 - t)"}
        document["noise"] = dict.fromkeys(document["noise"], document["noise"]["flat"])
    text = json.dumps(document)
    if in_lanes:
        text = re.sub(r"tanh\(|exp\(-", "sqrt(", re.sub(r"mean\((l\d)?\)", "mass(l0)", text))
    model = parse_model(text)
    assert runs_in_lanes(model, RunSettings(10, 1, 2, **COMMON)) == in_lanes
    ours, limit = test_random_models.measured(model, **COMMON), test_random_models.LIMIT
    assert z_between(ours, test_random_models.measured(model)).max() < limit
    assert z_between(ours, test_random_models.measured(model, {"speed": 1.5})).max() > limit
    if in_lanes:
        assert_same_alone(model, {"speed": [1, 1, 0.7]}, t_end=1.5)


@slow
def test_wealth_in_lanes():
    saving = np.array([0, 0.3, 0.6])
    model = load_model("wealth")
    runs = np.array(
        [together(model, {"saving": saving}, s, agents=5000, t_end=50).records for s in range(30)]
    )
    np.testing.assert_allclose(runs["burden"], 1, rtol=1e-13)
    variance, exact = runs["observables"][..., -1, 1], (1 - saving) / (1 + 2 * saving)
    assert z_score(variance, exact).max() < 4 < z_score(variance, 1.04 * exact).min()
    assert z_score(runs["observables"][:, 0, -1, 0], 0.5) < 4


FRAGILE = parse_model("""
labels: [a, b]
domain: {max: top}
parameters: {top: 1e300, rise: 0, push: 0, shove: 0, often: 0, gain: 1, pole: 9, start: 1, tail: 9}
switch_rate: 1
interaction_rate: 1
switches:
  - {from: a, to: b, probability: 0.3 + rise * t}
  - {from: b, to: a, probability: 0.3, state: v - push}
interactions:
  - {agent: a, partner: any, probability: 0.5 + often * t * mass(a), state: gain * v + shove}
initial:
  a: {mass: 0.9, state: start}
  b: {mass: 0.1, state: {law: inverse_gamma, shape: tail, scale: 1}}
burden: mean(a) / (pole - mass(b))
""")


@slow
def test_a_lane_that_fails_does_not_disturb_the_others():
    faults = {
        "rise": (0.1, r"switches\[0\].* the probability is 1\."),
        "push": (0.7, r"switches\[1\].state.* outside the domain"),
        "top": (1, r"interactions\[0\].state.* outside the domain"),
        "often": (0.5, r"interactions\[0\].probability.* the probability is 1\."),
        "pole": (0.1, "burden: is not finite at t=0"),
        "tail": (1e-3, "initial.b: the law gave"),
    }
    points = [{name: value} for name, (value, _) in faults.items()]
    points[2] |= {"shove": 0.2}
    points += [{"gain": 1e60}, {"start": 2}, {}]
    values = {name: [(FRAGILE.defaults | p)[name] for p in points] for name in FRAGILE.parameters}
    batch = assert_same_alone(FRAGILE, values)
    assert sorted(batch.failures) == list(range(len(faults)))
    for k, (_, message) in enumerate(faults.values()):
        assert re.search(message, batch.failures[k])
    overflowed, *fine = batch.records["burden"][len(faults) :]
    assert np.isnan(overflowed[1:]).all()
    assert np.isfinite(fine).all()


def test_a_sweep_shares_seeds_between_points_and_keeps_them_when_it_grows(tmp_path):
    settings = TINY | COMMON | {"model": CONTAGION.name}
    small = kinetic.run_sweep(settings, tmp_path / "a", cores=1)
    grid = {"beta": [0.1, 0.2, 0.4], "alpha": [0.1, 0.2, 0.5, 0.8]}
    large = kinetic.run_sweep(settings | {"grid": grid}, tmp_path / "b", cores=2)
    assert_same_values(small, large.sel(TINY["grid"]).transpose(*small.burden.dims, ...))
    assert len(np.unique(large.seed)) == len(np.unique(large.seed[0, 0])) == 2
    assert len(np.unique(large.run_seconds)) == 4  # two vectors for each replicate

    one = large.sel(alpha=0.5, beta=0.1, replicate=1)
    keys = {key: settings[key] for key in ("agents", "t_end", "samples", *COMMON)}
    again = kinetic.simulate(
        CONTAGION.name, {"alpha": 0.5, "beta": 0.1}, seed=int(one.seed), **keys
    )
    assert (again.burden.values == one.burden.values).all()


def test_check_advises_them_only_where_the_vectors_would_be_full():
    def advice(axis, **more):
        grid = {axis: {"start": 0.5, "stop": 1, "num": 400}}
        return list(faster_settings(sweep_of(CONTAGION.name, grid=grid, **more)))

    assert "`common_random_numbers: true` would" in advice("alpha")[0]
    assert advice("mu") == advice("alpha", **COMMON) == []


PINNED = 0.226105464586  # stored runs rely on it


def test_a_seed_keeps_its_numbers():
    burden = together(CONTAGION, {"sigma_eta": 0.3}).records["burden"][0, -1]
    assert burden == pytest.approx(PINNED, rel=1e-9)


@slow
@pytest.mark.parametrize(
    "cpu",
    [
        {"NUMBA_CPU_NAME": "generic"},
        {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"},
    ],
)
def test_narrower_registers_give_the_same_run(cpu, tmp_path):
    if "NUMBA_CPU_FEATURES" in cpu and not llvm.get_host_cpu_features().get("avx2"):
        pytest.skip("needs AVX2")
    code = "from tests.engine.test_lanes import *; test_a_seed_keeps_its_numbers()"
    run([sys.executable, "-c", code], cwd=ROOT, env=cpu | {"KINETIC_CACHE": str(tmp_path)})


@slow
def test_the_kernel_compiles_to_arms_vector_instructions():
    kernel = cache.compile_source(generate(CONTAGION).source)
    code = re.sub(r"target (triple|datalayout).*", "", kernel.inspect_llvm(kernel.signatures[0]))
    code = code.replace("llvm.x86.atomic", "atomic")  # what LLVM made of numba's reference counts
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    arm = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine()
    assert re.search(r"fmla\s+v\d+\.2d", arm.emit_assembly(llvm.parse_assembly(code)))
