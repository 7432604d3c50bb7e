"""What the kernel and the Python around it agree on. Importing it does not load numba."""

LEAP = 0.15  # the most that a label turns over in one leap; its rate then errs by LEAP⁴/120
FEW_AGENTS = 100.0  # a label with fewer gains and loses them one at a time
FEW_EVENTS = 16.0  # a leap with fewer is slower than making them one by one
BURST = 64  # exact events in a row, before the kernel asks again whether to leap
LONGEST_PHASE = 0.25  # radians of a wave, or e-folds of a function of time, in one step
RANGE_SIZE = 3  # the numbers in a range: its lowest value, its highest, and its roughness

# A run's constants start with these, and the model's own follow.
(
    AGENTS,
    SWITCH_CLOCK,  # a switch's rate is this times its weight
    MEETING_RATE,
    PACE,  # in a probe, the most events that one agent has in unit time
    LONGEST_BURST,  # takes the place of BURST in a large, sparse model
    MODEL_CONSTANTS,
) = range(6)

# What a run carries from step to step.
(
    NOW,
    EFFORT,  # so far, in single events
    INVALID,  # the number of a group of rules with invalid chances, or −1
    HAZARD,  # left until the next single event among leaps
    TRUSTED,  # the longest leap that the last ones suggest
    BLUR,  # 1, or more while the bounds cannot place a jump in time
    PROGRESS_SIZE,
) = range(7)
