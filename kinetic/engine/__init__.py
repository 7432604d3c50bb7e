"""One seeded run of a model. Start at `simulate`, which leads to `batch`.

The engines:
    events/       agents with states, in a kernel that is compiled for the model
    lanes/        the same for eight points at once, with common random numbers
    counts/       only the number of agents in each label, for models in which no state matters
    nanbu         the paper's Algorithm 1 in plain NumPy, which checks the others

Before a run:
    settings      the size, length and method of a run, and their checks
    cautions      warnings about what is allowed but hardly meant
    population    the agents at the start
    timeline      when the pulses act
    codegen/      what the writers of the kernels share, and the cache of compiled kernels

During and after a run:
    agents        applies rules to agents in NumPy
    probe         a run that measures how fast a very small burden grows
    observer      the observables; `order` has the statistics that need sorting
    faults        the messages of runs that cannot go on
    variables     records as xarray variables
"""

# Part of every run's key. Raise it whenever a seed gives other numbers than before.
ENGINE_VERSION = 1
