"""Which labels are reservoirs: stores of load, such as water that the infected contaminate.

A probe counts most carriers by the head, and copies or drops whole ones. That fails for a
reservoir, where one case may put a little load on every agent. Its load is an amount, which the
probe scales instead.
"""

import numpy as np

from kinetic.model.definition import Model
from kinetic.model.expressions import ZERO, Expr, Mask
from kinetic.model.transitions import Transition


def find_reservoirs(model: Model, carriers: Mask, loaded: Mask, occupied_by_seed: Mask) -> Mask:
    """[label]: the reservoirs at one point.

    Args:
        model: The model.
        carriers: The labels in which every agent carries the burden.
        loaded: Those in which an agent with a state does.
        occupied_by_seed: The labels in which a seed can start. One of them must remain for the
            carriers that are counted, or there are no reservoirs.
    """
    can_bring_a_load = carriers | loaded
    reservoirs = np.zeros_like(loaded)
    for label in np.flatnonzero(loaded).tolist():
        entries = model.transitions.entering(label)
        is_fed_by_the_population = any(_reads_the_population(model, row.state) for row in entries)
        only_accumulates = all(_only_accumulates(row, can_bring_a_load) for row in entries)
        reservoirs[label] = is_fed_by_the_population or only_accumulates
    return reservoirs & (occupied_by_seed & ~reservoirs).any()


def _reads_the_population(model: Model, state: Expr) -> bool:
    """Whether a new state reads a mass or a mean, so that all agents get their share at once."""
    return not state.symbols.isdisjoint((*model.mass_symbols, *model.mean_symbols))


def _only_accumulates(row: Transition, can_bring_a_load: Mask) -> bool:
    """Whether this rule adds to, or takes from, the load that its target has.

    The alternative is to make a carrier: to bring in an agent with a load, or to replace a load
    with another, as in `1 if u < p * v_star else v`.
    """
    if row.state == ZERO:
        return True
    if row.moves:
        return not (row.sets_state or can_bring_a_load[row.source])
    choices = (part for part in row.state.walk() if part.op in ("if", "max"))
    may_replace_the_load = any("v" in choice.symbols for choice in choices)
    return "v" in row.state.symbols and not may_replace_the_load
