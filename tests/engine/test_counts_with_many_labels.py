"""Large models on counts, against exact results and the kernel of small models."""

import json
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
import yaml
from scipy.integrate import solve_ivp
from scipy.stats import chisquare, poisson

import kinetic
from benchmarks.large_models import ring_of_towns
from kinetic import limits
from kinetic.engine.batch import run_batch
from kinetic.engine.codegen.programs import program_for
from kinetic.engine.counts.source import generate
from kinetic.engine.settings import RunSettings, Seeding
from kinetic.errors import InputError
from kinetic.model.syntax.reader import parse_model
from tests.engine.test_counts import final_sizes
from tests.support import mean_and_error, replicates, z_between, z_score


def model_of(document):
    return parse_model(json.dumps(document))


def runs(model, parameters, count, samples=2, **settings):
    return replicates(model, parameters, count, method="counts", samples=samples, **settings)


def is_sparse(model):
    return "def sparse_burst" in generate(model).source


TOWNS = 25
SEPARATE_TOWNS = {
    "labels": [f"{stage}{town}" for town in range(TOWNS) for stage in "SIR"],
    "parameters": {"beta": 0.5, "gamma": 0.2, "first": 1 / 30, "crowding": 0},
    "switches": [
        switch
        for k in range(TOWNS)
        for switch in (
            {"from": f"S{k}", "to": f"I{k}", "rate": f"beta * {TOWNS} * mass(I{k})"},
            {"from": f"I{k}", "to": f"R{k}", "rate": f"gamma - crowding * {TOWNS} * mass(I{k})"},
        )
    ],
    "initial": {
        f"{stage}{town}": {"mass": f"({share}) / {TOWNS}"}
        for town in range(TOWNS)
        for stage, share in (("S", "1 - first"), ("I", "first"))
    },
    "burden": " + ".join(f"mass(I{town})" for town in range(TOWNS)),
}
SEPARATE = model_of(SEPARATE_TOWNS)


@pytest.mark.slow
def test_each_of_many_towns_has_the_exact_final_sizes_of_sir():
    assert is_sparse(SEPARATE)
    agents, count = 30 * TOWNS, 400
    recovered = runs(SEPARATE, {}, count, agents=agents, t_end=1000.0)["mass"][:, -1, 2::3]
    seen = np.bincount(np.rint(agents * recovered).astype(int).ravel(), minlength=31)[1:]
    assert chisquare(seen, count * TOWNS * final_sizes(30, 0.5, 0.2)).pvalue > 1e-3
    assert chisquare(seen, count * TOWNS * final_sizes(30, 0.54, 0.2)).pvalue < 1e-3


@pytest.mark.parametrize("agents", [TOWNS * 40, TOWNS * 1000, 10**12])
def test_agents_that_leave_on_their_own_have_the_binomial_spread(agents):
    """By exact events, by both in turn, and by leaps."""
    point = {"beta": 0, "first": 1}
    left = runs(SEPARATE, point, 300, agents=agents, t_end=2.5)["mass"][:, -1, 1::3].ravel() * TOWNS
    stay = np.exp(-0.5)
    assert abs(left.mean() - stay) < 4 * mean_and_error(left)[1] + 1e-5 * stay
    squares, variance = (left - left.mean()) ** 2, stay * (1 - stay) * TOWNS / agents
    assert z_score(squares, variance) < 4 < z_score(squares, 1.15 * variance)


@pytest.mark.parametrize(("agents", "rate"), [(TOWNS * 60, r"-0\.0041666"), (10**9, "-")])
def test_a_rate_that_turns_negative_fails_its_own_run_at_once(agents, rate):
    """In a town of 60, that is with the 35th case."""
    point = SEPARATE.defaults | {"first": 0.5, "crowding": np.array([0, 0.35])}
    batch = run_batch(SEPARATE, RunSettings(agents, 500.0, 11, "counts"), point, [1, 2])
    assert list(batch.failures) == [1]
    assert re.search(rf"I\d+ → R\d+.* the rate is {rate}", batch.failures[1])


def test_a_run_does_not_depend_on_its_batch():
    """The kernel writes in the constants of its run."""
    settings, betas = RunSettings(5000, 100.0, 11, "counts"), np.array([0.3, 0.9, 0.5])
    together = run_batch(SEPARATE, settings, SEPARATE.defaults | {"beta": betas}, [7, 8, 9])
    alone = run_batch(SEPARATE, settings, SEPARATE.defaults, [9])
    assert (together.records["mass"][2] == alone.records["mass"][0]).all()


def test_a_worker_writes_a_kernel_once_for_all_copies_of_a_model():
    copy = pickle.loads(pickle.dumps(SEPARATE))
    another = model_of(SEPARATE_TOWNS | {"switches": SEPARATE_TOWNS["switches"][1:]})
    assert program_for(copy, generate) is program_for(SEPARATE, generate)
    assert program_for(another, generate).reactions == program_for(copy, generate).reactions - 1


def test_a_probe_finds_the_rate_of_growth():
    probe = Seeding(tuple(range(1, 3 * TOWNS, 3)), (), 2**26)
    growth = runs(SEPARATE, {}, 4, agents=2**52, t_end=20.0, probe=probe)["growth"][:, -1]
    assert growth / 20 == pytest.approx(0.5 - 0.2, rel=1e-3)


def test_a_seed_keeps_its_numbers():
    """Stored runs rely on it."""
    mass = runs(SEPARATE, {}, 1, agents=10**5, t_end=20.0)["mass"][0, -1]
    assert mass[:3] * 10**5 == pytest.approx([659, 539, 2802])


@pytest.mark.parametrize("method", ["events", "nanbu"])
def test_the_engines_with_agents_refuse_many_labels(method):
    message = f"{method} takes at most 64 labels, and the model has 75; set `method: counts`"
    with pytest.raises(InputError, match=message):
        kinetic.simulate(SEPARATE, method=method)


def test_counts_is_not_offered_for_many_labels_with_states():
    model = model_of(SEPARATE_TOWNS | {"burden": "mean(I0)"})
    with pytest.raises(InputError, match=r"keeps no states, and .*burden reads mean\(I0\)"):
        kinetic.simulate(model)


def test_too_many_reactions_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "COUNTED_REACTIONS", 2 * TOWNS - 1)
    with pytest.raises(InputError, match="change the counts in 50 ways"):
        kinetic.simulate(SEPARATE, method="counts")


EVERY_KIND_OF_RULE = yaml.safe_load("""
labels: [S, I, R, V]
parameters: {catch: 0.6, season: 0.8, cover: 0.3}
switch_rate: 0.5
interaction_rate: 2
switches:
  - {from: I, to: R, probability: 0.5 - 0.3 * mass(V)^2}
  - {from: R, to: S, rate: "0.2 * (1 + season * sin(t)) * exp(-mass(I))"}
  - {from: V, to: S, rate: 1 if 4 < t < 4.5 else 0.05}
  - {from: S, to: V, probability: cover * (1 - mass(R)) * t / 5, at: [2, 5]}
interactions:
  - {agent: S, partner: I, becomes: I, probability: catch * (1 + 0.5 * season * cos(2 * t))}
  - {agent: I, partner: V, becomes: R, partner_becomes: R, probability: 0.2}
initial: {S: {mass: 0.9}, I: {mass: 0.1}}
burden: mass(I)
""")


@pytest.mark.slow
@pytest.mark.parametrize("agents", [60, 2000, 10**7])
def test_every_kind_of_rule_acts_as_in_a_small_model(agents):
    """Labels that stay empty make the same model a large one."""
    labels = EVERY_KIND_OF_RULE["labels"] + [f"empty{k}" for k in range(70)]
    small, large = model_of(EVERY_KIND_OF_RULE), model_of(EVERY_KIND_OF_RULE | {"labels": labels})
    assert is_sparse(large)

    def masses(model, first_seed, **point):
        settings = {"agents": agents, "t_end": 9.0, "samples": 4, "first_seed": first_seed}
        return runs(model, point, 4000, **settings)["mass"][:, 1:, :4].reshape(4000, -1)

    def spread(found):
        return (found - found.mean(axis=0)) ** 2

    ours, theirs, wrong = masses(large, 0), masses(small, 4000), masses(large, 0, catch=0.63)
    assert z_between(ours, theirs).max() < 4 < z_between(wrong, theirs).max()
    assert z_between(spread(ours), spread(theirs)).max() < 4
    assert z_between(1.25 * spread(ours), spread(theirs)).max() > 4


@pytest.mark.slow
@pytest.mark.parametrize("agents", [50, 10**9])
def test_a_chain_in_which_every_rate_reads_every_label(agents):
    """The masses sum to 1, so each agent's number of steps is Poisson."""
    stages = [f"x{k}" for k in range(70)]
    chain = {
        "labels": stages,
        "derived": {"all": " + ".join(f"mass({stage})" for stage in stages)},
        "switches": [{"from": a, "to": b, "rate": "all"} for a, b in pairwise(stages)],
        "initial": {"x0": {"mass": 1}},
        "burden": "mass(x1)",
    }
    model = model_of(chain)
    assert not is_sparse(model)
    count = 400 if agents == 50 else 2
    masses = runs(model, {}, count, agents=agents, t_end=20.0)["mass"][:, -1]
    steps = masses @ np.arange(70)
    error = np.sqrt(20 / (agents * count))
    assert abs(steps.mean() - 20) < 4 * error < abs(steps.mean() - 20.3)
    if agents > 50:
        assert masses[0] == pytest.approx(poisson.pmf(np.arange(70), 20), abs=4 / agents**0.5)


@pytest.mark.slow
def test_the_most_labels_follow_their_equations_in_a_worker_thread():
    """A thread's stack must hold the kernel's buffers."""
    towns = limits.LABELS // 4
    document = ring_of_towns(towns)
    start = np.tile([0.9, 0.03, 0.03, 0.04], (towns, 1)) / towns
    start[::10] = np.array([0.7, 0.1, 0.16, 0.04]) / towns
    document["initial"] = {
        label: {"mass": mass} for label, mass in zip(document["labels"], start.flat, strict=True)
    }

    def infected(beta):
        def change(_, masses):
            s, e, i, _ = masses.reshape(towns, 4).T
            cases = beta * towns * s * (0.9 * i + 0.05 * (np.roll(i, 1) + np.roll(i, -1)))
            return np.transpose([-cases, cases - 0.3 * e, 0.3 * e - 0.2 * i, 0.2 * i]).ravel()

        return solve_ivp(change, (0, 10), start.ravel(), rtol=1e-10, atol=1e-16).y[2::4, -1]

    with ThreadPoolExecutor(1) as pool:
        settings = {"agents": 10**9, "t_end": 10, "samples": 2, "method": "counts"}
        run = pool.submit(kinetic.simulate, model_of(document), **settings).result()
    # The towns repeat after ten, so those at one place in the pattern are replicates.
    found = run["mass"].values[-1, 2::4].reshape(-1, 10)
    assert z_score(found, infected(0.6)[:10]).max() < 4.5
    assert z_score(found, infected(0.603)[:10]).max() > 4.5
