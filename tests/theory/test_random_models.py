"""The event kernel, Algorithm 1 and the moment equations agree on models that nobody chose."""

import itertools

import numpy as np
import pytest
import yaml

import kinetic
from kinetic import theory
from kinetic.model.syntax.reader import parse_model
from tests.theory.support import misfit, raw_moments, replicates

SETTINGS = {"agents": 40_000, "t_end": 1, "samples": 3}
DT = 0.004  # the bias of Algorithm 1, about DT / 2, is then below half of a run's sampling error
UNIT = {"law": "uniform", "low": 0, "high": 1}


def random_model(seed, count):
    generator = np.random.default_rng(seed)
    labels = [f"l{i}" for i in range(count)]

    def number(low, high):
        return round(float(generator.uniform(low, high)), 3)

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    def some(choices, most):
        """Few rules keep the kernel quick to compile."""
        choices = list(choices)
        return [choices[i] for i in generator.permutation(len(choices))[:most]]

    def law():
        return pick(
            {"law": "constant", "value": number(0.5, 1.5)},
            {"law": "uniform", "low": number(0, 0.5), "high": number(1, 2)},
            {"law": "gamma", "shape": number(3, 5), "scale": 0.25},
            {"law": "inverse_gamma", "shape": number(12, 16), "scale": 12},
            {"law": "lognormal", "mean": 1, "std": number(0.1, 0.4)},
            {"law": "beta", "a": number(1, 3), "b": number(0.5, 2)},
        )

    def state():
        factors = ["1", "x", "y", "x * y", "exp(-y)", "(u < 0.3)", "(1 if u < 0.6 else x)"]
        p, q, shift = (f"{number(0.1, top)} * {pick(*factors)}" for top in (1, 0.6, 0.4))
        return f"{p} * v" + pick("", *[f" + {q} * v_star"] * 2) + pick("", f" + {shift}")

    def probability():
        steer = pick("1", f"mass({pick(*labels)})", "(t < 0.6)", "cos(2 * t)**2")
        return f"{number(0.4, 1) / (count - 1):.4f} * {steer} * 0.99"

    switches = [
        {"from": source, "to": target, "probability": probability()}
        for source, target in some(itertools.permutations(labels, 2), 2 * count)
    ]
    first, last = labels[0], labels[-1]
    meetings = [
        (first, first),
        (first, last),
        *some(itertools.product(labels, [*labels, "any"]), 2),
    ]
    rules = [
        {"agent": agent, "partner": partner, "state": state()}
        | ({"partner_state": state()} if agent == partner and generator.random() < 0.6 else {})
        for agent, partner in dict.fromkeys(meetings)
    ]
    # Tenths, which whole agents match exactly. The third label starts empty.
    filled = np.arange(count) != 2
    tenths = filled + generator.multinomial(10 - filled.sum(), filled / filled.sum())
    initial = {
        label: {"mass": f"{share} / 10", "state": law()}
        for label, share in zip(labels, tenths, strict=True)
    }
    document = {
        "labels": labels,
        "parameters": {"lam": number(0.5, 1.5), "mu": number(0.5, 1.5)},
        "switch_rate": "lam",
        "interaction_rate": "mu",
        "noise": {
            name: given | {"shared": False}
            for name, given in {"x": law(), "y": law(), "u": UNIT}.items()
        },
        "switches": switches,
        "interactions": rules,
        "initial": initial,
    }
    return parse_model(yaml.safe_dump(document), f"random{seed}")


def misfits(model):
    """The kernel and Algorithm 1 against the equations, and then with the rates too high."""
    events = raw_moments(replicates(model, {}, 60, **SETTINGS))
    nanbu = raw_moments(kinetic.simulate(model, method="nanbu", dt=DT, seed=99, **SETTINGS))
    rates = model.defaults.items()
    exact, slightly_wrong, wrong = (
        raw_moments(theory.moments(model, {k: factor * rate for k, rate in rates}, **SETTINGS))
        for factor in (1, 1.05, 1.4)
    )
    spread = events - events.mean("replicate")
    agreements = [
        misfit(events, exact),
        misfit(events, nanbu, single_run=True),
        misfit(spread + exact, nanbu, single_run=True),
    ]
    return agreements, [
        misfit(events, slightly_wrong),
        misfit(spread + wrong, nanbu, single_run=True),
    ]


# Each model costs a kernel. From three labels on, one starts empty.
@pytest.mark.parametrize(
    "labels", [3, *(pytest.param(count, marks=pytest.mark.slow) for count in (1, 2, 4, 5))]
)
def test_engines_and_equations_agree(labels):
    model = random_model(seed=labels, count=labels)
    agreements, rejections = misfits(model)
    assert max(agreements) < 1, model.text
    assert min(rejections) > 1, model.text
