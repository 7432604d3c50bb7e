"""The number of agents as an axis or a column, and parameters that are called like ours."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kinetic
from kinetic.model.catalog import parse_model_once
from kinetic.plots import gallery
from kinetic.plots.style.saving import print_style
from tests.plots.looking import drawn, read, row_names
from tests.plots.made_up_sweeps import KINDS, made_up_sweep

# With 50 immune agents the infection invades if β (1 − 50 / N) > γ.
MODEL = """
labels: [S, I, R]
parameters: {beta: 0.5, gamma: 0.3}
switches:
  - {from: S, to: I, rate: beta * mass(I)}
  - {from: I, to: S, rate: gamma}
initial: {I: {mass: 1e-9}, R: {count: 50}, S: {mass: rest}}
burden: mass(I)
"""
SIZES, BETAS = [100, 1000], [0.2, 0.5, 0.8]


def critical_beta(agents):
    return 0.3 / (1 - 50 / np.asarray(agents))


@pytest.fixture(scope="module")
def model():
    return parse_model_once(MODEL, "immune")


@pytest.fixture(scope="module")
def sized(model):
    return made_up_sweep({"beta": BETAS, "agents": SIZES}, model=model)


def test_the_theory_follows_the_population_on_a_log_axis(sized, ax):
    sized.kinetic.plot_phase(ax=ax)
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "number of agents")
    beta, agents = drawn(ax, "theory").T
    assert len(beta) > 10
    assert_allclose(beta, critical_beta(agents), rtol=0.02)


@pytest.mark.parametrize("agents", SIZES)
def test_a_selected_population_binds_the_theory(sized, ax, agents):
    sized.chunk().sel(agents=agents).kinetic.plot_bifurcation(variable="growth_rate", ax=ax)
    beta, rate = drawn(ax, "theory").T
    assert (len(beta) > len(BETAS), ax.get_title()) == (True, f"agents = {agents}")
    assert_allclose(rate, beta * (1 - 50 / agents) - 0.3, atol=1e-6)


def test_each_scenario_has_the_theory_of_its_own_population(model, ax):
    ds = made_up_sweep({"beta": BETAS}, points={"agents": SIZES}, names=["a", "b"], model=model)
    ds.chunk().kinetic.plot_phase(ax=ax)
    assert_allclose(drawn(ax, "theory")[::2, 0], critical_beta(SIZES), atol=1e-5)


def test_the_caption_gives_the_range_of_populations(sized):
    with print_style():
        _, figure = next(gallery.draw_figures(sized))
        assert "3 runs of 100 to 1,000 agents" in read(figure)


@pytest.mark.slow
def test_a_real_sweep_may_declare_point_name_and_agents(tmp_path, ax):
    declared = MODEL.replace("gamma: 0.3", "name: 0.3, point: 1, agents: 1")
    model = tmp_path / "clash.yaml"
    model.write_text(declared.replace("gamma", "name * point * agents").replace("1e-9", "0.1"))
    config = {"model": str(model), "method": "counts", "agents": 200, "follow_up": False}
    rows = [{"name_": "b", "name": 0.1, "point": 1}, {"name_": "a", "name": 0.3, "point": 2}]
    config |= {"points": rows, "grid": {"agents": [1, 2]}}
    with pytest.warns(UserWarning, match="does not set the population"):
        ds = kinetic.run_sweep(config, tmp_path, cores=1)
    assert sorted(dict(gallery.draw_figures(ds))) == sorted(KINDS)
    ds.kinetic.plot_phase(ax=ax)
    assert (row_names(ax), ax.get_xscale()) == (["b", "a"], "linear")
    dots = ds.sel(agents=1).kinetic.plot_phase("name", "point")
    assert_allclose(dots.get_offsets(), [[0.1, 1], [0.3, 2]])
