"""`kinetic.run_sweep`: a whole sweep from Python."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from kinetic import limits
from kinetic.dataset.assembly import assemble
from kinetic.dataset.reading import open_portable
from kinetic.dataset.tables import write_table
from kinetic.engine.cautions import warn
from kinetic.inputs.entries import Place, Problems, from_python
from kinetic.plan.reader import read_sweep
from kinetic.store.names import check_names_fit_disk
from kinetic.store.store import RunStore
from kinetic.store.study import Study
from kinetic.sweep.execution import complete
from kinetic.sweep.runner import Runner

if TYPE_CHECKING:
    from distributed import Client

LARGEST_LOADED = 500e6  # bytes
logger = logging.getLogger("kinetic")


def run_sweep(
    settings: Mapping[str, Any],
    directory: str | os.PathLike[str] = ".",
    client: "Client | None" = None,
    *,
    name: str | None = None,
    cores: int | None = None,
) -> xr.Dataset:
    """Run a sweep, or as much of it as is not stored yet, and return its dataset.

    Parameters
    ----------
    settings
        One entry of a config's `sweeps`. The paths of a model and of a table count from the
        working directory, and `points` may also be a pandas DataFrame.
    directory
        The study. Runs are kept in its `results/runs`, which the workflow shares.
    client
        A Dask client, or a cluster object. By default, threads of this process do the work.
    name
        Names `results/NAME.zarr` and `.csv`. The default comes from a hash of the settings, so
        that one sweep never overwrites another.
    cores
        The number of threads without a `client`; by default all that this process may use.

    Returns
    -------
    xarray.Dataset
        The dataset: in memory up to 500 MB, and lazy beyond.
    """
    problems = Problems()
    sweep = read_sweep(
        "sweep" if name is None else name,
        from_python(settings, Place(""), limits.SWEEP_VALUES),
        problems,
    )
    if cores is not None and not (isinstance(cores, int) and cores >= 1):
        problems.add(Place("", key="cores"), "must be a whole number, 1 or more")
    if client is not None and not (
        hasattr(client, "submit") or hasattr(client, "scheduler_address")
    ):
        problems.add(Place("", key="client"), "must be a Dask client, as in Client(address)")
    problems.raise_if_any()
    assert sweep is not None
    warn(sweep.warnings)
    if name is None:
        sweep = replace(sweep, name=f"sweep_{sweep.fingerprint}")

    study = Study(Path(directory).expanduser().absolute())
    check_names_fit_disk(sweep, study)
    if study.dataset_state(sweep) == "damaged":
        logger.warning("%s; rebuilding it from the stored runs", study.describe_damage(sweep.name))
    study.flag_if_stale(sweep)
    with Runner(RunStore(study.runs), cores or _usable_cores(), client=client) as runner:
        complete(sweep, runner)
    write_table(assemble(sweep, study), study.table(sweep.name))
    lazy = sweep.run_count * sweep.bytes_per_run > LARGEST_LOADED
    return open_portable(study.dataset(sweep.name), lazy=lazy)


def _usable_cores() -> int:
    from dask.system import CPU_COUNT  # heeds affinity and container limits

    return CPU_COUNT
