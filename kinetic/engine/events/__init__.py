"""The event engine: the Δt → 0 limit of Algorithm 1, as a numba kernel made for each model.

In Python:
    engine      feeds the kernel one run at a time
    plan        works out a run's rates of events, its step, and which checks it may leave out
    explain     turns the kernel's report of a fault into a message
    source      writes the kernel, with `switches` and `meetings` for the model's own functions

In the kernel:
    loop        takes turns between switches and meetings, from sample to sample
    blocks      applies a block of events, and measures a sample
    picking     draws who takes part in each event
    poisson     draws how many events a turn has
    passes      the loops over all agents

`lanes` is the same algorithm for several runs at once, and uses much of this.
"""
