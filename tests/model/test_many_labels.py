"""Models with many labels: their limits, and the answers of the analysis at that size."""

import numpy as np
import pytest

import kinetic
from benchmarks.sparse_models import ages, erlang_chain, ring_of_towns
from kinetic import limits
from kinetic.errors import InputError
from kinetic.inputs.entries import Place, Problems
from kinetic.model.analysis.bounds import attempt_rate
from kinetic.model.analysis.disease_free import find_disease_free_state
from kinetic.model.analysis.reachability import nothing_is_depleted, reachable_from_start
from kinetic.model.analysis.schedule import read_schedule
from kinetic.model.analysis.timescales import Timescales
from kinetic.model.catalog import load_model
from kinetic.model.checks import check_points, check_until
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
        parse_model(erlang_chain(420).replace("* sigma", "* sigmaa"))
    assert "did you mean 'sigma'" in str(raised.value)


@pytest.fixture(scope="module")
def chain():
    """S, 499 latent stages, 499 infectious stages, and R."""
    return parse_model(erlang_chain(1000))


@pytest.fixture(scope="module")
def towns():
    """333 towns, with the first cases in town 0."""
    return parse_model(ring_of_towns(1000))


def labels_at(model, mask, point):
    return {model.labels[label] for label in np.flatnonzero(mask[:, point])}


def labels_like(model, *initials):
    return {label for label in model.labels if label.startswith(initials)}


def test_infection_goes_round_the_ring_unless_nobody_travels(towns):
    values = towns.defaults | {"travel": np.array([0.02, 0, 0.02]), "omega": np.array([1, 1, 0])}
    reached = reachable_from_start(towns, values, 3)
    assert labels_at(towns, reached.occupied, 0) == set(towns.labels)
    assert labels_at(towns, reached.occupied, 1) == labels_like(towns, "S") | {"I0", "R0"}
    assert nothing_is_depleted(towns, reached.moves).tolist() == [True, True, False]


def test_latent_stages_are_carriers_unless_they_lead_nowhere(chain):
    values = chain.defaults | {"sigma": np.array([0.3, 0])}
    state = find_disease_free_state(chain, values, 2, np.zeros(2))
    assert labels_at(chain, state.carriers, 0) == labels_like(chain, "E", "I")
    assert labels_at(chain, state.carriers, 1) == labels_like(chain, "I")
    assert state.exists.all()


def test_the_carriers_of_every_age_are_found():
    model = parse_model(ages(1000))
    state = find_disease_free_state(model, model.defaults, 1, np.zeros(1))
    assert labels_at(model, state.carriers, 0) == labels_like(model, "E", "I")
    assert state.invadable.all()


def test_rates_are_bounded_by_the_largest_weight_of_a_mass(chain, towns):
    # A force of infection beta × Σ mass(I) is at most beta, however many stages there are.
    values = chain.defaults | {"beta": np.array([0.5, 1000])}
    assert attempt_rate(chain, 100, values) == pytest.approx([499 * 0.3, 1000])
    assert attempt_rate(towns, 100, towns.defaults) == pytest.approx(0.5 * 1.2 * 333)


def test_the_season_of_all_towns_is_found_where_it_acts(towns):
    schedule = read_schedule(towns, towns.defaults | {"beta": np.array([0.5, 0])}, 2, 100)
    assert schedule.period == pytest.approx([365, 0])


def test_the_one_wrong_rule_among_a_thousand_is_named(chain):
    problems = Problems()
    check_points(chain, chain.defaults, Place(""), problems)
    check_until(chain, 100, chain.defaults, Place(""), problems)
    assert not problems
    check_points(chain, chain.defaults | {"omega": np.array([1, -2])}, Place(""), problems)
    (line,) = problems.lines
    assert "R → S" in line
    assert "at omega=-2: the rate is -2" in line


def timescales_at(model, masses, **parameters):
    masses = np.array(masses, float)[:, None]
    states, times, occupied = np.zeros((1, *masses.shape)), np.zeros((1, 1)), masses >= 0
    return Timescales(model, model.defaults | parameters, masses, states, times, occupied)


def test_a_cycle_of_equal_stages_relaxes_as_its_first_harmonic(chain):
    rate, masses = 2.0, np.full(1000, 1 / 1000)
    equal = {"beta": rate / 0.499, "sigma": rate / 499, "gamma": rate / 499, "omega": rate}
    expected = 1 / (rate * (1 - np.cos(2 * np.pi / 1000)))
    assert timescales_at(chain, masses, **equal).relaxation_time() == pytest.approx(expected, 1e-2)


def test_equal_towns_have_the_timescales_of_their_waves_round_the_ring(towns):
    beta, gamma, omega, travel = 0.5 * 1.2, 0.2, 0.5, 0.02  # at the height of the season
    s = gamma / (beta * (1 + 2 * travel))
    i = (1 - s) * omega / (omega + gamma)
    force = beta * (1 + 2 * travel) * i
    found = timescales_at(towns, np.tile([s, i, 1 - s - i], 333) / 333, omega=omega)

    frozen = np.linalg.eigvals([[-force - omega, -omega], [force, -gamma]])
    assert found.relaxation_time() == pytest.approx(1 / abs(frozen.real).min())

    gains = beta * s * (1 + 2 * travel * np.cos(2 * np.pi * np.arange(333) / 333))
    waves = [[[-force - omega, -gain - omega], [force, gain - gamma]] for gain in gains]
    expected = 1 / abs(np.linalg.eigvals(waves)).min()
    assert found.feedback_time() == pytest.approx(expected, rel=1e-2)
