"""Exact events in a large, sparse model, at a cost that hardly grows with the model.

After an event, only the flows that read the changed labels are worked out again. They are the
leaves of a binary tree of sums, in which the next event is found. This is the direct method with
the dependency graph of Gibson and Bruck.

Like `loop.py`, this file is never imported, but compiled with one model's tables.
"""

import math
from typing import TYPE_CHECKING, Any, cast

from numba import float64, int64

from kinetic.engine.codegen.intrinsics import Pointer, scratch, select, shifted
from kinetic.engine.codegen.jit import compiled, inlined
from kinetic.engine.counts.draws import exponential, uniform
from kinetic.engine.counts.layout import AGENTS, EFFORT, LONGEST_BURST, NOW

if TYPE_CHECKING:
    from kinetic.engine.counts.flows import (
        LABELS,
        PART_RANGES,
        PARTNER_TARGETS,
        PARTNERS,
        REACTIONS,
        READS_TIME,
        SOURCES,
        TARGETS,
        bound_flows,
        find_flows,
        find_masses,
        flow_of,
        flows_at,
        moves_partner,
        shift,
    )
    from kinetic.engine.counts.large_flows import (
        WEIGHT_RANGE_SLOTS,
        WEIGHT_SLOTS,
        fails_test,
        operate,
    )
    from kinetic.engine.counts.singles import burst, tight_span

    # `large_tables` writes these: who reads each label, and where a label's readers start.
    OPERATIONS_READING = OPERATIONS_READING_STARTS = cast(Any, None)
    REACTIONS_READING = REACTIONS_READING_STARTS = cast(Any, None)
    GROUPS_READING = GROUPS_READING_STARTS = cast(Any, None)

# The tree's root is node 1, and the children of node n are 2n and 2n + 1. The flow of reaction k
# is the leaf REACTIONS + k.
ROOT = 1
NODES = 2 * max(REACTIONS, 1)
# Where rates change with time, the tree holds the upper ends of their ranges.
SLOTS = WEIGHT_RANGE_SLOTS if READS_TIME else WEIGHT_SLOTS
UPPER_END = 1 if READS_TIME else 0


@inlined
def sum_leaves(tree: Pointer) -> None:
    for node in range(REACTIONS - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@inlined
def set_leaf(tree: Pointer, k: int, flow: float) -> None:
    """The sums above it are added afresh, so that no rounding builds up in them."""
    node, total = REACTIONS + int64(k), flow
    tree[node] = flow
    while node > ROOT:
        total += tree[node ^ 1]  # its sibling
        node >>= 1
        tree[node] = total


@inlined
def find_leaf(tree: Pointer, mark: float) -> tuple[int, float]:
    """The reaction in whose part of the total the `mark` falls, and how far into that part."""
    node = ROOT
    while node < REACTIONS:
        left, right = tree[2 * node], tree[2 * node + 1]
        goes_right = (mark >= left) & (right > 0.0)  # rounding must not lead to a flow of 0
        mark -= select(goes_right, left, 0.0)
        node = 2 * node + goes_right
    return node - REACTIONS, mark


@compiled
def redo_operations(
    label: int, counts: Pointer, masses: Pointer, spans: Pointer, c: Pointer
) -> None:
    """Bring up to date all in `c` that reads the label's mass."""
    masses[label] = counts[label] / c[AGENTS]
    for entry in range(OPERATIONS_READING_STARTS[label], OPERATIONS_READING_STARTS[label + 1]):
        operate(OPERATIONS_READING[entry], masses, spans, c)


@compiled
def redo_flows(label: int, tree: Pointer, counts: Pointer, masses: Pointer, c: Pointer) -> bool:
    """Those that read the label. Returns whether the chances that read it are still valid."""
    for entry in range(REACTIONS_READING_STARTS[label], REACTIONS_READING_STARTS[label + 1]):
        k = REACTIONS_READING[entry]
        set_leaf(tree, k, flow_of(k, c[SLOTS[k] + UPPER_END], counts, c))
    for entry in range(GROUPS_READING_STARTS[label], GROUPS_READING_STARTS[label + 1]):
        if fails_test(GROUPS_READING[entry], SLOTS, masses, c):
            return False
    return True


@inlined
def make_event(
    k: int, tree: Pointer, counts: Pointer, masses: Pointer, spans: Pointer, c: Pointer
) -> bool:
    """Make one event of the reaction `k`. Returns whether all chances are still proven valid."""
    shift(counts, k, 1.0)
    labels = SOURCES[k], TARGETS[k], PARTNERS[k], PARTNER_TARGETS[k]
    changed = 4 if moves_partner(k) else 2
    for position in range(changed):
        redo_operations(labels[position], counts, masses, spans, c)
    valid = True
    for position in range(changed):
        valid &= redo_flows(labels[position], tree, counts, masses, c)
    return valid


@compiled
def sparse_burst(
    span: float, counts: Pointer, progress: Pointer, rng: Pointer, c: Pointer
) -> float:
    """As `burst`, to which it leaves the chances that are not proven valid and finite."""
    tree, masses = scratch(float64, NODES), scratch(float64, LABELS)
    flows, spans = scratch(float64, REACTIONS), scratch(float64, PART_RANGES)
    leaves, start = shifted(tree, REACTIONS), progress[NOW]
    tree[ROOT] = 0.0  # if there is no reaction
    if READS_TIME:
        span = tight_span(spans, span, counts, start, c)
        _, valid = bound_flows(flows, leaves, counts, spans, c)
    else:
        valid = find_flows(leaves, counts, spans, c) < 0
    sum_leaves(tree)
    if not (valid and tree[ROOT] < math.inf):
        return burst(span, counts, progress, rng, c)

    find_masses(masses, counts, c)
    passed = 0.0
    for _ in range(int64(c[LONGEST_BURST])):
        progress[EFFORT] += 1
        passed += exponential(rng) / tree[ROOT]
        if passed >= span:
            return span
        k, mark = find_leaf(tree, uniform(rng) * tree[ROOT])
        # Thinning: a mark below the flow's lower bound is accepted without working out the flow.
        if READS_TIME and mark >= flow_of(k, c[SLOTS[k]], counts, c):
            flows_at(flows, counts, start + passed, c)
            if mark >= flows[k]:
                continue
        valid = make_event(k, tree, counts, masses, spans, c)
        if not (valid and tree[ROOT] < math.inf):
            break
    return passed
