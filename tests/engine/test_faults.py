"""A run that leaves its model's domain stops with the rule, the point and the seed."""

import pytest

import kinetic

# Every default is harmless. Each parameter sets off one fault, late enough to pass the checks.
FRAGILE = """
labels: [a, b, c]
parameters: {rise: 0, fall: 0, second: 0, cost: 0, root: 0, divisor: 1, p: 0.5, q: 0.5, pole: 9}
switch_rate: 1
interaction_rate: 1
switches:
  - {from: a, to: b, probability: 0.3 + rise * t - fall * t}
  - {from: a, to: c, probability: second * t}
interactions:
  - {agent: a, partner: any, state: (1 - p - q) * v + 0.5 - cost * v_star}
  - {agent: b, partner: any, state: sqrt(v - root) / divisor}
initial: {a: {mass: 1, state: 1}}
burden: mean(a) / (mass(c) - pole)
"""


@pytest.fixture
def fragile(tmp_path):
    path = tmp_path / "fragile.yaml"
    path.write_text(FRAGILE)
    return path


@pytest.mark.parametrize("method", [{}, {"method": "nanbu", "dt": 0.05}], ids=["events", "nanbu"])
class TestBothEngines:
    def simulate(self, model, point, method):
        return kinetic.simulate(model, point, agents=300, t_end=2, samples=3, seed=77, **method)

    @pytest.mark.parametrize(
        ("point", "message"),
        [
            ({"rise": 1}, r"fragile.yaml:7: switches\[0\].*a → b.* the probability is 1\."),
            ({"fall": 1}, r"switches\[0\].* the probability is -0\."),
            ({"second": 0.45}, r"a → b.* and .*a → c.* sum to 1\."),
            ({"cost": 1}, r"fragile.yaml:10: interactions\[0\].* is negative"),
            ({"root": 2}, r"interactions\[1\].*b meets any.* is NaN"),
            ({"divisor": 0}, r"interactions\[1\].* is too large"),
            ({"pole": 0}, r"burden: is not finite at t=0"),
        ],
    )
    def test_a_fault_is_an_error(self, fragile, point, message, method):
        with pytest.raises(kinetic.RunError, match=message) as caught:
            self.simulate(fragile, point, method)
        ((name, value),) = point.items()
        assert f"{name}={value}" in str(caught.value)
        assert "seed 77" in str(caught.value)

    def test_rounding_is_no_fault(self, fragile, method):
        run = self.simulate(fragile, {"p": 0.9, "q": 0.1, "cost": 0.5}, method)
        assert run.state_mean.min() >= 0
