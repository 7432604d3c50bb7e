"""Probes with a few carriers: through a reservoir, and among agents whose states change slowly."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from benchmarks.in_memory import MemoryStore, threshold
from kinetic.plan import costs
from kinetic.plan.runs import family_of
from kinetic.regimes.invasion.probes import Probes
from kinetic.regimes.verdict import Regime
from tests.regimes.support import CASES, assert_found, edge, judge, sweep_of, verdict

RESERVOIR = CASES / "reservoir.yaml"
INFECTION, RECOVERY, _ = yaml.safe_load(RESERVOIR.read_text())["switches"]
DECAY = {"from": "W", "to": "W", "rate": 1, "state": "0.9 * v"}


def exact_rate(beta):
    """The root of (r + 0.2)(r + 0.1) = 0.9 beta."""
    return (np.sqrt(0.01 + 3.6 * beta) - 0.3) / 2


def variant(**keys):
    return yaml.safe_load(RESERVOIR.read_text()) | keys


def shedding_at_meetings(state):
    meeting = {"agent": "W", "partner": "I", "state": state}
    switches = [INFECTION, RECOVERY, DECAY]
    return variant(switches=switches, interactions=[meeting], interaction_rate=1)


def first_probe(model, **settings):
    sweep = sweep_of(model, **settings)
    values = sweep.columns_at(np.array([0]))
    probes = Probes(sweep.model, sweep.settings, values, 1, shortest=50)
    ((probe, _),) = probes.plan(np.array([0]), 1)
    return sweep.model, probe


@pytest.mark.slow
def test_infection_through_a_reservoir_has_the_right_rates_and_threshold():
    betas = np.array([0.01, 0.03, 0.04, 0.08])
    found = judge(RESERVOIR, agents=5000, grid={"beta": betas.tolist()})
    assert found["regime"].tolist() == [Regime.ERADICATION, *[Regime.ENDEMIC] * 3]
    rates, errors = found["invasion_rate"][1:], found["invasion_rate_error"][1:]
    assert (abs(rates - exact_rate(betas[1:])) < 3 * errors).all()
    assert not (abs(rates - exact_rate(1.2 * betas[1:])) < 3 * errors).any()
    crossing = edge(RESERVOIR, "beta", betas.tolist(), tolerance=0.003, agents=5000)
    assert_found(crossing, 1 / 45, 0.003)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "hosts"),
    [
        pytest.param(shedding_at_meetings("v + 1"), 0.9, id="lumps left at meetings"),
        pytest.param(
            variant(initial={"I": {"count": 100}, "W": {"count": 1}, "S": {"mass": "rest"}}),
            1.0,
            id="a single agent",
        ),
        pytest.param(
            variant(initial={"W": {"mass": 0.1, "state": 1}, "S": {"mass": "rest"}}),
            0.9,
            id="it starts in the reservoir",
        ),
    ],
)
def test_any_kind_of_reservoir_gives_the_rate_of_the_equations(model, hosts):
    found = verdict(model, {"beta": 0.04 * 0.9 / hosts}, agents=5000)
    assert abs(found["invasion_rate"] - exact_rate(0.04)) < 3 * found["invasion_rate_error"]
    assert abs(found["invasion_rate"] - exact_rate(0.05)) > 3 * found["invasion_rate_error"]


@pytest.mark.parametrize(
    ("model", "reservoirs"),
    [
        (RESERVOIR, (2,)),
        (shedding_at_meetings("min(v + 1, 10)"), (2,)),
        (shedding_at_meetings("1"), ()),  # a meeting makes a carrier, whatever its load was
        (shedding_at_meetings("max(v, 1)"), ()),
        (CASES / "load_zero_or_one.yaml", ()),
    ],
)
def test_a_label_whose_loads_add_up_is_a_reservoir(model, reservoirs):
    assert first_probe(model)[1].probe.reservoirs == reservoirs


def test_stored_probes_that_counted_a_reservoir_by_the_head_are_not_reused():
    model, probe = first_probe(RESERVOIR)
    by_the_head = replace(probe, probe=replace(probe.probe, reservoirs=()))
    assert list(by_the_head.describe()["probe"]) == ["carriers", "loaded", "agents"]
    assert family_of(model, probe) != family_of(model, by_the_head)


@pytest.mark.slow
def test_slowly_waning_protection_does_not_bias_the_threshold_or_its_cost():
    """Protection settles at phi / (phi + 0.02), and R0 = 2."""
    wanted = {"along": "phi", "tolerance": 0.001}
    grid = {"phi": [0, 0.006, 0.013, 0.025, 0.04]}
    sweep = sweep_of(CASES / "antibodies.yaml", agents=20_000, grid=grid, threshold=wanted)
    found = threshold(sweep, store := MemoryStore())
    assert_found(found, 0.02, 0.001)
    assert found.low < 0.02 < found.high

    made = [runs for runs, _ in store.made.values()]
    price = sum(costs.run_seconds(runs.model, runs.settings, runs.values).sum() for runs in made)
    assert price < 2 * costs.line_seconds(sweep).item()
