"""Common random numbers: the event kernel for several points at once, one in each lane of a vector.

Runs with one seed and equal rates of events pick the same agents at the same times. An agent's
states at those points then lie side by side, and each event is applied to all of them together.
No lane ever reads another. `groups` says which runs may share a vector, `rules` and `blocks` are
the kernel's parts, and `engine` feeds it a group at a time.
"""
