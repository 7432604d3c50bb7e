"""One run against plain loops, Algorithm 1 and the memory's own speed."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import plain
from benchmarks.measuring import Row, python, side_by_side
from kinetic.engine.batch import run_batch
from kinetic.engine.settings import RunSettings, event_count
from kinetic.model.catalog import builtin_names, load_model
from kinetic.model.definition import Model
from kinetic.plan.costs import run_seconds

CONTAGION = load_model("contagion_load_dependent")  # its defaults are Figure 6's values
FIVE_LABELS = load_model(Path(__file__).with_name("five_labels.yaml"))
# Agents, t_end and rounds. Samples are two time units apart, as in the default sweeps.
SIZES = {"10⁴": (10**4, 1000, 5), "10⁵": (10**5, 100, 5), "10⁶": (10**6, 10, 3)}


def ours(model: Model, settings: RunSettings, point: dict[str, float]) -> Callable[[], np.ndarray]:
    def run() -> np.ndarray:
        return run_batch(model, settings, model.defaults | point, [1]).records["burden"][0]

    run_batch(model, RunSettings(10, 0.01, 2), model.defaults, [1])  # compiles
    return run


def rows() -> Iterator[Row]:
    noise = {"sigma_eta": 0.3, "sigma_xi": 0.2}
    cases: dict[str, tuple[Model, dict[str, float], Callable, float]] = {
        "Figure 6": (CONTAGION, {}, plain.contagion, 8),
        "with noise": (CONTAGION, noise, plain.contagion, 6),
        "with μ = 10": (CONTAGION, {"mu": 10}, plain.contagion, 6),
        "five labels": (FIVE_LABELS, {}, plain.five_labels, 6),
    }
    for name, case in cases.items():
        for size in SIZES:
            yield from _against_plain(name, size, *case)
    yield _against_nanbu()
    yield from _start_up()
    yield _memory(CONTAGION)


def gallery_rows() -> Iterator[Row]:
    viral_load, wealth = load_model("viral_load"), load_model("wealth")
    for name, model, point, loop in (
        ("viral load, endemic", viral_load, {"omega": 0.2}, plain.viral_load),
        ("viral load, one outbreak", viral_load, {}, plain.viral_load),
        ("wealth and its Gini index", wealth, {}, partial(plain.wealth, gini=True)),
        ("wealth alone", replace(wealth, observables={}), {}, plain.wealth),
    ):
        yield from _against_plain(name, "10⁵", model, point, loop, 5)
    yield from map(_memory, (viral_load, wealth))


def _against_plain(
    name: str, size: str, model: Model, point: dict[str, float], loop: Callable, target: float
) -> Iterator[Row]:
    agents, t_end, rounds = SIZES[size]
    t_end //= 3 if point.get("mu", 1) > 1 else 1
    settings, values = RunSettings(agents, t_end, t_end // 2 + 1), model.defaults | point
    events = float(event_count(model, settings, values))
    kernel = ours(model, settings, point)
    by_hand = partial(loop, agents, t_end, settings.samples, 1, **values)
    np.testing.assert_allclose(kernel()[:3], by_hand()[:3], rtol=20 / agents**0.5)  # one model
    floor = partial(plain.touch_at_random, np.ones(agents), int(events))
    floor()
    fast, slow, least = (t / events * 1e9 for t in side_by_side([kernel, by_hand, floor], rounds))
    measure = f"one run, {name}, N = {size}"
    yield Row(
        measure, "plain loop", f"{fast:.1f}, {slow:.0f} ns an event", slow / fast, least=target
    )
    if name == "Figure 6":
        detail = f"{fast:.1f}, {least:.1f} ns"
        yield Row(f"an event, N = {size}", "one random update", detail, fast / least, most=4)


def _against_nanbu() -> Row:
    kernel = ours(CONTAGION, RunSettings(10**6, 10, 6), {})
    nanbu = ours(CONTAGION, RunSettings(10**6, 0.04, 2, "nanbu", 1e-3), {})
    fast, slow = np.divide(side_by_side([kernel, nanbu], 3), [10, 0.04])
    detail = f"{fast:.3f}, {slow:.0f} s a time unit"
    return Row("one run, N = 10⁶", "Algorithm 1, Δt = 10⁻³", detail, slow / fast, least=2000)


def _start_up() -> Iterator[Row]:
    for name, source in (
        ("Figure 6", CONTAGION.name),
        ("five labels", "benchmarks/five_labels.yaml"),
    ):
        with tempfile.TemporaryDirectory() as cache:
            code = f"import kinetic; kinetic.simulate({source!r}, agents=10, t_end=1)"
            cold, warm = (python(code, KINETIC_CACHE=cache)[0] for _ in range(2))
        detail = f"{cold:.1f}, {warm:.1f} s a process"
        yield Row(f"compiling once, {name}", "a cached kernel", detail, cold - warm, " s", most=5)


def _memory(model: Model) -> Row:
    code = f"import kinetic; kinetic.simulate({model.name!r}, agents={{}}, t_end=0.5, samples=2)"
    python(code.format(100))  # compiling has a peak of its own
    small, large = (python(code.format(agents))[1] for agents in (100, 10**8))
    measure, each = f"memory, {model.name}, N = 10⁸", (large - small) / 1e8
    detail = f"{large / 1e6:,.0f}, {small / 1e6:,.0f} MB in all"
    return Row(measure, "N = 100", detail, each, " B an agent", most=12)


def cost_rows() -> Iterator[Row]:
    """`kinetic check`'s estimate over the truth, for every model at each size."""
    ratios = {}
    for model in [*map(load_model, builtin_names()), FIVE_LABELS]:
        for agents in (100, 10**3, 10**4, 10**5, 10**6):
            per_time = float(event_count(model, RunSettings(agents, 1, 2), model.defaults))
            t_end = min(200, 3e7 / per_time)
            settings = RunSettings(agents, t_end, int(t_end // 2) + 2, ceiling=1e100)
            runs = run_batch(model, settings, model.defaults, range(3)).records
            estimate = float(run_seconds(model, settings, model.defaults))
            ratios[f"{model.name}, N = {agents:,}"] = estimate / np.median(runs["run_seconds"])
    for word, choose in ("lowest", min), ("highest", max):
        case = choose(ratios, key=ratios.__getitem__)
        measure = f"estimated cost, {word} of {len(ratios)} cases"
        yield Row(measure, "measured cost", case, ratios[case], least=0.5, most=2)
