import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

from tests.plots.made_up_sweeps import GRID, made_up_sweep


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def four_axes():
    return made_up_sweep(GRID, threshold=True)


@pytest.fixture
def ds(four_axes):
    return four_axes.copy(deep=True)


@pytest.fixture
def plane(ds):
    return ds.sel(mu=1, nu1=0)


@pytest.fixture
def point(plane):
    return plane.sel(alpha=0.2, beta=0.4)


@pytest.fixture
def ax():
    return Figure().add_subplot()
