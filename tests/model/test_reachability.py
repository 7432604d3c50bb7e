"""What can happen in small models, and which of their labels are free of the burden."""

import numpy as np
import pytest

from kinetic.model.analysis.disease_free import find_disease_free_state
from kinetic.model.analysis.reachability import (
    can_have_burden,
    nothing_is_depleted,
    reachable_from_start,
)
from kinetic.model.syntax.reader import parse_model

# Patients (P) become infectious (I), and the rate of S → X is the question.
MODEL = """
labels: [S, P, I, X, never]
parameters: {a: 1}
switches:
  - {from: S, to: X, rate: "RATE"}
  - {from: P, to: I, rate: "a * (1 + 0 * t + 0 * t + 0 * t + 0 * t + 0 * t + 0 * t)"}
initial: {S: {mass: 0.9}, P: {mass: 0.1}}
burden: mass(X)
"""
A_IS_ONE_AND_ZERO = {"a": np.array([1.0, 0.0])}


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("mass(I)", [True, False]),
        ("mass(never)", [False, False]),
        ("mass(I) * mass(never) + mass(never) / mass(S)", [False, False]),
        ("mass(never) + 0.1", [True, True]),
        ("1 - mass(S) - mass(P)", [True, False]),  # it does not name the label that it waits for
        ("max(0, mass(I) - 0.9)", [True, False]),  # needs nearly all agents in one label
        ("max(0, 0.1 - mass(S))", [True, True]),  # needs them in any other
        ("0.61 < mass(I) < 0.62", [True, False]),
        ("mass(I) == 0", [True, True]),  # holds until the first agent arrives
        ("mass(S) == 0", [False, False]),
        ("tanh(mean(P))", [False, False]),
    ],
)
def test_whether_a_rate_that_reads_the_population_can_act(rate, expected):
    model = parse_model(MODEL.replace("RATE", rate))
    found = reachable_from_start(model, A_IS_ONE_AND_ZERO, 2)
    assert found.occupied[model.labels.index("X")].tolist() == expected
    assert found.burdened.tolist() == expected
    assert can_have_burden(model, A_IS_ONE_AND_ZERO, 2).tolist() == expected


def test_an_answer_that_is_kept_belongs_to_its_point_and_cannot_be_spoilt():
    model = parse_model(MODEL.replace("RATE", "mass(I)"))
    reachable_from_start(model, {"a": 1.0}, 1).burdened[:] = False
    assert reachable_from_start(model, {"a": 1.0}, 1).burdened.all()
    assert not reachable_from_start(model, {"a": 0.0}, 1).burdened.any()


@pytest.mark.parametrize(
    ("waning", "expected"),
    [
        ("rate: a", [True, False]),
        ("probability: a, at: {start: 0, step: 5}", [True, False]),
        ("probability: a, at: 5", [False, False]),
    ],
)
def test_labels_are_depleted_unless_there_is_a_lasting_way_back(waning, expected):
    model = parse_model(f"""
labels: [S, I, R]
parameters: {{a: 1}}
switches:
  - {{from: S, to: I, rate: mass(I)}}
  - {{from: I, to: R, rate: 1}}
  - {{from: R, to: S, {waning}}}
initial: {{S: {{mass: 0.9}}, I: {{mass: 0.1}}}}
burden: mass(I)
""")
    moves = reachable_from_start(model, A_IS_ONE_AND_ZERO, 2).moves
    assert nothing_is_depleted(model, moves).tolist() == expected


@pytest.mark.parametrize("burden", ["mass(I)", "1 - mass(S) - mass(Sv) - mass(Ev) - mass(Iv)"])
def test_vectors_are_carriers_only_where_they_infect_the_hosts(burden):
    model = parse_model(f"""
labels: [Iv, Ev, Sv, I, S]
parameters: {{a: 1}}
switches:
  - {{from: S, to: I, rate: a * mass(Iv)}}
  - {{from: I, to: S, rate: 1}}
  - {{from: Sv, to: Ev, rate: mass(I)}}
  - {{from: Ev, to: Iv, rate: 1}}
  - {{from: Iv, to: Sv, rate: 1}}
initial: {{S: {{mass: 0.3}}, Sv: {{mass: 0.1}}, Iv: {{mass: 0.6}}}}
burden: {burden}
""")
    state = find_disease_free_state(model, A_IS_ONE_AND_ZERO, 2, np.zeros(2))
    carriers = [
        [model.labels[k] for k in np.flatnonzero(at_point)] for at_point in state.carriers.T
    ]
    assert carriers == [["Iv", "Ev", "I"], ["I"]]
