"""The leading eigenvalue of a Jacobian: the largest real part among its eigenvalues."""

import numpy as np

from kinetic.model.expressions import Array, Mask
from kinetic.theory.linear.edges import Edges, points_by_pattern

# With more unknowns, bisection on a sparse matrix is quicker than finding all eigenvalues.
MOST_DENSE_UNKNOWNS = 150
DENSE_ENTRIES_AT_ONCE = 2**20  # 8 MB


def leading_eigenvalue(jacobian: Edges, counted: Mask) -> Array:
    """[point]: of the part of `jacobian` between the unknowns that are `counted` [unknown, point].

    It is NaN where none is counted, or where an entry between them is not finite.
    """
    finite = np.isfinite(jacobian.among(counted).values).all(axis=0)
    leading = np.full(counted.shape[1], np.nan)
    for unknowns, points in points_by_pattern(counted & finite):
        size = int(unknowns.sum())
        if size == 0:
            continue
        inside = unknowns[jacobian.sources] & unknowns[jacobian.targets]
        renumbered = np.cumsum(unknowns) - 1
        sources = renumbered[jacobian.sources[inside]]
        targets = renumbered[jacobian.targets[inside]]
        entries = jacobian.values[inside]

        is_large = size > MOST_DENSE_UNKNOWNS
        step = 1 if is_large else DENSE_ENTRIES_AT_ONCE // size**2
        for first in range(0, len(points), step):
            some = points[first : first + step]
            matrix = Edges(sources, targets, entries.take(some, axis=1))
            if is_large and (matrix.values[sources != targets] >= 0).all():
                leading[some] = _by_bisection(matrix, size)
            else:
                leading[some] = _of_dense(matrix, size)
    return leading


def _of_dense(matrix: Edges, size: int) -> Array:
    dense = np.zeros((size, size, matrix.values.shape[1]))
    dense[matrix.sources, matrix.targets] = matrix.values
    if size == 1:
        return dense[0, 0]
    if size == 2:  # several times faster than LAPACK
        (a, b), (c, d) = dense
        return (a + d) / 2 + np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    return np.linalg.eigvals(np.moveaxis(dense, -1, 0)).real.max(axis=1)


def _by_bisection(matrix: Edges, size: int) -> float:
    """For a sparse J at one point, with no negative entry off its diagonal.

    The leading eigenvalue of such a J is real. A number s lies above it exactly if s·I − J is a
    nonsingular M-matrix, which is so if Gaussian elimination meets only positive pivots. Unlike
    Arnoldi's method, this test does not mind a long chain of stages or many similar towns.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    places = matrix.sources.astype(np.int32), matrix.targets.astype(np.int32)
    jacobian = sparse.csc_array((matrix.values[:, 0], places), shape=(size, size))
    identity = sparse.eye_array(size, format="csc")

    def lies_above(s: float) -> bool:
        try:
            factors = splu(
                s * identity - jacobian,
                permc_spec="MMD_AT_PLUS_A",  # reorders rows and columns alike, for little fill
                diag_pivot_thresh=0,  # takes every pivot from the diagonal
                options={"SymmetricMode": True},
            )
        except RuntimeError:  # the matrix is singular, so s is an eigenvalue
            return False
        return bool((factors.U.diagonal() > 0).all())

    # By Perron and Frobenius, it lies between the largest diagonal entry and the largest row sum.
    low, high = jacobian.diagonal().max(), jacobian.sum(axis=1).max()
    resolution = np.finfo(float).eps * abs(jacobian).sum(axis=1).max()
    while high - low > resolution:
        middle = (low + high) / 2
        if lies_above(middle):
            high = middle
        else:
            low = middle
    return float((low + high) / 2)
