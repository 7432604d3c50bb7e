"""Limits on input, far above real use, so that a slip is refused before it fills a machine.

docs/reference/config.md lists the main ones for users.
"""

FILE_BYTES = 1_000_000
MODEL_FILE_BYTES = 5_000_000  # a model with many labels is written by a script
FILE_VALUES = 200_000  # counted after aliases are expanded
FILE_NESTING = 20

EXPRESSION_LENGTH = 50_000  # enough for a sum over all labels
EXPRESSION_PARTS = 20_000  # numbers, names and operations, with derived names written out
EXPRESSION_NESTING = 100
NAME_LENGTH = 64

LABELS = 2_000  # with `method: counts`
PARAMETERS = 500
RULES = 20_000  # switches, and interactions
RULES_AT_MEETINGS = 100_000  # interactions, where `partner: any` counts once for every label
NOISES = 32
DERIVED = 5_000
OBSERVABLES = 32
LISTED_INSTANTS = 1_000

AGENTS = 2_000_000_000  # twice an agent's index fits in 32 bits
COUNTED_AGENTS = 10**12  # with `method: counts`; one of them is still far above rounding
SAMPLES = 100_000
AGENT_LABELS = 64  # with `events` or `nanbu`; the kernel has a table with each pair of labels
COUNTED_REACTIONS = 25_000  # in a large model; its kernel's buffers must fit a thread's stack
INSTANTS_PER_RUN = 1_000_000
EVENTS_PER_RUN = 1e15
BYTES_PER_RUN = 250_000_000
BYTES_PER_POINT = 2e9  # assembly judges the replicates of a point together
CEILING = 1e100

LONGEST_FOLLOW_UP = 1_000_000  # times t_end

SWEEPS = 1_000
AXES = 12
AXIS_VALUES = 100_000
POINTS = 10_000_000
RANGES, SAMPLED_VALUES = 64, 100_000_000
POPULATIONS = 5_000  # values of `agents`; the runs of each are a folder of their own
ROWS, CELLS = 100_000, 1_000_000  # of listed points
TABLE_BYTES = 50_000_000
POINT_NAME_LENGTH = 200
SWEEP_VALUES = 3_000_000  # in a sweep's settings from Python: the most rows, cells and axes
RUNS = 100_000_000
DATASET_BYTES = 10e12
