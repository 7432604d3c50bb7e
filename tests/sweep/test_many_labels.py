"""A sweep of a model with hundreds of labels, from its settings to its table and its page."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kinetic import run_sweep
from kinetic.explorer import explorer_page
from kinetic.regimes.verdict import Regime
from tests.theory.test_many_labels import towns


@pytest.mark.slow
def test_a_hundred_equal_towns_have_the_regimes_and_the_level_of_one(tmp_path):
    model = tmp_path / "towns.yaml"
    model.write_text(towns(100).text, encoding="utf-8")
    sweep = {
        "model": str(model),
        "method": "counts",
        "grid": {"beta": [0.05, 0.5]},
        "agents": 10**7,
        "t_end": 150,
        "samples": 51,
        "replicates": 2,
    }
    dataset = run_sweep(sweep, tmp_path, name="towns", cores=1)

    assert dataset.sizes["label"] == 200
    assert dataset.regime.values.tolist() == [Regime.ERADICATION, Regime.ENDEMIC]
    assert_allclose(dataset.theory_growth_rate, [-0.15, 0.3])
    # In SIS the burden scatters about 1 − γ/β, with the variance γ/(βN).
    scatter = np.sqrt(0.4 / sweep["agents"])
    assert abs(dataset.endemic_burden.sel(beta=0.5) - 0.6) < 4 * scatter

    table = pd.read_csv(tmp_path / "results" / "towns.csv")
    assert table.regime.tolist() == ["eradication", "endemic"]
    assert "I99" in explorer_page("towns", dataset, None)
