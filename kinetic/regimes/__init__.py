"""From simulated runs to a verdict: is the infection eradicated, endemic, or blowing up?

A point of a sweep gets its verdict in a loop, which `follow_up.py` drives.

1. `evidence.py` puts a few questions to the point's runs. Each is a function with its rule in its
   docstring, in one of these files:

       extinction.py     Has a run died out? Did chance have a say?
       transients.py     Were the runs long enough to forget their start?
       slow_modes.py     If not, can what is still under way change anything?
       stationarity.py   Has the burden settled at a level?
       cycles.py         Does it oscillate?
       trends.py         Is it falling to zero, levelling off, or growing unchecked?

2. `knowledge.py` keeps the answers, with what earlier runs showed and with the invasion rate. That
   is the growth rate of a very small burden, which is positive when R0 > 1. `invasion/` measures it
   with special runs, called probes.
3. `classify.py` goes down a list of rules, and the first that applies gives the verdict. The rules
   in `chance.py` keep a few lucky or unlucky runs from deciding it.
4. If more runs could change the verdict, `follow_up.py` asks for a probe, for more runs or for
   longer ones, as far as the budget in `requests.py` allows. Then the loop starts again.
5. `results.py` turns what is known at the end into the dataset's variables.

To learn why a point got its verdict, look up its `regime_reason` in `classify.py`.

Apart from that loop, `growth.py` fits the growth rate of a sweep's own runs, and `threshold/` finds
where the invasion rate changes sign along an axis.

The words, with SIS as the example:

    label        a compartment: S or I
    mass         a label's share of the agents
    state, load  the number v that each agent has; a load is a state that stands for infection
    burden       what is judged: the prevalence mass(I), or a mean load
    carriers     the agents who make up the burden: those in I
    residents    the agents of a population without the burden: those in S
    depleted     a label that agents leave with no way back, like S in SIR
    scale-free   a model in which a large burden grows just as a small one does
    own runs     the runs that the sweep asked for, as against the extra ones made here
    seed         the very small burden that a probe follows; the other kind is a random seed
    e-fold       a change by the factor e, which is 1 in the logarithm

Everything works on many points at once, so arrays start with an axis of points. No result at one
point depends on another. An undefined number is NaN, and since every comparison with NaN is false,
it is evidence of nothing. Nothing here runs a simulation or reads `kinetic.theory`.
"""
