"""Follows a page as its reader would: saves the files, and runs the commands and the Python."""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from kinetic.model.catalog import load_model
from tools.manual.pages import Step, steps_of
from tools.manual.pictures import redraw, require_source

TERMINAL_WIDTH = 100


def follow(page: Path, folder: Path, *, draws_pictures: bool) -> dict[Step, str]:
    """Do every step of the `page` in `folder`, and return the true text of each output block."""
    outputs = {}
    printed = ""
    variables: dict[str, Any] = {}
    plt.switch_backend("agg")
    with contextlib.chdir(folder):
        for step in steps_of(page):
            match step.action:
                case "file":
                    Path(step.argument).parent.mkdir(parents=True, exist_ok=True)
                    Path(step.argument).write_text(step.text, "utf-8")
                case "sh":
                    printed = _run_commands(step.text)
                case "python":
                    plt.close("all")
                    printed = _run_python(step.text, variables)
                case "output":
                    outputs[step] = _matching_lines(printed, step.argument)
                case "model":
                    outputs[step] = load_model(step.argument).text
                case "picture" if draws_pictures:
                    redraw(step.argument, page, page.parent / step.text)
                case "picture":
                    require_source(step.argument, page)
                case _:
                    raise ValueError(f"{page}: unknown comment '{step.action}'")
    plt.close("all")
    return outputs


def _run_commands(commands: str) -> str:
    """What the commands print. A `cd` among them holds for the later steps too."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "COLUMNS": str(TERMINAL_WIDTH),
    }
    with tempfile.NamedTemporaryFile("r") as last_folder:
        finished = subprocess.run(
            ["sh", "-ec", f'{commands}\npwd > "$0"', last_folder.name],
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        if finished.returncode:
            raise RuntimeError(f"These commands failed:\n{commands}\n{finished.stdout}")
        os.chdir(last_folder.read().strip())
    return finished.stdout


def _run_python(code: str, variables: dict[str, Any]) -> str:
    """What the code prints. An example must give no warning."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")  # `plt.show()`
        exec(code, variables)
    return printed.getvalue()


def _matching_lines(printed: str, pattern: str) -> str:
    lines = [line.rstrip() for line in printed.splitlines() if re.search(pattern, line)]
    if not lines:
        raise ValueError(f"no line matches '{pattern}' in:\n{printed}")
    return "\n".join(lines) + "\n"
