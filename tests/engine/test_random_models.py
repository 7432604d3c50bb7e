"""Random models with every key of the language: the engines must agree on all that they measure."""

import json
from itertools import product

import numpy as np
import pytest

from kinetic.model.points import resolve_point
from kinetic.model.syntax import schema
from kinetic.model.syntax.reader import parse_model
from tests.support import replicates, z_between

SEEDS, RUNS = range(8), 24
SETTINGS = {"agents": 1500, "t_end": 1.5, "samples": 3}
# Algorithm 1's bias at this step is well below the sampling error. With some 250 comparisons in
# all, noise alone passes the limit in under one of 100 sets of seeds.
NANBU, LIMIT = {"method": "nanbu", "dt": 0.005}, 4.7


def random_document(seed, states=True):
    generator = np.random.default_rng(seed)
    labels = [f"l{k}" for k in range(2 + seed % 3)]
    signed = seed % 2

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    def share(most=1.0):
        return round(float(generator.uniform(0.4, 1)) * most, 3)

    def factor(*own):
        """Between 0 and 1."""
        statistic = f"mean({pick(*labels)})" if states else "0.5"
        return pick(
            *("1", "season", f"mass({pick(*labels)})", f"abs(tanh({statistic}))"),
            *("(t % 0.5 < 0.3 or not t < 1)", "(floor(2 * t) < 2 and t > 0.2)"),
            *(f"{name}^2 / (0.2 + {name}^2)" for name in own * 2 if states),
        )

    def state(*own):
        """In [−1, 1], and never negative unless the domain allows."""
        noise = pick("flat", "coin", "tanh(abs(bell))", "exp(-wait)")
        target = pick(noise, noise, f"mean({pick(*labels)})", "mean()", "season", *own[1:])
        return f"{share(0.6)} * {own[0]} {'+-'[signed]} {share(0.4)} * {target}"

    def maybe(chance=0.6, **keys):
        return {
            k: v
            for k, v in keys.items()
            if generator.random() < chance and (states or "state" not in k)
        }

    switches = []
    for source, target in generator.permutation(list(product(labels, repeat=2)))[:4].tolist():
        chance = pick(
            {"rate": f"speed * {share(1.5)} * {factor('v')}"},
            {"probability": f"{share(0.24)} * {factor('v')}"},
        )
        switch = (
            {"from": source, "to": target}
            | chance
            | maybe(0.5 + (source == target), state=state("v"))
        )
        switches += [switch] * (source != target or states)
    for at in (
        [0.4, "start"],
        {"start": "start / 2", "step": 0.375},
        {"start": 0, "stop": 1, "num": 3},
    ):
        source, target = generator.permutation(labels)[:2].tolist()
        pulse = {"from": source, "to": target, "probability": f"{share(0.3)} * {factor('v')}"}
        switches.append(pulse | {"at": at} | maybe(state=state("v")))

    first, last, interactions = labels[0], labels[-1], []
    for agent, partner in (
        [(first, first)] * 2 + [(first, last)] * 2 + [(labels[1], "any")] * (len(labels) > 2)
    ):
        rule = {"agent": agent, "partner": partner, "becomes": pick(*labels)}
        rule |= {"probability": f"{share(0.5)} * {factor('v', 'v_star')}"}
        rule |= maybe(state=state("v", "v_star"))
        if partner != "any":
            rule |= maybe(partner_becomes=pick(*labels), partner_state=state("v_star", "v"))
        interactions.append(rule)

    start = {"law": "uniform", "low": -signed, "high": 1}
    initial = {label: {"mass": 1 / 5, "state": start} for label in labels}
    initial[first] = {"mass": "rest", "state": {"law": "bernoulli", "p": 0.7}}
    initial[last] = {"count": 450, "state": start}
    spreads = {"spread": f"variance({first})", "middle": f"quantile({last}, 0.6)"}
    spreads |= {} if signed else {"gini": "gini()"}
    return {
        "description": "Random.",
        "labels": labels,
        "domain": {"min": -signed, "max": pick(1, ".inf") if not signed else 1},
        "parameters": {"speed": 1, "start": "3/4"},
        "derived": {"season": "(1 + cos(2 * pi * t)) / 2"},
        "switch_rate": "4 * speed",
        "interaction_rate": "3 * speed",
        "noise": {
            "flat": {"law": "uniform", "low": 0, "high": 1, "shared": pick(True, False)},
            "coin": {"law": "bernoulli", "p": 0.4, "shared": pick(True, False)},
            "bell": {"law": "normal", "mean": 0.3, "std": 1, "shared": pick(True, False)},
            "wait": {"law": "exponential", "mean": 0.5, "shared": pick(True, False)},
        },
        "switches": switches,
        "interactions": interactions,
        "initial": initial,
        "observables": {"both": f"mass({first}) * mass({last})"} | (spreads if states else {}),
        "burden": "spread" if states else "both",
    }


def measured(model, point=None, **method):
    runs = replicates(model, point or {}, RUNS, **SETTINGS, **method)
    names = [
        n for n in ("mass", "state_mean", "state_variance") if model.states_matter or n == "mass"
    ]
    columns = [runs[name][:, 1:] for name in [*names, "observables"]]
    return np.hstack([column.reshape(RUNS, -1) for column in columns])


def test_the_random_models_have_every_key():
    documents = list(map(random_document, SEEDS))
    for kind, found in (
        (schema.ModelSchema, documents),
        (schema.SwitchSchema, [s for d in documents for s in d["switches"]]),
        (schema.InteractionSchema, [r for d in documents for r in d["interactions"]]),
        (schema.InitialSchema, [s for d in documents for s in d["initial"].values()]),
    ):
        assert {f.alias or name for name, f in kind.model_fields.items()} == set().union(*found)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_kernel_agrees_with_algorithm_1(seed):
    model = parse_model(json.dumps(random_document(seed)))
    resolve_point(model, {})
    nanbu = measured(model, **NANBU)
    assert z_between(measured(model), nanbu).max() < LIMIT, model.text
    assert z_between(measured(model, {"speed": 1.5}), nanbu).max() > LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_counts_agree_with_algorithm_1(seed):
    model = parse_model(json.dumps(random_document(seed, states=False)))
    nanbu = measured(model, **NANBU)
    assert z_between(measured(model, method="counts"), nanbu).max() < LIMIT, model.text
    assert z_between(measured(model, {"speed": 1.5}, method="counts"), nanbu).max() > LIMIT
