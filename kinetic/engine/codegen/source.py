"""The parts of a kernel's text, and how they are joined."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

ENGINE_FOLDER = Path(__file__).parents[1]
# In `array_source`. numba cannot store a kernel on disk that has a constant of more than 10⁶ bytes.
LONGEST_ARRAY = 250_000
# What generated functions may call.
HEADER = """\
import math

import numpy as np
from numba import int64, uint8, uint16

from kinetic.engine.codegen.arithmetic import choose, fast_exp, fast_tanh
from kinetic.engine.codegen.intrinsics import select
from kinetic.engine.codegen.jit import inlined
from kinetic.model.laws import FAMILIES
"""


def kernel_source(
    flags: Mapping[str, object], functions: Iterable[str], files: Iterable[str]
) -> str:
    """The whole text of a kernel.

    The `flags` become global constants, so the compiler drops the code that a model does not need.
    The `functions` were written for the model. The `files`, named from the folder `engine`, hold
    the code that is the same for every model, and that calls those functions.
    """
    texts = [(ENGINE_FOLDER / file).read_text(encoding="utf-8") for file in files]
    return "\n\n".join([HEADER, definitions(flags), *functions, *texts])


def definitions(values: Mapping[str, object]) -> str:
    """A global constant for each name."""
    return "".join(f"{name} = {value}\n" for name, value in values.items())


def array_source(indices: Iterable[int]) -> str:
    """An array of indices, which may be long: Python reads a string far quicker than a list."""
    return f"np.array({' '.join(map(str, indices))!r}.split(), np.uint32)"


def function_source(signature: str, purpose: str, lines: Sequence[str]) -> str:
    """A compiled function, with the `purpose` as its docstring and the `lines` as its body."""
    definition = block(f"def {signature}", [f'"""{purpose}"""', *lines])
    return "\n".join(["@inlined", *definition, ""])


def block(opening: str, lines: Sequence[str]) -> list[str]:
    """A statement such as `if x` or `for k in y`, with the `lines` indented under it."""
    return [f"{opening}:", *(f"    {line}" for line in lines)]
