"""The event engine: the Δt → 0 limit of Algorithm 1, as a numba kernel made for each model.

`codegen` has `switches` and `meetings` write the model's rules as straight-line functions, `kernel`
is the loop around them, `cache` compiles the two together once, and `engine` feeds the result a run
at a time.
"""
