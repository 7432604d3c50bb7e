"""The commands that look at stored results: `status`, `assemble` and `prune`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from kinetic import bundle
from kinetic.dataset.pruning import plan_pruning, sweep_of_dataset
from kinetic.dataset.status import sweep_status
from kinetic.errors import InputError
from kinetic.inputs.entries import shorten
from kinetic.plan.config import Config, load_config
from kinetic.plan.definition import Sweep
from kinetic.store.inventory import noted_damage
from kinetic.store.store import RunStore
from kinetic.store.study import PARTIAL, Study
from kinetic.sweep.runner import FAILURES_SHOWN
from kinetic.wording import counted, size

DATASET_STATES = {
    "missing": "no dataset yet",
    "stale": "the dataset is STALE: other settings or another release made it",
    "damaged": "the dataset is DAMAGED: the next run rebuilds it from the stored runs",
    "partial": "the dataset is partial",
    "current": "the dataset is current",
}


def status(configs: list[Path], directory: Path) -> None:
    study, sweeps = Study(directory), _sweeps(_load(configs, directory))
    store = RunStore(study.runs, verify=False)
    for sweep in sweeps:
        state = study.dataset_state(sweep)
        found = sweep_status(sweep, store, judged=state == "current")
        line = f"{sweep.name}: {found.done:,} done, {found.failed:,} failed, {found.left:,} left"
        if found.verdicts_left:
            line += f"; follow-up runs left for {counted(found.verdicts_left, 'point')}"
        if sweep.threshold:
            line += f"; {found.thresholds_done:,} of {counted(sweep.line_count, 'threshold')}"
        print(f"{line}; {DATASET_STATES[state]}")
        if state == "damaged":
            print(f"  {study.describe_damage(sweep.name)}")
        for message in found.failures[:FAILURES_SHOWN]:
            print(f"  {message}")
    if others := sorted(set(study.dataset_names()) - {sweep.name for sweep in sweeps}):
        print(f"Datasets that this config does not describe: {', '.join(others)}")
    for name in others:
        if noted_damage(study.dataset(name)):
            print(f"  {study.describe_damage(name)}; run its sweep again")
    if not study.runs.is_dir():
        print(f"There is no {study.runs} here; name the study's folder with --directory.")


def assemble(configs: list[Path], directory: Path) -> None:
    from kinetic.dataset import assembly, tables

    study = Study(directory)
    for sweep in _sweeps(_load(configs, directory)):
        found = sweep_status(sweep, RunStore(study.runs, verify=False))
        if study.dataset_state(sweep) == "current":
            print(f"{sweep.name}: {study.dataset(sweep.name)} is current")
        elif not found.done:
            print(f"{sweep.name}: no run is stored yet")
        else:
            unfinished = found.done < sweep.run_count or found.thresholds_done < sweep.line_count
            if (unfinished or found.verdicts_left) and study.is_whole(
                sweep.name
            ):  # a part must not replace it
                sweep = replace(sweep, name=sweep.name + PARTIAL)
            dataset = assembly.assemble(sweep, study, partial=True)
            tables.write_table(dataset, study.table(sweep.name))
            print(f"{sweep.name}: {'; '.join(tables.findings(dataset))}")
            print(f"  {study.dataset(sweep.name)}, {study.table(sweep.name)}")


def prune(configs: list[Path], directory: Path, delete: bool) -> None:
    from kinetic.paper.cases import paper_runs

    study, loaded = Study(directory), _load(configs, directory)
    if not (configs or (directory / bundle.CONFIG).exists()):
        raise InputError("name the configs whose runs must stay, as in `kinetic prune my.yaml`")
    datasets = {name: sweep_of_dataset(study, name) for name in study.dataset_names()}
    pruning = plan_pruning(
        study,
        [*_sweeps(loaded), *filter(None, datasets.values())],
        [runs for config in loaded if config.paper for runs in paper_runs(config.paper)],
    )
    users = [f"the sweep {sweep.name}" for sweep in _sweeps(loaded)]
    users += [f"the dataset {name}.zarr" for name, sweep in datasets.items() if sweep]
    users += ["the paper's figures"] * any(config.paper for config in loaded)
    print(f"Keeping {counted(pruning.kept, 'run')}, for {', '.join(users)}.")
    if not (pruning.thinned or pruning.litter):
        print("There is nothing to delete.")
        return
    unused: Counter[str] = Counter()
    for file, keep in pruning.thinned:
        header = file.header()
        settings = ", ".join(f"{key} {header['settings'][key]:g}" for key in ("agents", "t_end"))
        what = f"{settings}; parameters {shorten(', '.join(header['parameters']))}"
        unused[f"{file.path.parent} ({what})"] += int((~keep).sum())
    for family, count in unused.items():
        print(f"  {counted(count, 'unused run')} in {family}")
    for path in pruning.litter:
        print(f"  {path}")
    others = f" and {counted(len(pruning.litter), 'leftover')}" if pruning.litter else ""
    amount = f"{counted(pruning.runs, 'run')}{others} ({size(pruning.bytes)})"
    if delete:
        pruning.carry_out()
        print(f"Deleted {amount}.")
    else:
        print(f"Would delete {amount}. Add --delete to do so, while no sweep is running here.")
        print("An unfinished sweep of another config is safe only if you name that config too.")


def _load(configs: list[Path], directory: Path) -> list[Config]:
    """Each config on its own, as `snakemake --configfile CONFIG --directory DIR` would read it."""
    if not directory.is_dir():
        raise InputError(f"{directory}: there is no such folder; check --directory")
    default = bundle.default_config(directory)
    if (
        not configs
        and not (directory / bundle.CONFIG).exists()
        and not Study(directory).runs.exists()
    ):
        raise InputError(f"{directory / bundle.CONFIG}: not found; name a config, or a --directory")
    if not configs and default != directory / bundle.CONFIG:
        print(f"There is no {directory / bundle.CONFIG}, so this is for the default config.")
    return [load_config([path], default=default) for path in configs or [default]]


def _sweeps(configs: list[Config]) -> list[Sweep]:
    return [sweep for config in configs for sweep in config.sweeps.values()]
