"""Common random numbers: the event kernel for several points at once, one in each lane of a vector.

Runs with one seed and equal rates of events pick the same agents at the same times. An agent's
states at those points then lie side by side, and each event is applied to all of them together.
No lane ever reads another.

    groups    which runs may share a vector
    engine    feeds the kernel one group at a time
    source    writes the kernel, which has the loop of `events`
    blocks    in the kernel, applies a block of events
    samples   in the kernel, measures a sample
"""
