"""Getting a Dask client: the user's, one for a running scheduler, or a cluster in this process."""

import asyncio
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import Any

import dask
from distributed import Client, Scheduler, SpecCluster, Worker
from distributed.deploy import Cluster
from distributed.utils import LoopRunner
from distributed.versions import VersionMismatchWarning
from tornado.ioloop import IOLoop

from kinetic.engine import ENGINE_VERSION
from kinetic.engine.batch import Batch, run_batch
from kinetic.errors import KineticError
from kinetic.plan.config import DaskSettings
from kinetic.plan.runs import Runs

CONNECT_SECONDS = 8
LAST_TIMER_SECONDS = 0.025  # Dask batches its messages for 10 ms at most
ANY_LOOPBACK_PORT = "127.0.0.1:0"  # Dask serves HTTP even with no dashboard; `:0` is everywhere
# These monitors take the GIL many times a second, and nobody is there to look at them.
QUIET_CLUSTER = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.worker-ttl": None,  # a laptop that sleeps has not lost its worker
}
DASHBOARD_SETTINGS = ("distributed.dashboard", "distributed.scheduler.dashboard")  # such as TLS
_settings_lock = threading.Lock()  # Dask's settings are one for the whole process


def simulate_batch(runs: Runs, engine_version: int) -> Batch:
    """The task that a worker runs. Workers may join late, so each task checks the version."""
    if engine_version != ENGINE_VERSION:
        raise KineticError(_mismatch("a Dask worker", ENGINE_VERSION, engine_version))
    return run_batch(runs.model, runs.settings, runs.values, runs.seeds)


@contextmanager
def connect(settings: DaskSettings, threads: int, client: Client | None) -> Iterator[Client]:
    if isinstance(client, Cluster):
        with Client(client, set_as_default=False) as own:
            check_versions(own)
            yield own
    elif client is not None:
        check_versions(client)
        yield client
    elif settings.scheduler:
        with _event_loop() as loop, _connect_to(settings.scheduler, loop) as client:
            check_versions(client)
            yield client
    else:
        with _event_loop() as loop, ExitStack() as stack:
            with _settings_lock, dask.config.set(_private_settings(settings.dashboard)):
                cluster = stack.enter_context(_start_cluster(threads, settings.dashboard, loop))
                client = stack.enter_context(Client(cluster, set_as_default=False))
            yield client


@contextmanager
def _event_loop() -> Iterator[IOLoop]:
    """A loop that outlasts the timers which a closed client leaves behind.

    Dask's own stops at once, and asyncio then reports a timer of its last turn as an exception.
    """
    runner = LoopRunner()
    runner.start()
    try:
        yield runner.loop
    finally:
        runner.run_sync(asyncio.sleep, LAST_TIMER_SECONDS)
        runner.stop()


def _private_settings(dashboard: str | None) -> dict[str, Any]:
    """Dask's defaults. The user's settings are for other clusters, and could retire our worker."""
    built_in = deepcopy(dask.config.merge(*dask.config.defaults))
    defaults = {key: built_in[key] for key in ("distributed", "temporary-directory")}
    if dashboard:
        return defaults | {key: dask.config.get(key) for key in DASHBOARD_SETTINGS}
    return defaults | QUIET_CLUSTER


def _start_cluster(threads: int, dashboard: str | None, loop: IOLoop) -> SpecCluster:
    """The kernels release the GIL, so threads do as well as processes and start far sooner."""
    if dashboard and not find_spec("bokeh"):
        raise KineticError("dask.dashboard: the dashboard needs bokeh; run `pip install bokeh`")
    scheduler = {
        "protocol": "inproc://",
        "dashboard": bool(dashboard),
        "dashboard_address": dashboard or ANY_LOOPBACK_PORT,
    }
    worker = {
        "protocol": "inproc://",
        "nthreads": threads,
        "memory_limit": None,
        "dashboard_address": ANY_LOOPBACK_PORT,
    }
    with warnings.catch_warnings():
        # Dask names in-process endpoints after the host's address, and warns if it is offline.
        warnings.filterwarnings("ignore", "Couldn't detect a suitable IP address")
        return SpecCluster(
            scheduler={"cls": Scheduler, "options": scheduler},
            workers={"local": {"cls": Worker, "options": worker}},
            silence_logs=logging.CRITICAL,
            loop=loop,
        )


def _connect_to(address: str, loop: IOLoop) -> Client:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return Client(address, timeout=CONNECT_SECONDS, loop=loop, set_as_default=False)
    except TypeError:  # how Dask reports a TLS address with no certificates
        raise KineticError(
            f"dask.scheduler: {address} needs certificates; set the variables "
            "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, ...__CLIENT__CERT and ...__CLIENT__KEY"
        ) from None
    except (OSError, ValueError) as error:
        raise KineticError(
            f"dask.scheduler: cannot reach a Dask scheduler at {address} "
            f"({str(error).splitlines()[0] if str(error) else type(error).__name__}); "
            "start one there, or correct the address"
        ) from None


def check_versions(client: Client) -> None:
    # A function of the standard library travels by name. One of ours needs the package
    # there, and a nested one travels as bytecode, which crashes another version of Python.
    # It asks the module whose class the tasks hold, which an earlier release may lack.
    question = resolve_name, f"{Runs.__module__}:ENGINE_VERSION"
    for address, answer in client.run(*question, on_error="return").items():
        version = None if isinstance(answer, ImportError | AttributeError) else answer
        if version != ENGINE_VERSION and not isinstance(version, Exception):  # one that just died
            raise KineticError(_mismatch(f"the Dask worker at {address}", version, ENGINE_VERSION))
    try:
        client.run_on_scheduler(*question)  # it unpacks the tasks too
    except (ImportError, AttributeError):
        raise KineticError(_mismatch("the Dask scheduler", None, ENGINE_VERSION)) from None


def _mismatch(who: str, theirs: int | None, ours: int) -> str:
    has = (
        "lacks the kinetic package, or this release of it"
        if theirs is None
        else f"has engine version {theirs}"
    )
    return (
        f"{who} {has}, and this sweep needs engine version {ours}; "
        "install the same release of kinetic-sweep everywhere"
    )
