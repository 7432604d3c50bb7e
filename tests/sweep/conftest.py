import pytest

import kinetic
from tests.support import TINY, stored_runs


@pytest.fixture
def new_runs(tmp_path):
    """Runs TINY with some changes in one study, and returns how many runs that computed."""

    def sweep(name="demo", cores=1, **changes):
        before = len(stored_runs(tmp_path))
        sweep.dataset = kinetic.run_sweep(TINY | changes, tmp_path, name=name, cores=cores)
        return len(stored_runs(tmp_path)) - before

    return sweep
