import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import kinetic
from tests.support import TINY, stored_runs

# Kernels are shared between test processes, and stay out of the user's own cache.
os.environ.setdefault("KINETIC_CACHE", str(Path(__file__).parents[1] / ".kernel_cache"))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def new_runs(tmp_path):
    """Runs TINY with some changes in one study, and returns how many runs that computed."""

    def sweep(name="demo", cores=1, **changes):
        before = len(stored_runs(tmp_path))
        sweep.dataset = kinetic.run_sweep(TINY | changes, tmp_path, name=name, cores=cores)
        return len(stored_runs(tmp_path)) - before

    return sweep
