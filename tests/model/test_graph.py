"""Graph questions at many points, against the transitive closure of a dense matrix."""

import numpy as np
import pytest

from kinetic.model.analysis.graph import distinct_columns, downstream, strong_components

LABELS, EDGES, POINTS = 7, 12, 40


@pytest.mark.parametrize("seed", range(4))
def test_paths_and_components_are_those_of_the_closure(seed):
    generator = np.random.default_rng(seed)
    sources, targets = generator.integers(LABELS, size=(2, EDGES))
    active = generator.random((EDGES, POINTS)) < 0.7
    start = generator.random((LABELS, POINTS)) < 0.2
    reached = downstream(sources, targets, active, start)
    components = strong_components(sources, targets, active, LABELS)
    for point in range(POINTS):
        steps = np.eye(LABELS)
        steps[sources[active[:, point]], targets[active[:, point]]] = 1
        leads = np.linalg.matrix_power(steps, LABELS) > 0
        assert np.array_equal(reached[:, point], leads[start[:, point]].any(axis=0))
        together = components[:, point] == components[:, point, None]
        assert np.array_equal(together, leads & leads.T)


def test_each_distinct_column_is_kept_once():
    table = np.array([[1, 1, 1, 1, 1], [0, 1, 0, 1, 0], [0, 0, 0, 0, 1]], bool)
    columns, which = distinct_columns(table)
    assert columns.shape == (3, 3)
    assert np.array_equal(columns[:, which], table)
