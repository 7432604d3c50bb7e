"""The table that a model's rules are lowered to."""

import pickle

import pytest

from kinetic.model.syntax.reader import parse_model

MIXED = """
labels: [S, I, R]
parameters: {beta: 0.5, gamma: 0.2, attempts: 3, meetings: 4}
switch_rate: attempts
interaction_rate: meetings
switches:
  - {from: R, to: S, probability: 0.1, state: mean(I)}
  - {from: S, to: R, probability: 0.3, at: [5]}
  - {from: I, to: R, rate: gamma}
  - {from: S, to: I, rate: beta * mass(I)}
interactions:
  - {agent: S, partner: I, probability: 0.25, becomes: I}
  - {agent: R, partner: R, probability: 0.5, partner_becomes: S}
initial: {S: {mass: 0.9}, I: {mass: 0.1}}
burden: mass(I)
"""
S, INFECTED, R = range(3)


@pytest.fixture(scope="module")
def model():
    return parse_model(MIXED)


def names(rows):
    return [row.name for row in rows]


def test_switches_come_first_then_pulses_then_meetings(model):
    table = model.transitions
    assert names(table.switches) == ["S → I", "I → R", "R → S"]
    assert names(table.pulses) == ["S → R in a pulse"]
    at_meetings = ["S → I on meeting I", "R → R on meeting R", "R → S on meeting R"]
    assert names(table.at_meetings) == at_meetings
    assert table.rows == table.switches + table.pulses + table.at_meetings
    assert [row.row for row in table] == list(range(len(table)))
    assert model.transitions is table


def test_a_rate_is_the_clock_times_the_partners_times_the_chance(model):
    scope = model.defaults | {"mass(S)": 0.6, "mass(I)": 0.1, "mass(R)": 0.3}
    rates = {row.name: row.rate.evaluate(scope) for row in model.transitions.continuous}
    assert rates == pytest.approx(
        {
            "S → I": 0.5 * 0.1,
            "I → R": 0.2,
            "R → S": 3 * 0.1,
            "S → I on meeting I": 4 * 0.1 * 0.25,
            "R → S on meeting R": 4 / 2 * 0.3 * 0.5,  # only in one of the two roles
        }
    )


@pytest.mark.parametrize(("kind", "clock"), [("rate", 1), ("probability", 3)])
def test_a_switch_has_the_same_rate_whatever_the_others_give(kind, clock):
    model = parse_model(MIXED.replace(", rate:", f", {kind}:"))
    (waning,) = model.transitions.switches_from(R)
    assert model.transitions.switch_clock.evaluate(model.defaults) == clock
    assert clock * waning.weight.evaluate(model.defaults) == pytest.approx(3 * 0.1)


def test_rows_are_found_by_source_target_and_label_read(model):
    table = model.transitions
    assert names(table.leaving(S)) == ["S → I", "S → R in a pulse", "S → I on meeting I"]
    assert names(table.entering(S)) == ["R → S", "R → S on meeting R"]
    assert names(table.reading(INFECTED)) == ["S → I", "R → S", "S → I on meeting I"]
    assert table.reading(S) == ()
    assert list(table.move_sources) == [S, INFECTED, R, S, S, R]
    assert list(table.move_targets) == [INFECTED, R, S, R, INFECTED, S]


def test_a_new_state_that_reads_the_population_does_not_make_the_rate_read_it(model):
    infection, _, waning = model.transitions.switches
    assert (infection.masses_read, infection.reads_population) == ((INFECTED,), True)
    assert (waning.means_read, waning.reads_population) == ((INFECTED,), False)
    assert waning.state_labels == {"v": R, "mean(I)": INFECTED}


def test_both_roles_of_a_meeting_share_their_rows(model):
    table = model.transitions
    assert table.meetings[S, INFECTED, 0] == table.meetings[S, INFECTED, 1]
    assert table.meetings[R, R, 0] != table.meetings[R, R, 1]
    assert [len(group) for group in table.alternatives] == [1] * 6
    assert [group[0].row for group in table.draws] == [2, 4, 5, 6, 3]  # no rates; the pulse last


def test_the_table_travels_with_its_model(model):
    assert model.transitions.leaving(S)
    table = pickle.loads(pickle.dumps(model)).transitions
    assert table.leaving(S)[0] is table.rows[0]
