"""Finding and deleting the stored runs that nothing refers to, and what dead jobs left."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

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


class ThinnedFile(NamedTuple):
    """A file of stored runs, of which some or all are unused."""

    file: RunFile
    keep: np.ndarray  # [row]: whether the run stays


@dataclass
class Pruning:
    """What would go."""

    thinned: list[ThinnedFile] = field(default_factory=list)
    litter: list[Path] = field(default_factory=list)  # drafts, corrupt files, notes on unused runs
    kept: int = 0  # runs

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
        old = {*self.litter, *(file.path for file, _ in self.thinned)}
        for path in old - new:
            if path.match(DRAFTS):
                remove_draft(path)
            else:
                path.unlink(missing_ok=True)
        for folder in {path.parent for path in old}:
            with suppress(OSError):  # it is not empty
                folder.rmdir()


def plan_pruning(study: Study, sweeps: Iterable[Sweep], other_runs: Iterable[Runs]) -> Pruning:
    """What would go if only the runs of `sweeps`, and `other_runs`, were kept."""
    store = RunStore(study.runs)
    wanted_keys = defaultdict(list)  # by family
    for runs in other_runs:
        wanted_keys[runs.family].append(runs.keys)
    # A replay ends at a run that was lost, and cannot tell which extra runs came after it. So all
    # extra runs of such a model stay. A file tells its model only by the names of its parameters.
    models_with_losses: list[list[str]] = []
    for sweep in sweeps:
        finished = study.dataset_state(sweep) == "current"
        for runs in _runs_of(sweep, store):
            wanted_keys[runs.family].append(runs.keys)
            if finished and not store.has(runs).all():
                models_with_losses.append(list(sweep.model.parameters))

    pruning = Pruning(litter=[draft for draft in _drafts(study) if not writer_is_alive(draft)])
    for folder in sorted(filter(Path.is_dir, study.runs.glob("*"))):
        keys = np.concatenate([np.empty(0, KEY_TYPE), *wanted_keys.get(folder.name, [])])
        family = store.family(folder.name)
        files, rows = family.locate(keys)  # of a run that is stored twice, one copy stays
        for number, file in enumerate(family.files):
            keep = np.zeros(len(file.keys), bool)
            keep[rows[files == number]] = True
            if models_with_losses and _holds_extra_runs(file, models_with_losses):
                keep[:] = True
            pruning.kept += int(keep.sum())
            if not keep.all():
                pruning.thinned.append(ThinnedFile(file, keep))
        pruning.litter += folder.glob(f"*{CORRUPT}")
        if not len(keys):
            pruning.litter += folder.glob(f"*{FAILED}")
    return pruning


def _holds_extra_runs(file: RunFile, models: list[list[str]]) -> bool:
    """Whether its runs were made for the verdicts or the thresholds of one of the `models`."""
    header = file.header()
    return header["parameters"] in models and "extra" in header["settings"]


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
    """Its own runs, and the extra ones that a replay of its verdicts and thresholds asks for."""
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
