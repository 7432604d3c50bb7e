"""Each function gives the right answer for each key of a model file, or says why it has none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kinetic import InputError, theory
from kinetic.model.catalog import load_model
from kinetic.theory.stability import growth_rates, obstacle
from tests.theory.support import meeting, misfit, raw_moments, replicates, switch, variant, written

# Exchanges are small and frequent, and keep the means, so that every limit is near the moments.
MIX = "v + 0.01 * (v_star - v)"
BASE = {
    "labels": ["A", "B"],
    "switch_rate": 1,
    "interaction_rate": 20,
    "switches": [switch("A", "B", probability=0.3)],
    "interactions": [meeting("A", "A", state=MIX), meeting("B", "B", state=MIX)],
    "initial": {
        "A": {"mass": 0.6, "state": {"law": "uniform", "low": 0.5, "high": 1.5}},
        "B": {"mass": 0.4, "state": 2},
    },
    "burden": "mass(A) * mean(A)",
}
SETTINGS = {"agents": 10_000, "t_end": 2, "samples": 3}


def switches(*rules):
    return {"switches": [*BASE["switches"], *rules]}


def meetings(*rules):
    return {"interactions": [*BASE["interactions"], *rules]}


def noisy(state, law, **keys):
    rules = [meeting("A", "A", state=state, **keys), BASE["interactions"][1]]
    return {"noise": {"x": law}, "interactions": rules}


def start(**first):
    return {"initial": {"A": first, "B": {"mass": "rest", "state": 2}}}


NAN = np.nan
# name: the sections that use it; the reason for which the two limits refuse; the growth rate
KEYS = {
    "rate": (switches(switch("A", "B", rate=1.5)), None, -1.8),
    "mean in a rate": (switches(switch("A", "B", rate="min(mean(B), 9) / 4")), None, NAN),
    "%": (switches(switch("A", "B", rate="2 * (0.2 < t % 0.7 < 0.3)")), None, NAN),
    "floor": (switches(switch("A", "B", rate="floor(t) / 2")), None, NAN),
    "state at a switch": (switches(switch("A", "A", rate=1, state="v / 2")), "sets a state", -0.8),
    "at": (switches(switch("A", "B", probability=0.5, at=[0, 1])), "at instants", NAN),
    "probability": (
        meetings(meeting("A", "B", probability=0.1, state="v / 2")),
        "has a probability",
        -1.3,
    ),
    "becomes": (
        meetings(meeting("A", "B", probability=0.02, becomes="B")),
        "changes a label",
        -0.7,
    ),
    "partner_becomes": (
        meetings(meeting("B", "A", probability=0.02, partner_becomes="B", partner_state="v")),
        "changes a label|has a probability",
        -0.7,
    ),
    "alternatives": (
        meetings(
            meeting("A", "B", probability=0.02, becomes="B"),
            meeting("A", "B", probability=0.05, state=0),
        ),
        "changes a label",
        -1.7,
    ),
    "t in a state": (meetings(meeting("A", "B", state="v * (1 - 0.05 * (t > 1))")), "reads t", NAN),
    "mass in a state": (
        meetings(meeting("A", "B", state="v * (1 - mass(B) / 20)")),
        "a mass",
        -1.3,
    ),
    "mean in a state": (meetings(meeting("A", "B", state="v + mean(B) / 50")), "a mean", NAN),
    "shared": (
        noisy(
            "v + x * (v_star - v)",
            {"law": "uniform", "low": 0, "high": 0.1, "shared": True},
            partner_state="v_star + x * (v - v_star)",
        ),
        {"fokker_planck": "partners share"},
        -0.3,
    ),
    "bernoulli": (noisy(f"{MIX} + (x - 0.2) * v / 20", {"law": "bernoulli", "p": 0.2}), None, -0.3),
    "normal": (
        noisy(f"{MIX} + tanh(x) * v / 30", {"law": "normal", "mean": 0, "std": 1}),
        None,
        -0.3,
    ),
    "exponential": (start(mass=0.6, state={"law": "exponential", "mean": 0.7}), None, -0.3),
    "count": (start(count=2000, state=1), None, -0.3),
    "domain": (
        {"domain": {"min": -3, "max": 3}} | start(mass=0.6, state=-1),
        "domain",
        "`domain`",
    ),
    "variance in the burden": ({"burden": "variance(A) + mean(A)"}, None, "variance"),
    "no burden": ({"burden": "none"}, None, "not about eradication"),
}
# Every model costs a kernel, so these meet the particles in test_closed_forms.py, or share BASE's.
CHECKED_TOGETHER = {"%", "normal", "bernoulli", "exponential", "count", "domain"}
CHECKED_TOGETHER |= {"variance in the burden", "no burden"}


def model_with(key):
    return written(**BASE | KEYS[key][0])


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("limit", ["hydrodynamic_limit", "fokker_planck"])
def test_the_limits_agree_with_the_moments_or_refuse(limit, key):
    model, reason = model_with(key), KEYS[key][1]
    if reason := reason.get(limit) if isinstance(reason, dict) else reason:
        with pytest.raises(InputError, match=f"written.*limit, because.*({reason})"):
            getattr(theory, limit)(model, **SETTINGS)
        return
    if limit == "hydrodynamic_limit":  # it does not see the size of an exchange, and is quicker so
        model = with_large_exchanges(key)
    grid = {"nodes": 300, "steps": 40} if limit == "fokker_planck" else {}
    solved = raw_moments(getattr(theory, limit)(model, **grid, **SETTINGS))
    assert_allclose(solved[:2], raw_moments(theory.moments(model, **SETTINGS))[:2], atol=3e-3)


def with_large_exchanges(key):
    sections = BASE | KEYS[key][0]
    rules = [r | {"state": r["state"].replace("0.01", "0.5")} for r in sections["interactions"]]
    return written(**sections | {"interactions": rules})


@pytest.mark.parametrize("key", KEYS)
def test_the_growth_rate_is_right_or_missing(key):
    model, expected = model_with(key), KEYS[key][2]
    if isinstance(expected, str):
        assert growth_rates(model, {}) is None and expected in obstacle(model)
        with pytest.raises(InputError, match=expected):
            theory.growth_rate(model)
    else:
        assert_allclose(theory.growth_rate(model), expected, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in KEYS if key not in CHECKED_TOGETHER])
def test_particles_follow_the_moments(key):
    runs = raw_moments(replicates(model_with(key), {}, 16, **SETTINGS))
    assert misfit(runs, raw_moments(theory.moments(model_with(key), **SETTINGS))) < 1
    assert misfit(runs, raw_moments(theory.moments(written(**BASE), **SETTINGS))) > 1


@pytest.mark.parametrize(
    "edit",
    [
        ("probability: alpha", "rate: alpha"),
        ("probability: alpha", "probability: alpha, state: 0"),
        ("probability: alpha", "probability: alpha, at: [1]"),
        ("partner: any", "partner: any, probability: 0.5"),
        ("partner: any", "partner: any, becomes: undiagnosed"),
        ("std: sigma_eta", "std: sigma_eta, shared: true"),
        ("initial:", "domain: {max: 9}\ninitial:"),
        ("mass: 1", "count: 10000"),
    ],
)
def test_critical_alpha_refuses_every_change(edit):
    with pytest.raises(InputError, match="closed form holds for"):
        theory.critical_alpha(variant("contagion_constant", *edit))


@pytest.mark.parametrize("name", ["kac", "opinion", "wealth"])
def test_the_gallery_without_regimes_has_no_growth_rate(name):
    assert growth_rates(load_model(name), {}) is None
