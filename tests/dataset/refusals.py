"""Reading a refusal of `sensitivity`, and trying what it offers."""

import re

import pytest

from kinetic.dataset.sensitivity.analysis import sensitivity
from kinetic.errors import InputError


def refusal(ds, variable, **options):
    """The message, after the result that it offers has been seen to work."""
    with pytest.raises(InputError) as caught:
        sensitivity(ds, variable, **options)
    message = str(caught.value)
    for offered in re.findall(r"ask for `(.*?)`", message):
        sensitivity(ds, eval(offered))
    return message
