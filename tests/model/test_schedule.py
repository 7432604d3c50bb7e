import numpy as np
import pytest

from kinetic.model.analysis.schedule import read_schedule
from kinetic.model.syntax.reader import parse_model
from tests.regimes.support import compartments, sweep_of

TURN = 2 * np.pi


@pytest.mark.parametrize(
    ("factor", "earliest", "latest", "period"),
    [
        ("1", 0, 0, 0),
        ("(0.5 if t > 60 else 1)", 60, 60, 0),
        ("(1 if t > 60 else 1)", 0, 0, 0),
        ("(1 if t > 1e30 else 0.5)", 0, 0, 0),
        ("(700 < t < 700.001)", 700, 700.001, 0),
        ("(abs(t - 700) < 0.001)", 700, 770, 0),
        ("min(t / 90, 1)", 89.9, 90, 0),
        ("exp(-t / 10)", 69, 76, 0),
        ("(1 + tanh((t - 300) / 5))", 317, 350, 0),
        ("t / 1e9", np.inf, np.inf, 0),
        ("(1 + cos(t**2))", np.inf, np.inf, 0),
        (f"(1 + cos({TURN} * (t - 20) / 365))", 0, 0, 365),
        (f"(1 + a * cos({TURN} * t / 365))", 0, 0, 0),
        (f"(sin({TURN} * t / 7) > 0.5) * (t > 30)", 30, 30, 7),
        (f"(2 + sin({TURN} * t / 2) + cos({TURN} * t / 3))", 0, 0, 6),
        ("(2 + sin(t) + cos(sqrt(2) * t))", 0, 0, TURN),
        ("(t % 7 < 5)", 0, 0, 7),
        ("(1 if (t / 7 - 3) % 52 < 10 or t < 30 else 0.5)", 30, 30, 364),
        ("(floor(t / 7) % 2)", 0, 0, 14),
        ("min(floor(t / 30), 3) / 3", 90, 99, 0),
    ],
)
def test_the_last_change_and_the_period(factor, earliest, latest, period):
    switches = [("S", "I", f"{factor} * mass(I)"), ("I", "S", 1)]
    model = sweep_of(compartments(switches, {"S": 0.9, "I": 0.1}, a=0)).model
    schedule = read_schedule(model, model.defaults, 1, 200)
    assert earliest * (1 - 1e-6) <= schedule.last_change[0] <= latest * (1 + 1e-6)
    assert schedule.period[0] == pytest.approx(period)


def schedule_of(switch):
    model = parse_model(
        f"labels: [a, b]\nparameters: {{off: 0}}\ninitial: {{a: {{mass: 1}}}}\n"
        f"switches: [{{from: a, to: b, {switch}}}]"
    )
    return read_schedule(model, model.defaults, 1, 200)


@pytest.mark.parametrize(
    ("switch", "last_change", "period"),
    [
        ("probability: 0.5, at: [700, 30]", 700, 0),
        ("probability: 0.5, at: [30, 1e30]", 30, 0),
        ("probability: 0.5, at: {start: 30, stop: 100, step: 20}", 90, 0),
        ("probability: 0.5, at: {start: 30, step: 365}", 30, 365),
        ("probability: off, at: {start: 30, step: 365}", 0, 0),
        ("rate: 1, state: v * (t < 40)", 40, 0),
    ],
)
def test_instants_and_states_are_in_the_schedule(switch, last_change, period):
    schedule = schedule_of(switch)
    assert schedule.last_change[0] == pytest.approx(last_change)
    assert schedule.period[0] == period
