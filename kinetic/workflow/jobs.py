"""What each job of the workflow does. The rules only say when."""

import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kinetic.errors import KineticError
from kinetic.model.catalog import builtin_names
from kinetic.plan.config import DaskSettings, PaperSettings
from kinetic.plan.definition import Sweep
from kinetic.plan.shards import Shard
from kinetic.store.files import sync, write_whole
from kinetic.store.study import Study

if TYPE_CHECKING:
    import xarray as xr

    from kinetic.sweep.runner import Runner

logger = logging.getLogger("kinetic")


@dataclass(frozen=True, repr=False)
class Task:
    """A job's work with all that it needs, so that no name or setting passes through a shell."""

    work: Callable[..., None]
    study: Study
    arguments: dict[str, Any]

    def __repr__(self) -> str:
        return self.work.__name__


@dataclass(frozen=True)
class Context:
    """What the workflow grants a job."""

    study: Study
    outputs: list[Path]
    log: Path
    threads: int

    def runner(self, dask: DaskSettings) -> "Runner":
        from kinetic.store.store import RunStore
        from kinetic.sweep.runner import Runner

        return Runner(RunStore(self.study.runs), self.threads, dask)

    def dataset(self, sweep: Sweep) -> "xr.Dataset":
        import xarray as xr

        return xr.open_zarr(self.study.dataset(sweep.name), chunks=None)


def simulate(job: Context, sweep: Sweep, shards: list[Shard], dask: DaskSettings) -> None:
    from kinetic.sweep.execution import run_shard

    job.study.flag_if_stale(sweep)  # inside a host workflow, no start-up hook of ours has run
    marker = job.outputs[0]
    shard = next(shard for shard in shards if shard.name == marker.name)
    waiting = [s for s in shards if s != shard and not marker.with_name(s.name).exists()]
    with job.runner(dask) as runner:
        run_shard(sweep, shard, runner, waiting)
    runner.raise_if_any_failed(sweep.name)
    write_whole(marker, b"")


def assemble(job: Context, sweep: Sweep, dask: DaskSettings) -> None:
    from kinetic.dataset import assembly, tables
    from kinetic.sweep import execution

    try:
        dataset = assembly.assemble(sweep, job.study)
    except assembly.RunsMissingError:  # a stored file was lost after its shard had finished
        with job.runner(dask) as runner:
            execution.complete(sweep, runner)
        dataset = assembly.assemble(sweep, job.study)
    write_whole(job.outputs[0], "\n".join(tables.findings(dataset)).encode())


def tabulate(job: Context, sweep: Sweep) -> None:
    from kinetic.dataset.tables import write_table
    from kinetic.explorer import explorer_page

    dataset = job.dataset(sweep)
    write_table(dataset, job.outputs[0])
    page = explorer_page(sweep.name, dataset, model=model_from_study(sweep, job.study))
    write_whole(job.outputs[1], page.encode())


def model_from_study(sweep: Sweep, study: Study) -> str:
    """The model for `kinetic.simulate`. A file within the study is still found after a move."""
    if not Path(sweep.model_source).is_absolute():
        return sweep.model_source
    path, folder = Path(sweep.model_source).resolve(), study.folder.resolve()
    if not path.is_relative_to(folder):
        return str(path)
    inside = path.relative_to(folder).as_posix()
    return f"./{inside}" if inside in builtin_names() or inside.startswith("~") else inside


def draw(job: Context, sweep: Sweep) -> None:
    from kinetic.plots.gallery import save_figures

    job.outputs[0].mkdir(parents=True, exist_ok=True)
    save_figures(job.dataset(sweep), job.outputs[0])
    sync(job.outputs[0])


def reproduce_paper(job: Context, paper: PaperSettings, dask: DaskSettings) -> None:
    from kinetic.paper.figures import reproduce

    job.outputs[0].mkdir(parents=True, exist_ok=True)
    with job.runner(dask) as runner:
        reproduce(paper, runner, job.outputs[0])
    sync(job.outputs[0])


def perform(task: Task, job: Context) -> None:
    """Do one job as the whole work of this process, and end the process."""
    # Slurm cancels with SIGTERM. As an interrupt, it lets finished runs be saved.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = 1
    with _logging_to(job.log):
        try:
            task.work(job, **task.arguments)
            status = 0
        except KineticError as error:
            logger.error("%s", error)
        except KeyboardInterrupt:
            logger.error("Interrupted. Finished runs are stored; the same command carries on.")
        except Exception:
            logger.exception("The job failed unexpectedly.")
    sys.stderr.flush()
    os._exit(status)  # a thread may be deep in a long run, and an orderly exit would wait for it


@contextmanager
def _logging_to(log: Path) -> Iterator[None]:
    logging.raiseExceptions = False  # a full disk must not bury its own message
    # Dask logs a long traceback on losing its scheduler, which the runner says in one line.
    logging.getLogger("distributed.client").addFilter(lambda record: not record.exc_info)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.handlers = [logging.StreamHandler(), logging.FileHandler(log, "w", "utf-8")]
    yield
    logging.shutdown()
