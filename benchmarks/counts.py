"""`method: counts`: against rebop, as N grows, with many labels, and the time around the kernel."""

import json
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import kinetic
from benchmarks.large_models import coupled_ages, ring_of_towns
from benchmarks.measuring import Row, side_by_side
from kinetic.engine.batch import run_batch
from kinetic.engine.counts.engine import CountsEngine
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model
from kinetic.plan.config import load_config
from kinetic.plan.costs import run_seconds
from kinetic.store.store import RunStore
from kinetic.sweep.execution import complete
from kinetic.sweep.runner import Runner

SAMPLES = 101
# The model, its parameters and t_end. rebop has neither seasons nor instants.
CASES = {
    "SIR": ("sir", {}, 100),
    "SEIRS": ("seirs", {"amplitude": 0, "coverage": 0}, 730),
    "SEIRS with seasons and campaigns": ("seirs", {}, 730),
}
SIZES = {10**3: "10³", 10**5: "10⁵", 10**9: "10⁹"}
WARM_CALLS = 40


def rows() -> Iterator[Row]:
    for name in ("SIR", "SEIRS"):
        yield _against_rebop(name, 10**3, runs=200)
        yield _against_rebop(name, 10**5, runs=20)
    yield from map(_growth_with_agents, CASES)
    yield _outside_the_kernel()
    yield from _estimates()


def many_label_rows() -> Iterator[Row]:
    yield _warm_call("a new seed", betas=np.full(WARM_CALLS, 0.6))
    yield _warm_call("new parameters", betas=np.linspace(0.59, 0.61, WARM_CALLS))
    yield _growth_with_labels()


def _ours(name: str, agents: int, runs: int) -> partial:
    source, point, t_end = CASES[name]
    model, settings = load_model(source), RunSettings(agents, t_end, SAMPLES, "counts")
    return partial(run_batch, model, settings, model.defaults | point, range(runs))


def _peer(name: str, agents: int) -> tuple[Any, dict[str, int]]:
    import rebop

    peer, p = rebop.Gillespie(), load_model(CASES[name][0]).defaults
    peer.add_reaction(p["gamma"], ["I"], ["R"])
    if name == "SIR":
        peer.add_reaction(p["beta"] / agents, ["S", "I"], ["I", "I"])
        cases = round(p["infected0"] * agents)
    else:
        peer.add_reaction(p["R0"] * p["gamma"] / agents, ["S", "I"], ["E", "I"])
        peer.add_reaction(p["sigma"], ["E"], ["I"])
        peer.add_reaction(p["omega"], ["R"], ["S"])
        cases = round(p["cases0"])
    return peer, {"S": agents - cases, "I": cases}


def _against_rebop(name: str, agents: int, runs: int) -> Row:
    (peer, start), t_end, our_runs = _peer(name, agents), CASES[name][2], _ours(name, agents, runs)

    def their_runs() -> list:
        return [peer.run(start, t_end, SAMPLES - 1, rng=seed) for seed in range(runs)]

    def their_loops() -> None:
        """Without the dataset that each run returns."""
        for seed in range(runs):
            peer.gillespie.run(t_end, SAMPLES - 1, params={}, seed=seed)

    theirs = np.array([float(run["R"][-1]) / agents for run in their_runs()])
    ends = our_runs().records["mass"][:, -1, -1], theirs
    found = " and ".join(f"{r.mean():.4f} ± {r.std(ddof=1) / runs**0.5:.4f}" for r in ends)
    seconds = side_by_side([our_runs, their_runs, their_loops], 3)
    ours, whole, loop = (1e6 * each / runs for each in seconds)
    detail = f"{ours:,.0f}, {whole:,.0f} µs ({loop:,.0f} in its loop); R ends at {found}"
    measure = f"counts, a run of {name}, N = {SIZES[agents]}"
    return Row(measure, "rebop", detail, whole / ours, least=3)


def _growth_with_agents(name: str, runs: int = 200) -> Row:
    seconds = side_by_side([_ours(name, agents, runs) for agents in (10**9, 10**5)], 3)
    large, small = (1e6 * each / runs for each in seconds)
    detail = f"{large:,.0f}, {small:,.0f} µs"
    return Row(f"counts, a run of {name}, N = 10⁹", "N = 10⁵", detail, large / small, most=5)


def _outside_the_kernel() -> Row:
    """Keys, batches, Dask and the store, by the processor's time in all threads."""
    axis = {"start": 0.1, "stop": 0.9, "num": 100}
    keys = {"model": "sir", "grid": {"beta": axis, "gamma": axis}, "replicates": 10}
    keys |= {"method": "counts", "agents": 100, "t_end": 100, "follow_up": False}
    sweep = load_config([], {"sweeps": {"bench": keys}}).sweeps["bench"]
    runs, inside = sweep.runs(range(sweep.run_count)), []
    engine = CountsEngine(runs.model, runs.settings, runs.values, len(runs))
    kernel = engine.kernel

    def timed_kernel(*arguments: np.ndarray) -> None:
        started = time.process_time()
        kernel(*arguments)
        inside.append(time.process_time() - started)

    engine.kernel = timed_kernel
    engine.run(runs.seeds, np.empty(len(runs), runs.settings.record_type(runs.model)))
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        with Runner(RunStore(Path(folder))) as runner:
            complete(sweep, runner)
        whole = time.process_time() - started
    detail = f"{whole:.1f} s, of which {sum(inside):.1f} s in the kernel"
    each = 1e6 * (whole - sum(inside)) / runner.computed
    return Row(
        "counts, 10⁵ small runs: outside the kernel", "", detail, each, " µs a run", most=100
    )


def _warm_call(what_changes: str, betas: np.ndarray) -> Row:
    """All that a user waits for, from the model's file to the dataset, over the run within it."""
    calls, runs = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ages.yaml"
        path.write_text(json.dumps(coupled_ages(16)))
        simulate = partial(kinetic.simulate, path, agents=10**6, method="counts")
        simulate()  # compiles
        for seed, beta in enumerate(betas):
            started = time.perf_counter()
            dataset = simulate({"beta": beta}, seed=seed)
            calls.append(time.perf_counter() - started)
            runs.append(float(dataset["run_seconds"]))
    call, run = 1e3 * np.median([calls, runs], axis=1)
    measure = f"a warm `simulate` with {what_changes}, 16 ages as 64 labels, N = 10⁶"
    return Row(measure, "its run", f"{call:.1f}, {run:.1f} ms", call / run, most=3)


def _growth_with_labels() -> Row:
    """Ten times the towns have ten times the events, and each event should cost little more."""
    contenders = []
    for towns in (500, 50):
        model = parse_model(json.dumps(ring_of_towns(towns)))
        settings = RunSettings(1000 * towns, 200, SAMPLES, "counts")
        contenders.append(partial(run_batch, model, settings, model.defaults, [1]))
        contenders[-1]()  # compiles
    large, small = (1e3 * seconds for seconds in side_by_side(contenders, 5))
    measure = "counts, a run of 500 towns of 1,000 agents, as 2,000 labels"
    return Row(measure, "50 towns", f"{large:,.0f}, {small:,.0f} ms", large / small, most=20)


def _estimates() -> Iterator[Row]:
    """`kinetic check`'s estimate over the truth."""
    ratios = {}
    for name in CASES:
        for agents, size in SIZES.items():
            batch = _ours(name, agents, 200)
            measured = batch().records["run_seconds"].mean()
            ratios[f"{name}, N = {size}"] = float(run_seconds(*batch.args[:3])) / measured
    for word, choose in ("lowest", min), ("highest", max):
        case = choose(ratios, key=ratios.__getitem__)
        measure = f"counts, estimated cost, {word} of {len(ratios)} cases"
        yield Row(measure, "measured cost", case, ratios[case])
