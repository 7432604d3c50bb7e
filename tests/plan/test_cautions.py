"""Warnings of what is accepted, but cannot be meant."""

import numpy as np
import pytest

import kinetic
from kinetic.cli import main
from kinetic.model.catalog import builtin_names
from kinetic.plan.config import load_config
from tests.support import ROOT, snakemake, write_config

SIS = """\
labels: [S, I]
parameters:
  beta: 0.5
  i0: 0.1
  spare: 1
switch_rate: 1
switches:
  - {from: S, to: I, probability: "beta * mass(I)"}
  - {from: I, to: S, probability: 0.2}
initial:
  S: {mass: 1 - i0}
  I: {mass: i0}
burden: mass(I)
"""
SMALL = {"agents": 100, "t_end": 1, "samples": 3}
# A change of the model, a grid, and the start and the mend of the warning.
OF_MODELS = [
    (("burden: mass(I)", ""), {}, "sis.yaml:10: initial: the burden is always zero", "add a line"),
    (("i0: 0.1", "i0: 0"), {}, "sis.yaml:13: burden: the burden is always zero", "start with"),
    (
        ("spare", "agents"),
        {},
        "sis.yaml:5: parameters.agents: a parameter does not",
        "set `agents`",
    ),
    (("0.2}", "0.2 * (t == 30)}"), {}, "sis.yaml:9: switches[1].probability", "30 <= t < 31"),
    (("0.2}", "0.2 * (t / 7 != 2)}"), {}, "sis.yaml:9: switches[1].probability", "30 <= t < 31"),
]
OF_SWEEPS = [
    (("", ""), {"i0": [0, 0.1]}, "always zero at some points, such as i0=0", "start with"),
    (
        ("", ""),
        {"spare": [1, 2]},
        "grid.spare: no expression of the model reads",
        "remove the axis",
    ),
    (("spare", "N"), {"N": [10, 20]}, "grid.N: this axis does not set the population", "`agents`"),
    (("spare", "agents"), {"agents": [10, 20]}, "grid.agents: this axis does not", "`agents`"),
    (("", ""), {"beta": [0.1, 0.1 + 0.2]}, "grid.beta: 0.30000000000000004 is kept", "np.round"),
]


@pytest.mark.parametrize(("change", "grid", "what", "mend"), OF_MODELS + OF_SWEEPS)
def test_check_and_python_give_one_warning_and_carry_on(tmp_path, capsys, change, grid, what, mend):
    sweep = {"model": "sis.yaml", "grid": grid, "follow_up": False, **SMALL}
    config = write_config(tmp_path, {"demo": sweep})
    (model := config.with_name("sis.yaml")).write_text(SIS.replace(*change))
    assert main(["check", str(config)]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: ") and ".yaml:" in line and what in line and mend in line

    with pytest.warns(UserWarning) as caught:
        assert kinetic.run_sweep(sweep | {"model": model}, tmp_path, cores=1).regime.min() >= 0
        if not grid:
            kinetic.simulate(model, **SMALL)
    assert [what in str(warning.message) for warning in caught] == [True] * (1 if grid else 2)
    assert {warning.filename for warning in caught} == {__file__}


def test_the_workflow_warns_once_before_any_run(tmp_path):
    config = write_config(tmp_path, {"demo": {"model": "sis.yaml", "grid": {"spare": [1, 2]}}})
    config.with_name("sis.yaml").write_text(SIS)
    assert snakemake(tmp_path, "--dry-run").stdout.count("no expression of the model reads") == 1


def test_a_mass_that_rounds_to_no_agent():
    with pytest.warns(UserWarning, match=r"sir.yaml:14: initial.infected: .* use 100 or more"):
        assert kinetic.simulate("sir", agents=20, t_end=1).burden.max() == 0


def test_what_can_be_meant_gets_no_warning(tmp_path):
    (tmp_path / "sis.yaml").write_text(SIS.replace("0.2}", '"0.2 * (min(t, 30) == 30)"}'))
    grid = {
        "beta": [
            1 / 3,
            *np.round(np.linspace(0.1, 0.9, 9), 12),
            *np.geomspace(0.011, 0.02, 50)[1:-1],
        ]
    }
    sweeps = {name: {"model": name} for name in builtin_names()}
    sweeps["mine"] = {"model": tmp_path / "sis.yaml", "grid": grid}
    configs = [
        load_config([], {"sweeps": sweeps}),
        *(load_config([p]) for p in ROOT.glob("config/*.yaml")),
    ]
    assert not [line for c in configs for sweep in c.sweeps.values() for line in sweep.warnings]
