"""Verdicts and thresholds from real runs, with no disk and no Dask."""

import json
from functools import cache

from benchmarks.in_memory import MemoryStore, threshold, verdicts
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.model.syntax.reader import parse_model
from kinetic.plan.reader import read_sweep
from kinetic.regimes.threshold.result import ThresholdStatus
from tests.support import ROOT

CASES = ROOT / "tests" / "regimes" / "cases"
STORE = MemoryStore()  # tests that share a point share its runs


@cache
def _model(text):
    return parse_model(text)


def sweep_of(model, **settings):
    """`model` is a built-in name, a path, or a model's keys as a dict."""
    problems, given = Problems(), isinstance(model, dict)
    entry = from_python({"model": "" if given else model, **settings}, Place(""))
    sweep = read_sweep("test", entry, problems, _model(json.dumps(model)) if given else None)
    problems.raise_if_any()
    return sweep


def judge(model, **settings):
    sweep, known = sweep_of(model, **settings), len(STORE.made)
    results = verdicts(sweep, STORE)
    new = list(STORE.made.values())[known:]
    assert sweep.follow_up or not any(runs.settings.extra for runs, _ in new)
    return results


def verdict(model, fixed=None, **settings):
    return {name: values[0] for name, values in judge(model, fixed=fixed, **settings).items()}


def edge(model, along, axis, *, tolerance=0.002, store=STORE, **settings):
    wanted = {"along": along, "tolerance": tolerance}
    return threshold(sweep_of(model, grid={along: axis}, threshold=wanted, **settings), store)


def is_level(result, exact):
    """Three errors, and 2% for what a finite N shifts."""
    return abs(result["endemic_burden"] - exact) <= 3 * result["endemic_burden_error"] + exact / 50


def assert_found(found, exact, tolerance=0.002):
    """Twice the 95% interval is some four standard errors, which no seed should miss."""
    assert found.status == ThresholdStatus.FOUND
    assert found.value - tolerance <= found.low < found.high <= found.value + tolerance
    assert abs(found.value - exact) <= found.high - found.low


def compartments(switches, initial, burden="mass(I)", **parameters):
    """`switches` are (from, to, rate), for rates of up to 10."""
    return {
        "labels": list(dict.fromkeys(label for switch in switches for label in switch[:2])),
        "parameters": parameters,
        "switch_rate": 10,
        "switches": [{"from": a, "to": b, "probability": f"({p}) / 10"} for a, b, p in switches],
        "initial": {label: {"mass": mass} for label, mass in initial.items()},
        "burden": burden,
    }


# One kernel serves many tests.
EPIDEMIC = compartments(
    [
        ("S", "I", "beta * mass(I) * (1 + k * mass(I)) + imports * (start <= t < stop)"),
        ("I", "R", "immunity"),
        ("I", "S", "recovery"),
        ("R", "S", "waning"),
    ],
    {"S": "1 - i0", "I": "i0"},
    "1 - mass(S) - mass(R)",  # which misses zero by a rounding
    **dict.fromkeys(["k", "imports", "start", "immunity", "recovery", "waning"], 0),
    **{"beta": 0.5, "i0": 0.01, "stop": 1e30},
)
SIS, SIR = {"recovery": 0.2}, {"immunity": 0.2}
