"""What the kernel and the Python around it agree on. Importing it does not load numba."""

BLOCK = 512  # events whose random numbers are made in one go; their buffers fit the L1 cache
GENERATORS = 8  # independent ones, which advance side by side
WIDTH = 8  # runs in the lanes of one vector; an agent's states then fill a cache line

# How a call of the kernel ends.
RUNNING, BLOWN_UP, BAD_SWITCH, BAD_SWITCH_STATE, BAD_MEETING, BAD_STATE, BAD_BURDEN = range(7)

# The array of constants starts with these, and the model's own follow. If meetings go by chance,
# it ends with the same bound for each pair of labels.
(
    STEPS,  # splitting steps between two samples
    STEP,  # the length of one
    DELAY,  # added to the time, where an instant has cut the way to a sample in pieces
    UNSEEN,  # 1 on such a piece: it ends with no sample
    ATTEMPT_RATE,  # switch attempts of all agents in unit time, after thinning
    MEETING_RATE,
    BOUND,  # no label's switches weigh more together
    USEFUL,  # the share of that which this run's own switches can reach
    MEETING_BOUND,  # no meeting with a higher draw does anything
    NOISY,  # 0 if no noise has any spread
    CHECK_SWITCHES,  # 0 if their chances are proven valid
    CHECK_STATES,  # 0 if the rules are proven to keep states valid
    LOWEST,  # state
    HIGHEST,
    CEILING,
    MODEL_CONSTANTS,
) = range(16)

# The census has these rows, with a column for each label. LOADED counts the states other than 0.
MASS, COUNT, MEAN, SUM, LOADED, CENSUS_ROWS = range(6)

# How the kernel describes a fault. Those with a 2 are the partner's, in the next place.
TIME, DRAW, LABEL, LABEL_2, OLD, OLD_2, NEW, NEW_2, FAULT_SIZE = range(9)
