"""Reading a refusal of `sensitivity`, and trying what it offers."""

import re

import pytest

from kinetic.dataset.sensitivity.analysis import sensitivity
from kinetic.errors import InputError


def refusal(ds, variable, **options):
    """The message, after every call that it offers has been seen to work."""
    with pytest.raises(InputError) as caught:
        sensitivity(ds, variable, **options)
    message = str(caught.value)
    for arguments in re.findall(r"ds\.kinetic\.sensitivity\((.*?)\), which", message):
        eval(f"sensitivity(ds, {arguments})")
    for selection in re.findall(r"(ds\.sel\(.*?\)), where", message):
        sensitivity(eval(selection), variable, **options)
    for names in re.findall(r"se ('.*') instead", message):
        for name in names.split(" or "):
            sensitivity(ds, name.strip("'"))
    return message
