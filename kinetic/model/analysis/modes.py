"""The slow modes of a large sparse matrix, such as the generator of a model with many labels.

All eigenvalues of a dense matrix cost the cube of its size. But the eigenvalues of a matrix are
those of its strongly connected blocks, most blocks are small, and of a large one only the few
nearest to zero matter for a timescale.

This module imports SciPy, so import it only where it is needed.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from kinetic.model.expressions import Array

Eigenvalues = NDArray[np.complex128]

LARGEST_DENSE_BLOCK = 80  # labels; up to here, all eigenvalues cost no more than a few
MODES_SOUGHT = 6  # in a large block; the slowest to decay need not be the very nearest to zero
TOLERANCE = 1e-3  # relative; similar towns have nearly equal modes, which are slow to tell apart
MOST_RESTARTS = 100  # of the iteration, which has then cost as much as all eigenvalues would
SHIFT = 1e-9  # of the fastest rate; it makes a generator, which has a zero mode, invertible


def slow_modes_of_generator(generator: sparse.csr_array) -> Eigenvalues:
    """Eigenvalues of the `generator` of a Markov chain, among them those nearest to zero."""

    def of_large_block(block: sparse.csr_array) -> Eigenvalues:
        # A strongly connected chain has at most one zero mode, so it cannot crowd out the others.
        solve = _shifted_inverse(block, SHIFT * abs(block).max())
        return _most_amplified(block, solve)

    return _by_blocks(generator, of_large_block)


def slow_modes_above(matrix: sparse.csr_array, negligible: float) -> Eigenvalues:
    """Eigenvalues of `matrix`, among them the smallest that are above `negligible` in size."""

    def of_large_block(block: sparse.csr_array) -> Eigenvalues:
        # Every town whose size is conserved has a zero mode, so there may be hundreds. This
        # multiplies a mode λ by λ² / (λ − negligible)³: about 1/λ for a true one, and 0 for those.
        solve = _shifted_inverse(block, negligible)
        modes = _most_amplified(block, lambda x: block @ solve(block @ solve(solve(x))))
        return modes if (abs(modes) > negligible).any() else _all_modes(block)

    return _by_blocks(matrix, of_large_block)


def _by_blocks(
    matrix: sparse.csr_array, of_large_block: Callable[[sparse.csr_array], Eigenvalues]
) -> Eigenvalues:
    _, block_of_label = connected_components(matrix != 0, connection="strong")
    sizes = np.bincount(block_of_label)
    found = [matrix.diagonal()[sizes[block_of_label] == 1].astype(complex)]

    order = np.argsort(block_of_label, kind="stable")
    in_blocks = matrix[order][:, order]
    ends = np.cumsum(sizes)
    for size, end in zip(sizes[sizes > 1], ends[sizes > 1], strict=True):
        block = in_blocks[end - size : end, end - size : end]
        if size <= LARGEST_DENSE_BLOCK:
            found.append(_all_modes(block))
            continue
        try:
            found.append(of_large_block(block))
        except (ArpackError, RuntimeError):  # it did not converge, or the shift hit a mode
            found.append(_all_modes(block))
    return np.concatenate(found)


def _all_modes(block: sparse.csr_array) -> Eigenvalues:
    return np.linalg.eigvals(block.toarray()).astype(complex)


def _shifted_inverse(block: sparse.csr_array, shift: float) -> Callable[[Array], Array]:
    return splu(sparse.csc_array(block - shift * sparse.identity(block.shape[0]))).solve


def _most_amplified(block: sparse.csr_array, amplify: Callable[[Array], Array]) -> Eigenvalues:
    """The eigenvalues of the modes of `block` that `amplify`, a function of it, enlarges most."""
    # A fixed start gives the same answer every time.
    start = np.random.default_rng(0).standard_normal(block.shape[0])
    operator = LinearOperator(block.shape, amplify, dtype=float)
    _, modes = eigs(operator, MODES_SOUGHT, v0=start, tol=TOLERANCE, maxiter=MOST_RESTARTS)
    return (modes.conj() * (block @ modes)).sum(axis=0)
