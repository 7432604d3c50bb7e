"""The equations near the disease-free equilibrium, to first order, for `theory/stability.py`.

A small burden x follows x′ = x·J. `loads` finds J for a burden that is made of states, and
`carriers` for one that is made of masses. `eigenvalue` finds the rate at which x then grows.

Everything works on many parameter points at once, so the last axis of an array is the point. A
matrix is a list of its entries (`Edges`), so the cost follows the number of transitions.
"""
