"""The parts of a kernel's text, and how they are joined."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

ENGINE_FOLDER = Path(__file__).parents[1]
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
    definitions = "".join(f"{name} = {value}\n" for name, value in flags.items())
    texts = [(ENGINE_FOLDER / file).read_text(encoding="utf-8") for file in files]
    return "\n\n".join([HEADER, definitions, *functions, *texts])


def function_source(
    signature: str, purpose: str, lines: Sequence[str], decorator: str = "inlined"
) -> str:
    """A compiled function, with the `purpose` as its docstring and the `lines` as its body."""
    definition = block(f"def {signature}", [f'"""{purpose}"""', *lines])
    return "\n".join([f"@{decorator}", *definition, ""])


def block(opening: str, lines: Sequence[str]) -> list[str]:
    """A statement such as `if x` or `for k in y`, with the `lines` indented under it."""
    return [f"{opening}:", *(f"    {line}" for line in lines)]
