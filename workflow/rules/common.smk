# Reads the config and works out which jobs there are.

import re
import sys
from functools import cache
from pathlib import Path

from kinetic import jobs
from kinetic.bundle import default_config
from kinetic.errors import KineticError
from kinetic.plan import shards
from kinetic.plan.config import load_config, load_embedded_config
from kinetic.plan.definition import source_digest
from kinetic.store.files import remove, write_whole
from kinetic.store.names import check_names_fit_disk
from kinetic.store.study import Study

# The dataset is no output, because Snakemake would delete it before the new one is whole. This
# receipt stands for it, and holds what the sweep found.
RECEIPT = "results/.jobs/{sweep}/{fingerprint}/assembled"
SHARD = "results/.jobs/{sweep}/{fingerprint}/{shard}"
# Snakemake remakes a missing receipt only if it is a target, or if an input of its job is newer
# than the tables and figures. This is that input.
WITHDRAWAL = "results/.jobs/{sweep}/{fingerprint}/withdrawn"


def read_config():
    """Snakemake's own reading loses `1e6`, repeated keys and lines, so the files are read again."""
    try:
        if workflow.modifier.is_main_snakefile():
            files = [Path(file) for file in workflow.configfiles]
            return load_config(files, workflow.config_settings.config, default=default_config())
        return load_embedded_config(config, workflow.configfiles, default=default_config())
    except KineticError as error:
        sys.exit(str(error))


def refuse_storage_provider():
    """It would carry only the rules' outputs, and leave the runs and datasets in scratch space."""
    if provider := workflow.storage_settings.default_storage_provider:
        sys.exit(
            f"default-storage-provider: kinetic cannot keep its runs and datasets in '{provider}'. "
            "Put the study on a file system that all nodes share, and remove "
            "`default-storage-provider` and `shared-fs-usage` from your profile or command."
        )


def on_disk(path, modifier=workflow.modifier.path_modifier):
    """Where a rule's file really is: a host workflow may put a prefix before it."""
    return Path(modifier.replace_prefix(path))


refuse_storage_provider()
SETTINGS = read_config()
SWEEPS = SETTINGS.sweeps
SHARDS = {name: shards.plan_shards(sweep, SETTINGS) for name, sweep in SWEEPS.items()}
FAMILIES = {name: sweep.families for name, sweep in SWEEPS.items()}
STUDY = Study(on_disk("results/runs").parent.parent)


wildcard_constraints:
    sweep="|".join(map(re.escape, SWEEPS)) or "(?!)",
    fingerprint="[0-9a-f]+",
    shard=r"[a-z]+-\d+-\d+",


def receipt(name):
    return RECEIPT.format(sweep=name, fingerprint=SWEEPS[name].fingerprint)


def withdraw_false_receipts():
    """The dataset may since have been deleted, damaged, or replaced by another or a partial one."""
    for name, sweep in SWEEPS.items():
        state = STUDY.dataset_state(sweep)
        if state == "current":
            STUDY.flag_if_stale(sweep)
        elif state == "damaged" or on_disk(receipt(name)).exists():
            write_whole(on_disk(WITHDRAWAL.format(sweep=name, fingerprint=sweep.fingerprint)))
            remove(on_disk(receipt(name)))
        if state == "damaged":
            print(
                f"{STUDY.describe_damage(name)}; rebuilding it from the stored runs",
                file=sys.stderr,
            )


if workflow.is_main_process:
    SETTINGS.print_warnings()
    try:
        for checked in SWEEPS.values():
            check_names_fit_disk(checked, STUDY)
        withdraw_false_receipts()
    except KineticError as error:
        sys.exit(str(error))


def final_outputs():
    here = Study()  # Snakemake adds a module's prefix itself
    outputs = [Path("results", "paper")] if SETTINGS.paper else []
    for name in SWEEPS:
        outputs += [receipt(name), here.table(name), here.figures(name), here.summary(name)]
    return [str(output) for output in outputs]


def dataset_of(wildcards):
    return receipt(wildcards.sweep)


def shards_of(wildcards):
    return [SHARD.format(**wildcards, shard=shard.name) for shard in SHARDS[wildcards.sweep]]


def withdrawal_of(wildcards):
    note = WITHDRAWAL.format(**wildcards)
    return [note] if on_disk(note).exists() else []


def shard_of(wildcards):
    return next(shard for shard in SHARDS[wildcards.sweep] if shard.name == wildcards.shard)


def shards_before(wildcards):
    name, fingerprint = wildcards.sweep, wildcards.fingerprint
    earlier = shards.needed_before(shard_of(wildcards), SWEEPS[name], SHARDS[name])
    return [
        SHARD.format(sweep=name, fingerprint=fingerprint, shard=shard.name) for shard in earlier
    ]


def task(work, **arguments):
    return lambda wildcards: jobs.Task(work, STUDY, {"sweep": SWEEPS[wildcards.sweep], **arguments})


def simulation_task(wildcards):
    return task(jobs.simulate, shards=SHARDS[wildcards.sweep], dask=SETTINGS.dask)(wildcards)


def threads_for(shard):
    """On one machine a shard takes every core, so that few processes start and none waits."""
    on_cluster = workflow.non_local_exec or workflow.remote_exec
    if on_cluster:
        return 1 if SETTINGS.dask.scheduler else shard.cluster_threads
    return workflow.resource_settings.cores or 1


def minutes_for(shard, threads, attempt):
    if SETTINGS.dask.scheduler:
        return shard.feeding_minutes(attempt)
    return shard.minutes(threads, attempt)


@cache
def other_runs(name):
    """A job indexes every run of its family: those stored now, and other sweeps' to come."""
    relatives = (other for other in SWEEPS if other != name and FAMILIES[other] & FAMILIES[name])
    return sum(SWEEPS[other].run_count for other in relatives) + STUDY.count_stored(SWEEPS[name])


def simulation_memory(wildcards, threads, attempt):
    simulating = 0 if SETTINGS.dask.scheduler else threads
    return shards.simulation_memory_mb(
        SWEEPS[wildcards.sweep], simulating, attempt, other_runs(wildcards.sweep)
    )


def simulation_minutes(wildcards, threads, attempt):
    return minutes_for(shard_of(wildcards), threads, attempt)


def analysis_memory(wildcards, attempt):
    return shards.analysis_memory_mb(SWEEPS[wildcards.sweep], attempt, other_runs(wildcards.sweep))


def analysis_minutes(wildcards, attempt):
    return shards.analysis_minutes(SWEEPS[wildcards.sweep], attempt)


def flag_stale_datasets():
    for sweep in SWEEPS.values():
        STUDY.flag_if_stale(sweep)


def print_findings():
    lines = [""]
    for name in SWEEPS:
        if Path(receipt(name)).exists():
            found = Path(receipt(name)).read_text(encoding="utf-8").replace("\n", "\n  ")
            made = STUDY.dataset(name), STUDY.table(name), STUDY.figures(name)
            places = ", ".join(str(path) for path in made if path.exists())
            lines += [f"{name}: {found}", f"  {places}"]
    if SETTINGS.paper and Path("results", "paper").exists():
        lines.append("The paper's figures: results/paper/")
    print("\n".join([*lines, ""]), file=sys.stderr)


def print_how_to_carry_on():
    print(
        "Finished runs are stored, and the same command carries on. "
        "`kinetic status` shows what is done, what failed and which datasets are stale.",
        file=sys.stderr,
    )
