"""Models with many labels: their limits, and the answers of the analysis at that size."""

import numpy as np
import pytest

import kinetic
from benchmarks.sparse_models import erlang_chain
from kinetic import limits
from kinetic.errors import InputError
from kinetic.model.catalog import load_model
from kinetic.model.syntax.reader import parse_model


def test_a_sum_over_the_most_labels_is_read():
    labels = [f"l{k}" for k in range(limits.LABELS)]
    terms = " + ".join(f"{k} * mass({label})" for k, label in enumerate(labels))
    model = parse_model(
        f"labels: [{', '.join(labels)}]\ninitial: {{l0: {{mass: 1}}}}\nburden: {terms} - mass(l1)"
    )
    masses = np.random.default_rng(0).random(limits.LABELS)
    found = model.burden.evaluate(dict(zip(model.mass_symbols, masses, strict=True)))
    assert found == pytest.approx(masses @ np.arange(limits.LABELS) - masses[1], rel=1e-12)


@pytest.mark.parametrize("method", ["events", "nanbu"])
def test_engines_with_agents_refuse_too_many_labels(tmp_path, method):
    path = tmp_path / "chain.yaml"
    path.write_text(erlang_chain(limits.AGENT_LABELS + 1))
    expected = f"method: {method} takes at most 64 labels, and the model has 65; set `method: co"
    with pytest.raises(InputError, match=expected):
        kinetic.simulate(path, method=method)

    path.write_text(path.read_text().replace("rate: omega", "rate: omega * tanh(v)"))
    with pytest.raises(InputError, match=r"has 65; .* takes 2,000 but keeps no states"):
        kinetic.simulate(path, method=method)


def test_a_file_is_parsed_once_until_it_is_edited(tmp_path):
    path = tmp_path / "chain.yaml"
    path.write_text(erlang_chain(10))
    first = load_model(path)
    assert load_model(path) is first
    path.write_text(first.text.replace("beta: 0.5", "beta: 0.7"))
    assert load_model(path).defaults["beta"] == 0.7


def test_meetings_of_every_label_with_every_other_are_limited():
    labels = [f"l{k}" for k in range(400)]
    rules = "".join(f"  - {{agent: {label}, partner: any, becomes: l0}}\n" for label in labels)
    text = f"labels: [{', '.join(labels)}]\ninteraction_rate: 1\ninteractions:\n{rules}"
    with pytest.raises(InputError, match="makes these 160,000 rules, past the limit of 100,000"):
        parse_model(text + "initial: {l0: {mass: 1}}")


def test_a_slip_in_every_rule_gives_a_short_message():
    with pytest.raises(InputError, match=r"and at least \d+ more$") as raised:
        parse_model(erlang_chain(1000).replace("* sigma", "* sigmaa"))
    assert "did you mean 'sigma'" in str(raised.value)
