"""What an expression reads, for a model with too many labels to list for every rule."""

from collections.abc import Callable
from typing import Any

from kinetic.model.definition import Model
from kinetic.model.expressions import Values


class Scope(dict[str, Any]):
    """The `values`, and the mass of each label, which `mass_of` makes when it is read.

    A rule reads few of the labels, so its cost does not grow with the model. And a sum over
    many labels holds the array of only one of them at a time.
    """

    def __init__(self, model: Model, values: Values, mass_of: Callable[[int], Any]) -> None:
        super().__init__(values)
        self._labels = model.label_of_mass
        self._mass_of = mass_of

    def __missing__(self, name: str) -> Any:
        return self._mass_of(self._labels[name])
