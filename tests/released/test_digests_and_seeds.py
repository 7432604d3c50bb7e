"""Released models keep their digests and their seeded numbers, which stored runs rely on."""

import pytest

from kinetic.model.catalog import load_model
from tests.engine.test_agreement import EVERYTHING
from tests.support import DATA, replicates

DIGESTS = {
    "birth": "223779c843371c7286e2b3e3561a5276",
    "contagion_constant": "d564687effdfddd8a07c755a3127ae8f",
    "contagion_load_dependent": "98e34f5709678870d2b598435b9c72c2",
    "death": "2c70b0ce4dc1161c938a82e87d4337f4",
    "exchange": "04b65fed916878b5566aec993541064c",
    "kac": "8b6b901901441898bf4b726801ae26ac",
    "opinion": "afb697b5cc6a0e2508962cee13cf5077",
    "seirs": "4cf04f4deccf56eb68354823ca205b1b",
    "sir": "8bed449808921a0f548662c354b241c6",
    "viral_load": "7e4a7a3c98670841cf3bbb98c5c85fd0",
    "wealth": "175cc4d55089b4a68ccebdcbcef0563a",
}
FILE_DIGESTS = {
    "compartments.yaml": "7208490cd9d2f1f9dc38ec2eee216ca8",
    "every_key.yaml": "c10c760f7241f3e20685a6d2e29b194d",
    "side_by_side.yaml": "2038353cc9a90682aeebe1804f44e739",
    "sis.yaml": "4f6398740a32814a89ec30b11c41560f",
}


def test_digests():
    assert {name: load_model(name).digest for name in DIGESTS} == DIGESTS
    assert EVERYTHING.digest == "18c61509e87933f48e19c084c2b09b83"


def test_digests_of_models_that_use_every_key():
    folder = DATA / "release_8db5405" / "config"
    assert {name: load_model(folder / name).digest for name in FILE_DIGESTS} == FILE_DIGESTS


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
