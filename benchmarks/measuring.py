"""Timing side by side, and the rows of the table."""

import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

import kinetic

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[1]


@dataclass
class Row:
    measure: str
    against: str
    detail: str
    result: float
    unit: str = "×"
    least: float = -math.inf
    most: float = math.inf

    def __str__(self) -> str:
        limits = {"≥": self.least, "≤": self.most}
        target = ", ".join(
            f"{sign} {limit:,g}{self.unit}"
            for sign, limit in limits.items()
            if math.isfinite(limit)
        )
        if not self.least <= self.result <= self.most:
            target += ": **missed**"
        result = f"{self.result:,.0f}" if self.result >= 100 else f"{self.result:.3g}"
        cells = self.measure, self.against, self.detail, result + self.unit, target
        return f"| {' | '.join(cells)} |"


def side_by_side(contenders: Sequence[Callable[[], Any]], rounds: int) -> list[float]:
    """Each one's median seconds. They take turns, so that a busy spell slows them all."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, own in zip(contenders, times, strict=True):
            started = time.perf_counter()
            contender()
            own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in times]


def timed_process(command: Sequence[Any], **env: str) -> tuple[float, float]:
    """A command's seconds and peak memory in bytes."""
    started = time.perf_counter()
    # A child's peak starts from its parent's size, so a small process in between does the waiting.
    waiter = (
        "import os, resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    result = subprocess.run(
        [sys.executable, "-S", "-c", waiter, *command],
        env=os.environ | env,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    if result.returncode:
        raise RuntimeError(result.stderr)
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - started, unit * int(result.stdout.split()[-1])


def python(code: str, **env: str) -> tuple[float, float]:
    return timed_process([sys.executable, "-c", code], **env)


def workflow(folder: Path, sweep: dict[str, Any], *options: str) -> float:
    """The seconds that the workflow takes for one sweep, starting with no compiled kernel."""
    folder.mkdir(exist_ok=True)
    config = folder / "config.yaml"
    config.write_text(yaml.safe_dump({"sweeps": {"bench": sweep}}, sort_keys=False))
    snakefile = Path(kinetic.snakefile())
    command = [BIN / "snakemake", "-s", snakefile, "--configfile", config, "-d", folder, *options]
    return timed_process(command, KINETIC_CACHE=str(folder / "cache"))[0]
