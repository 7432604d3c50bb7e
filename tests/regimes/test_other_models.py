"""Verdicts on burdens made of masses, and on curves that the contagion models do not draw."""

import numpy as np
import pytest

from kinetic.engine.batch import empty_records, run_batch
from kinetic.engine.settings import RunSettings
from kinetic.model.catalog import load_model
from kinetic.model.reader import parse_model
from kinetic.regimes.verdict import GrowthRateStatus, Regime, judge

TEXT = """
labels: [s, i, r]
parameters: {beta: 0.5, immunity: 0, recovery: 0, waning: 0, imports: 0, i0: 0.01}
switch_rate: 1
switches:
  - {from: s, to: i, probability: "beta * mass(i) + imports"}
  - {from: i, to: r, probability: immunity}
  - {from: i, to: s, probability: recovery}
  - {from: r, to: s, probability: waning}
initial: {s: {mass: 1 - i0}, i: {mass: i0}}
burden: mass(i)
"""
EPIDEMIC = parse_model(TEXT, "epidemic", "epidemic.yaml")
SIS, SIR = {"recovery": 0.2}, {"immunity": 0.2}


def simulate(parameters, agents=10_000, t_end=200.0, replicates=4):
    settings = RunSettings(agents, t_end, 101)
    batch = run_batch(EPIDEMIC, settings, EPIDEMIC.defaults | parameters, range(replicates))
    return settings, batch.records[None]


def verdict(parameters, **options):
    results = judge(EPIDEMIC, *simulate(parameters, **options))
    return {name: values[0] for name, values in results.items()}


@pytest.mark.parametrize(
    ("parameters", "options", "regime"),
    [
        (SIR, {}, Regime.ERADICATION),
        (SIR, {"t_end": 70.0}, Regime.ERADICATION),  # a few are still infected
        (SIR, {"t_end": 16.0}, Regime.UNDECIDED),  # flat, but at the peak
        (SIS, {"t_end": 8.0}, Regime.UNDECIDED),  # exponential, but a mass cannot blow up
        (SIS | {"beta": 0.1}, {}, Regime.ERADICATION),
        (SIS | {"beta": 0.2, "i0": 0.5}, {"agents": 100_000}, Regime.ERADICATION),  # like 1/t
        (SIS | {"beta": 0.21, "i0": 0.5}, {"agents": 100_000}, Regime.ENDEMIC),
        (SIR | {"waning": 0.01}, {"agents": 30_000}, Regime.ENDEMIC),  # in its second wave
    ],
)
def test_epidemics(parameters, options, regime):
    assert verdict(parameters, **options)["regime"] == regime


@pytest.mark.parametrize(
    ("parameters", "options", "masses"),
    [
        (SIS, {}, [0.4, 0.6, 0]),
        (SIS, {"replicates": 1}, [0.4, 0.6, 0]),
        (SIS, {"t_end": 35.0}, [0.4, 0.6, 0]),
        (SIS | {"i0": 0.6}, {"agents": 100}, [0.4, 0.6, 0]),
        (SIR | {"waning": 0.02}, {"t_end": 300.0}, [0.4, 0.6 / 11, 6 / 11]),
        (SIS | {"beta": 0, "i0": 0, "imports": 0.002}, {}, [100 / 101, 1 / 101, 0]),
    ],
)
def test_plateaus_are_the_equilibria(parameters, options, masses):
    result = verdict(parameters, **options)
    assert result["regime"] == Regime.ENDEMIC
    assert result["endemic_burden"] == pytest.approx(masses[1], rel=0.06)
    assert result["endemic_mass"] == pytest.approx(masses, rel=0.06)


def test_the_carriers_of_a_mass_are_its_agents():
    settings, records = simulate(SIS | {"beta": 0, "i0": 1})
    result = judge(EPIDEMIC, settings, records)
    assert abs(result["growth_rate"] + 0.2) < 3 * result["growth_rate_error"] < 0.1

    records["burden"] = 1 - records["mass"][..., 0] + 1e-17  # as rounding may leave it
    complement = parse_model(TEXT.replace("burden: mass(i)", "burden: 1 - mass(s)"), "c", "c.yaml")
    same = judge(complement, settings, records)
    assert same["regime"] == Regime.ERADICATION
    assert same["growth_rate"] == pytest.approx(result["growth_rate"])


def test_replicates_that_end_differently_leave_the_point_undecided():
    settings, records = simulate(SIS | {"i0": 0.001}, agents=1000, replicates=16)
    result = judge(EPIDEMIC, settings, records)
    assert result["regime"] == Regime.UNDECIDED
    assert 0 < result["p_eradication"] == (records["burden"][..., -1] == 0).mean() < 1


def test_no_burden_at_all_is_eradication():
    result = verdict(SIS | {"i0": 0}, agents=100)
    assert (result["regime"], result["p_eradication"]) == (Regime.ERADICATION, 1)
    assert result["growth_rate_status"] == GrowthRateStatus.TOO_FEW_CARRIERS


def test_a_burden_that_keeps_returning_from_zero_has_not_died_out():
    settings, records = simulate(SIS | {"beta": 0, "i0": 0, "imports": 0.001}, agents=100)
    assert (records["burden"][..., -1] == 0).any()
    assert judge(EPIDEMIC, settings, records)["p_eradication"] == 0


@pytest.mark.parametrize("samples", [17, 40, 1001])
@pytest.mark.parametrize("unit", [1e-30, 1])
@pytest.mark.parametrize(
    ("curve", "regime"),
    [
        (lambda t: np.exp(3 * t), Regime.BLOW_UP),
        (lambda t: np.exp(-3 * t), Regime.ERADICATION),
        (lambda t: (1 + 100 * t) ** -0.5, Regime.ERADICATION),
        (lambda t: (1 + 20 * t) ** -2, Regime.ERADICATION),
        (lambda t: 1 + 0 * t, Regime.ENDEMIC),
        (lambda t: 1e-8 + np.exp(-50 * t), Regime.ENDEMIC),
        (lambda t: 1 / (0.01 + np.exp(-12 * t)), Regime.ENDEMIC),
        (lambda t: 1 + 100 * t, Regime.UNDECIDED),
        (lambda t: (1 + 100 * t) ** 2, Regime.UNDECIDED),
        (lambda t: np.exp(0.3 * t), Regime.UNDECIDED),
        (lambda t: 1 - 3 * t, Regime.UNDECIDED),  # negative
    ],
)
def test_exact_curves(curve, regime, unit, samples):
    model, settings = load_model("exchange"), RunSettings(10_000, 1.0, samples)
    records = empty_records(model, settings, 1)[None]
    records["seed"], records["mass"], records["state_variance"] = 0, 1, 0
    records["burden"] = records["state_mean"][..., 0] = unit * curve(settings.times)
    assert judge(model, settings, records)["regime"] == regime
