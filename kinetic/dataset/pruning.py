"""Finding and deleting the stored runs that nothing refers to, and what dead jobs left."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np

from kinetic import limits
from kinetic.errors import KineticError
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.model.catalog import parse_model_once
from kinetic.plan.definition import Sweep
from kinetic.plan.reader import read_sweep
from kinetic.plan.runs import KEY_TYPE, Runs
from kinetic.store.files import DRAFTS, remove_draft, writer_is_alive
from kinetic.store.runfile import RunFile
from kinetic.store.store import CORRUPT, FAILED, RunStore
from kinetic.store.study import Study
from kinetic.sweep.execution import in_slices
from kinetic.sweep.follow_ups import judge_points
from kinetic.sweep.thresholds import find_thresholds


@dataclass
class Pruning:
    """What would go. `thinned` has, for each file with unused runs, which of its rows stay."""

    thinned: list[tuple[RunFile, np.ndarray]] = field(default_factory=list)
    litter: list[Path] = field(default_factory=list)  # drafts, corrupt files, notes on unused runs
    kept: int = 0

    @property
    def runs(self) -> int:
        return sum(int((~keep).sum()) for _, keep in self.thinned)

    @property
    def bytes(self) -> float:
        freed = sum(file.path.stat().st_size * (~keep).mean() for file, keep in self.thinned)
        return freed + sum(map(_bytes_in, self.litter))

    def carry_out(self) -> None:
        # The runs that stay are safe in new files before any old one goes. Names come from
        # contents, so a new file may be one that an interrupted pruning left as a duplicate.
        new = {file.copy_rows(np.flatnonzero(keep)) for file, keep in self.thinned if keep.any()}
        for path in {*self.litter, *(file.path for file, _ in self.thinned)} - new:
            if path.match(DRAFTS):
                remove_draft(path)
            else:
                path.unlink(missing_ok=True)
        for folder in {path.parent for path in [*self.litter, *(f.path for f, _ in self.thinned)]}:
            with suppress(OSError):
                folder.rmdir()


def plan_pruning(study: Study, sweeps: Iterable[Sweep], other_runs: Iterable[Runs]) -> Pruning:
    store = RunStore(study.runs)
    wanted = defaultdict(list)
    for runs in other_runs:
        wanted[runs.family].append(runs.keys)
    # A replay ends at a run that was lost, and cannot tell which extra runs came after it.
    spared: list[list[str]] = []  # models, by their parameters
    for sweep in sweeps:
        finished = study.dataset_state(sweep) == "current"
        for runs in _runs_of(sweep, store):
            wanted[runs.family].append(runs.keys)
            if finished and not store.has(runs).all():
                spared.append(list(sweep.model.parameters))

    pruning = Pruning(litter=[draft for draft in _drafts(study) if not writer_is_alive(draft)])
    for folder in sorted(filter(Path.is_dir, study.runs.glob("*"))):
        keys = np.concatenate([np.empty(0, KEY_TYPE), *wanted.get(folder.name, [])])
        family = store.family(folder.name)
        files, rows = family.locate(keys)  # of a run that is stored twice, one copy stays
        for number, file in enumerate(family.files):
            keep = np.zeros(len(file.keys), bool)
            keep[rows[files == number]] = True
            if spared and (header := file.header())["parameters"] in spared:
                keep |= "extra" in header["settings"]
            pruning.kept += int(keep.sum())
            if not keep.all():
                pruning.thinned.append((file, keep))
        pruning.litter += folder.glob(f"*{CORRUPT}")
        if not len(keys):
            pruning.litter += folder.glob(f"*{FAILED}")
    return pruning


def _drafts(study: Study) -> list[Path]:
    """In the folders that kinetic writes to. `runs` may be a link, which `**` would skip."""
    folders = ("", "runs/*/", "summaries/", ".jobs/*/*/")
    return sorted(draft for folder in folders for draft in study.results.glob(folder + DRAFTS))


def _bytes_in(path: Path) -> int:
    try:
        return sum(map(_bytes_in, path.iterdir())) if path.is_dir() else path.stat().st_size
    except FileNotFoundError:  # a draft that was published meanwhile
        return 0


def _runs_of(sweep: Sweep, store: RunStore) -> Iterator[Runs]:
    yield from in_slices(sweep, range(sweep.run_count))
    extra: list[Runs] = []
    for _ in chain(
        judge_points(sweep, range(sweep.point_count), store, extra.extend),
        find_thresholds(sweep, range(sweep.line_count), store, extra.extend),
    ):
        pass
    yield from extra


def sweep_of_dataset(study: Study, name: str) -> Sweep | None:
    """The sweep that made a dataset, from its attributes; None if kinetic did not write it."""
    attributes, path = study.attributes(name), str(study.dataset(name))
    if "fingerprint" not in attributes:
        return None
    problems = Problems()
    settings = json.loads(attributes["settings"]) | {"model": ""}
    entry = from_python(settings, Place(path), limits.SWEEP_VALUES)
    model = parse_model_once(attributes["model"], attributes["model_name"], path)
    sweep = read_sweep("dataset", entry, problems, model)
    if sweep is None:
        raise KineticError(f"{path}: cannot tell which runs it needs; move it out of results/")
    return replace(sweep, name=name)
