"""The engine for models in which no state matters: a Markov chain on the labels' counts.

In Python:
    scope           which models it can run
    reactions       the table of transitions as changes of the counts
    engine          feeds the kernel a batch of runs
    source          writes the kernel
    straight_line   writes a small model's own functions, a statement for each operation
    large_tables    writes tables in their place for a large model, with `operation_table`
    time_parts      the parts of the rates that only time moves

In the kernel:
    loop            goes from sample to sample, and chooses between exact events and leaps
    flows           how often each reaction happens
    singles         exact events, one at a time, and pulses
    leaps           many events in one step
    large_flows     works out a large model's weights from its tables
    large_burst     exact events that update only the flows that they change
    ranges          bounds on an expression over a span of time
    draws           random numbers
"""
