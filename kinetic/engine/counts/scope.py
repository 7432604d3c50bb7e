"""Which models can run on counts, and which of them count as large."""

from functools import lru_cache

from kinetic.model.definition import Model
from kinetic.model.statistics import spreads_among

# Up to these sizes a kernel is straight-line code. Beyond them it draws its random numbers in
# another order, so changing any changes what seeds give.
MOST_LABELS_IN_SMALL = 64
MOST_SWITCHES_IN_SMALL = 1_000  # with the pulses


def is_large(model: Model) -> bool:
    """Whether its kernel reads the rates from tables, since code for each would compile slowly."""
    table = model.transitions
    switches = len(table.switches) + len(table.pulses)
    return len(model.labels) > MOST_LABELS_IN_SMALL or switches > MOST_SWITCHES_IN_SMALL


@lru_cache(maxsize=128)
def reader_of_states(model: Model) -> str | None:
    """The first rule, burden or observable that reads a state, as a phrase for a message."""
    readers = {row.origin: row.chance for row in model.transitions}
    for name, observable in model.observables.items():
        readers[str(model.places[f"observables.{name}"])] = observable
    default = "the burden, which is mean() unless the model has a line like `burden: mass(LABEL)`,"
    readers[str(model.places.get("burden", default))] = model.burden

    states = {"v", "v_star", *model.mean_symbols}
    for where, expression in readers.items():
        read = sorted(expression.symbols & states)
        read += [spread.name for spread in spreads_among(expression.symbols)]
        if read:
            return f"{where} reads {read[0]}"
    return None
