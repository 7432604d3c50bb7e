"""The linear equations of a small burden."""

from typing import NamedTuple

from kinetic.model.expressions import Array, Mask
from kinetic.theory.linear.edges import Edges


class LinearSystem(NamedTuple):
    """x′ = x·J, where the unknowns x are the small masses or loads of the labels."""

    jacobian: Edges  # J[from, to]
    relevant: Mask  # [unknown, point]: the initial state excites it, and it feeds the burden
    lasting: Mask  # [unknown, point]: it feeds the burden by flows that do not die away
    holds: Mask  # [point]: the equations are linear and closed there
    masses: Array  # [label, point]: of the disease-free equilibrium
