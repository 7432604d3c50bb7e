import re

import pytest

from kinetic import InputError
from kinetic.model.catalog import builtin_names, load_model
from kinetic.model.points import resolve_point
from kinetic.model.syntax.reader import parse_model

TEXT = """\
labels: [well, ill]
parameters:
  alpha: {default: 0.5, min: 0, max: 1}
  mu: 2
switch_rate: 1
interaction_rate: mu
noise:
  eta: {law: uniform, mean: 0, std: 0.1}
switches:
  - {from: well, to: ill, probability: alpha * v**2 / (1 + v**2)}
  - {from: ill, to: well, probability: 0.001}
interactions:
  - {agent: well, partner: any, state: (0.9 + eta) * v}
  - {agent: well, partner: ill, state: v + 0.5 * v_star}
initial:
  well: {mass: 0.9}
  ill: {mass: 0.1, state: {law: gamma, shape: 2, scale: 1}}
"""
MODEL = parse_model(TEXT)


def changed(old, new):
    assert old in TEXT
    return TEXT.replace(old, new)


def test_all_built_in_models_are_valid_at_their_defaults():
    names = {"contagion_constant", "contagion_load_dependent", "death", "birth", "sir", "exchange"}
    names |= {"viral_load", "seirs", "wealth", "opinion", "kac"}
    assert set(builtin_names()) == names
    for model in map(load_model, names):
        assert resolve_point(model, {}) == model.defaults


def test_a_named_partner_wins_over_any_and_no_rule_means_no_change():
    values = {"v": 1, "v_star": 4, "eta": 0}
    found = {key[:2]: float(r.state.evaluate(values)) for key, (r,) in MODEL.meetings.items()}
    assert found == {(0, 0): 0.9, (0, 1): 3}


def test_partner_state_is_written_from_the_agents_side():
    model = parse_model(
        changed("any, state: (0.9 + eta) * v", "well, state: v, partner_state: v_star + 10 * v")
    )
    assert model.meetings[0, 0, 1][0].state.evaluate({"v": 1, "v_star": 2}) == 21


def test_the_smallest_model():
    model = parse_model("labels: no\ninitial: {no: {mass: 1}}")
    assert (model.labels, model.switches, model.meetings) == (("no",), (), {})


SWITCHES = TEXT[TEXT.index("  - {from: well") : TEXT.index("interactions")]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("labels:", "# a comment\ndescription: Something.\nlabels:"),
        ("alpha", "α"),
        ("mu", "µ"),
        ("**", "^"),
        ("0.001", '"1e-3"'),
        ("default: 0.5, min: 0", "default: .7"),
        ("(0.9 + eta) * v", '"((.9+η))*v"'),
        (SWITCHES, "".join(reversed(SWITCHES.splitlines(keepends=True)))),
        ("{mass: 0.9}", "{mass: 0.9, state: 0}"),
    ],
)
def test_spelling_is_not_meaning(old, new):
    assert parse_model(changed(old, new)).digest == MODEL.digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.001", "0.002"),
        ("std: 0.1", "std: 0.2"),
        ("gamma", "inverse_gamma"),
        ("agent: well, partner: any", "agent: ill, partner: any"),
        ("switch_rate: 1", "switch_rate: mu"),
        ("initial:", "burden: mass(ill)\ninitial:"),
    ],
)
def test_a_change_of_meaning_changes_the_digest(old, new):
    assert parse_model(changed(old, new)).digest != MODEL.digest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "switches:",
            "switchs:",
            "m.yaml:9: switchs: unknown key 'switchs'; did you mean 'switches'?",
        ),
        ("to: ill", "to: il", "m.yaml:10: switches[0].to: unknown label 'il'; did you mean 'ill'?"),
        (
            "alpha * v",
            "alhpa * v",
            "m.yaml:10: switches[0].probability: unknown name 'alhpa'; did you",
        ),
        (
            "  well: {mass",
            "  wel: {mass",
            "m.yaml:16: initial.wel: unknown label 'wel'; did you mean",
        ),
        (
            "law: gamma",
            "law: gama",
            "m.yaml:17: initial.ill.state: unknown law 'gama'; did you mean",
        ),
        (
            "shape: 2, scale",
            "mean: 2, scale",
            "the gamma law takes shape and scale, not mean, scale",
        ),
        (
            "  mu: 2",
            "  mu: 2\n  burden: 1",
            "m.yaml:5: parameters.burden: 'burden' is the name of a result",
        ),
        ("  mu: 2", "  mu: 2\n  v: 1", "m.yaml:5: parameters.v: 'v' is a reserved word"),
        ("  mu: 2", "  mu: 2\n  a/b: 1", "'a/b' cannot be a name"),
        ("  mu: 2", "  mu: 2\n  μ: 1", "m.yaml:5: parameters.μ: 'mu' is the same name"),
        ("  mu: 2", "  mu: 2\n  eta: 1", "'eta' is a parameter too"),
        (
            "default: 0.5",
            "default: 0,5",
            "m.yaml:3: parameters.alpha.default: '0,5' looks like a decimal",
        ),
        ("default: 0.5", "default: 5", "the default 5 is not between min and max"),
        ("[well, ill]", "[well, ill, ill]", "repeats the label 'ill'"),
        ("[well, ill]", "[well, ill, any]", "'any' stands for every partner"),
        pytest.param(
            "[well, ill]",
            str(list(range(2001))),
            "labels: more than the limit of 2,000",
            id="labels",
        ),
        ("switch_rate: 1\n", "", "m.yaml:8: switches: needs a rate; add `switch_rate: 1`"),
        ("switch_rate: 1", "switch_rate: v", "'v' cannot be used here"),
        ("probability: 0.001", "probability: eta", "'eta' cannot be used here"),
        (
            "probability: 0.001",
            "probability: min(v, 1)",
            "put an expression with a comma in quotes",
        ),
        ("to: ill", "to: well", "well → well changes nothing"),
        ("from: ill, to: well", "from: well, to: ill", "a second switch well → ill"),
        ("partner: any", "partner: ill", "a second rule for well meets ill"),
        ("(0.9 + eta) * v", "v, partner_state: v", "partner_state: needs a named partner"),
        ("mass: 0.9", "mass: 0.8", "m.yaml:15: initial: the masses sum to 0.9; make them sum to 1"),
        ("shape: 2", "shape: mu - 2", "initial.ill at mu=2: the gamma law is undefined"),
        (
            "law: gamma, shape: 2, scale: 1",
            "law: uniform, mean: 0, std: 1",
            "the state can be -1.73",
        ),
        (
            "probability: 0.001",
            "probability: mu",
            "at mu=2: the probability is 2; keep it in [0, 1]",
        ),
        ("probability: 0.001", "probability: 20 * mass(ill)", "the probability is 2 at the start"),
        (
            "std: 0.1",
            "std: 0.6",
            "the factor of v can be -0.13923, which could make a state negative",
        ),
        ("(0.9 + eta) * v", "v + eta", "the added term can be -0.173205"),
        ("interaction_rate: mu", "interaction_rate: 1 - mu", "interaction_rate at mu=2: is -1"),
    ],
)
def test_a_wrong_model_is_refused_with_its_line_and_the_mend(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        resolve_point(parse_model(changed(old, new), file="m.yaml"), {})


def test_all_problems_come_at_once():
    text = changed("to: ill", "to: il").replace("gamma", "gama").replace("mu: 2", "mu: two")
    with pytest.raises(InputError) as caught:
        parse_model(text, file="m.yaml")
    assert [line.split(":")[1] for line in str(caught.value).splitlines()] == ["4", "10", "17"]


def test_noise_may_reach_its_limit_exactly():
    point = {"nu1": 0.1, "sigma_eta": 0.9 / 3**0.5, "sigma_xi": 0.7 / 3**0.5}
    assert resolve_point(load_model("contagion_constant"), point)["nu1"] == 0.1
