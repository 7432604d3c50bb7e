"""What the kernel and the Python around it agree on. Importing it does not load numba."""

BLOCK = 512  # events whose random numbers are made in one go; their buffers fit the L1 cache
LANES = 8  # independent random generators that advance side by side

# How a call of the kernel ends.
RUNNING, BLOWN_UP, BAD_PROBABILITY, BAD_STATE, BAD_BURDEN = range(5)

# The array of constants starts with these; the model's own follow.
(
    STEPS,  # splitting steps between two samples
    STEP,  # the length of one
    ATTEMPT_RATE,  # switch attempts of all agents in unit time, after thinning
    MEETING_RATE,
    BOUND,  # no agent leaves its label with a higher probability
    NOISY,  # 0 if no noise has any spread
    CHECK_SWITCHES,  # 0 if the probabilities are proven valid
    CHECK_STATES,  # 0 if the rules are proven to keep states valid
    CEILING,
    MODEL_CONSTANTS,
) = range(10)

FAULT_SIZE = 6  # numbers in which the kernel describes a fault
