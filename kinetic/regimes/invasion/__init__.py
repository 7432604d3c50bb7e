"""The invasion rate r: how fast a very small burden grows. It is positive when R0 > 1.

A probe is a run that follows such a burden, called its seed, and keeps bringing it back to its
first size. So the seed can neither die out by chance nor use up the susceptible agents.
`engine/probe.py` runs one.

    probes.py        Which probe suits each point, and how long must it be?
    reservoirs.py    Which labels store loads, so that a probe must not count their agents?
    measurement.py   What did one probe measure?
    estimate.py      What rate follows from some measurements, and how sure is its sign?
    rates.py         What is known of the rate at each point of a sweep?
"""
