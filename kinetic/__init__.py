"""Phase diagrams of multi-agent models with label switching.

Names load on first use, because Snakemake imports this package every time it plans a job.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wrapt import when_imported

from kinetic.bundle import snakefile
from kinetic.errors import InputError, KineticError, RunError
from kinetic.version import __version__

if TYPE_CHECKING:
    from kinetic import theory
    from kinetic.api import run_sweep
    from kinetic.engine.simulate import simulate

__all__ = [
    "InputError",
    "KineticError",
    "RunError",
    "__version__",
    "run_sweep",
    "simulate",
    "snakefile",
    "theory",
]

_HOMES = {"simulate": "kinetic.engine.simulate", "run_sweep": "kinetic.api"}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("kinetic.theory")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'kinetic' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


@when_imported("xarray")
def _register_accessor(xarray: Any) -> None:
    @xarray.register_dataset_accessor("kinetic")
    def accessor(dataset: Any) -> Any:
        """Plots and tables of a sweep's dataset."""
        return import_module("kinetic.plots.accessor").KineticAccessor(dataset)
