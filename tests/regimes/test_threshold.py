"""The threshold search, on real particles."""

import json
from dataclasses import replace

import numpy as np
import pytest
from kinetic.regimes.invasion.seeding import find_carriers, seeded
from scipy.integrate import odeint

from kinetic.engine.batch import empty_records, run_batch
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.model.reader import parse_model
from kinetic.regimes.invasion.probes import choose_invasion
from kinetic.regimes.invasion.rates import estimate_rate
from kinetic.regimes.threshold.search import ThresholdStatus, search

PAPER = RunSettings(agents=10_000, t_end=200.0, samples=101)
AXIS = (0.05, 0.2, 0.35, 0.5, 0.8)
CONSTANT, LOAD_DEPENDENT = load_model("contagion_constant"), load_model("contagion_load_dependent")


def drive(model, along, axis=AXIS, *, settings=PAPER, tolerance=0.002, budget=400, **fixed):
    """The threshold, and each probe with its record."""
    options = {"along": along, "axis": axis, "tolerance": tolerance, "budget": budget}
    steps, made = search(model, settings, model.defaults | fixed, **options), []
    try:
        probes = next(steps)
        while True:
            for probe in probes:
                batch = run_batch(probe.model, probe.settings, probe.point, [len(made)])
                made.append((probe, batch.records[0]))
            probes = steps.send([record for _, record in made[-len(probes) :]])
    except StopIteration as stop:
        return stop.value, made


def assert_found(threshold, exact, tolerance=0.002):
    """Twice the 95% interval is some four standard errors, which no seed should miss."""
    assert threshold.status == ThresholdStatus.FOUND
    assert threshold.value - tolerance <= threshold.low < threshold.high
    assert threshold.high <= threshold.value + tolerance
    assert abs(threshold.value - exact) <= threshold.high - threshold.low


def closed_form(beta, mu=1.0):
    return (np.sqrt(beta**2 + 0.8 * beta * (beta + 0.3 * mu) / 0.3) - beta) / 2


def compartments(switches, initial, burden):
    document = {
        "labels": list(dict.fromkeys(label for switch in switches for label in switch[:2])),
        "parameters": {"beta": 0.5},
        "switch_rate": 1,
        "switches": [{"from": a, "to": b, "probability": p} for a, b, p in switches],
        "initial": {label: {"mass": mass} for label, mass in initial.items()},
        "burden": burden,
    }
    return parse_model(json.dumps(document))


SIS = [("S", "I", "beta * mass(I)"), ("I", "S", 0.2)]


@pytest.fixture(scope="module")
def paper():
    return drive(CONSTANT, "alpha")


def test_the_papers_threshold_is_recovered(paper):
    threshold, made = paper
    assert_found(threshold, 0.276095)
    assert threshold.value == pytest.approx(0.2761, abs=0.002)
    assert threshold.runs == len(made) <= 40


def test_probes_are_distinct_and_share_one_model_and_settings(paper):
    probes = [probe for probe, _ in paper[1]]
    assert len({(probe.point["alpha"], probe.replicate) for probe in probes}) == len(probes)
    assert len({(probe.model, probe.settings) for probe in probes}) == 1
    assert all(probe.point.keys() == CONSTANT.parameters.keys() for probe in probes)


def test_a_replay_asks_for_the_same_probes_whatever_the_sweeps_samples_and_bins(paper):
    threshold, made = paper
    settings = replace(PAPER, samples=7, bins=(0.0, 1.0))
    steps = search(CONSTANT, settings, CONSTANT.defaults, along="alpha", axis=AXIS, tolerance=0.002)
    stored, records = iter(made), None
    with pytest.raises(StopIteration) as stop:
        while True:
            probes = steps.send(records)
            before, records = zip(*(next(stored) for _ in probes), strict=True)
            assert probes == list(before)
    assert stop.value.value == threshold


@pytest.mark.parametrize("axis", [(0, 0.1, 0.2), (0, 0.13, 0.47), (0.2, 0.5)])
def test_without_screening_the_threshold_is_nu1_equal_to_nu2(axis):
    assert_found(drive(LOAD_DEPENDENT, "nu1", axis)[0], 0.2)


def test_screening_with_slow_release_and_many_meetings():
    threshold, _ = drive(LOAD_DEPENDENT, "alpha", beta=0.03, mu=6, baseline=0.5)
    assert_found(threshold, closed_form(0.03, mu=6) / 0.5)


def test_runs_too_short_to_settle_are_lengthened():
    settings = replace(PAPER, t_end=20.0)
    threshold, made = drive(CONSTANT, "alpha", settings=settings, beta=0.05)
    assert_found(threshold, closed_form(0.05))
    assert made[-1][0].settings.t_end > 20


@pytest.mark.parametrize("fixed", [{}, {"nu1": 0.2}, {"nu1": 0.5}, {"mu": 0}])
def test_without_screening_diagnosis_has_no_threshold(fixed):
    threshold, _ = drive(LOAD_DEPENDENT, "alpha", **fixed)
    assert threshold.status == ThresholdStatus.NO_CROSSING
    assert np.isnan(threshold.value)


def test_a_threshold_at_the_end_of_a_parameters_range_stays_within_it():
    threshold, _ = drive(CONSTANT, "alpha", (0, 0.4, 0.8), nu1=0.2)
    assert_found(threshold, 0)
    assert threshold.low == 0


def test_sir_invades_from_beta_equal_to_gamma():
    threshold, _ = drive(load_model("sir"), "beta", tolerance=0.003)
    assert_found(threshold, 0.2, 0.003)


def test_sis_invades_from_beta_equal_to_gamma():
    model = compartments(SIS, {"S": 0.5, "I": 0.5}, "1 - mass(S)")
    assert_found(drive(model, "beta", tolerance=0.004)[0], 0.2, 0.004)


@pytest.mark.parametrize("stretch", [1, 4])
@pytest.mark.parametrize("immunity", [False, True])
def test_extrapolation_removes_the_depletion_that_each_seed_suffers(immunity, stretch):
    """On the mean-field equations at beta = gamma, where no noise can hide a bias."""
    ending = ("I", "R" if immunity else "S", 0.2)
    model = compartments([SIS[0], ending], {"S": 1}, "mass(I)")
    invasion = choose_invasion(model, PAPER, {"beta": 0.2})
    plan, records = invasion.plan({"beta": 0.2}, stretch), []

    def change(mass, t):
        caught, ended = 0.2 * mass[0] * mass[1], 0.2 * mass[1]
        return [-caught, caught - ended, ended] if immunity else [ended - caught, caught - ended]

    for probe, settings in plan:
        records.append(empty_records(probe, settings, 1)[0])
        start = [float(label.mass.evaluate({})) for label in probe.initial]
        records[-1]["mass"] = odeint(change, start, settings.times, rtol=1e-10, atol=1e-13)
    rate = estimate_rate([invasion.read(plan, records)]).value
    plain = np.log(records[0]["mass"][-1, 1] / records[0]["mass"][0, 1]) / settings.t_end
    assert abs(rate) < invasion.allowance({"beta": 0.2}) < -plain / 4


def test_a_burden_that_cannot_vanish_is_not_measurable():
    switches = [("S", "I", "0.01 + beta * mass(I)"), SIS[1]]
    threshold, made = drive(compartments(switches, {"S": 1}, "mass(I)"), "beta")
    assert (threshold.status, threshold.runs, made) == (ThresholdStatus.NOT_MEASURABLE, 0, [])


def test_unfinished_runs_are_not_read_as_a_rate():
    steps = search(CONSTANT, PAPER, CONSTANT.defaults, along="alpha", axis=AXIS, tolerance=0.002)
    records = [empty_records(probe.model, probe.settings, 1)[0] for probe in next(steps)]
    with pytest.raises(StopIteration) as stop:
        steps.send(records)
    assert stop.value.value.status == ThresholdStatus.NOT_MEASURABLE


@pytest.mark.parametrize(
    ("switches", "initial", "expected"),
    [
        pytest.param(
            [("S", "E", "beta * mass(I)"), ("E", "I", 0.6), ("I", "R", 0.2), ("R", "S", 0.1)],
            {"S": 0.7, "I": 0.3},
            {"S": 0.99, "E": 0.0025, "I": 0.0075, "R": 0},
            id="the exposed carry it too",
        ),
        pytest.param(
            [("S", "I", "beta * mass(J)"), ("I", "S", 0.2), ("T", "J", "mass(I)"), ("J", "T", 0.2)],
            {"S": 0.1, "I": 0.1, "T": 0.3, "J": 0.5},
            {"S": 0.198, "I": 0.005, "T": 0.792, "J": 0.005},
            id="hosts and vectors keep their numbers",
        ),
    ],
)
def test_seeded_models_start_with_few_carriers(switches, initial, expected):
    model = compartments(switches, initial, "mass(I)")
    carriers = find_carriers(model, model.defaults, 200)
    masses = [start.mass.evaluate(model.defaults) for start in seeded(carriers, 0.01, 0).initial]
    assert dict(zip(model.labels, map(float, masses), strict=True)) == pytest.approx(expected)
    assert carriers.settling_time(model.defaults) == 0


def test_carriers_wait_until_vaccination_has_settled():
    switches = [*SIS, ("S", "V", 0.25), ("V", "S", 0.25)]
    model = compartments(switches, {"S": 0.99, "I": 0.01}, "mass(I)")
    probe, settings = choose_invasion(model, PAPER, model.defaults).plan(model.defaults, 1)[0]
    mass = run_batch(probe, settings, model.defaults, [1]).records[0]["mass"]
    susceptible, infected, vaccinated = mass[np.argmax(mass[:, 1] != mass[0, 1]) - 1]
    assert infected == mass[0, 1] != mass[-1, 1]
    assert vaccinated == pytest.approx(susceptible, abs=0.01)


@pytest.mark.parametrize(
    ("uptake", "scale"), [("v_star / (1 + v_star)", 1e-60), ("(1 - exp(-v_star))", 1e-9)]
)
def test_states_start_no_smaller_than_the_rules_can_resolve(uptake, scale):
    model = parse_model(CONSTANT.text.replace("nu2 * v_star", f"nu2 * {uptake}"))
    ((probe, _),) = choose_invasion(model, PAPER, model.defaults).plan(model.defaults, 1)
    assert probe.initial[0].scale == scale
