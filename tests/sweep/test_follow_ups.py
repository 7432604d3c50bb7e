"""Extra runs are stored, reused, sharded and priced like any others."""

import re

import numpy as np
import pandas as pd
import pytest

import kinetic
from benchmarks.in_memory import MemoryStore, verdicts
from kinetic.cli import main
from kinetic.plan import costs, follow_ups
from kinetic.regimes.verdict import Reason, Regime
from tests.regimes.support import EPIDEMIC, SIS, edge, sweep_of
from tests.support import (
    ROOT,
    TINY,
    assert_same_values,
    open_result,
    snakemake,
    stored_runs,
    write_config,
)

FOLLOWED = TINY | {"follow_up": True}


def extra_runs(folder):
    return stored_runs(folder, extra=True)


def test_a_wider_grid_reuses_them_and_keeps_its_verdicts(tmp_path):
    first = kinetic.run_sweep(FOLLOWED, tmp_path, cores=1)
    made = extra_runs(tmp_path)
    assert made and (first.regime > 0).all() and first.time[-1] == 10
    assert kinetic.run_sweep(FOLLOWED, tmp_path).identical(first)
    assert extra_runs(tmp_path) == made

    wider = FOLLOWED | {"grid": {"beta": [0.2, 0.4], "alpha": [0.2, 0.5, 0.8]}}
    both = kinetic.run_sweep(wider, tmp_path, cores=2)
    assert_same_values(both.sel(alpha=[0.2, 0.8]).transpose("alpha", "beta", ...), first)
    kinetic.run_sweep(wider, tmp_path / "at once", cores=1)
    assert len(extra_runs(tmp_path)) == len(extra_runs(tmp_path / "at once"))


@pytest.mark.slow
def test_shards_of_their_own_give_the_same_dataset(tmp_path):
    settings = FOLLOWED | {
        "grid": {"alpha": 0.2},
        "agents": 20_000,
        "t_end": 5,
        "follow_up": {"longest": 4},
    }
    sweep = sweep_of(**settings)
    minutes = 1.9 * float(costs.point_seconds(sweep).max()) / 60
    write_config(tmp_path, {"demo": settings}, shard_minutes=minutes)
    assert "simulating verdicts-0-1" in snakemake(tmp_path, "results/demo.csv").stdout
    assert "new run" not in next(tmp_path.glob("results/logs/demo/assemble*")).read_text()
    alone = kinetic.run_sweep(settings, tmp_path / "alone", cores=1)
    assert alone.time_reached == 20
    assert_same_values(open_result(tmp_path, "demo"), alone)


def test_status_assemble_and_prune_know_of_them(tmp_path, capsys):
    def command(*words):
        assert main([*words, "--directory", str(tmp_path)]) == 0
        return capsys.readouterr().out

    write_config(tmp_path, {"demo": FOLLOWED})
    kinetic.run_sweep(TINY, tmp_path, name="alone", cores=1)
    assert not extra_runs(tmp_path)
    assert "8 done, 0 failed, 0 left; follow-up runs left for 4 points" in command("status")
    assert "undecided because: follow up not run (4)" in command("assemble")
    assert "the dataset is partial" in command("status")

    kinetic.run_sweep(FOLLOWED, tmp_path, name="demo", cores=1)
    assert "0 left; the dataset is current" in command("status")
    assert "nothing to delete" in command("prune")
    assert pd.read_csv(tmp_path / "results" / "demo.csv").regime_reason[1] == "unchecked_growth"


@pytest.mark.parametrize("longest", [1, 3, 10])
def test_no_run_is_longer_than_the_config_allows(longest):
    store, options = MemoryStore(), {"t_end": 2, "agents": 300, "follow_up": {"longest": longest}}
    result = verdicts(sweep_of("contagion_load_dependent", fixed={"mu": 0.1}, **options), store)
    assert result["regime_reason"] == Reason.NOT_SETTLED
    assert max(runs.settings.t_end for runs, _ in store.made.values()) == 2 * longest
    assert result["time_reached"] == 2 * longest


def test_the_default_budget_is_generous_for_cheap_runs_and_at_most_triples_huge_ones():
    def worst_over_own(**settings):
        sweep = sweep_of("contagion_load_dependent", grid={"mu": [1, 10]}, **settings)
        return follow_ups.worst_seconds(sweep) / (4 * costs.point_seconds(sweep).sum())

    assert worst_over_own(agents=1000) > 64
    assert worst_over_own(agents=1e7) == pytest.approx(2)
    assert worst_over_own(agents=1e7, follow_up={"longest": 64}) > 16


def test_a_point_that_never_settles_keeps_to_its_budget(monkeypatch):
    monkeypatch.setattr(follow_ups, "SECONDS_FOR_A_REGIME", 0)
    monkeypatch.setattr(follow_ups, "SECONDS_FOR_A_LEVEL", 0)
    sweep = sweep_of("contagion_load_dependent", fixed={"nu1": 0.1999}, t_end=50)
    store = MemoryStore()
    assert verdicts(sweep, store)["regime"] == Regime.UNDECIDED
    prices = [
        costs.run_seconds(r.model, r.settings, r.values).item() for r, _ in store.made.values()
    ]
    assert sum(prices[:4]) / 2 < sum(prices[4:]) <= 2 * sum(prices[:4])


def test_check_gives_the_expected_and_the_worst_cost(capsys):
    assert main(["check", str(ROOT / "config" / "config.yaml")]) == 0
    assert (
        len(re.findall(r"follow-up runs: .* expected, .* at worst", capsys.readouterr().out)) == 3
    )


@pytest.mark.parametrize(
    ("model", "along", "axis", "settings"),
    [
        (EPIDEMIC, "beta", (0.1, 0.5, 0.9), {"fixed": SIS}),
        (ROOT / "tests/regimes/cases/seasons_in_days.yaml", "beta", (0.1, 0.5), {}),
        ("contagion_constant", "alpha", (0.05, 0.4, 0.8), {"agents": 5000}),
    ],
)
def test_the_estimate_of_a_search_foresees_its_runs(model, along, axis, settings):
    """Prices on both sides. benchmarks/thresholds.py compares the prices with the clock."""
    edge(model, along, axis, store=(store := MemoryStore()), **settings)
    spent = sum(
        np.sum(costs.run_seconds(r.model, r.settings, r.values)) for r, _ in store.made.values()
    )
    sweep = sweep_of(model, grid={along: axis}, threshold={"along": along}, **settings)
    assert 1 / 2 < costs.line_seconds(sweep).item() / spent < 2


def test_a_parameter_keeps_a_name_that_a_result_also_has(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(
        "{labels: a, parameters: {invasion_rate: 1, cycle_low: 2},"
        " initial: {a: {mass: 1, state: invasion_rate * cycle_low}}}"
    )
    settings = {"model": path, "grid": {"invasion_rate": [1, 2]}, "agents": 10}
    ds = kinetic.run_sweep(settings, tmp_path, name="demo", cores=1)
    assert ds.endemic_burden.sel(invasion_rate=2) == 4
    assert (ds.invasion_rate_ == 0).all()
    table = pd.read_csv(tmp_path / "results" / "demo.csv")
    assert (table.cycle_low == 2).all() and table.cycle_low_.isna().all()
    assert not [line for line in ds.kinetic.plot_phase().axes.lines if line.get_gid() == "cycles"]
