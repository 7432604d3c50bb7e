# Reads the config and works out which jobs there are.

import re
import sys
from pathlib import Path

from kinetic import jobs
from kinetic.bundle import default_config
from kinetic.errors import InputError
from kinetic.plan import shards
from kinetic.plan.config import load_config, load_embedded_config
from kinetic.plan.definition import source_digest
from kinetic.store.files import remove
from kinetic.store.study import Study

# The dataset is no output, because Snakemake would delete it before the new one is whole. This
# receipt stands for it, and holds what the sweep found.
RECEIPT = "results/.jobs/{sweep}/{fingerprint}/assembled"
SHARD = "results/.jobs/{sweep}/{fingerprint}/{shard}"


def read_config():
    """Snakemake's own reading loses `1e6`, repeated keys and lines, so the files are read again."""
    try:
        if workflow.modifier.is_main_snakefile():
            files = [Path(file) for file in workflow.configfiles]
            return load_config(files, workflow.config_settings.config, default=default_config())
        return load_embedded_config(config, workflow.configfiles, default=default_config())
    except InputError as error:
        sys.exit(str(error))


SETTINGS = read_config()
SWEEPS = SETTINGS.sweeps
SHARDS = {name: shards.plan_shards(sweep, SETTINGS) for name, sweep in SWEEPS.items()}
STUDY = Study(Path(workflow.modifier.path_modifier.prefix or ""))


wildcard_constraints:
    sweep="|".join(map(re.escape, SWEEPS)) or "(?!)",
    fingerprint="[0-9a-f]+",
    shard=r"[a-z]+-\d+-\d+",


def receipt(name):
    return RECEIPT.format(sweep=name, fingerprint=SWEEPS[name].fingerprint)


def withdraw_false_receipts():
    """The dataset may have been deleted since, or replaced by a partial one or another config's."""
    for name, sweep in SWEEPS.items():
        state = STUDY.dataset_state(sweep)
        if state == "current":
            STUDY.flag_if_stale(sweep)
        else:
            remove(STUDY.folder / receipt(name))


if workflow.is_main_process:
    withdraw_false_receipts()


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


def shard_of(wildcards):
    return next(shard for shard in SHARDS[wildcards.sweep] if shard.name == wildcards.shard)


def task(work, **arguments):
    return lambda wildcards: jobs.Task(work, {"sweep": SWEEPS[wildcards.sweep], **arguments})


def simulation_task(wildcards):
    return task(jobs.simulate, shards=SHARDS[wildcards.sweep], dask=SETTINGS.dask)(wildcards)


def threads_for(shard):
    """On one machine a shard takes every core, so that few processes start and none waits."""
    on_cluster = workflow.non_local_exec or workflow.remote_exec
    if on_cluster:
        return 1 if SETTINGS.dask.scheduler else shard.cluster_threads
    return workflow.resource_settings.cores or 1


def simulation_memory(wildcards, threads, attempt):
    return shards.simulation_memory_mb(SWEEPS[wildcards.sweep], threads, attempt)


def simulation_minutes(wildcards, threads, attempt):
    return shard_of(wildcards).minutes(threads, attempt)


def analysis_memory(wildcards, attempt):
    return shards.analysis_memory_mb(SWEEPS[wildcards.sweep], attempt)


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
