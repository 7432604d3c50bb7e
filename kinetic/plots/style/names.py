"""What legends and axes call the things that several figures, and the explorer, show."""

THEORY = "linear stability"
THRESHOLD = "threshold, 95% interval"
REPLICATE_RANGE = "range of the replicates"
NUMBER_OF_AGENTS = "number of agents"
