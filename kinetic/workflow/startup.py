"""What happens while Snakemake parses the workflow, before any job.

Only this module reads Snakemake's `workflow` object.
"""

import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from kinetic.bundle import default_config
from kinetic.errors import InputError, KineticError
from kinetic.plan.config import Config, load_config, load_embedded_config
from kinetic.store.names import check_names_fit_disk
from kinetic.workflow.graph import JobGraph
from kinetic.workflow.resources import Resources


def plan_jobs(workflow: Any, config: Mapping[str, Any]) -> tuple[JobGraph, Resources]:
    """Plan from a Snakefile's `workflow` and `config`. Bad input ends the process with its message,
    because Snakemake would bury an exception under a traceback."""
    # `workflow.modifier` is that of our module only while our Snakefile is being parsed.
    add_prefix = workflow.modifier.path_modifier.replace_prefix
    try:
        _refuse_storage_provider(workflow)
        graph = JobGraph(_read_config(workflow, config), lambda path: Path(add_prefix(path)))
        if workflow.is_main_process:  # and not a cluster job, which parses the workflow again
            check_study(graph)
    except KineticError as error:
        sys.exit(str(error))
    return graph, Resources(graph, partial(_local_cores, workflow))


def check_study(graph: JobGraph) -> None:
    """Print the config's warnings, and bring the marker files in line with the datasets."""
    graph.config.print_warnings()
    for sweep in graph.config.sweeps.values():
        check_names_fit_disk(sweep, graph.study)
    for name, sweep in graph.config.sweeps.items():
        markers = graph.markers[name]
        state = graph.study.dataset_state(sweep)
        if state == "current":
            graph.study.flag_if_stale(sweep)  # removes a note from when it was stale
        elif state == "damaged":
            markers.withdraw_dataset()
            damage = graph.study.describe_damage(name)
            print(f"{damage}; rebuilding it from the stored runs", file=sys.stderr)
        elif markers.exists(markers.assembled):
            # The dataset has since been deleted, or replaced by another or by a partial one.
            markers.withdraw_dataset()


def _read_config(workflow: Any, config: Mapping[str, Any]) -> Config:
    if not workflow.modifier.is_main_snakefile():
        return load_embedded_config(config, workflow.configfiles, default=default_config())
    # Snakemake's own reading loses `1e6`, repeated keys and lines, so the files are read again.
    files = [Path(file) for file in workflow.configfiles]
    return load_config(files, workflow.config_settings.config, default=default_config())


def _refuse_storage_provider(workflow: Any) -> None:
    """It would carry only the rules' outputs, and leave the runs and datasets in scratch space."""
    if provider := workflow.storage_settings.default_storage_provider:
        raise InputError(
            f"default-storage-provider: kinetic cannot keep its runs and datasets in '{provider}'. "
            "Put the study on a file system that all nodes share, and remove "
            "`default-storage-provider` and `shared-fs-usage` from your profile or command."
        )


def _local_cores(workflow: Any) -> int | None:
    """None on a cluster. Ask only after parsing, when Snakemake knows its executor."""
    if workflow.non_local_exec or workflow.remote_exec:
        return None
    return workflow.resource_settings.cores or 1
