"""Which models can run on counts."""

from kinetic.model.definition import Model
from kinetic.model.statistics import spreads_among


def reader_of_states(model: Model) -> str | None:
    """The first rule, burden or observable that reads a state, as a phrase for a message."""
    readers = {rule.origin: rule.chance for rule in model.rules}
    readers |= {str(model.places[f"observables.{n}"]): e for n, e in model.observables.items()}
    default = "the burden, which is mean() unless the model has a line like `burden: mass(LABEL)`,"
    readers[str(model.places.get("burden", default))] = model.burden
    for where, expression in readers.items():
        read = sorted(expression.symbols & {"v", "v_star", *model.mean_symbols})
        read += [spread.name for spread in spreads_among(expression.symbols)]
        if read:
            return f"{where} reads {read[0]}"
    return None
