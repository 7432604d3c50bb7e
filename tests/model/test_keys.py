"""Rates, instants, meetings by chance, domains, derived names, counts and observables, as read."""

import re

import numpy as np
import pytest

from kinetic import InputError
from kinetic.inputs.entries import Place, Problems, unknown
from kinetic.inputs.scalars import read_number
from kinetic.model.analysis.rate_ranges import rate_range
from kinetic.model.catalog import load_model
from kinetic.model.checks import check_until
from kinetic.model.points import resolve_point
from kinetic.model.syntax.reader import parse_model

TEXT = """\
labels: [S, I, R]
domain: {min: 0, max: 1}
parameters: {R0: 2, recovery: 1/7, p: 0.5}
derived:
  force: p * season
  season: 1 + 0.3 * cos(2 * pi * t / 365)
interaction_rate: 1.5
noise:
  share: {law: uniform, low: 0, high: 1, shared: true}
switches:
  - {from: I, to: R, rate: recovery, state: 0}
  - {from: I, to: I, rate: 2, state: 0.9 * v}
  - {from: S, to: R, probability: 0.4, at: [30, 60]}
interactions:
  - {agent: S, partner: I, probability: force * v_star, becomes: I, state: 0.8}
  - {agent: I, partner: I, state: share * v, partner_state: share * v_star}
initial:
  I: {count: 10, state: 0.8}
  S: {mass: rest}
observables:
  spread: variance(I)
  gini: gini()
  high_load: "quantile(I, 0.9)"
burden: mass(I)
"""
PULSE = "  - {from: S, to: R, probability: 0.4, at: [30, 60]}\n"
INFECTION = "  - {agent: S, partner: I, probability: force * v_star, becomes: I, state: 0.8}\n"


def checked(text):
    model, problems = parse_model(text, file="m.yaml"), Problems()
    check_until(model, 400, resolve_point(model, {}), Place(""), problems)
    problems.raise_if_any()
    return model


def changed(*pairs):
    text = TEXT
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


MODEL = checked(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate: recovery", "rate: -recovery", "m.yaml:11: switches[0].rate (I → R: -recovery) at"),
        ("rate: recovery", "rate: 0.5 - v", "the rate is -0.3 at the start; keep it at 0 or above"),
        ("rate: recovery", "rate: (season - 0.8) * mass(S)", "the rate is negative at t="),
        ("rate: recovery", "rate: mass(S) / mass(I)", "It divides by a mass; if that mass is"),
        ("rate: recovery", "rate: 1 / v", "this rate may grow without limit; cap it"),
        ("rate: recovery", "rate: 1, probability: 1", "give either `rate` or `probability`"),
        ("rate: recovery, ", "", "give either `rate` or `probability`"),
        ("rate: recovery", "probability: 0.1", "needs a rate; add `switch_rate: 1`"),
        ("rate: recovery", "rate: share", "'share' cannot be used here"),
        ("rate: recovery", "rate: gini", "'gini' cannot be used here (it reads gini())"),
        (", state: 0.9 * v", "", "I → I changes nothing; remove it, or add a `state`"),
        ("state: 0.9 * v", "state: v_star", "'v_star' cannot be used here"),
        ("state: 0}", "state: 1 + share}", "the new state can be 2; keep it in the `domain`"),
        ("state: 0}", "state: {law: beta}}", "name the law under `noise`"),
        ("probability: 0.4", "rate: 0.4", "a switch with `at` takes no `rate`; give it a"),
        ("probability: 0.4", "probability: t / 50", "the probability is 1.2; keep it in [0, 1]"),
        ("[30, 60]", "[30, -R0]", "at R0=2: `at` has the time -2; make it 0 or more"),
        ("[30, 60]", "[]", "m.yaml:13: switches[2].at: is empty"),
        ("[30, 60]", "[30, 30]", "repeats a time; list each once"),
        (
            "probability: force",
            "rate: force",
            "meetings come at `interaction_rate`; give this rule",
        ),
        (
            PULSE,
            PULSE.replace("[30, 60]", "{start: 1, step: 2}")
            + "  - {from: S, to: I, probability: 0.7, at: {start: 2, step: 5}}\n",
            "with the other switches at that instant it sums to 1.1",
        ),
        ("[30, 60]", "t", "'t' cannot be used here"),
        ("[30, 60]", "{start: 30}", "give a `step`, or else `stop` and `num`"),
        ("[30, 60]", "{start: 30, step: 0}", "`at` has the step 0; make it more than 0"),
        ("[30, 60]", "{start: 30, stop: 3, step: 1}", "`at` stops at 3, before its start"),
        ("[30, 60]", "{start: 0, step: 1e-4}", "past the limit of 1,000,000; use a `rate`"),
        (
            PULSE,
            PULSE + "  - {from: S, to: I, probability: 0.7, at: {start: 0, step: 20}}\n",
            "with the other switches at that instant it sums to 1.1",
        ),
        (
            INFECTION,
            INFECTION + "  - {agent: S, partner: I, probability: 0.6, becomes: R}\n",
            "with the other rules at this meeting for S it sums to 1.12 at the start",
        ),
        (
            INFECTION,
            INFECTION + "  - {agent: I, partner: S, partner_becomes: R}\n",
            "S has a rule of its own for it; make the change there",
        ),
        ("force * v_star", "R0", "the probability is 2; keep it in [0, 1], and raise interaction"),
        (", becomes: I, state: 0.8", "", "changes nothing; add a `state`, or `becomes`"),
        ("becomes: I", "becomes: E", "m.yaml:15: interactions[0].becomes: unknown label 'E'"),
        ("1 + 0.3", "force + 0.3", "is defined by itself (force → season → force)"),
        (
            "p * season",
            "p * force",
            "m.yaml:5: derived.force: is defined by itself (force → force)",
        ),
        ("  force:", "  p: 1\n  force:", "derived.p: 'p' is a parameter too"),
        ("rate: 1.5", "rate: force", "'force' cannot be used here (it reads t); use only R0"),
        ("p: 0.5", "p: R0 * recovery", "'R0 * recovery' is no number; move it to `derived`"),
        ("1/7", "1/0", "1/0 divides by zero"),
        ("shared: true", "shared: both", "noise.share.shared: must be true or false"),
        ("max: 1}", "max: 0}", "m.yaml:2: domain: min is 0, and not below max"),
        ("max: 1}", "max: 0.5}", "initial.I: the state can be 0.8; choose a law that stays in the"),
        ("min: 0,", "min: 0.1,", "m.yaml:19: initial.S: the state can be 0;"),
        ("10, state: 0.8", "10, state: {law: normal, mean: 0.5, std: 0.1}", "can be -inf"),
        ("count: 10", "mass: rest", "m.yaml:19: initial.S: a second `rest`"),
        ("count: 10", "count: 10001", "these are 10001 agents, and a run has 10,000"),
        ("count: 10", "count: 2.5", "the count is 2.5; make it a whole number"),
        ("count: 10", "count: 10, mass: 0.1", "give either its `mass`, a share, or its `count`"),
        ("count: 10", "mass: 1.1", "the masses sum to 1.1"),
        ("mass: rest", "count: 90", "these are 100 agents, and a run has 10,000"),
        ("spread:", "regime:", "observables.regime: 'regime' is the name of a result"),
        ("spread:", "R0:", "'R0' is a parameter too"),
        ("variance(I)", "v", "'v' cannot be used here"),
        ("burden: mass(I)", "burden: season", "'season' cannot be used here (it reads t)"),
    ],
)
def test_what_is_wrong_is_refused_before_any_run(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        checked(changed(old, new))


def test_a_derived_name_cannot_be_set():
    with pytest.raises(InputError, match="force is derived; set the parameters"):
        resolve_point(MODEL, {"force": 1})


def test_derived_names_that_double_at_every_step_are_refused_quickly():
    chain = "".join(f"  d{k}: d{k + 1} + d{k + 1}\n" for k in range(200))
    with pytest.raises(InputError, match="more than 20,000 parts"):
        checked(changed("derived:\n", f"derived:\n{chain}  d200: p\n"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("force * v_star", "p * season * v_star"),
        ("  spread: variance(I)\n", ""),
        ("{mass: rest}", "{count: rest}"),
        ("{min: 0, max: 1}", "{max: 1}"),
        ("burden: mass(I)", "  cases: mass(I)\nburden: cases"),
    ],
)
def test_spelling_and_observables_do_not_change_the_digest(old, new):
    assert checked(changed(old, new)).digest == MODEL.digest


def test_every_key_changes_the_digest():
    changes = [
        ("max: 1}", "max: 2}"),
        ("shared: true", "shared: false"),
        ("state: 0}", "state: 0.1}"),
        ("rate: recovery", "probability: recovery", "switches:", "switch_rate: 1\nswitches:"),
        ("[30, 60]", "[30, 61]"),
        ("[30, 60]", "{start: 30, step: 60}"),
        ("probability: 0.4", "probability: 0.3"),
        ("force * v_star", "force * v"),
        ("becomes: I", "becomes: R"),
        ("partner_state:", "partner_becomes: R, partner_state:"),
        ("count: 10", "count: 1"),
        ("count: 10", "mass: 1"),
        (),
    ]
    assert len({checked(changed(*change)).digest for change in changes}) == len(changes)


@pytest.mark.parametrize("name", ["pi", "rest", "floor", "not", "variance", "none", "inf"])
def test_a_declared_name_wins_over_a_built_in_one(name):
    model = checked(
        f"labels: [a, b]\nparameters: {{{name}: 0.25}}\ndomain: {{max: {name}}}\n"
        f"initial: {{a: {{mass: {name}}}, b: {{mass: floor(3.5) * {name}}}}}\nburden: {name}"
    )
    assert model.initial_masses({name: 0.1}, 1).ravel() == pytest.approx([0.1, 0.3])
    assert (model.burden.evaluate({name: 0.1}), model.domain.ends({name: 0.1})[1]) == (0.1, 0.1)


@pytest.mark.parametrize(
    ("at", "times"),
    [
        ("R0", [2]),
        ("[60, 30, 500]", [30, 60]),
        ("{start: 30, step: 180}", [30, 210, 390]),
        ("{start: 0.1, stop: 0.3, step: 0.1}", [0.1, 0.2, 0.3]),
        ("{start: R0, stop: 3 * R0, num: 3}", [2, 4, 6]),
        ("{start: 1, stop: 100, num: 3, scale: log}", [1, 10, 100]),
    ],
)
def test_instants_are_written_like_an_axis(at, times):
    (pulse,) = checked(changed("[30, 60]", at)).pulses
    assert pulse.at.times(MODEL.defaults, 400).tolist() == pytest.approx(times)


@pytest.mark.parametrize(
    ("rate", "bound"),
    [
        ("R0 * season * mass(I)", 2.6),
        ("R0 * mass(I) / (mass(S) + mass(I))", 2),
        ("season * mass(I) / (1 - mass(R))", 1.3 * 1),
        ("3 * mass(I) / (3 * mass(I) + mass(S) + mass(R))", 1),
        ("R0 * v / (p + v)", 2),
        ("v^2 / (1 + v^2) + exp(-v)", 2),
        ("R0 * mass(I) * min(v / mean(I), 50)", 100),
        ("t / 100", 4),
        ("v", np.inf),
        ("mean(I)", np.inf),
    ],
)
def test_bounds_on_rates_with_no_highest_state(rate, bound):
    model = parse_model(changed("max: 1}", "max: .inf}", "rate: recovery", f'rate: "{rate}"'))
    rate, ranges = model.transitions.switches[1].rate, model.ranges(model.defaults, 400, np.inf)
    assert rate_range(model, rate, model.defaults, ranges)[1] == pytest.approx(bound)


def test_a_noise_on_both_sides_must_say_whether_it_is_shared():
    (warning,) = checked(changed(", shared: true", "")).warnings
    assert warning.startswith("m.yaml:9: noise.share: share is in both `state` and `partner_state`")
    assert MODEL.warnings == checked(changed("true", "false")).warnings == ()


@pytest.mark.parametrize(
    ("name", "more", "has_regimes"),
    [
        ("contagion_constant", "observables: {spread: variance()}", True),
        ("contagion_constant", "burden: none", False),
        ("exchange", "", True),
        ("exchange", "observables: {spread: variance()}", False),
        ("wealth", "", False),
        (
            "wealth",
            'switches: {from: agents, to: agents, rate: 1, state: "(v + mean()) / 2"}',
            False,
        ),
        ("wealth", "switches: {from: agents, to: agents, rate: 1, state: v + 1}", False),
        ("wealth", "burden: gini", True),
        ("opinion", "", False),
        ("kac", "", False),
    ],
)
def test_which_models_have_regimes(name, more, has_regimes):
    assert parse_model(load_model(name).text + more).has_regimes == has_regimes


@pytest.mark.parametrize(
    ("switch", "has_regimes"),
    [
        ("rate: 1 * (v > 20), state: 0", True),
        ("rate: 1 * (t > 100), state: v / 2", True),
        ("rate: 1, state: v if coin else 0", True),
        ("rate: 1, state: 1.2 * v if coin else 0.8 * v", False),
    ],
)
def test_a_total_is_kept_only_if_it_is_for_all_states_times_and_noises(switch, has_regimes):
    model = parse_model(
        "labels: a\ninitial: {a: {mass: 1, state: 50}}\nnoise: {coin: {law: bernoulli, p: 0.5}}\n"
        f"switches: {{from: a, to: a, {switch}}}"
    )
    assert model.has_regimes == has_regimes


def test_two_rules_that_only_swap_labels_get_a_warning():
    back = "  - {agent: I, partner: S, probability: 0.5, becomes: S}\n"
    (warning,) = checked(changed(INFECTION, INFECTION + back)).warnings
    assert re.match(r"m.yaml:15: .* so the two swap labels; .* `partner_becomes`", warning)


@pytest.mark.parametrize(
    ("name", "known", "meant"),
    [
        ("normal", ["lognormal", "gamma"], None),
        ("halfnormal", ["lognormal", "normal"], None),
        ("loguniform", ["uniform"], None),
        ("gaussian", ["gamma", "normal"], None),
        ("binomial", ["bernoulli", "normal"], None),
        ("uninfected", ["infected"], None),
        ("nromal", ["lognormal", "normal"], "normal"),
        ("log_normal", ["lognormal", "normal"], "lognormal"),
        ("exp", ["exponential", "beta"], "exponential"),
        ("prob", ["probability", "partner"], "probability"),
    ],
)
def test_a_spelling_is_suggested_only_where_it_could_be_meant(name, known, meant):
    assert re.findall("did you mean '(.*)'", unknown("law", name, known)) == [meant] * bool(meant)


def test_a_fraction_is_a_number():
    assert [read_number(text) for text in ("1/7", "-3 / 2", "1e3/365.25")] == [
        1 / 7,
        -1.5,
        4000 / 1461,
    ]
