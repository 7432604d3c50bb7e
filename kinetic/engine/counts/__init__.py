"""The engine for models in which no state matters: a Markov chain on the labels' counts."""
