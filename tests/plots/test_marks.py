import numpy as np
import pytest
import xarray as xr

from kinetic.regimes.threshold.result import ThresholdStatus
from kinetic.regimes.verdict import Reason
from tests.plots import looking
from tests.plots.made_up_sweeps import made_up_sweep

ALPHAS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


@pytest.fixture
def ds():
    reasons = [Reason.SLOWING_AT_CEILING, Reason.CYCLES, Reason.SETTLED]
    reasons += [Reason.SURVIVORS_SETTLE, Reason.LEVEL_UNKNOWN, Reason.EXTINCT]
    columns = {
        "regime": np.array(reasons) // 10,
        "regime_reason": np.array(reasons),
        "invasion_rate": [1, 1, -1, 1, 1, -1],
        "invasion_rate_error": [0.1] * 6,
        "endemic_burden": [np.nan, 3, 2, 1, np.nan, np.nan],
        "cycle_low": [np.nan, 1, *[np.nan] * 4],
        "cycle_high": [np.nan, 5, *[np.nan] * 4],
    }
    ds = made_up_sweep({"alpha": ALPHAS, "beta": [0.2, 0.4]}, threshold=True)
    return ds.assign(
        {k: xr.DataArray(v, dims="alpha").broadcast_like(ds.regime) for k, v in columns.items()}
    )


def drawn(ax):
    return {line.get_gid(): sorted(set(line.get_xdata())) for line in ax.lines}


@pytest.mark.parametrize("selection", [{}, {"beta": 0.4}])
def test_a_map_marks_each_kind_of_point(ds, selection):
    marks = drawn(ds.sel(selection).kinetic.plot_phase(theory=False, threshold=False).axes)
    assert marks == {
        "slowing at the ceiling": [0.1],
        "cycles": [0.2],
        "bistable": [0.3],
        "some runs die out": [0.4],
    }


def test_a_curve_shows_cycles_and_unknown_levels(ds):
    ax = ds.sel(beta=0.4).kinetic.plot_bifurcation()[0].axes
    assert drawn(ax)["endemic, level unknown"] == [0.5]
    assert looking.drawn(ax, "range of a cycle").tolist() == [[0.2, 1], [0.2, 5]]


def test_a_contradicted_threshold_is_not_drawn(ds):
    assert "threshold" in drawn(ds.kinetic.plot_phase().axes)
    ds["threshold_status"][:] = ThresholdStatus.CONTRADICTS_REGIMES
    assert "threshold" not in drawn(ds.kinetic.plot_phase().axes)
