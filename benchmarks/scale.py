"""Planning and assembly as the number of runs grows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measuring import Row, python, side_by_side, workflow

FOLLOW_UP = {"longest": 4}  # one round at every point; the default would add a quarter of an hour
PREPARE = """
from pathlib import Path
from kinetic.plan.config import load_config
from kinetic.store.study import Study
sweep, study = load_config([], {config!r}).sweeps["bench"], Study(Path({folder!r}))
"""
SIMULATE = """
from kinetic.sweep.execution import complete
from kinetic.sweep.runner import Runner
from kinetic.store.store import RunStore
with Runner(RunStore(study.runs)) as runner:
    complete(sweep, runner)
"""
ASSEMBLE = """
from kinetic.dataset.assembly import assemble
from kinetic.dataset.tables import write_table
write_table(assemble(sweep, study), study.table("bench"))
"""


def grid(*lengths: int, **settings: Any) -> dict[str, Any]:
    axes = zip(("alpha", "beta", "mu", "nu1"), lengths, strict=True)
    ranges = {name: {"start": 0.1, "stop": 0.9, "num": length} for name, length in axes}
    return {"model": "contagion_load_dependent", "grid": ranges, **settings}


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        few, many = grid(2, 2, 2, 2, replicates=1), grid(50, 50, 10, 10, replicates=4)
        large, small = side_by_side(
            [lambda sweep=sweep: workflow(folder, sweep, "-n") for sweep in (many, few)], 3
        )
        detail = f"{large:.1f}, {small:.1f} s"
        yield Row("`snakemake -n`, 10⁶ runs", "16 runs", detail, large / small, most=3)

        (short, low), (long, high) = (_assemble(folder / str(n), n) for n in (5, 50))
        files = sum(path.is_file() for path in (folder / "50").rglob("*"))
    measure = "assembly and verdicts, 10⁶ runs"
    yield Row(measure, "10⁵ runs", f"{long:.0f}, {short:.1f} s", long / short, most=12)
    detail = f"{high / 1e6:.0f}, {low / 1e6:.0f} MB"
    yield Row("its peak memory", "10⁵ runs", detail, max(low, high) / 1e6, " MB", most=1000)
    yield Row("its files, stored runs included", "", "", files, "", most=5000)


def _assemble(folder: Path, length: int) -> tuple[float, float]:
    sweep = grid(length, 50, 10, 10, replicates=4, agents=10, t_end=2, samples=21)
    sweep |= {"follow_up": FOLLOW_UP}
    prepare = PREPARE.format(config={"sweeps": {"bench": sweep}}, folder=str(folder))
    python(prepare + SIMULATE)
    return python(prepare + ASSEMBLE)
