"""Compiles a model's kernel once, and keeps it on disk.

numba's own cache misses edits to the helpers and is not safe against racing writers. So each
kernel gets a folder named by a hash of all that goes into it. The folder is built aside, sealed
with checksums and renamed into place, and nobody writes to it afterwards.
"""

import hashlib
import os
import shutil
import sys
import tempfile
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import caching
from platformdirs import user_cache_path

HERE = Path(__file__).parent
PACKAGE = HERE.parent.parent
INGREDIENTS = (
    Path(__file__),
    *(HERE / f"{name}.py" for name in ("functions", "layout", "passes", "picking", "poisson")),
    *(HERE / f"{name}.py" for name in ("primitives", "vectors")),
    *(PACKAGE / "model" / name for name in ("laws.py", "definition.py")),
    PACKAGE / "engine" / "faults.py",
)
SEAL = "sha256"

Kernel = Callable[..., int]
_kernels: dict[str, Kernel] = {}
_lock = threading.Lock()


class _BesideSource(caching.InTreeCacheLocator):
    def get_source_stamp(self) -> int:
        return 0  # the seal covers the source, and a copy would change its time


class _SealedFiles(caching.CompileResultCacheImpl):
    """numba would heed NUMBA_CACHE_DIR, which no seal covers, and refuse a read-only folder."""

    def __init__(self, function: types.FunctionType) -> None:
        self._lineno = function.__code__.co_firstlineno
        self._locator = _BesideSource(function, function.__code__.co_filename)
        self._filename_base = function.__name__


class _SealedCache(caching.FunctionCache):
    _impl_class = _SealedFiles


def cache_folder() -> Path:
    return Path(os.environ.get("KINETIC_CACHE") or user_cache_path("kinetic"))


def load_kernel(model_source: str, loop: Path = HERE / "kernel.py") -> Kernel:
    """The compiled `advance` of the file `loop`, for the functions in `model_source`."""
    with _lock:
        if model_source not in _kernels:
            source = whole_source(model_source, loop)
            try:
                _kernels[model_source] = _through_disk(source)
            except OSError:  # no writable folder, or a full disk: only the saving is lost
                _kernels[model_source] = compile_source(source)
        return _kernels[model_source]


def whole_source(model_source: str, loop: Path = HERE / "kernel.py") -> str:
    return f"{model_source}\n\n{loop.read_text(encoding='utf-8')}"


def compile_source(source: str, folder: Path | None = None) -> numba.core.dispatcher.Dispatcher:
    """Compile, or load what numba saved beside the copy of the source in `folder`."""
    module = types.ModuleType(f"kinetic_kernel_{_digest(source)}")
    sys.modules[module.__name__] = module  # numba looks a cached function's module up by name
    exec(
        compile(source, str(folder / "kernel.py") if folder else "<kernel>", "exec"),
        module.__dict__,
    )
    if folder:
        module.advance._cache = _SealedCache(module.advance.py_func)
    module.advance.compile(module.SIGNATURE)
    return module.advance


def _through_disk(source: str) -> Kernel:
    folder = cache_folder() / _digest(source)
    if _is_whole(folder):
        return compile_source(source, folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".building-", dir=folder.parent) as aside:
        draft = Path(aside) / "kernel"
        draft.mkdir()
        (draft / "kernel.py").write_text(source, encoding="utf-8")
        kernel = compile_source(source, draft)
        (draft / SEAL).write_text(_checksum(draft))
        with suppress(OSError):  # another process got there first, with the same result
            if folder.exists() and not _is_whole(folder):
                shutil.rmtree(folder)
            draft.rename(folder)
    return kernel


def _digest(source: str) -> str:
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name(), numba.config.CPU_FEATURES
    tools = sys.version, numba.__version__, np.__version__, llvm.get_host_cpu_features().flatten()
    digest = hashlib.sha256(repr((source, cpu, tools)).encode())
    for path in INGREDIENTS:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:32]


def _checksum(folder: Path) -> str:
    files = [folder / "kernel.py", *sorted(folder.rglob("*.nb?"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / SEAL).read_bytes() == _checksum(folder).encode()
    except OSError:
        return False
