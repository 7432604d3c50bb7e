"""Any damage to a model file gives a model, or errors that name the file."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kinetic import InputError
from tests.model import test_keys, test_model_files

JUNK = ["", "[]", "{}", "~", "*a", "&a ", "1e999", "-1", "? ", "!!x ", "any", "1/0", ".inf", "rest"]


@pytest.mark.parametrize("text", [test_model_files.TEXT, test_keys.TEXT], ids=["few", "all"])
@settings(max_examples=300)
@given(st.data())
def test_a_damaged_model_gives_a_model_or_our_own_error(text, data):
    pieces = re.findall(r"\w+|\W", text)
    positions, junk = st.integers(0, len(pieces) - 1), st.sampled_from([*pieces, *JUNK])
    edits = data.draw(st.dictionaries(positions, junk, max_size=3))
    try:
        model = test_keys.checked("".join(edits.get(k, piece) for k, piece in enumerate(pieces)))
        assert len(model.digest) == 32
    except InputError as error:
        assert all(line.startswith("m.yaml") for line in str(error).splitlines())
