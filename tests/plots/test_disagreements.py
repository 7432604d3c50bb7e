"""The table of the points that contradict the theory."""

import pytest

from kinetic.regimes.verdict import Regime
from tests.plots.made_up_sweeps import (
    made_up_sweep,
)


def test_disagreements(ds):
    assert ds.kinetic.disagreements().empty
    at = {"beta": 0.4, "mu": 1, "nu1": 0}
    for alpha, regime in {0.1: 1, 0.25: 1, 0.8: 3, 0.5: 0, 0.6: -1}.items():
        ds["regime"].loc[{"alpha": alpha, **at}] = regime
    table = ds.chunk({"mu": 1}).sel(nu1=0).kinetic.disagreements()
    assert table[["alpha", "regime"]].to_numpy().tolist() == [
        [0.8, "blow_up"],
        [0.1, "eradication"],
        [0.25, "eradication"],
    ]
    assert table[list(at)].drop_duplicates().to_dict("records") == [at]
    assert table.theory_growth_rate[0] == pytest.approx(-0.15074, abs=1e-5)
    assert sorted(ds.kinetic.disagreements(margin=0.02, undecided=True).alpha) == [0.1, 0.5, 0.8]
    assert len(ds.sel(alpha=0.8, **at).kinetic.disagreements()) == 1


@pytest.mark.parametrize(("names", "first"), [(["z", "=1+1", "a"], "name"), (None, "point")])
def test_a_row_tells_its_point_and_all_its_parameters(names, first):
    points = {"alpha": [0.1, 0.8, 0.7], "beta": [0.4] * 3, "agents": [10, 20, 30]}
    ds = made_up_sweep({"mu": [1, 2]}, points=points, names=names, runs=False)
    ds["regime"][1, 0] = Regime.ENDEMIC
    expected = {first: names[1] if names else 1, "alpha": 0.8, "beta": 0.4, "agents": 20, "mu": 1}
    table = ds.chunk().kinetic.disagreements()
    assert table.iloc[:, :5].to_dict("records") == [expected]
    assert ds.isel(point=1).kinetic.disagreements().alpha.tolist() == [0.8]
