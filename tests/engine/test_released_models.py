"""Released models keep their digests and their seeded numbers, which stored runs rely on."""

import pytest

from kinetic.model.catalog import load_model
from tests.engine.test_agreement import EVERYTHING
from tests.support import replicates

DIGESTS = {
    "birth": "223779c843371c7286e2b3e3561a5276",
    "contagion_constant": "d564687effdfddd8a07c755a3127ae8f",
    "contagion_load_dependent": "98e34f5709678870d2b598435b9c72c2",
    "death": "2c70b0ce4dc1161c938a82e87d4337f4",
    "exchange": "04b65fed916878b5566aec993541064c",
    "sir": "8bed449808921a0f548662c354b241c6",
}


def test_digests():
    assert {name: load_model(name).digest for name in DIGESTS} == DIGESTS
    assert EVERYTHING.digest == "18c61509e87933f48e19c084c2b09b83"


@pytest.mark.parametrize(
    ("method", "means"),
    [
        ({}, [0.758881651880, 0.785465924632, 0.385513557117]),
        ({"method": "nanbu", "dt": 0.05}, [0.796880155233, 0.831963636373, 0.327217304038]),
    ],
)
def test_seeded_numbers_with_many_laws_and_functions(method, means):
    run = replicates(EVERYTHING, {}, 1, agents=501, t_end=2, samples=3, **method)
    assert run["state_mean"][0, -1].tolist() == pytest.approx(means, rel=1e-9)
