"""Turns a model's table of transitions into a compiled kernel.

A kernel is one Python source, compiled by numba: some constants and functions written for the
model, followed by the text of an engine's loop. The engines `events`, `lanes` and `counts` each
write theirs in their own `source.py`, with the tools here.

Writing source, which does not load numba:
    source          the parts of a kernel's text, and how they are joined
    templates       the source of each operation of an expression
    constants       the array `c`, which holds all that depends on the parameters alone
    emitter         expressions as straight-line statements
    layout          the arrays that the agent kernels share with the Python around them
    noise           the random numbers that the rules' new states read
    agent_rules     the rules in the form that both agent kernels, `events` and `lanes`, need
    agent_program   what those two kernels' sources have in common
    programs        keeps what has been written for each model

Compiling and running it:
    cache           compiles a source once, and keeps the result on disk
    jit             the decorators of compiled functions
    intrinsics      pointers, stack buffers and random bits
    vectors         several numbers side by side
    arithmetic      branch-free functions that generated code calls
"""
