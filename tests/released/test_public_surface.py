"""A call that worked with a release still works: its arguments keep their names and places."""

import inspect
import json

import pytest

import kinetic
from kinetic.plots.accessor import KineticAccessor
from tests.support import DATA

OWNERS = {"kinetic": kinetic, "theory": kinetic.theory, "accessor": KineticAccessor}
RELEASED = json.loads((DATA / "release_8db5405" / "signatures.json").read_text())


def describe(function):
    """Each argument as text, such as `seed=0 (KEYWORD_ONLY)`."""
    parameters = inspect.signature(function).parameters.values()
    return [f"{each.replace(annotation=each.empty)} ({each.kind.name})" for each in parameters]


def positional(arguments):
    return [argument for argument in arguments if "POSITIONAL" in argument]


@pytest.mark.parametrize("name", RELEASED)
def test_released_arguments_are_kept(name):
    owner, function = name.split(".")
    today, released = describe(getattr(OWNERS[owner], function)), RELEASED[name]
    assert set(released) <= set(today)
    assert positional(today)[: len(positional(released))] == positional(released)
    assert all("=" in argument for argument in set(today) - set(released))  # new ones are optional
